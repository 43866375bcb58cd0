"""Slot swaps judged after every order has chosen its pods anew.

Where a few pods serve many orders, a slot that moves with all its lines never pays, and contents
freeze. Choosing anew frees them, at the price of a whole selection for each swap.
"""

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.joint.objective import Assignment, Lines
from rmfs_gpu.problems.joint.placement import Aisles
from rmfs_gpu.problems.joint.selection import select_pods
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices

_ROUNDS = 6  # in one call; each makes one swap at most
_TRIES = 4  # swaps that a round compares; each costs a whole selection


def reselect(
    lines: Lines,
    aisles: Aisles,
    key: Array,
    assignment: Assignment,
    temperature: Array,
) -> Assignment:
    """A few rounds, each of which draws one of several random slot swaps, or none, by its cost.

    A swap is scored with new picks, and with the better of two placements of the pods: busiest to
    nearest, or the aisles in turns.
    """
    placements = jnp.stack([indices(lines.pods), aisles.in_turns[: lines.pods]])

    def cost(slots: Array) -> Array:
        visits = -jnp.sort(-lines.visits(select_pods(lines, slots)))
        return jax.vmap(aisles.cost, (None, 0))(visits, placements).min()

    def swap(key: Array, slots: Array) -> Array:
        keys = prng.split(key, 2)
        flat = slots.ravel()
        pairs = prng.below(keys[0], flat.size, (1 + _TRIES, 2)).at[0].set(0)  # the first stays
        tried = jax.vmap(lambda pair: flat.at[pair].set(flat[pair[::-1]]))(pairs)
        tried = tried.reshape(-1, *slots.shape)
        perturbation = temperature * prng.gumbel(keys[1], (1 + _TRIES,))
        return tried[best_of(perturbation - jax.vmap(cost)(tried), 0)[1]]

    slots = prng.repeat(_ROUNDS, swap, key, lines.slots_nearest_first(assignment))
    return Assignment(select_pods(lines, slots), jnp.sort(assignment.location))
