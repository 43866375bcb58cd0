"""Take one SKU out of every pod, and hand them all out again by auction."""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.auction import annealed_cycles
from rmfs_gpu.problems.common.pair_tables import DenseTable
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import indices, take

MOST_PODS = 1536  # in one auction, whose cost grows with their square
_FORBIDDEN = -1e6  # the worth of a move into or out of padding, which no cycle makes up for


def cycle_step(tables: Tables, key: Array, slots: Array, temperature: Array) -> Array:
    """Remove a random SKU from each pod of `slots` [pods, width], and reassign them by auction.

    The SKUs move in cycles through several pods, which can gain where no single swap does.
    """
    keys = prng.split(key, 3)
    count = min(len(slots), MOST_PODS)
    pod = _some_pods(keys[0], len(slots), count)
    slot = prng.below(keys[1], take(tables.free_slots, pod), (count,))
    removed = take(slots, pod, slot)
    emptied = indices(slots.shape[1])[:, None] == slot
    staying = jnp.where(emptied, tables.blank, take(slots, pod).T)
    worth = _worth(tables, pod, tables.distinct(staying), removed)
    real = take(tables.free_slots, pod) > 0  # padding keeps what it has
    allowed = (real[:, None] & real) | (pod[:, None] == pod)
    worth = jnp.where(allowed, worth, _FORBIDDEN)
    won = annealed_cycles(keys[2], worth, temperature)
    return slots.at[pod, slot].set(take(removed, won))


def _some_pods(key: Array, pods: int, count: int) -> Array:
    if count == pods:
        return indices(pods)
    return jnp.argsort(prng.bits(key, (pods,)))[:count].astype(jnp.int32)


def _worth(tables: Tables, pod: Array, staying: Array, removed: Array) -> Array:
    """[pod, removed SKU]. Whole rows are summed first: they are read far faster than cells."""
    assert isinstance(tables.pairs, DenseTable)
    every_sku = jnp.zeros((len(pod), tables.blank + 1), jnp.float32)
    if tables.alone is not None:
        every_sku += tables.alone
    if tables.beside is not None:
        assert isinstance(tables.beside, DenseTable)
        every_sku += take(tables.beside.values, pod)
    for sku in staying:
        every_sku += take(tables.pairs.values, sku)
    every_sku = every_sku.at[indices(len(pod)), staying].set(0.0)  # a second copy earns nothing
    return every_sku.at[:, removed].get(mode="promise_in_bounds", wrap_negative_indices=False)
