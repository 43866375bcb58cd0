"""Greedy and regret repair of a small assignment, for ALNS."""

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search.arrays import best_of, indices

NEVER = -1e30  # the worth of a place that is taken
_MOST_REGRET = 1e9  # that of an item with only one place left


def assign(worth: Array, removed: Array, by_regret: Array) -> Array:
    """A place for each item [items], where item i is now in place i.

    Greedy places the best offer first. Regret first places the item that would lose most by
    taking its second choice.

    Args:
        worth: [items, places], a square matrix.
        removed: [items], those to place anew. The others stay where they are.
        by_regret: Whether to repair by regret rather than greedily.
    """
    index = indices(len(worth))

    def place(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        available, choice = state
        offer = jnp.where(available, worth, NEVER)
        best, best_place = best_of(offer, 1)
        second = jnp.where(index == best_place[:, None], NEVER, offer).max(1)
        regret = best - jnp.maximum(second, best - _MOST_REGRET)
        urgency = jnp.where(by_regret, regret, best)
        item = best_of(jnp.where(available.any(1), urgency, NEVER), 0)[1]
        chosen = (index == item) & available.any()
        available = available & ~chosen[:, None] & (index != best_place[item])
        return available, jnp.where(chosen, best_place, choice)

    start = (removed[:, None] & removed, index)
    choice: Array = jax.lax.fori_loop(0, len(index), place, start)[1]
    return choice
