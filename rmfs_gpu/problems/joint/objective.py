"""The instance on the device, and an individual.

An individual assigns each order line to the slot that serves it. A slot with no line is blank: the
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


class Assignment(NamedTuple):
    """An individual: the cell that serves each line, and where each pod stands."""

    cell: Any  # [lines] pod * width + slot
    location: Any  # [pods]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Lines:
    """The order lines, and the pods' shape.

    In the methods, `cell` [lines] is that of an `Assignment`, and `slots` [pods, slots] holds SKUs.
    """

    pods: int = dataclasses.field(metadata={"static": True})
    width: int = dataclasses.field(metadata={"static": True})  # slots in a pod
    order: Any  # [lines], ascending
    sku: Any  # [lines]
    order_start: Any  # [orders + 1] into the lines
    by_sku: Any  # [lines] line numbers, grouped by SKU
    sku_start: Any  # [skus + 1] into `by_sku`
    copies: Any  # [skus + 1] slots for each SKU; none for `blank`
    count: Any  # of real lines; the others are padding, and need nothing

    @property
    def blank(self) -> int:
        """The SKU number of a slot that serves no line."""
        return len(self.copies) - 1

    @property
    def words(self) -> int:
        """The length of a bit set of orders."""
        return -(-(len(self.order_start) - 1) // WORD)

    @property
    def real(self) -> Array:
        """[lines] false for padding."""
        real: Array = indices(len(self.order)) < self.count
        return real

    def sets(self, row: Array, rows: int) -> Array:
        """[rows, words] the orders in each row, given each line's `row` [lines].

        No row may have two lines of one order, since their bits are added.
        """
        bit = self.real.astype(jnp.uint32) << (self.order % WORD).astype(jnp.uint32)
        empty = jnp.zeros(rows * self.words, jnp.uint32)
        filled = empty.at[row * self.words + self.order // WORD].add(bit, mode="promise_in_bounds")
        return filled.reshape(rows, self.words)

    def served(self, cell: Array) -> Array:
        """[pods, slots, words] the orders that each slot serves."""
        return self.sets(cell, self.pods * self.width).reshape(self.pods, self.width, -1)

    def visits(self, cell: Array) -> Array:
        """[pods] the number of orders that fetch each pod."""
        fetching, _ = any_and_several(self.served(cell).swapaxes(0, 1))
        return ones(fetching).sum(1, dtype=jnp.int32)

    def slots(self, cell: Array) -> Array:
        """[pods, slots] the SKU in each slot, or `blank`."""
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
        spares = jnp.repeat(
            indices(self.blank + 1), self.spare(slots), total_repeat_length=flat.size
        )
        dealt = flat.at[compact(flat == self.blank, flat.size)].set(spares, mode="drop")
        return dealt.reshape(self.width, -1).T

    def slots_nearest_first(self, assignment: Assignment) -> Array:
        """[pods, slots] with every copy in a slot, and the pods listed from near to far."""
        return take(self.filled(self.slots(assignment.cell)), jnp.argsort(assignment.location))

    def random_position(self, start: Array, group: Array, draw: Array) -> Array:
        """A position within each `group` of a list cut at `start`, from the random bits `draw`."""
        first = take(start, group)
        size = (take(start, group + 1) - first).astype(jnp.uint32)
        return first + (draw % size).astype(jnp.int32)
