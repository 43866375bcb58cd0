"""Slot swaps between pods, all pairs of pods at once."""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.replenishment.objective import Tables, only_copy
from rmfs_gpu.search import noise
from rmfs_gpu.search.arrays import best_of, compact, indices, settle_claims, take

_BLIND_SHARE = 0.1  # of pods look for a mate at random, so that every swap stays reachable
_PAIRS_PER_POD = 0.36  # about a third of the claims win; room for more would stand idle


def aim(tables: Tables, key: Array, slots: Array, own: Array) -> Array:
    """For each pod in `own`, another that the SKU in a random free slot would like to be in."""
    pods, keys, room = len(slots), noise.split(key, 6), take(tables.room, own)
    slot = noise.below(keys[0], room, own.shape)
    sku = take(slots, own, slot)
    rank = noise.below(keys[1], tables.partners.shape[1], own.shape)
    partner = take(tables.partners, sku, rank)
    # Of the pods that hold a SKU, the one with the highest random draw stands for it.
    shift = pods.bit_length()
    draw = (noise.bits(keys[2], (pods,)) << shift) | indices(pods).astype(jnp.uint32)
    holder = jnp.zeros(tables.blank + 1, jnp.uint32).at[slots].max(draw[:, None])
    target = (take(holder, partner) & ((1 << shift) - 1)).astype(jnp.int32)
    target = jnp.where(partner == tables.blank, own, target)
    if tables.homes is not None:
        stored_share = 1 - room / (slots.shape[1] + 1)
        go_home = noise.uniform(keys[3], own.shape) < stored_share
        home = take(tables.homes, sku, rank)
        target = jnp.where(go_home & (home >= 0), home, target)
    blind = (target == own) | (noise.uniform(keys[4], own.shape) < _BLIND_SHARE)
    other = (own + 1 + noise.below(keys[5], pods - 1, own.shape)) % pods
    return jnp.where(blind, other, target)


def pair_pods(tables: Tables, key: Array, slots: Array) -> Array:
    """Disjoint pairs [2, pairs] of pods that may gain from a swap, padded with the pod count."""
    pods = len(slots)
    keys = noise.split(key, 3)
    # A random first pod, or the last ones would always be those that miss out.
    suitor = (indices(pods) + noise.below(keys[0], pods)) % pods
    claims = jnp.stack([suitor, aim(tables, keys[1], slots, suitor)])
    won = settle_claims(keys[2], claims, pods) & (claims[0] != claims[1])
    winners = compact(won, int(pods * _PAIRS_PER_POD) + 1)
    return jnp.pad(claims, ((0, 0), (0, 1)), constant_values=pods)[:, winners]


def swap_gains(tables: Tables, pod: Array, held: Array) -> Array:
    """[slot of one pod, slot of the other, pair] from `pod` [2, pairs], `held` [2, width, pairs]."""
    across = tables.pairs.at(held[0][:, None], held[1])
    same = held[0][:, None] == held[1]

    def one_side(side: int, across: Array, same: Array) -> Array:
        mine, theirs = held[side], held[1 - side]
        counted = tables.distinct(mine) != tables.blank
        joined = tables.base(pod[side], theirs) + jnp.where(counted[:, None], across, 0.0).sum(0)
        arriving = joined - jnp.where(only_copy(mine)[:, None], across, 0.0)
        return jnp.where(same.any(0), 0.0, arriving) - tables.contributions(pod[side], mine)[:, None]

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
    pod = jnp.minimum(pairs, pods - 1)
    gain = swap_gains(tables, pod, take(slots, pod).swapaxes(1, 2)).reshape(width * width, -1)
    score, best = best_of(gain + temperature * noise.exponential(key, gain.shape), 0)
    slot = jnp.stack([best // width, best % width])
    moved = take(slots, pod, slot)[::-1]
    return slots.at[jnp.where(score > least, pairs, pods), slot].set(moved, mode="drop")
