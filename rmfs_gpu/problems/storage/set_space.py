"""The search for fewest pod visits, prepared for the array code that stands in for the kernels."""

import math

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.sparse_rows import entry_rows
from rmfs_gpu.problems.common.order_sets import WORD, pack
from rmfs_gpu.problems.common.pairing import Guide
from rmfs_gpu.problems.storage.limits import Limits
from rmfs_gpu.problems.storage.objective import Layout, OrderSets
from rmfs_gpu.problems.storage.operators import SetSwaps
from rmfs_gpu.problems.storage.reference import Scope, Visits
from rmfs_gpu.problems.storage.space import LEAST_VISITS, VisitSpace, has_choice
from rmfs_gpu.warehouse.replay import replay, serving_slots
from rmfs_gpu.warehouse.slots import copies_in, copy_numbers

_SET_STEPS = 8  # in one call of the array code
_CHOICE_STEPS = 16  # likewise, where a call ends with all orders choosing anew
_BYTES_PER_WORD = 40  # for each slot and word of a bit set
_MOST_WORDS = 20_000_000  # slots times words of the bit sets: 80 MB an array
_CHOICE_ARRAYS = 3  # of bit sets where orders can choose, and otherwise there is one
_WIDEST_IN_SETS = 24  # slots a pod; the array code's program grows with them


def too_large_for_sets(visits: Visits, slots: Ints) -> bool:
    """Whether `SetSpace` would take too much memory, or too long to compile."""
    words = slots.size * visits.lines.shape[0] / WORD * (_CHOICE_ARRAYS if has_choice(slots) else 1)
    return bool(words > _MOST_WORDS or slots.shape[1] > _WIDEST_IN_SETS)


class SetSpace(VisitSpace):
    """Pod visits, for the array code, which keeps a bit for each slot and order."""

    operators: SetSwaps

    def __init__(self, visits: Visits, scope: Scope, temperature: float) -> None:
        super().__init__(visits, scope, temperature)
        start = scope.start
        age = visits.age
        ages = len(visits.weight)
        row, bit = np.divmod(np.arange(len(age)) - np.searchsorted(age, age), WORD)
        self._bit = (row * ages + age) * WORD + bit  # [orders] where each is in a set
        self._words = ages * math.ceil(len(age) / ages / WORD)
        self._sku = np.append(np.arange(self._blank), -1)  # for which each row of the sets stands
        self._start = start
        row, partners, spread = self._lines.indices, self._partners, self._spread
        if self._copies.max() > 1 and not (self._choice or scope.binds):
            # Each of the few second copies is a SKU of its own, with the lines that it has now.
            flat = start.ravel()
            second = (copy_numbers(flat, np.argsort(flat, kind="stable")) > 0) & (flat >= 0)
            self._sku = np.concatenate([self._sku[:-1], flat[second], [-1]])
            self._start = start.copy()
            self._start.flat[np.flatnonzero(second)] = self._blank + np.arange(second.sum())
            row = self._start.flat[serving_slots(self._lines, start)]
            partners = np.where(partners == self._blank, len(self._sku) - 1, partners)[self._sku]
            spread = spread[self._sku]
            self._blank = len(self._sku) - 1
        self._choice = bool(copies_in(self._start, self._blank).max() > 1)
        wanted = pack(row, self._bit[entry_rows(self._lines)], self._blank + 1, self._words)
        weight: Floats = (visits.unit * visits.parts).astype(np.float32)
        costs = self._curve(visits.unit), self._pod_weight, self._overload(self._sku)
        self.operators = SetSwaps(
            Limits.of(scope, LEAST_VISITS) if scope.binds else None,
            Guide(np.full(len(start), start.shape[1], np.int32), partners.astype(np.int32), None),
            OrderSets(wanted, weight, *costs),
            spread,
            _CHOICE_STEPS if self._choice else _SET_STEPS,
        )
        self.footprint = _BYTES_PER_WORD * start.size * self._words

    def encode(self, solution: Ints) -> Layout:
        slots = np.empty_like(solution)
        slots.flat[np.argsort(solution, None, "stable")] = self._start.flat[
            np.argsort(self._scope.start, None, "stable")
        ]
        layout: Layout = super().encode(slots)
        if not self._choice:
            return layout
        order, pod = replay(self._lines, solution).nonzero()
        return layout._replace(visits=pack(pod, self._bit[order], len(solution), self._words))

    def decode(self, individual: Layout) -> Ints:
        slots: Ints = self._sku[individual.slots]
        return slots
