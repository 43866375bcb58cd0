"""A crossover in which pods come across with the picks that they serve."""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.slot_crossover import first_few, matching_pods
from rmfs_gpu.problems.joint.objective import Lines
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import compact, indices, take

_MOST_INHERITED_SHARE = 0.5  # of the pods; more would only exchange the parents' roles


def inherit_pods(lines: Lines, key: Array, mother: Array, father: Array) -> Array:
    """Some of the father's pods replace the mother's that are most like them.

    A pod is worth having only for the orders that it serves whole, so its lines come with it.
    `mother`, `father` and the child are the cell [lines] that serves each line.
    """
    keys = prng.split(key, 3)
    width = lines.width
    cells = lines.pods * width
    father = _aligned(lines, father, mother)
    chance = _MOST_INHERITED_SHARE * prng.uniform(keys[0])
    inherited = jnp.repeat(prng.uniform(keys[1], (lines.pods,)) < chance, width)
    from_mother = jnp.where(take(inherited, mother), cells, mother)
    cell = jnp.where(take(inherited, father), father, from_mother)

    # The mother's pods give up copies that are now too many, and SKUs with none take a blank.
    slots = lines.slots(cell).ravel()
    surplus = -lines.spare(slots)
    slots = jnp.where(first_few(slots, ~inherited, surplus), lines.blank, slots)
    missing = jnp.append(jnp.diff(lines.sku_start) > 0, False).at[slots].set(False)
    blanks = compact(slots == lines.blank, cells)
    slots = slots.at[blanks].set(compact(missing[:-1], cells), mode="drop")

    # A line that has lost its slot goes to a random copy, from which the local search moves it on.
    served = jnp.append(slots, lines.blank)[cell] == lines.sku
    priority = (prng.bits(keys[2], (cells,)) >> 2).astype(jnp.int32)  # leaves room for the cell
    draw = priority // cells * cells + indices(cells)
    any_copy = jnp.zeros(lines.blank + 1, jnp.int32).at[slots].max(draw) % cells
    return jnp.where(served, cell, take(any_copy, lines.sku))


def _aligned(lines: Lines, father: Array, mother: Array) -> Array:
    """The father's cells [lines], with his pods numbered as the mother's most like them."""
    width = lines.width
    cells = lines.pods * width
    counterpart = jnp.full(cells, lines.pods, jnp.int32)
    counterpart = counterpart.at[jnp.where(lines.real, father, cells)].min(
        mother // width, mode="drop"
    )
    match = matching_pods(counterpart.reshape(lines.pods, width))
    renumbered = jnp.zeros_like(match).at[match].set(indices(lines.pods))
    return take(renumbered, father // width) * width + father % width
