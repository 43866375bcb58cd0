"""What a plan saves on replayed orders, and how sure that is."""

import dataclasses

import numpy as np
from scipy.special import stdtrit

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.warehouse.traffic import Traffic

_SPANS = 20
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
        had = np.diff(before.indptr)
        has = np.diff(after.indptr)
        had, has = had[had > 0], has[had > 0]
        share = float(1 - has.sum() / had.sum())
        spans = min(_SPANS, len(had))
        if spans < 2:
            return cls(share, None, None)
        span = np.arange(len(had)) * spans // len(had)
        misses = np.bincount(span, has - (1 - share) * had)
        margin = float(stdtrit(spans - 1, 0.975) * misses.std(ddof=1) * spans**0.5 / had.sum())
        return cls(share, share - margin, share + margin)


@dataclasses.dataclass(frozen=True)
class Milestone:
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
        return min(list(self.traffic)[1:], key=lambda name: self.traffic[name].pod_visits)

    @property
    def gain(self) -> float:
        return self.saving.share


@dataclasses.dataclass(frozen=True)
class PodLoads:
    visits: Ints  # [pods] on the replayed orders
    location: Ints | None  # [pods], if it is known where they stand

    @classmethod
    def of(cls, visits: Sparse, location: Ints | None) -> "PodLoads":
        return cls(visit_counts(visits), location)


@dataclasses.dataclass(frozen=True)
class Evidence:
    comparison: Comparison
    before: PodLoads  # of `comparison.best_simple`
    after: PodLoads


def visit_counts(visits: Sparse) -> Ints:
    return np.bincount(visits.indices, minlength=visits.shape[1])


def lines_for(lines: Sparse, skus: Ints) -> Sparse:
    """Only the lines that name one of `skus`, where -1 is none."""
    known = lines.copy()
    known.data *= np.bincount(skus[skus >= 0], minlength=lines.shape[1])[known.indices] > 0
    known.eliminate_zeros()
    return known
