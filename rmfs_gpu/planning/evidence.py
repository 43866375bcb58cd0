"""A finished plan, what it saves on replayed orders, and how sure that is."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import stdtrit

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.operations.simulation.study import Gain
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.moves.labour import Labour
from rmfs_gpu.planning.pod_share import Feed
from rmfs_gpu.planning.throughput import Throughput
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.stock import Stock
from rmfs_gpu.warehouse.traffic import Traffic
from rmfs_gpu.warehouse.wall_sizes import WallSizes

if TYPE_CHECKING:  # the storage search runs without it
    import polars as pl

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
    """A share of pod visits, metres or hours, in a 95% interval unless there is only one order."""

    share: float
    low: float | None
    high: float | None

    @classmethod
    def between(cls, before: Sparse, after: Sparse) -> "Saving":
        """From visits [orders, pods]."""
        return cls.of_costs(np.diff(before.indptr), np.diff(after.indptr))

    @classmethod
    def of_time(cls, gain: Gain) -> "Saving":
        """From a gain in orders an hour."""
        if gain.low is None or gain.high is None or gain.low <= -1:
            return cls(gain.share / (1 + gain.share), None, None)
        return cls(*(share / (1 + share) for share in (gain.share, gain.low, gain.high)))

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
    best_simple: str  # the key in `traffic` of the way that the plan is compared with
    saving: Saving  # of pod visits, against `best_simple`
    curve: list[Milestone]  # after ever more groups of moves, if there is a stock to move
    goal: Goal = dataclasses.field(default_factory=Goal)
    wall_sizes: WallSizes | None = None
    # If a simple way was written, "plan" is that way, and `searched` is what the search had found.
    simple_written: str | None = None
    searched: Traffic | None = None
    # Keys of the ways for which no placement within `max_aisle_share` was found.
    over_limit: list[str] = dataclasses.field(default_factory=list)
    # For ways with pods that stations would queue for: the share of the lines beyond the limit.
    overloaded: dict[str, float] = dataclasses.field(default_factory=dict)
    throughput: Throughput | None = None  # with `robots`

    @property
    def gain(self) -> float:
        return self.saving.share

    @property
    def seconds_saved(self) -> float:
        """Of pickers, for each order: with a fleet all their time, and else that to change pods."""
        if self.throughput and self.goal.stations:
            rates = self.throughput.orders_per_hour
            return 3600 * self.goal.stations * (1 / rates[self.best_simple] - 1 / rates["plan"])
        visits = self.traffic[self.best_simple].pod_visits_per_order
        return self.goal.timing.pod * (visits - self.traffic["plan"].pod_visits_per_order)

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
    moves: "pl.DataFrame | None" = None  # the rows of `moves.csv`, if there was a stock to move
    cap_allows_no_swap: bool = False  # `max_moves` is under 2, so no search was possible
    out_of_time: bool = False  # the search had too little time to tell whether moves would pay
    mends: bool = False  # the stock breaks a rule today
    left_over: Floats | None = None  # [skus] units of a delivery that do not fit
    feed: Feed | None = None
    labour: Labour | None = None  # of `moves`
    idle_stock: "pl.DataFrame | None" = None  # the rows of `idle_stock.csv`

    @property
    def work(self) -> dict[str, int]:
        """What `moves` asks for. The summary has the rarer kinds only where they apply."""
        work = work_counts(self.moves)
        if self.left_over is None:
            del work["top_ups"]
        if not (work["releases"] or work["merges"]):
            del work["releases"], work["merges"]
        return work


def work_counts(moves: "pl.DataFrame | None") -> dict[str, int]:
    """Of each kind, in some rows of `moves.csv`."""
    actions = [] if moves is None else moves["action"].to_list()
    return {
        "slot_moves": actions.count("move") + actions.count("put back"),
        "pod_moves": actions.count("move pod") + actions.count("put pod back"),
        "fills": actions.count("fill"),
        "top_ups": actions.count("top up"),
        "releases": actions.count("release"),
        "merges": actions.count("merge"),
    }


def visit_counts(visits: Sparse) -> Ints:
    """The orders for each column: of a pod in [orders, pods], or of a SKU in [orders, skus]."""
    return np.bincount(visits.indices, minlength=visits.shape[1])
