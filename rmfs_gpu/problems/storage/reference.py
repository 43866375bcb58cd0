"""The two objectives of storage, and what a search may change, in NumPy and float64."""

import dataclasses
import functools
import math

import numpy as np
import scipy.sparse

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Floats, Ints, Sparse
from rmfs_gpu._utils.pair_matrices import entries
from rmfs_gpu._utils.sparse_rows import entry_rows
from rmfs_gpu.problems.common.order_sets import WORD
from rmfs_gpu.problems.storage.rules import Overload, Rules
from rmfs_gpu.warehouse.replay import replay
from rmfs_gpu.warehouse.slots import holdings

WEIGHT_BITS = 8  # of an order's weight, as in order_lists.cuh
MOST_ORDERS = 2 ** (31 - WEIGHT_BITS)  # so that a pod's weights add up within 32 bits
_MOST_ROWS = 32  # words of an age, in the array code's bit sets
_LANES = 8  # whose ages come in whole vectors


@dataclasses.dataclass(frozen=True)
class Pairs:
    """The affinity within pods, which is maximised.

    Equation 2 of Li et al. pays in full for a pair in every pod, and so fills pods with copies of
    the same few. Here a pair in m pods earns its affinity times 1 + repeat + ... + repeat^(m - 1).
    """

    affinity: Sparse  # [skus, skus], symmetric
    repeat: float = 1.0

    def score(self, slots: Ints) -> float:
        held = holdings(slots, self.affinity.shape[0])
        shared = scipy.sparse.triu(held.T @ held, 1, format="coo")
        multiplier = shared.data  # the pods that each pair shares
        if self.repeat < 1:
            multiplier = (1 - self.repeat**multiplier) / (1 - self.repeat)
        return float(entries(self.affinity, shared.row, shared.col) @ multiplier)


@dataclasses.dataclass(frozen=True)
class Visits:
    """The weighted pod visits of replayed orders, which are minimised.

    Attributes:
        lines: [orders, skus], oldest first. The orders are cut evenly into ages.
        weight: [ages] what a visit counts, for as many as `ages_for` gives. Each is rounded to a
            255th of the largest, so that a kernel adds them exactly.
        partners: [skus, few] SKUs worth joining, or -1. They only aim the moves.
        pod_cost: [knots]. Without it, a pod costs the weight of the orders that fetch it. With it,
            a pod costs a function of that: these values at even steps from no order to all orders,
            and straight between them.
        pod_weight: [pods] above 0. It scales `pod_cost` for each pod, as its distance would.
        overload: Adds to the cost of each pod.
    """

    lines: Sparse
    weight: Floats
    partners: Ints
    pod_cost: Floats | None = None
    pod_weight: Floats | None = None
    overload: Overload | None = None

    def __post_init__(self) -> None:
        cost = self.pod_cost
        rising = cost is None or (len(cost) > 1 and (np.diff(cost) >= 0).all())
        checks.require(rising, "pod_cost needs two or more values, and they must not fall")
        checks.require(self.pod_weight is None or cost is not None, "pod_weight needs a pod_cost")
        checks.require(self.lines.shape[0] <= MOST_ORDERS, "too many orders to polish on")

    @property
    def unit(self) -> float:
        """The visits that one of `parts` stands for."""
        return float(self.weight.max() / (2**WEIGHT_BITS - 1))

    @property
    def parts(self) -> Ints:
        """[ages] `weight` in whole units."""
        parts: Ints = np.rint(self.weight / self.unit).clip(1).astype(np.int64)
        return parts

    @functools.cached_property
    def age(self) -> Ints:
        """[orders]."""
        orders: int = self.lines.shape[0]
        return np.arange(orders) * len(self.weight) // orders

    @property
    def total(self) -> int:
        """The parts of all orders."""
        return int(self.parts[self.age].sum())

    def counts(self, visits: Sparse) -> Ints:
        """[pods] the parts of the orders that fetch each, by `visits` [orders, pods]."""
        parts = self.parts[self.age][entry_rows(visits)]
        return np.bincount(visits.indices, parts, visits.shape[1]).astype(np.int64)

    def score(self, slots: Ints) -> float:
        overload = self.overload
        extra = 0.0 if overload is None else overload.of(overload.share[slots].sum(1)).sum()
        return self._cost(self.counts(replay(self.lines, slots))) + float(extra)

    def _cost(self, counts: Ints) -> float:
        if self.pod_cost is None:
            return self.unit * int(counts.sum())
        costs = np.interp(counts, np.linspace(0, self.total, len(self.pod_cost)), self.pod_cost)
        return float(costs.sum() if self.pod_weight is None else costs @ self.pod_weight)


def ages_for(orders: int) -> int:
    """Into how many ages so many orders are cut."""
    return _LANES * math.ceil(max(orders, 1) / (WORD * _MOST_ROWS * _LANES))


@dataclasses.dataclass(frozen=True)
class Scope:
    """What a search may change. Every SKU keeps the number of slots that it has in `start`."""

    rules: Rules  # of today's stock, which is empty for a new plan
    start: Ints  # [pods, slots] that keep the rules and the cap
    frozen: Bools  # [pods, slots] that stay as in `start`
    most_moves: int

    @classmethod
    def of(cls, rules: Rules, start: Ints) -> "Scope":
        """With only the rules' own fixed slots, and no cap."""
        return cls(rules, start, rules.fixed, start.size)

    @functools.cached_property
    def binds(self) -> bool:
        """Whether any swap is forbidden, or costs a move."""
        stocked = (self.rules.stock.slots >= 0).any()
        return bool(stocked or self.frozen.any() or self.rules.restrict)

    @property
    def has_swaps(self) -> bool:
        """Whether two pods have a slot that may change, and those are not all empty."""
        movable = ~self.frozen
        if not self.most_moves:
            movable &= self.rules.stock.slots < 0  # only fills can be rearranged without a move
        return bool(movable.any(1).sum() > 1 and (self.start[movable] >= 0).any())

    def checked(self, slots: Ints) -> Ints:
        """`slots` [pods, slots]. Raises `InputError` if they are out of scope."""
        same = np.array_equal(np.sort(slots, axis=None), np.sort(self.start, axis=None))
        checks.require(same and slots.shape == self.start.shape, "each SKU must keep its slots")
        if self.binds:
            breach = self.rules.breach(slots)
            checks.require(breach is None, f"a rule is broken: {breach}")
            checks.require((slots == self.start)[self.frozen].all(), "a pinned slot has changed")
            checks.require(self.rules.moves(slots) <= self.most_moves, "there are too many moves")
        return slots

    def from_here(self, slots: Ints) -> "Scope":
        """For a search that starts at `slots`. Moves still count from today's stock."""
        return dataclasses.replace(self, start=slots)
