"""The device tables of section VI's variants. A move costs `width` times a plain one."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu.problems.common.copies import earlier_copies, slot_numbers
from rmfs_gpu.problems.replenishment.objective import NEVER, Tables
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import indices, take

_MISFIT = -1e25  # the score of a SKU in a slot that it does not fit, which no gain makes up for


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class LayeredTables(Tables):
    """`beside` has a block of rows for each layer, and then a block of zeros."""

    counted: Any  # layers that earn
    stored_layers: Any  # blocks of `beside` before the zeros
    kind: Any  # [pods, width]; padding has a kind that only `blank` fits
    allowed: Any  # [skus + 1, kinds]

    def fits(self, pod: Array, slot: Array, sku: Array) -> Array:
        return take(self.allowed, sku, take(self.kind, pod, slot))

    def feasible(self, slots: Array) -> Array:
        """Whether every SKU of `slots` [pods, width] fits its slot."""
        return self.fits(indices(len(slots))[:, None], indices(slots.shape[1]), slots).all()

    def total(self, slots: Array) -> Array:
        return self.pod_scores(indices(len(slots)), slots.T).sum()

    def pod_scores(self, pod: Array, held: Array) -> Array:
        slot = slot_numbers(held)
        layer = _layers(held)
        first, second = np.triu_indices(len(held), 1)
        matched = (layer[first] == layer[second]) & (layer[first] < self.counted)
        together = jnp.where(matched, self.pairs.at(held[first], held[second]), 0.0).sum(0)
        base = jnp.where(self.fits(pod, slot, held), self._base(pod, held, layer), _MISFIT)
        return together + base.sum(0)

    def joining(self, pod: Array, held: Array, sku: Array) -> Array:
        layer = (held == sku).sum(0, dtype=jnp.int32)
        matched = (_layers(held) == layer) & (layer < self.counted)
        base = self._base(pod, sku, layer)
        together = jnp.where(matched, self.pairs.at(held, sku), 0.0).sum(0)
        return base + together

    def contributions(self, pod: Array, held: Array) -> Array:
        return self.joining(pod, self._each_emptied(held), held)

    def swap_gains(self, pod: Array, held: Array) -> Array:
        def one_side(pod: Array, here: Array, offered: Array) -> Array:
            arriving = self.joining(pod, self._each_emptied(here)[:, :, None], offered[None])
            fitting = self.fits(pod, slot_numbers(here)[:, None], offered[None])
            fitting &= slot_numbers(here)[:, None] < take(self.free_slots, pod)
            return jnp.where(fitting, arriving - self.contributions(pod, here)[:, None], NEVER)

        first = one_side(pod[0], held[0], held[1])
        second = one_side(pod[1], held[1], held[0])
        return jnp.where(held[0][:, None] == held[1], NEVER, first + second.swapaxes(0, 1))

    def shuffled(self, key: Array, slots: Array) -> Array:
        """Swap two SKUs within each pod if they fit, which frees other kinds of slot."""
        pod = indices(len(slots))
        slot = prng.below(key, self.free_slots, (2, len(slots)))
        held = take(slots, pod, slot)
        fitting = self.fits(pod, slot, held[::-1]).all(0)
        return slots.at[pod, slot].set(jnp.where(fitting, held[::-1], held))

    def _base(self, pod: Array, sku: Array, layer: Array) -> Array:
        row = jnp.minimum(layer, self.stored_layers) * len(self.free_slots) + pod
        return jnp.where(layer < self.counted, self.base(row, sku), 0.0)

    def _each_emptied(self, held: Array) -> Array:
        """[slot, emptied slot, ...] a copy of `held` for each slot, with that slot blank."""
        slot = slot_numbers(held)
        return jnp.where(slot[:, None] == slot, self.blank, held[:, None])


def _layers(held: Array) -> Array:
    return earlier_copies(held).sum(1, dtype=jnp.int32)
