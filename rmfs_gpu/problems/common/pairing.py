"""Disjoint pairs of pods that may gain from trading SKUs."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import compact, indices, settle_claims, take

_BLIND_SHARE = 0.1  # of pods look for a mate at random, so that every swap stays reachable
_PAIRS_PER_POD = 0.36  # about a third of the claims win; room for more would stand idle


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Guide:
    """Where SKUs would like to be. SKU number `blank`, the last, stands for an empty slot."""

    free_slots: Any  # [pods] slots that may change, which come first in a pod's row
    partners: Any  # [skus + 1, choices] SKUs worth joining; `blank` where there are none
    homes: Any | None  # [skus + 1, choices] pods whose stored SKUs are worth joining, or -1

    @property
    def blank(self) -> int:
        return len(self.partners) - 1

    @property
    def real_pods(self) -> Array:
        """Pods with no room are padding, and come last."""
        return jnp.count_nonzero(self.free_slots).astype(jnp.int32)


def choices(best: Ints, none: int) -> Ints:
    """A table for `Guide` from each SKU's best few, padded with -1. No draw falls on padding."""
    best = np.pad(best, ((0, 1), (0, 0)), constant_values=-1)
    known = np.maximum((best >= 0).sum(1), 1)
    filled = np.take_along_axis(best, np.arange(best.shape[1]) % known[:, None], 1)
    return np.where(filled < 0, none, filled).astype(np.int32)


def aim(guide: Guide, key: Array, slots: Array, own: Array) -> Array:
    """For each pod in `own`, another that the SKU in a random free slot would like to be in."""
    pods = len(slots)
    keys = prng.split(key, 6)
    free_slots = take(guide.free_slots, own)
    slot = prng.below(keys[0], free_slots, own.shape)
    sku = take(slots, own, slot)
    rank = prng.below(keys[1], guide.partners.shape[1], own.shape)
    partner = take(guide.partners, sku, rank)
    # Of the pods that hold a SKU, the one with the highest random draw stands for it.
    shift = pods.bit_length()
    draw = (prng.bits(keys[2], (pods,)) << shift) | indices(pods).astype(jnp.uint32)
    holder = jnp.zeros(guide.blank + 1, jnp.uint32).at[slots].max(draw[:, None])
    target = (take(holder, partner) & ((1 << shift) - 1)).astype(jnp.int32)
    target = jnp.where(partner == guide.blank, own, target)
    if guide.homes is not None:
        stored_share = 1 - free_slots / (slots.shape[1] + 1)
        go_home = prng.uniform(keys[3], own.shape) < stored_share
        home = take(guide.homes, sku, rank)
        target = jnp.where(go_home & (home >= 0), home, target)
    blind = (target == own) | (prng.uniform(keys[4], own.shape) < _BLIND_SHARE)
    other = (own + 1 + prng.below(keys[5], guide.real_pods - 1, own.shape)) % guide.real_pods
    return jnp.where(blind, other, target)


def pair_pods(guide: Guide, key: Array, slots: Array, wishes: Array | None = None) -> Array:
    """Disjoint pairs [2, pairs] of pods that may gain from a swap, padded with the pod count.

    `wishes` [pods] names the mate that a pod asks for, or is -1 to leave that to the guide.
    """
    pods = len(slots)
    keys = prng.split(key, 3)
    # A random first pod, or the last ones would always be those that miss out.
    suitor = (indices(pods) + prng.below(keys[0], pods)) % pods
    mate = aim(guide, keys[1], slots, suitor)
    if wishes is not None:
        mate = jnp.where(take(wishes, suitor) < 0, mate, take(wishes, suitor))
    claims = jnp.stack([suitor, mate])
    won = settle_claims(keys[2], claims, pods, suitor < guide.real_pods) & (claims[0] != claims[1])
    winners = compact(won, int(pods * _PAIRS_PER_POD) + 1)
    return jnp.pad(claims, ((0, 0), (0, 1)), constant_values=pods)[:, winners]


def exchange(array: Array, pairs: Array, slot: Array, chosen: Array) -> Array:
    """Swap `array[pod, slot]` within the chosen pairs. `pairs` and `slot` are [2, pairs]."""
    moved = take(array, jnp.minimum(pairs, len(array) - 1), slot)[::-1]
    return array.at[jnp.where(chosen, pairs, len(array)), slot].set(moved, mode="drop")
