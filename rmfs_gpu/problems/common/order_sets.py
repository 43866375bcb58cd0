"""Sets of orders as bits, 32 to a word, so that one instruction handles many orders."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from rmfs_gpu.search.arrays import take

WORD = 32


def pack(
    row: NDArray[np.integer], order: NDArray[np.integer], rows: int, words: int
) -> NDArray[np.uint32]:
    """[rows, words], with a bit for each given (row, order)."""
    sets = np.zeros((rows, words), np.uint32)
    np.bitwise_or.at(sets, (row, order // WORD), np.uint32(1) << (order % WORD).astype(np.uint32))
    return sets


def ones(sets: Array) -> Array:
    """The orders in each word."""
    return jax.lax.population_count(sets).astype(jnp.int32)


def any_and_several(sets: Array) -> tuple[Array, Array]:
    """The orders that are in at least one of `sets`, along its first axis, and in at least two."""
    once = twice = jnp.zeros_like(sets[0])
    for one in sets:
        once, twice = once | one, twice | (once & one)
    return once, twice


def at_least(sets: Array, count: Array) -> Array:
    """The orders that are in `count` or more of `sets`, by a counter with one word for each bit."""
    digits = [jnp.zeros_like(sets[0])] * len(sets).bit_length()
    for added, carry in enumerate(sets, 1):
        for place in range(added.bit_length()):
            digits[place], carry = digits[place] ^ carry, digits[place] & carry
    enough = ~jnp.zeros_like(sets[0])
    for place, digit in enumerate(digits):
        enough = jnp.where((count >> place) & 1, enough & digit, enough | digit)
    return enough


def greedy_cover(wanted: Array, slots: Array) -> Array:
    """The orders [pods, words] that fetch each pod, given the orders [skus, words] for each SKU.

    Each order takes the pod with most of its open lines, the first on a tie. Offers only fall, so
    one pass over the pods for each size of offer settles all orders together. A pod must list a
    SKU once; spare slots point at an empty row of `wanted`.
    """
    pods, width = slots.shape

    def offer(turn: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        open_lines, visits = state
        pod = turn % pods
        held = jax.lax.dynamic_index_in_dim(slots, pod, keepdims=False)
        lines = take(open_lines, held)
        fetched = at_least(lines, width - turn // pods)
        open_lines = open_lines.at[held].set(lines & ~fetched, mode="promise_in_bounds")
        return open_lines, visits.at[pod].add(fetched, mode="promise_in_bounds")

    nobody = jnp.zeros((pods, wanted.shape[1]), jnp.uint32)
    visits: Array = jax.lax.fori_loop(0, pods * width, offer, (wanted, nobody))[1]
    return visits
