"""The instance on the device, and an individual.

An individual ties each order line to the slot that serves it. A slot with no line is blank: the
copies that no order uses are dealt into the blanks only when a solution is read out, so the search
never has to shuffle them out of its way.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.order_sets import WORD, any_and_several, ones
from rmfs_gpu.search.arrays import compact, indices, take


class Ties(NamedTuple):
    cell: Any  # [lines] pod * width + slot
    location: Any  # [pods]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Lines:
    pods: int = dataclasses.field(metadata={"static": True})
    width: int = dataclasses.field(metadata={"static": True})
    order: Any  # [lines], ascending
    sku: Any  # [lines]
    order_start: Any  # [orders + 1] into the lines
    by_sku: Any  # [lines] line numbers, grouped by SKU
    sku_start: Any  # [skus + 1] into `by_sku`
    copies: Any  # [skus + 1] slots for each SKU; none for `blank`
    count: Any  # of real lines; the others are padding, and need nothing

    @property
    def blank(self) -> int:
        return len(self.copies) - 1

    @property
    def words(self) -> int:
        return -(-(len(self.order_start) - 1) // WORD)

    @property
    def real(self) -> Array:
        real: Array = indices(len(self.order)) < self.count
        return real

    def sets(self, row: Array, rows: int) -> Array:
        """[rows, words] the orders of the lines in each row. No row has two lines of one order."""
        bit = self.real.astype(jnp.uint32) << (self.order % WORD).astype(jnp.uint32)
        empty = jnp.zeros(rows * self.words, jnp.uint32)
        filled = empty.at[row * self.words + self.order // WORD].add(bit, mode="promise_in_bounds")
        return filled.reshape(rows, self.words)

    def needs(self, cell: Array) -> Array:
        """[pods, slots, words] the orders that each slot serves."""
        return self.sets(cell, self.pods * self.width).reshape(self.pods, self.width, -1)

    def visits(self, cell: Array) -> Array:
        """[pods]"""
        return ones(any_and_several(self.needs(cell).swapaxes(0, 1))[0]).sum(1, dtype=jnp.int32)

    def slots(self, cell: Array) -> Array:
        blanks = jnp.full(self.pods * self.width, self.blank, jnp.int32)
        cell = jnp.where(self.real, cell, len(blanks))
        return blanks.at[cell].set(self.sku, mode="drop").reshape(self.pods, -1)

    def spare(self, slots: Array) -> Array:
        """[skus + 1] copies that stand in no slot."""
        spare: Array = jnp.asarray(self.copies).at[slots].add(-1)
        return spare.at[-1].set(0)

    def filled(self, slots: Array) -> Array:
        """With the spare copies dealt into the blanks, slot by slot, so that they spread out."""
        flat = slots.T.ravel()
        loose = jnp.repeat(
            indices(self.blank + 1), self.spare(slots), total_repeat_length=flat.size
        )
        dealt = flat.at[compact(flat == self.blank, flat.size)].set(loose, mode="drop")
        return dealt.reshape(self.width, -1).T

    def in_same(self, start: Array, group: Array, draw: Array) -> Array:
        """A random position within each `group` of a list cut at `start`."""
        first = take(start, group)
        size = (take(start, group + 1) - first).astype(jnp.uint32)
        return first + (draw % size).astype(jnp.int32)
