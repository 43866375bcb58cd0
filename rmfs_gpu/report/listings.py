"""The rows of the report's tables. Each is cut short, so that the page stays small."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu._utils.nested import flattened
from rmfs_gpu._utils.samples import evenly_spread
from rmfs_gpu.planning.evidence import Milestone, Outcome, visit_counts, work_counts
from rmfs_gpu.report.verdict import work_in_words

# Groups of moves, by the unit of their gain. Pod moves come last in the file, yet deserve a place.
_MAX_GROUPS = {"pod visits": 5, "loaded metres": 5, "robot seconds": 5, "metres": 2}
_MAX_ROWS = 8  # of each group
_MAX_PODS = 10  # in the table of the busiest
_MAX_SKUS = 12  # named for each of those pods
_MAX_MILESTONES = 8  # rows of the table beside the curve of savings
# Words of the notices that go at the top of the page.
_LEADING = (
    "generated example",
    "generated floor",
    "move is worth making",
    "is written instead",
    "no placement within",
    "no time to",
    "may be misread",
    "look cancelled",
    "was skipped",
    "was cut short",
    "no pod",
    "the plan leaves",
    "would queue",
)
_NOT_SETTINGS = ("out", "progress")
_ONLY_WITH_STOCK = ("fill", "move_unordered", "idle_days", "timing.move")
_OF_DRIVING = ("timing.speed", "timing.lift")
_ONLY_WITH_ROBOTS = (*_OF_DRIVING, "timing.line")
_ONLY_WITHOUT_STOCK = ("slots_per_pod",)


@dataclasses.dataclass(frozen=True)
class MoveGroup:
    """Moves that are made together, and what they gain in `unit`: pod visits, metres or seconds."""

    number: int
    work: str  # in words
    trips: int
    hours: float
    gain: float
    unit: str
    rows: list[dict[str, Any]]  # its first in `moves.csv`
    more_rows: int


@dataclasses.dataclass(frozen=True)
class BusyPod:
    """A row of the table of the busiest pods. `more_skus` counts those that are not named."""

    name: str
    location: str | None
    visits: int
    skus: list[str]
    more_skus: int


def milestones(curve: list[Milestone]) -> list[Milestone]:
    """Evenly spread, with the first and the last."""
    return [curve[at] for at in evenly_spread(len(curve), _MAX_MILESTONES).tolist()]


def first_groups(moves: pl.DataFrame) -> list[MoveGroup]:
    """The first few groups of slot moves, then of pod moves. `moves` is as in `moves.csv`."""
    groups = []
    for unit, count in _MAX_GROUPS.items():
        for number in moves.filter(gain_unit=unit)["group"].unique().sort().head(count):
            rows = moves.filter(group=number)
            shown = rows.head(_MAX_ROWS).to_dicts()
            work = work_in_words(work_counts(rows))
            figures = shown[0]["trips"], shown[0]["hours"], shown[0]["gain"], unit
            groups.append(MoveGroup(number, work, *figures, shown, len(rows) - len(shown)))
    return groups


def busiest_pods(outcome: Outcome) -> list[BusyPod]:
    """Of the written plan, on all orders."""
    stock = outcome.stock
    floor = outcome.floor
    visits = visit_counts(outcome.visits)
    pods = []
    for pod in np.argsort(-visits, kind="stable")[: min(_MAX_PODS, np.count_nonzero(visits))]:
        skus = list(dict.fromkeys(stock.skus[sku] for sku in stock.slots[pod] if sku >= 0))
        place = None
        if floor is not None and outcome.location is not None:
            place = floor.names[outcome.location[pod]]
        more = max(len(skus) - _MAX_SKUS, 0)
        pods.append(BusyPod(stock.pods[pod], place, int(visits[pod]), skus[:_MAX_SKUS], more))
    return pods


def leading_notices(notices: list[str]) -> list[str]:
    """Those without which the headline would mislead, or lack its reason."""
    return [notice for notice in notices if any(words in notice for words in _LEADING)]


def settings(options: Mapping[str, Any], with_stock: bool) -> dict[str, str]:
    """Those that are set, and that bear on this kind of run."""
    hidden = _NOT_SETTINGS + (_ONLY_WITHOUT_STOCK if with_stock else _ONLY_WITH_STOCK)
    if "even_work" in options:  # a sequence, which times only the pickers
        hidden += _OF_DRIVING
    elif options.get("robots") is None:
        hidden += _ONLY_WITH_ROBOTS + (() if with_stock else ("timing.pod",))
    return {
        name.removesuffix(".name"): str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in flattened(options)
        if value is not None and name not in hidden
    }
