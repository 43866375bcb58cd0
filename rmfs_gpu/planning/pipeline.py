"""An order log in, a storage plan out, with the evidence for it."""

import dataclasses
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu._utils.deadline import seconds_left
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.aisle_limit import busiest_share, unmet
from rmfs_gpu.planning.comparing import Trial, Way
from rmfs_gpu.planning.evidence import Outcome, visit_counts
from rmfs_gpu.planning.fleet_choice import FLEET_TRIALS
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.moves.measure import Measure
from rmfs_gpu.planning.pod_share import Feed
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.planning.throughput import comparing_seconds
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import lines_for, newest, replay_seconds
from rmfs_gpu.warehouse.slots import share_slots
from rmfs_gpu.warehouse.wall_sizes import WallSizes

_TESTED_SHARE = 0.55  # of the time goes to the plan that is tested, and the rest to the final one
# Even with no search, the plan and the ways that it is compared with have to be replayed.
WAYS = 4
_MOST_OVERRUN = 5.0  # seconds; a plan is rather that late than made from fewer orders
_MOST_COMPARING = 0.25  # of the time is kept back for simulating
_KEPT_A_STEP = 0.8  # of the lines, each time that a log is cut to fit the time
_STAGES = {  # each one's name for the user, and what a plan may lose without it
    "the choice of settings": ("the choice of settings", "about 1% of its pod visits"),
    FLEET_TRIALS: (FLEET_TRIALS, "a few percent of its orders an hour"),
    "pod contents": ("the search for pod contents", "most of its saving"),
    "spare slots": ("the sharing of spare slots", "a few percent of its pod visits"),
    "polish": ("the polish", "2% of its pod visits, and with wide pods over 10%"),
    "pod places": ("the search for pod places", "a few percent of its robot metres"),
}


@dataclasses.dataclass(kw_only=True)
class Planner(ABC):
    """Plans from the stock in `rules`, which is empty for a new plan. It runs once."""

    known_as: ClassVar[str]  # the SKUs of `_known`, in words
    rules: Rules
    goal: Goal
    floor: Floor | None  # None if it is not known where the pods stand
    most_pod_moves: int | None = None

    def run(self, lines: Sparse, holdout: float, budget: PlanBudget, notices: list[str]) -> Outcome:
        """Plan on the older orders, test on the newest, then carry on with them all.

        If the tested plan does not beat the best way that takes no search, that way is written.

        Args:
            lines: [orders, skus], oldest first.
            holdout: The share of newest orders to test on.
            budget: For all the searches.
            notices: Remarks for the user are appended to it.
        """
        self._begin(lines, notices)
        cut = lines.shape[0] - round(holdout * lines.shape[0])
        older, newer = lines[:cut], lines[cut:]
        if not (older.nnz and lines_for(newer, self._known(older)).nnz):
            if holdout:
                notices.append(f"no held-out order names {self.known_as}, so none is held out")
            older, newer = lines, None
        first_budget = budget.share(_TESTED_SHARE)
        if newer is None:
            comparing = comparing_seconds(self.goal, older)
            first_budget = budget.less(min(comparing, _MOST_COMPARING * budget.seconds))
        settings = self._settings(older, first_budget)
        others = self._other_ways(older, settings, first_budget, newer is not None)
        earlier_searches = len(budget.searches)
        plan = self._tested_plan(older, newer, settings, first_budget)
        short = budget.cut_short(earlier_searches)
        searched = [short[stage] for stage in ("pod contents", "polish") if stage in short]
        out_of_time = all(searched) if searched else not first_budget.allows()
        ways = {"plan": plan} | others
        known = self._known(older)
        limits = self._measure(settings), settings.share_limit(older, self.goal.stations)
        trial = Trial(ways, older, newer, known, self.goal, self.floor, *limits)
        if self.goal.robots:  # its simulations come first, and the last search gets what is left
            trial.evidence(trial.ranking()[0], self.rules.stock.slots)
        shares = []
        for written in trial.ranking():
            way = self._from_all_orders(written, trial, lines, settings, budget, notices)
            if way.keeps_limit(self.goal, self.floor):
                break
            assert self.floor is not None
            assert way.location is not None
            shares.append(busiest_share(visit_counts(way.visits), self.floor, way.location))
        else:
            raise unmet(self.goal.max_aisle_share, self.most_pod_moves, min(shares))
        evidence = trial.evidence(written, self.rules.stock.slots)
        notices += trial.notices(evidence.comparison, out_of_time) + _stage_notices(budget)
        stock = dataclasses.replace(self.rules.stock, slots=way.slots)
        outcome = Outcome(stock, self.floor, way.location, way.visits, settings, evidence)
        feed = Feed.of(settings.demand(lines), way.slots)
        outcome = dataclasses.replace(outcome, out_of_time=out_of_time, feed=feed)
        return self._finished(outcome, way, notices)

    def _score(
        self, lines: Sparse, settings: ObjectiveSettings, location: Ints | None = None
    ) -> ReplayScore:
        limit = settings.share_limit(lines, self.goal.stations)
        return ReplayScore(self.goal, lines, self.floor, location, limit).on_newest()

    def _begin(self, lines: Sparse, notices: list[str]) -> None:  # noqa: B027
        """Work that does not depend on which orders are held out."""

    def _measure(self, settings: ObjectiveSettings) -> Measure:
        return Measure(self.goal.open_orders, settings.window)

    @abstractmethod
    def _known(self, older: Sparse) -> Ints:
        """The SKUs whose lines count when ways are compared."""

    @abstractmethod
    def _settings(self, lines: Sparse, budget: PlanBudget) -> ObjectiveSettings: ...

    @abstractmethod
    def _other_ways(
        self, lines: Sparse, settings: ObjectiveSettings, budget: PlanBudget, tested: bool
    ) -> dict[str, Way]:
        """Those that the plan is compared with, and that it may fall back on."""

    @abstractmethod
    def _tested_plan(
        self, older: Sparse, newer: Sparse | None, settings: ObjectiveSettings, budget: PlanBudget
    ) -> Way:
        """From `older` alone. The budget must also last for the trial on `newer`."""

    @abstractmethod
    def _from_all_orders(
        self,
        name: str,
        trial: Trial,
        lines: Sparse,
        settings: ObjectiveSettings,
        budget: PlanBudget,
        notices: list[str],
    ) -> Way:
        """That way of the trial, as it is to be written."""

    @abstractmethod
    def _finished(self, outcome: Outcome, way: Way, notices: list[str]) -> Outcome:
        """With the units in each slot, and any list of moves."""


def orders_in_time(lines: Sparse, slots: int, goal: Goal, notices: list[str]) -> Sparse:
    """All of `lines` [orders, skus], or the newest and a notice, for a warehouse of `slots`."""
    demand = visit_counts(lines)
    copies = share_slots(demand, slots) if slots > len(demand) else np.ones_like(demand)

    def seconds(kept: Sparse) -> float:
        whole = replay_seconds(kept, copies, goal.open_orders)
        return WAYS * (whole + WallSizes.seconds(kept, copies))

    allowed = max(seconds_left(), 0) + _MOST_OVERRUN
    kept = lines
    while seconds(kept) > allowed:
        fewer = newest(kept, int(_KEPT_A_STEP * kept.nnz))
        if fewer.nnz == kept.nnz:
            break
        kept = fewer
    if kept is not lines:
        notices.append(
            f"only the newest {kept.shape[0]:,} of the {lines.shape[0]:,} orders are used, since "
            f"replaying all would take about {seconds(lines):,.0f} s; give a longer time_limit"
        )
    return kept


def _stage_notices(budget: PlanBudget) -> list[str]:
    """One for each stage that the tested or the written plan went without, or hardly began."""
    short = budget.cut_short()
    notices = []
    for stage, (name, loss) in _STAGES.items():
        if cause := budget.skipped.get(stage):
            once = " for one of the two plans" if stage in short else ""
            notices.append(f"{name} was skipped{once} ({cause}), which may cost the plan {loss}")
        elif short.get(stage) and not (stage == "pod contents" and "polish" in short):
            notices.append(f"{name} was cut short, which may cost the plan up to {loss}")
    return notices
