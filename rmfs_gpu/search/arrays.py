"""Array idioms that the problems' operators share, in the forms that compile to fast code."""

import dataclasses
from collections.abc import Sequence
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu.search import prng
from rmfs_gpu.search.programs import jit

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
    """The individuals at `index`: every array of the pytree is indexed on its first axis."""
    return cast(T, jax.tree.map(lambda leaf: leaf[index], population))


def where_rows(mask: Array, chosen: T, other: T) -> T:
    """`chosen` where `mask` holds, and else `other`. The mask is [individuals], or one flag."""

    def pick(a: Array, b: Array) -> Array:
        return jnp.where(mask.reshape(mask.shape + (1,) * (a.ndim - mask.ndim)), a, b)

    return cast(T, jax.tree.map(pick, chosen, other))


def overwritten(old: T, population: T, index: Array) -> T:
    """`old`, with the individuals at `index` where that is not negative. It has rows, or is one.

    On a CPU this is NumPy's work, so that a new size of individual has nothing to compile.
    """
    if isinstance(index, jax.core.Tracer) or next(iter(index.devices())).platform != "cpu":
        return _overwritten(old, population, index)
    at = np.asarray(index)
    if (at < 0).all():
        return old
    if at.ndim and (at == np.arange(len(at))).all():
        return population

    def pick(kept: Array, new: Array) -> Any:
        mask = (at < 0).reshape(at.shape + (1,) * (kept.ndim - at.ndim))
        return np.where(mask, kept, np.asarray(new)[at])

    return cast(T, jax.device_put(jax.tree.map(pick, old, population), index.sharding))


@jit
def _overwritten(old: T, population: T, index: Array) -> T:
    return where_rows(index < 0, old, rows(population, index))


def join_rows(*populations: T) -> T:
    """The populations, one after another along the first axis."""
    return cast(T, jax.tree.map(lambda *leaves: jnp.concatenate(leaves), *populations))


def stacked(trees: Sequence[T]) -> T:
    """The pytrees along a new first axis, in NumPy arrays."""
    return cast(T, jax.tree.map(lambda *leaves: np.stack(leaves), *trees))


def host_row(trees: T, row: int) -> T:
    """One of the pytrees that are `stacked`, in NumPy arrays."""
    return cast(T, jax.tree.map(lambda leaf: np.asarray(leaf)[row], trees))


def best_of(score: Array, axis: int) -> tuple[Array, Array]:
    """The largest score along `axis`, and its index.

    The index rides in the score's lowest bits, so one vectorised integer maximum replaces
    `argmax`, which XLA runs one element at a time on a CPU. Scores that agree but for those bits
    tie, and the score comes back rounded by as much.
    """
    axis %= score.ndim
    index_mask = (1 << _index_bits(score.shape[axis])) - 1
    ordered = _flip_negatives(jax.lax.bitcast_convert_type(score, jnp.int32))
    packed = (ordered & ~index_mask) | jax.lax.broadcasted_iota(jnp.int32, score.shape, axis)
    top = packed.max(axis)
    top_score = _flip_negatives(top) & ~index_mask
    return jax.lax.bitcast_convert_type(top_score, jnp.float32), top & index_mask


def _index_bits(count: int) -> int:
    return max(count - 1, 1).bit_length()


def _flip_negatives(bits: Array) -> Array:
    """Makes the bits of floats sort as the floats do. A second call undoes it."""
    return bits ^ ((bits >> 31) & 0x7FFFFFFF)


def compact(mask: Array, size: int) -> Array:
    """The first `size` indices where `mask` holds, padded with `len(mask)`."""
    count = len(mask)
    rank = jnp.where(mask, jnp.cumsum(mask, dtype=jnp.int32) - 1, size)
    return jnp.full(size, count, jnp.int32).at[rank].set(indices(count), mode="drop")


def indices(count: int) -> Array:
    """0 to `count` - 1, in int32 even if JAX is set to 64 bits."""
    return jnp.arange(count, dtype=jnp.int32)


def settle_claims(key: Array, wanted: Array, count: int, eligible: Array | bool = True) -> Array:
    """[claimants]: which get all that they want, so that no two winners share a thing.

    Each thing goes to the eligible claimant with the highest random priority.

    Args:
        key: Draws the priorities.
        wanted: [things a claimant, claimants], with values below `count`.
        count: How many things there are.
        eligible: [claimants], those that take part.
    """
    claimants = wanted.shape[1]
    shift = _index_bits(claimants)  # the claimant's number fills the lowest bits, and breaks ties
    priority = (prng.bits(key, (claimants,)) << shift) | jnp.arange(claimants, dtype=jnp.uint32)
    priority = jnp.where(eligible, priority, 0)
    top = jnp.zeros(count, jnp.uint32).at[wanted].max(jnp.broadcast_to(priority, wanted.shape))
    return (take(top, wanted) == priority).all(0) & eligible


def rank_among_equals(values: Array, priority: Array) -> Array:
    """For each value, how many equal ones come before it in order of `priority`."""
    position = indices(len(values))
    ordered, _, order = jax.lax.sort((values, priority, position), num_keys=2)
    starts_run = ordered != jnp.roll(ordered, 1)
    run_start = jax.lax.cummax(jnp.where(starts_run, position, 0))
    return jnp.zeros_like(position).at[order].set(position - run_start, unique_indices=True)


@jax.custom_batching.custom_vmap
def largest_in_batch(count: Array) -> Array:
    """`count`, or under `vmap` the largest of the batch, for a loop that may safely run longer.

    A loop whose count varies within a batch copies its whole state on every trip.
    """
    return count


@largest_in_batch.def_vmap
def _largest(_size: int, _batched: object, count: Array) -> tuple[Array, bool]:
    return largest_in_batch(count.max()), False
