"""Array idioms that the problems' operators share, in the forms that compile to fast code."""

import dataclasses
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search import prng

T = TypeVar("T")


def static() -> Any:
    """A dataclass field that is compiled into a program. A loop's count must be one.

    With a traced count, a GPU would hand it to the host, and wait, on every trip.
    """
    return dataclasses.field(metadata={"static": True})


def take(array: Array, *index: Array) -> Array:
    """`array[index]` for indices known to be in range and not negative."""
    return array.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def rows(population: T, index: Array | slice | int) -> T:
    return cast(T, jax.tree.map(lambda leaf: leaf[index], population))


def where_rows(mask: Array, chosen: T, other: T) -> T:
    def pick(a: Array, b: Array) -> Array:
        return jnp.where(mask.reshape(mask.shape + (1,) * (a.ndim - mask.ndim)), a, b)

    return cast(T, jax.tree.map(pick, chosen, other))


def join_rows(*populations: T) -> T:
    return cast(T, jax.tree.map(lambda *leaves: jnp.concatenate(leaves), *populations))


def best_of(score: Array, axis: int) -> tuple[Array, Array]:
    """The largest score along `axis`, and its index.

    The index rides in the score's lowest bits, so one vectorised integer maximum replaces
    `argmax`, which XLA runs one element at a time on a CPU. Scores that agree but for those bits
    tie, and the score comes back rounded by as much.
    """
    axis %= score.ndim
    low = (1 << max(score.shape[axis] - 1, 1).bit_length()) - 1
    raw = jax.lax.bitcast_convert_type(score, jnp.int32)
    ordered = raw ^ ((raw >> 31) & 0x7FFFFFFF)
    top = ((ordered & ~low) | jax.lax.broadcasted_iota(jnp.int32, score.shape, axis)).max(axis)
    raw = (top ^ ((top >> 31) & 0x7FFFFFFF)) & ~low
    return jax.lax.bitcast_convert_type(raw, jnp.float32), top & low


def compact(mask: Array, size: int) -> Array:
    """The first `size` indices where `mask` holds, padded with `len(mask)`."""
    count = len(mask)
    rank = jnp.where(mask, jnp.cumsum(mask, dtype=jnp.int32) - 1, size)
    return jnp.full(size, count, jnp.int32).at[rank].set(indices(count), mode="drop")


def indices(count: int) -> Array:
    return jnp.arange(count, dtype=jnp.int32)


def settle_claims(key: Array, wanted: Array, count: int, keen: Array | bool = True) -> Array:
    """Which claimants get all that they want, so that no two winners share a thing.

    `wanted` is [things a claimant, claimants], with values below `count`. Each thing goes to the
    claimant with the highest random priority, among those that are `keen`.
    """
    claimants = wanted.shape[1]
    shift = max(claimants - 1, 1).bit_length()
    priority = (prng.bits(key, (claimants,)) << shift) | jnp.arange(claimants, dtype=jnp.uint32)
    priority = jnp.where(keen, priority, 0)
    top = jnp.zeros(count, jnp.uint32).at[wanted].max(jnp.broadcast_to(priority, wanted.shape))
    return (take(top, wanted) == priority).all(0) & keen


def rank_among_equals(values: Array, priority: Array) -> Array:
    """For each value, how many equal ones come before it in order of `priority`."""
    position = indices(len(values))
    ordered, _, order = jax.lax.sort((values, priority, position), num_keys=2)
    first = jax.lax.cummax(jnp.where(ordered != jnp.roll(ordered, 1), position, 0))
    return jnp.zeros_like(position).at[order].set(position - first, unique_indices=True)


@jax.custom_batching.custom_vmap
def largest_in_batch(count: Array) -> Array:
    """For a loop that may run too long: a count that varies under `vmap` copies its whole state."""
    return count


@largest_in_batch.def_vmap
def _largest(_size: int, _batched: object, count: Array) -> tuple[Array, bool]:
    return largest_in_batch(count.max()), False
