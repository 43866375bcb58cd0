"""The instance on the device, and equation 2 as array code.

An individual is an int32 matrix [pods, width] over the pods with free slots and the SKUs in demand,
both renumbered. A pod's free slots come first in its row; spare slots and padding hold `blank`.
`slots` is an individual. `held` [width, ...] is what the pods `pod` [...] hold, with slots on the
first axis, so that sums over slots vectorise.
"""

import dataclasses
import functools
import itertools
import operator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu.problems.common.copies import distinct, only_copy
from rmfs_gpu.problems.common.pair_tables import DenseTable, HashTable, PairTable
from rmfs_gpu.problems.common.pairing import Guide
from rmfs_gpu.search.arrays import indices, take

NEVER = -1e30  # the score of a choice that is not allowed
_MOST_UNROLLED = 9  # slots; the program grows with their square


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Tables(Guide):
    """The correlations of a reduced instance, and the scores and gains that moves need."""

    pairs: PairTable  # [skus + 1, skus + 1]; the diagonal and the blank's row and column are 0
    beside: PairTable | None  # [pods, skus + 1] correlation with stored SKUs, if there are any
    alone: Any | None  # [skus + 1] half the correlation's diagonal, unless it is 0 as published
    repeat: Any | None  # what a pair earns in a further pod, over the last; None is all of it

    def at_margin(self, slots: Array) -> "Tables":
        """Tables in which a pair has the worth of one more pod than it shares in `slots`."""
        if self.repeat is None:
            return self
        assert isinstance(self.pairs, HashTable)
        present = self.distinct(slots.T)
        first, second = np.triu_indices(len(present), 1)
        pairs = self.pairs.scaled(present[first], present[second], self.repeat)
        return dataclasses.replace(self, pairs=pairs)

    def total(self, slots: Array) -> Array:
        """The objective of `slots` [pods, width], in the tables' units."""
        pod = indices(len(slots))
        if self.repeat is not None:
            earned = self.pairs.values - self.at_margin(slots).pairs.values
            return jnp.sum(earned / (1 - self.repeat))
        if slots.shape[1] > _MOST_UNROLLED or not isinstance(self.pairs, DenseTable):
            return self.pod_scores(pod, slots.T).sum()
        # Written out pair by pair, it compiles to a single pass over the pods.
        present: list[Array] = []
        for sku in slots.T:
            matches = [sku == earlier for earlier in present]
            repeated = functools.reduce(operator.or_, matches, sku < 0)
            present.append(jnp.where(repeated, self.blank, sku))
        together = sum(itertools.starmap(self.pairs.at, itertools.combinations(present, 2)))
        return jnp.sum(together + sum(self.base(pod, sku) for sku in present))

    def fits(self, pod: Array, slot: Array, sku: Array) -> Array:
        """Whether `sku` may go in that `slot` of `pod`. The three are broadcast together."""
        return jnp.ones(jnp.broadcast_shapes(pod.shape, slot.shape, sku.shape), bool)

    def given_up(self, worth: Array) -> Array:
        """What is lost by parting pairs whose worth at the margin is `worth`."""
        return worth if self.repeat is None else worth / self.repeat

    def base(self, pod: Array, sku: Array) -> Array:
        """What `sku` earns in `pod` with no other new SKU. The two are broadcast together."""
        earned = jnp.zeros(jnp.broadcast_shapes(pod.shape, sku.shape), jnp.float32)
        if self.beside is not None:
            earned += self.beside.at(pod, sku)
        if self.alone is not None:
            earned += take(self.alone, sku)
        return earned

    def distinct(self, held: Array) -> Array:
        """`held` with repeats blanked, since the objective counts presence."""
        return distinct(held, self.blank)

    def pod_scores(self, pod: Array, held: Array) -> Array:
        """Each pod's share [...] of the objective, from `pod` [...] and `held` [width, ...]."""
        present = self.distinct(held)
        first, second = np.triu_indices(len(held), 1)
        together = self.pairs.at(present[first], present[second])
        return together.sum(0) + self.base(pod, present).sum(0)

    def joining(self, pod: Array, held: Array, sku: Array) -> Array:
        """What each `pod` [...] with `held` [width, ...] gains by taking in `sku` [...]."""
        earned = self.base(pod, sku) + self.pairs.at(self.distinct(held), sku).sum(0)
        return jnp.where((held == sku).any(0), 0.0, earned)

    def contributions(self, pod: Array, held: Array) -> Array:
        """[width, ...] what `pod` [...] would lose if each slot of `held` were emptied."""
        together = self.pairs.at(self.distinct(held)[:, None], held).sum(0)
        return jnp.where(only_copy(held), self.base(pod, held) + self.given_up(together), 0.0)

    def swap_gains(self, pod: Array, held: Array) -> Array:
        """Each swap's gain [first pod's slot, second pod's slot, pair], or `NEVER` if it is void.

        `pod` is [2, pairs] and `held` is [2, width, pairs].
        """
        across = self.pairs.at(held[0][:, None], held[1])
        same = held[0][:, None] == held[1]

        def one_side(side: int, across: Array, same: Array) -> Array:
            here = held[side]
            offered = held[1 - side]
            counted = self.distinct(here) != self.blank
            base = self.base(pod[side], offered)
            joined = base + jnp.where(counted[:, None], across, 0.0).sum(0)
            # The SKU that leaves is no partner, unless a copy of it stays.
            arriving = joined - jnp.where(only_copy(here)[:, None], across, 0.0)
            arriving = jnp.where(same.any(0), 0.0, arriving)
            return arriving - self.contributions(pod[side], here)[:, None]

        second = one_side(1, across.swapaxes(0, 1), same.swapaxes(0, 1)).swapaxes(0, 1)
        free = indices(held.shape[1])[:, None] < take(self.free_slots, pod)[:, None]
        allowed = free[0][:, None] & free[1] & ~same
        first = one_side(0, across, same)
        return jnp.where(allowed, first + second, NEVER)
