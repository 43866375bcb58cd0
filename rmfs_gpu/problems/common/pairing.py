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

# Of pods, which pick another at random, so that every swap stays reachable. As in swap_rounds.cuh.
_BLIND_SHARE = 0.1
_PAIRS_PER_POD = 0.36  # about a third of the claims win; a longer list would be mostly padding


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Guide:
    """Promising places for each SKU. SKU number `blank`, the last, stands for an empty slot."""

    free_slots: Any  # [pods] slots that may change, which come first in a pod's row
    partners: Any  # [skus + 1, choices] SKUs worth joining; `blank` where there are none
    homes: Any | None  # [skus + 1, choices] pods whose stored SKUs are worth joining, or -1

    @property
    def blank(self) -> int:
        return len(self.partners) - 1

    @property
    def real_pods(self) -> Array:
        """How many are not padding. Padding has no free slots, and comes last."""
        return jnp.count_nonzero(self.free_slots).astype(jnp.int32)


def choices(best: Ints, none: int) -> Ints:
    """A table [skus + 1, choices] for `Guide`. Short rows repeat, so no draw falls on padding.

    Args:
        best: [skus, choices], each SKU's best few partners or pods, padded with -1.
        none: Fills the rows that have no entry, such as the blank's.
    """
    best = np.pad(best, ((0, 1), (0, 0)), constant_values=-1)
    known = np.maximum((best >= 0).sum(1), 1)
    filled = np.take_along_axis(best, np.arange(best.shape[1]) % known[:, None], 1)
    return np.where(filled < 0, none, filled).astype(np.int32)


def aim(guide: Guide, key: Array, slots: Array, source: Array) -> Array:
    """For each pod in `source`, another in which the SKU of a random free slot may earn more.

    That is a pod with one of the SKU's best partners, new or stored, and now and then any pod.
    `slots` is [pods, width].
    """
    pods = len(slots)
    keys = prng.split(key, 6)
    free_slots = take(guide.free_slots, source)
    slot = prng.below(keys[0], free_slots, source.shape)
    sku = take(slots, source, slot)
    rank = prng.below(keys[1], guide.partners.shape[1], source.shape)
    partner = take(guide.partners, sku, rank)
    # Of the pods that hold a SKU, the one with the highest random draw stands for it.
    shift = pods.bit_length()
    draw = (prng.bits(keys[2], (pods,)) << shift) | indices(pods).astype(jnp.uint32)
    holder = jnp.zeros(guide.blank + 1, jnp.uint32).at[slots].max(draw[:, None])
    target = (take(holder, partner) & ((1 << shift) - 1)).astype(jnp.int32)
    target = jnp.where(partner == guide.blank, source, target)
    if guide.homes is not None:
        stored_share = 1 - free_slots / (slots.shape[1] + 1)
        join_stored = prng.uniform(keys[3], source.shape) < stored_share
        home = take(guide.homes, sku, rank)
        target = jnp.where(join_stored & (home >= 0), home, target)
    blind = (target == source) | (prng.uniform(keys[4], source.shape) < _BLIND_SHARE)
    # An offset from 1 to `real_pods - 1` reaches every pod but the source.
    other = (source + 1 + prng.below(keys[5], guide.real_pods - 1, source.shape)) % guide.real_pods
    return jnp.where(blind, other, target)


def pair_pods(guide: Guide, key: Array, slots: Array, requested: Array | None = None) -> Array:
    """Disjoint pairs [2, pairs] of pods that may gain from a swap, padded with the pod count.

    Args:
        guide: Suggests a target for each pod.
        key: For the random draws.
        slots: [pods, width].
        requested: [pods], the target that a pod asks for, or -1 to leave that to the guide.
    """
    pods = len(slots)
    keys = prng.split(key, 3)
    # A random first pod, or the last ones would always be those that miss out.
    source = (indices(pods) + prng.below(keys[0], pods)) % pods
    target = aim(guide, keys[1], slots, source)
    if requested is not None:
        target = jnp.where(take(requested, source) < 0, target, take(requested, source))
    claims = jnp.stack([source, target])
    granted = settle_claims(keys[2], claims, pods, source < guide.real_pods)
    won = granted & (claims[0] != claims[1])
    winners = compact(won, int(pods * _PAIRS_PER_POD) + 1)
    return jnp.pad(claims, ((0, 0), (0, 1)), constant_values=pods)[:, winners]


def exchange(array: Array, pairs: Array, slot: Array, chosen: Array) -> Array:
    """Swap `array[pod, slot]` within the chosen pairs of pods.

    Args:
        array: [pods, width], such as the SKU in each slot.
        pairs: [2, pairs], from `pair_pods`.
        slot: [2, pairs], a slot of each of those pods.
        chosen: [pairs], whether to swap.
    """
    moved = take(array, jnp.minimum(pairs, len(array) - 1), slot)[::-1]
    return array.at[jnp.where(chosen, pairs, len(array)), slot].set(moved, mode="drop")
