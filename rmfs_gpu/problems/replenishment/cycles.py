"""Take one SKU out of every pod, and hand them all out again by auction."""

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.pair_tables import DenseTable
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.search import noise
from rmfs_gpu.search.arrays import best_of, indices, take
from rmfs_gpu.search.auction import auction

MOST_PODS = 1536  # in one auction, whose cost grows with their square
_CHOICES = 15  # a pod bids for this many SKUs besides its own
_INCREMENT = 0.5  # of the temperature; a smaller one leaves the auction unfinished


def cycle_step(tables: Tables, key: Array, slots: Array, temperature: Array) -> Array:
    keys = noise.split(key, 3)
    count = min(len(slots), MOST_PODS)
    own = indices(count)
    pod = _some_pods(keys[0], len(slots), count)
    slot = noise.below(keys[1], take(tables.room, pod), (count,))
    loose = take(slots, pod, slot)
    staying = jnp.where(indices(slots.shape[1])[:, None] == slot, tables.blank, take(slots, pod).T)
    worth = _worth(tables, pod, tables.distinct(staying), loose)

    choices = jnp.concatenate([own[:, None], _shortlist(worth)], axis=1)
    luck = temperature * noise.gumbel(keys[2], choices.shape)
    offers = take(worth, own[:, None], choices) + luck
    offers = jnp.where((choices == own[:, None]) & (indices(choices.shape[1]) > 0), -1e3, offers)
    won, cycle = auction(choices, offers, _INCREMENT * temperature + 1e-3)

    lucky = jnp.where(choices == won[:, None], luck, 0.0).sum(1) - luck[:, 0]
    gain = jnp.where(won == own, 0.0, take(worth, own, won) - take(worth, own, own) + lucky)
    accepted = take(jax.ops.segment_sum(gain, cycle, count), cycle) > 0
    return slots.at[pod, slot].set(jnp.where(accepted, take(loose, won), loose))


def _some_pods(key: Array, pods: int, count: int) -> Array:
    if count == pods:
        return indices(pods)
    return jnp.argsort(noise.bits(key, (pods,)))[:count].astype(jnp.int32)


def _worth(tables: Tables, pod: Array, staying: Array, loose: Array) -> Array:
    """[pod, loose SKU]. Whole rows are summed first, since rows are read far faster than cells."""
    assert isinstance(tables.pairs, DenseTable)
    every_sku = jnp.zeros((len(pod), tables.blank + 1), jnp.float32)
    if tables.alone is not None:
        every_sku += tables.alone
    if tables.beside is not None:
        assert isinstance(tables.beside, DenseTable)
        every_sku += take(tables.beside.values, pod)
    for sku in staying:
        every_sku += take(tables.pairs.values, sku)
    every_sku = every_sku.at[indices(len(pod)), staying].set(0.0)
    return every_sku.at[:, loose].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _shortlist(worth: Array) -> Array:
    """The best column in each of a few interleaved groups: nearly the top few, in one pass."""
    count = len(worth)
    groups = min(_CHOICES, count)
    depth = -(-count // groups)
    padded = jnp.pad(worth, ((0, 0), (0, depth * groups - count)), constant_values=-1e30)
    return best_of(padded.reshape(count, depth, groups), 1)[1] * groups + indices(groups)
