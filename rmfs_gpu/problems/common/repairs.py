"""Greedy and regret repair of a small assignment, for ALNS."""

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search.arrays import best_of, indices

NEVER = -1e30


def assign(worth: Array, removed: Array, by_regret: Array) -> Array:
    """A place for each thing, from `worth` [thing, place]. Things not `removed` keep their own.

    Greedy places the best offer first. Regret first places the thing that would lose most by
    taking its second choice.
    """
    own = indices(len(worth))

    def place(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        open_, choice = state
        offer = jnp.where(open_, worth, NEVER)
        best, where = best_of(offer, 1)
        second = jnp.where(own == where[:, None], NEVER, offer).max(1)
        urgency = jnp.where(by_regret, best - jnp.maximum(second, best - 1e9), best)
        thing = best_of(jnp.where(open_.any(1), urgency, NEVER), 0)[1]
        chosen = (own == thing) & open_.any()
        return open_ & ~chosen[:, None] & (own != where[thing]), jnp.where(chosen, where, choice)

    choice: Array = jax.lax.fori_loop(0, len(own), place, (removed[:, None] & removed, own))[1]
    return choice
