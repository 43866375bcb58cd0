"""What a plan saves on replayed orders, and how sure that is."""

import dataclasses

import numpy as np
from scipy.special import stdtrit

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.warehouse.traffic import Traffic

_SPANS = 20  # of consecutive orders; more would be shorter, and so less independent
_QUANTILE = 0.975  # of Student's t, for a two-sided 95% interval
LABELS = {
    "plan": "this plan",
    "current": "as it stands",
    "random": "at random",
    "sales_rank": "by sales rank",
    "sku_code": "in SKU-code order",
}


@dataclasses.dataclass(frozen=True)
class Saving:
    """A share of pod visits, in a 95% interval unless there is only one order."""

    share: float
    low: float | None
    high: float | None

    @classmethod
    def between(cls, before: Sparse, after: Sparse) -> "Saving":
        """From visits [orders, pods]. Orders of a day are alike, so whole spans are compared."""
        visits_before = np.diff(before.indptr)
        visits_after = np.diff(after.indptr)
        served = visits_before > 0
        visits_before = visits_before[served]
        visits_after = visits_after[served]
        orders = len(visits_before)
        total_before = visits_before.sum()
        share = float(1 - visits_after.sum() / total_before)
        spans = min(_SPANS, orders)
        if spans < 2:
            return cls(share, None, None)
        span = np.arange(orders) * spans // orders
        residuals = np.bincount(span, visits_after - (1 - share) * visits_before)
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
    saving: Saving  # against `best_simple`
    curve: list[Milestone]  # after ever more groups of moves, if there is a stock to move

    @property
    def best_simple(self) -> str:
        """The key in `traffic`, other than the plan's, with the fewest pod visits."""
        return min(list(self.traffic)[1:], key=lambda name: self.traffic[name].pod_visits)

    @property
    def gain(self) -> float:
        return self.saving.share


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


def visit_counts(visits: Sparse) -> Ints:
    """The orders for each column: of a pod in [orders, pods], or of a SKU in [orders, skus]."""
    return np.bincount(visits.indices, minlength=visits.shape[1])


def lines_for(lines: Sparse, skus: Ints) -> Sparse:
    """Only the `lines` [orders, skus] that name one of `skus`, of any shape, where -1 is none."""
    listed = np.bincount(skus[skus >= 0], minlength=lines.shape[1]) > 0
    known = lines.copy()
    known.data *= listed[known.indices]
    known.eliminate_zeros()
    return known
