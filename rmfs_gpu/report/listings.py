"""The rows of the report's tables. Each is cut short, so that the page stays small."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu._utils.nested import flattened
from rmfs_gpu.planning.evidence import Milestone, visit_counts
from rmfs_gpu.planning.outcome import Outcome

_GROUPS = {"pod visits": 5, "metres": 2}  # pod moves come last in the file, yet deserve a place
_STEPS = 8
_PODS = 10
_SKUS = 12
_MILESTONES = 8
_LEADING = ("generated example", "generated floor", "move is worth making")
_NOT_SETTINGS = ("out", "progress")
_ONLY_WITH_STOCK = ("fill", "move_unordered")
_ONLY_WITHOUT_STOCK = ("slots_per_pod",)


@dataclasses.dataclass(frozen=True)
class MoveGroup:
    number: int
    moves: int
    fills: int
    gain: float
    unit: str
    steps: list[dict[str, Any]]  # the first of its rows in `moves.csv`
    more_steps: int


@dataclasses.dataclass(frozen=True)
class BusyPod:
    name: str
    location: str | None
    visits: int
    skus: list[str]
    more_skus: int


def milestones(curve: list[Milestone]) -> list[Milestone]:
    """Evenly spread, with the first and the last."""
    kept = np.linspace(0, len(curve) - 1, min(len(curve), _MILESTONES)).round()
    return [curve[int(at)] for at in kept]


def first_groups(moves: pl.DataFrame) -> list[MoveGroup]:
    groups = []
    for unit, count in _GROUPS.items():
        for number in moves.filter(gain_unit=unit)["group"].unique().sort().head(count):
            rows = moves.filter(group=number)
            steps = rows.head(_STEPS).to_dicts()
            made = rows["move"].drop_nulls().n_unique()
            gain = steps[0]["gain"]
            fills = len(rows.filter(action="fill"))
            groups.append(MoveGroup(number, made, fills, gain, unit, steps, len(rows) - len(steps)))
    return groups


def busiest_pods(outcome: Outcome) -> list[BusyPod]:
    """Of the written plan, on all orders."""
    stock = outcome.stock
    floor = outcome.floor
    visits = visit_counts(outcome.visits)
    pods = []
    for pod in np.argsort(-visits, kind="stable")[: min(_PODS, np.count_nonzero(visits))]:
        skus = list(dict.fromkeys(stock.skus[sku] for sku in stock.slots[pod] if sku >= 0))
        place = None
        if floor is not None and outcome.location is not None:
            place = floor.names[outcome.location[pod]]
        more = max(len(skus) - _SKUS, 0)
        pods.append(BusyPod(stock.pods[pod], place, int(visits[pod]), skus[:_SKUS], more))
    return pods


def leading_notices(notices: list[str]) -> list[str]:
    """Those without which the headline would mislead, or lack its reason."""
    return [notice for notice in notices if any(words in notice for words in _LEADING)]


def settings(options: Mapping[str, Any], with_stock: bool) -> dict[str, str]:
    """Those that are set, and that bear on this kind of plan."""
    idle = _NOT_SETTINGS + (_ONLY_WITHOUT_STOCK if with_stock else _ONLY_WITH_STOCK)
    return {
        name.removesuffix(".name"): str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in flattened(options)
        if value is not None and name not in idle
    }
