"""Slot swaps judged after every order has chosen its pods anew.

Where a few pods serve many orders, a slot that moves with all its lines never pays, and contents
freeze. Choosing anew frees them, at the price of a whole selection for each swap.
"""

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.launcher import Launcher
from rmfs_gpu.problems.joint.objective import Lines, Ties
from rmfs_gpu.problems.joint.placement import Aisles
from rmfs_gpu.problems.joint.selection import select_pods
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take

_ROUNDS = 6
_TRIES = 4


def reselect(
    launch: Launcher | None,
    lines: Lines,
    aisles: Aisles,
    key: Array,
    ties: Ties,
    temperature: Array,
) -> Ties:
    placements = jnp.stack([indices(lines.pods), aisles.in_turns[: lines.pods]])

    def cost(slots: Array) -> Array:
        visits = -jnp.sort(-lines.visits(select_pods(lines, slots, launch)))
        return jax.vmap(aisles.cost, (None, 0))(visits, placements).min()

    def swap(key: Array, slots: Array) -> Array:
        keys = prng.split(key, 2)
        flat = slots.ravel()
        pairs = prng.below(keys[0], flat.size, (1 + _TRIES, 2)).at[0].set(0)  # the first stays
        tried = jax.vmap(lambda pair: flat.at[pair].set(flat[pair[::-1]]))(pairs)
        tried = tried.reshape(-1, *slots.shape)
        luck = temperature * prng.gumbel(keys[1], (1 + _TRIES,))
        return tried[best_of(luck - jax.vmap(cost)(tried), 0)[1]]

    slots = take(lines.filled(lines.slots(ties.cell)), jnp.argsort(ties.location))
    slots = prng.repeat(_ROUNDS, swap, key, slots)
    return Ties(select_pods(lines, slots, launch), jnp.sort(ties.location))
