"""Sets of orders as bits, 32 to a word, so that one instruction handles many orders."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from rmfs_gpu.search.arrays import take

WORD = 32  # bits in a uint32


def pack(
    row: NDArray[np.integer], order: NDArray[np.integer], rows: int, words: int
) -> NDArray[np.uint32]:
    """Bit sets [rows, words], with a bit for each pair from `row` and `order`, both [lines]."""
    sets = np.zeros((rows, words), np.uint32)
    bit = np.uint32(1) << (order % WORD).astype(np.uint32)
    np.bitwise_or.at(sets, (row, order // WORD), bit)
    return sets


def ones(sets: Array) -> Array:
    """The number of orders in each word of `sets` [..., words]."""
    return jax.lax.population_count(sets).astype(jnp.int32)


def any_and_several(sets: Array) -> tuple[Array, Array]:
    """The orders that are in at least one of `sets`, along its first axis, and in at least two."""
    once = jnp.zeros_like(sets[0])
    twice = once
    for orders in sets:
        earlier = once
        once = earlier | orders
        twice = twice | (earlier & orders)
    return once, twice


def at_least(sets: Array, count: Array) -> Array:
    """The orders [words] that are in `count` or more of `sets` [sets, words].

    Every order has a binary counter, and `digits[place]` holds one bit of them all.
    """
    digits = [jnp.zeros_like(sets[0])] * len(sets).bit_length()
    for added, carry in enumerate(sets, 1):
        for place in range(added.bit_length()):
            digit = digits[place]
            digits[place] = digit ^ carry
            carry = digit & carry
    # Compare the counters with `count`, from the lowest bit up.
    enough = ~jnp.zeros_like(sets[0])
    for place, digit in enumerate(digits):
        enough = jnp.where((count >> place) & 1, enough & digit, enough | digit)
    return enough


def greedy_cover(wanted: Array, slots: Array) -> Array:
    """The orders [pods, words] that fetch each pod.

    Each order takes the pod with most of its open lines, the first on a tie. Offers only fall, so
    one pass over the pods for each size of offer settles all orders together.

    Args:
        wanted: [skus, words], the orders for each SKU.
        slots: [pods, slots]. A pod must list a SKU once; spare slots point at an empty row of
            `wanted`.
    """
    pods, width = slots.shape

    def offer(turn: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        open_lines, visits = state
        pod = turn % pods
        held = jax.lax.dynamic_index_in_dim(slots, pod, keepdims=False)
        lines = take(open_lines, held)
        least_lines = width - turn // pods
        fetched = at_least(lines, least_lines)
        open_lines = open_lines.at[held].set(lines & ~fetched, mode="promise_in_bounds")
        return open_lines, visits.at[pod].add(fetched, mode="promise_in_bounds")

    no_visits = jnp.zeros((pods, wanted.shape[1]), jnp.uint32)
    visits: Array = jax.lax.fori_loop(0, pods * width, offer, (wanted, no_visits))[1]
    return visits
