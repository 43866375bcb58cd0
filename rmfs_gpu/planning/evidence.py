"""A finished plan, what it saves on replayed orders, and how sure that is."""

import dataclasses
from typing import Any

import numpy as np
import polars as pl
from scipy.special import stdtrit

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.stock import Stock
from rmfs_gpu.warehouse.traffic import Traffic
from rmfs_gpu.warehouse.wall_sizes import WallSizes

_SPANS = 20  # of consecutive orders; more would be shorter, and so less independent
_QUANTILE = 0.975  # of Student's t, for a two-sided 95% interval
FEWEST_ORDERS = 100  # replayed; fewer cannot show whether a plan saves anything
LABELS = {
    "plan": "this plan",
    "current": "as it stands",
    "random": "at random",
    "sales_rank": "by sales rank",
    "sku_code": "in SKU-code order",
}


@dataclasses.dataclass(frozen=True)
class Saving:
    """A share of pod visits or metres, in a 95% interval unless there is only one order."""

    share: float
    low: float | None
    high: float | None

    @classmethod
    def between(cls, before: Sparse, after: Sparse) -> "Saving":
        """From visits [orders, pods]."""
        return cls.of_costs(np.diff(before.indptr), np.diff(after.indptr))

    @classmethod
    def of_costs(cls, before: Floats | Ints, after: Floats | Ints) -> "Saving":
        """From each order's cost. Orders of a day are alike, so whole spans are compared."""
        served = (before > 0) | (after > 0)
        before = before[served]
        after = after[served]
        orders = len(before)
        total_before = before.sum()
        if not total_before:
            return cls(0.0, None, None)
        share = float(1 - after.sum() / total_before)
        spans = min(_SPANS, orders)
        if spans < 2:
            return cls(share, None, None)
        span = np.arange(orders) * spans // orders
        residuals = np.bincount(span, after - (1 - share) * before)
        critical_value = stdtrit(spans - 1, _QUANTILE)
        margin = float(critical_value * residuals.std(ddof=1) * spans**0.5 / total_before)
        return cls(share, share - margin, share + margin)


@dataclasses.dataclass(frozen=True)
class Milestone:
    """What is saved once so many slot moves are made."""

    moves: int
    saving: Saving


@dataclasses.dataclass(frozen=True)
class Comparison:
    """The plan beside other ways to store, all made from some orders and replayed on others."""

    held_out: bool  # false if there were none to hold out, so that the plan has seen these orders
    planning_orders: int
    replayed_orders: int
    replayed_lines: int
    unseen_sku_lines: int  # name a SKU that the other ways do not know; left out for every way
    traffic: dict[str, Traffic]  # "plan" first
    saving: Saving  # of pod visits, against `best_simple`
    curve: list[Milestone]  # after ever more groups of moves, if there is a stock to move
    goal: Goal = dataclasses.field(default_factory=Goal)
    wall_sizes: WallSizes | None = None
    # If a simple way was written, "plan" is that way, and `searched` is what the search had found.
    simple_written: str | None = None
    searched: Traffic | None = None
    # Keys of the ways for which no places within `max_aisle_share` were found.
    over_limit: list[str] = dataclasses.field(default_factory=list)

    @property
    def best_simple(self) -> str:
        """The key in `traffic` of the way that the plan is compared with."""
        return self.simple_written or best_simple(self.traffic, self.goal, self.over_limit)

    @property
    def gain(self) -> float:
        return self.saving.share

    @property
    def metres_gain(self) -> float | None:
        """The share of robot metres saved against `best_simple`, if they are known."""
        before = self.traffic[self.best_simple].travel
        after = self.traffic["plan"].travel
        if not (before and after and before.robot_metres_per_order):
            return None
        return 1 - after.robot_metres_per_order / before.robot_metres_per_order


@dataclasses.dataclass(frozen=True)
class PodLoads:
    """How often each pod is fetched, and where it stands."""

    visits: Ints  # [pods] on the replayed orders
    location: Ints | None  # [pods], if it is known where they stand

    @classmethod
    def of(cls, visits: Sparse, location: Ints | None) -> "PodLoads":
        """From `visits` [orders, pods]."""
        return cls(visit_counts(visits), location)


@dataclasses.dataclass(frozen=True)
class Evidence:
    """A comparison, with the pods' loads without the plan and with it."""

    comparison: Comparison
    before: PodLoads  # of `comparison.best_simple`
    after: PodLoads


@dataclasses.dataclass(frozen=True)
class Outcome:
    """A finished plan, for an empty warehouse or from a stock."""

    stock: Stock  # the written plan
    floor: Floor | None  # None if it is not known where today's pods stand
    location: Ints | None  # [pods]
    visits: Sparse  # [orders, pods] of the written plan, on all orders
    settings: ObjectiveSettings
    evidence: Evidence
    moves: pl.DataFrame | None = None  # the rows of `moves.csv`, if there was a stock to move
    cap_allows_no_swap: bool = False  # so it is not known whether one would pay
    out_of_time: bool = False  # likewise
    mends: bool = False  # the stock breaks a rule today
    left_over: Floats | None = None  # [skus] units of a delivery that do not fit

    @property
    def work(self) -> dict[str, int]:
        """What `moves` asks for."""
        actions: list[Any] = [] if self.moves is None else self.moves["action"].to_list()
        return {
            "slot_moves": actions.count("move") + actions.count("put back"),
            "pod_moves": actions.count("move pod") + actions.count("put pod back"),
            "fills": actions.count("fill"),
        } | ({} if self.left_over is None else {"top_ups": actions.count("top up")})


def best_simple(traffic: dict[str, Traffic], goal: Goal, over_limit: list[str]) -> str:
    """The way, other than the plan, that costs least. Those that keep the limit come first."""
    simple = (name for name in traffic if name != "plan")
    return min(simple, key=lambda name: (name in over_limit, goal.cost(traffic[name])))


def visit_counts(visits: Sparse) -> Ints:
    """The orders for each column: of a pod in [orders, pods], or of a SKU in [orders, skus]."""
    return np.bincount(visits.indices, minlength=visits.shape[1])
