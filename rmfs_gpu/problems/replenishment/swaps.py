"""Slot swaps between pods, all pairs of pods at once."""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.pairing import exchange, pair_pods
from rmfs_gpu.problems.replenishment.objective import Tables, only_copy
from rmfs_gpu.search import noise
from rmfs_gpu.search.arrays import best_of, indices, take


def swap_gains(tables: Tables, pod: Array, held: Array) -> Array:
    """[one pod's slot, the other's slot, pair] from `pod` [2, pairs], `held` [2, width, pairs]."""
    across = tables.pairs.at(held[0][:, None], held[1])
    same = held[0][:, None] == held[1]

    def one_side(side: int, across: Array, same: Array) -> Array:
        mine, theirs = held[side], held[1 - side]
        counted = tables.distinct(mine) != tables.blank
        joined = tables.base(pod[side], theirs) + jnp.where(counted[:, None], across, 0.0).sum(0)
        arriving = joined - jnp.where(only_copy(mine)[:, None], across, 0.0)
        return (
            jnp.where(same.any(0), 0.0, arriving) - tables.contributions(pod[side], mine)[:, None]
        )

    back = one_side(1, across.swapaxes(0, 1), same.swapaxes(0, 1)).swapaxes(0, 1)
    free = indices(held.shape[1])[:, None] < take(tables.room, pod)[:, None]
    return jnp.where(free[0][:, None] & free[1] & ~same, one_side(0, across, same) + back, -1e30)


def swap_step(tables: Tables, key: Array, slots: Array, temperature: Array) -> Array:
    """In each pair of pods, make the best of the swaps that pass the Metropolis test."""
    keys = noise.split(key, 2)
    return swap_within(tables, keys[1], slots, pair_pods(tables, keys[0], slots), temperature, 0.0)


def swap_within(
    tables: Tables, key: Array, slots: Array, pairs: Array, temperature: Array, least: float
) -> Array:
    """Make each pair's swap with the best noisy gain, if that is above `least`."""
    pods, width = slots.shape
    tables = tables.at_margin(slots)
    pod = jnp.minimum(pairs, pods - 1)
    gain = swap_gains(tables, pod, take(slots, pod).swapaxes(1, 2)).reshape(width * width, -1)
    score, best = best_of(gain + temperature * noise.exponential(key, gain.shape), 0)
    return exchange(slots, pairs, jnp.stack(jnp.divmod(best, width)), score > least)
