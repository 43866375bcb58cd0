"""For a fleet: how many spare slots to fill, and how tightly to limit a pod, chosen by trials."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import start_of_newest_fifth
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.pod_share import EVEN, STATION_SHARE, ShareLimit
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.warehouse.replay import newest

FLEET_TRIALS = "the choice by simulation"
_TIGHT, _LOOSE = 0.35, 1.2  # in place of `STATION_SHARE`
_PICKERS_BIND = 0.85  # of their time; with pickers less busy, trips matter most
_TRIAL_SECONDS = 1.5  # at least
_LONG_TRIAL_SECONDS = 4.0  # at most, since they only rank
_TRIAL_LINES = 250_000
_FEWEST_ORDERS = 500  # a trial on fewer is decided by chance


class Spread(NamedTuple):
    """How lines are spread over the pods."""

    fills_all: bool = True  # spare slots go by demand; or else only to SKUs that stations queue for
    station_share: float = STATION_SHARE

    def share_limit(self, lines: Sparse, goal: Goal) -> ShareLimit:
        """For the goal's stations, with all orders of `lines` [orders, skus] counting alike."""
        assert goal.stations is not None
        return ShareLimit(visit_counts(lines).astype(float), self.station_share / goal.stations)


def choose_spread(
    score: ReplayScore,
    simple: Ints,
    has_spare_slots: bool,
    search: Callable[[Spread, Sparse, PlanBudget], Ints],
    budget: PlanBudget,
) -> Spread:
    """The one that is fastest on the newest fifth of the score's orders, after a short search.

    Args:
        score: With all the planning orders.
        simple: A layout [pods, slots] that took no search, to see what binds.
        has_spare_slots: Whether `fills_all` makes a difference.
        search: Gives a layout for some orders.
        budget: For all trials. Without the time for two, what binds decides.
    """
    lines = score.lines
    busy = score.on_newest().simulated(simple).pickers_busy
    pickers_bind = busy > _PICKERS_BIND
    best = Spread(fills_all=pickers_bind or not has_spare_slots)
    changes: list[dict[str, float | bool]] = []
    if has_spare_slots:
        changes.append({"fills_all": not best.fills_all, "station_share": STATION_SHARE})
    other_share = _TIGHT if pickers_bind else max(_LOOSE, STATION_SHARE / max(busy, 0.1))
    tighter = Spread(station_share=min(other_share, STATION_SHARE))
    if has_spare_slots or tighter.share_limit(lines, score.goal).may_bind(simple):
        changes.append({"station_share": other_share})
    if pickers_bind and has_spare_slots:
        # A visit of one line ends before the next pod is there. Even pods make few such visits.
        changes.insert(0, {"station_share": EVEN})
    if not changes or lines.shape[0] < _FEWEST_ORDERS:
        return best
    if not budget.may_run(FLEET_TRIALS, 2 * _TRIAL_SECONDS):
        return best
    cut = start_of_newest_fifth(lines)
    older, on_newer = newest(lines[:cut], _TRIAL_LINES), score.on(lines[cut:]).on_newest()
    quiet = dataclasses.replace(budget, progress=False, searches=[], histories=[], skipped={})
    seconds = max(min(budget.seconds / (1 + len(changes)), _LONG_TRIAL_SECONDS), _TRIAL_SECONDS)

    def cost(spread: Spread) -> float:
        return on_newer(search(spread, older, quiet.at_most(seconds)))[1]

    least = cost(best)
    for change in changes:
        candidate = best._replace(**change)  # type: ignore[arg-type]
        if budget.may_run(FLEET_TRIALS, seconds / 2) and (found := cost(candidate)) < least:
            best, least = candidate, found
    return best
