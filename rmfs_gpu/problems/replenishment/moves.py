"""Slot swaps between pods, all pairs of pods at once."""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.pairing import exchange, pair_pods
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, take


def swap_step(tables: Tables, key: Array, slots: Array, temperature: Array) -> Array:
    """In each pair of pods, make the best of the swaps that pass the Metropolis test."""
    keys = prng.split(key, 2)
    return swap_within(tables, keys[1], slots, pair_pods(tables, keys[0], slots), temperature, 0.0)


def swap_within(
    tables: Tables, key: Array, slots: Array, pairs: Array, temperature: Array, least: float
) -> Array:
    """Make each pair's swap with the best noisy gain, if that is above `least`."""
    pods, width = slots.shape
    tables = tables.at_margin(slots)
    pod = jnp.minimum(pairs, pods - 1)
    gain = tables.swap_gains(pod, take(slots, pod).swapaxes(1, 2)).reshape(width * width, -1)
    score, best = best_of(gain + temperature * prng.exponential(key, gain.shape), 0)
    return exchange(slots, pairs, jnp.stack(jnp.divmod(best, width)), score > least)
