"""Copies of one SKU within a pod. `held` has slots on its first axis, so that sums vectorise."""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search.arrays import indices


def slot_numbers(held: Array) -> Array:
    """[slots, 1, ...] each slot's index, shaped to broadcast against `held` [slots, ...]."""
    return indices(len(held)).reshape(-1, *[1] * (held.ndim - 1))


def earlier_copies(held: Array) -> Array:
    """[slot, other slot, ...] whether the other slot comes first and holds the same SKU."""
    slot = slot_numbers(held)
    return (held[:, None] == held) & (slot[:, None] > slot)


def distinct(held: Array, blank: int) -> Array:
    """`held` [slots, ...], with `blank` in place of all but the first copy of each SKU."""
    return jnp.where(earlier_copies(held).any(1), blank, held)


def only_copy(held: Array) -> Array:
    """[slots, ...] whether no other slot of `held` [slots, ...] has the same SKU."""
    return (held[:, None] == held).sum(0) == 1
