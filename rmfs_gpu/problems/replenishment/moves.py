"""Slot swaps between pods, all pairs of pods at once."""

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.pairing import exchange, pair_pods
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take


def swap_step(tables: Tables, key: Array, slots: Array, temperature: Array) -> Array:
    """Pair the pods of `slots` [pods, width], and make each pair's best swap that passes.

    The test is Metropolis's. The pairs are disjoint, so no swap changes another's pods.
    """
    keys = prng.split(key, 2)
    pairs = pair_pods(tables, keys[0], slots)
    return swap_within(tables, keys[1], slots, pairs, temperature, least=0.0)


def tournament(tables: Tables, key: Array, slots: Array, temperature: Array, rounds: int) -> Array:
    """All pods meet in turn, and each pair makes a random one of the swaps that pass one draw.

    With a draw for each swap, one of a wide pod's many would always pass, however cold.
    """
    pods, width = slots.shape
    real = tables.real_pods
    seats = (real + 1) // 2 * 2 - 1  # that turn; the last one stays
    pair = indices((pods + 1) // 2)
    first_turn = prng.below(prng.mix(key), seats)

    def play(turn: Array, slots: Array) -> Array:
        keys = prng.split(prng.fold(key, turn), 2)
        seat = first_turn + turn
        pairs = jnp.stack([(seat + pair) % seats, jnp.where(pair, (seat - pair) % seats, seats)])
        playing = (2 * pair < real) & (pairs[1] < real)
        pod = jnp.where(playing, pairs, 0)
        gain = tables.swap_gains(pod, take(slots, pod).swapaxes(1, 2)).reshape(width * width, -1)
        passes = gain + temperature * prng.exponential(keys[0], pair.shape) > 0
        score, best = best_of(jnp.where(passes, prng.uniform(keys[1], gain.shape), -1.0), 0)
        return exchange(slots, pod, jnp.stack(jnp.divmod(best, width)), playing & (score > 0))

    played: Array = jax.lax.fori_loop(0, rounds, play, slots)
    return played


def swap_within(
    tables: Tables, key: Array, slots: Array, pairs: Array, temperature: Array, least: float
) -> Array:
    """Make each pair's swap with the best noisy gain, if that is above `least`.

    Args:
        tables: The instance.
        key: For the noise.
        slots: [pods, width].
        pairs: [2, pairs], disjoint pods, padded with the pod count.
        temperature: Scales the noise, which is exponential.
        least: With 0, this is the Metropolis test.
    """
    pods, width = slots.shape
    tables = tables.at_margin(slots)
    pod = jnp.minimum(pairs, pods - 1)
    held = take(slots, pod).swapaxes(1, 2)
    gain = tables.swap_gains(pod, held).reshape(width * width, -1)
    score, best = best_of(gain + temperature * prng.exponential(key, gain.shape), 0)
    slot = jnp.stack(jnp.divmod(best, width))
    return exchange(slots, pairs, slot, score > least)
