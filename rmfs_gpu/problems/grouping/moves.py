"""Moves: exchange SKUs in cycles or in pairs, move members to other centroids, start a group.

Each move takes an individual, `pod` [skus], and returns a feasible one.
"""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.auction import annealed_cycles
from rmfs_gpu.problems.grouping.objective import EXCLUDED, Pods, per_sku
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, rank_among_equals, settle_claims, take

_NEW_CENTROID_TRIES = 16  # candidates to start a group; each reads a row of the similarity
_PAIRING_ROUNDS = 4  # in each, unpaired pods choose again; fewer leave more pods without a trade
_FREE_SLOT_CHANCE = 0.5  # that a pod offers a free slot and not a SKU, which lets sizes change
_NO_BID = -1e3  # far below any gain, since the similarities are scaled


def choose_outgoing(pods: Pods, key: Array, pod: Array, priority: Array) -> Array:
    """[pods] each one's SKU of the highest `priority` [skus], or at times a free slot.

    A free slot is given as the number of SKUs.
    """
    has_free_slot = pods.sizes(pod) < pods.capacity
    offers_free_slot = has_free_slot & (prng.uniform(key, pods.capacity.shape) < _FREE_SLOT_CHANCE)
    return jnp.where(offers_free_slot, len(pod), pods.argmax_by_pod(pod, priority))


def exchange_in_cycles(pods: Pods, key: Array, pod: Array, temperature: Array) -> Array:
    """Every pod gives up a SKU, and an auction hands them out again.

    Its cycles of three or more pods can gain where no swap between two does.
    """
    keys = prng.split(key, 3)
    pod_ids = indices(len(pods.capacity))
    outgoing = choose_outgoing(pods, keys[0], pod, prng.uniform(keys[1], pod.shape))
    gain = pods.replacement_gains(pod, outgoing)
    # Free slots are all alike, so a pod bids for a single one, or the auction would never settle.
    free = outgoing == len(pod)
    gain = jnp.where(free & free[:, None] & (pod_ids != pod_ids[:, None]), _NO_BID, gain)
    won = annealed_cycles(keys[2], gain, temperature)
    return pod.at[take(outgoing, won)].set(pod_ids, mode="drop")


def trade(pods: Pods, key: Array, pod: Array, temperature: Array) -> Array:
    """Pods pair off by what they gain, and each pair swaps a SKU.

    This still works where many SKUs suit a pod equally, and an auction would not settle.
    """
    keys = prng.split(key, 5)
    count = len(pods.capacity)
    pod_ids = indices(count)
    outgoing = choose_outgoing(pods, keys[0], pod, prng.uniform(keys[1], pod.shape))
    one_way = pods.replacement_gains(pod, outgoing)
    gain = one_way + one_way.T + temperature * prng.gumbel(keys[2], one_way.shape)
    free = outgoing == len(pod)
    changes_nothing = (pod_ids == pod_ids[:, None]) | (free & free[:, None])
    gain = jnp.where(changes_nothing, EXCLUDED, gain)

    def pair_off(key: Array, paired_with: Array) -> Array:
        unpaired = paired_with == pod_ids
        best, choice = best_of(jnp.where(unpaired & unpaired[:, None], gain, EXCLUDED), 1)
        choice = jnp.where(best > 0, choice, pod_ids)
        won = settle_claims(key, jnp.stack([pod_ids, choice]), count, best > 0)
        paired_with = jnp.where(won, choice, paired_with)
        return paired_with.at[jnp.where(won, choice, count)].set(pod_ids, mode="drop")

    paired_with = prng.repeat(_PAIRING_ROUNDS, pair_off, keys[3], pod_ids)
    return pod.at[outgoing].set(paired_with, mode="drop")


def move_members(pods: Pods, key: Array, pod: Array, temperature: Array) -> Array:
    """Members move to a centroid that suits them better, as far as its pod has free slots.

    The centroids stay, so the members' gains are independent, and all can move at once.
    """
    keys = prng.split(key, 2)
    size = pods.sizes(pod)
    centroid = pods.centroids(pod)
    score = pods.similarity_to(centroid)
    score += temperature * prng.gumbel(keys[0], score.shape)
    can_grow = (size > 0) & (size < pods.capacity)
    is_current = pod[:, None] == indices(len(size))
    target = best_of(jnp.where(can_grow | is_current, score, EXCLUDED), 1)[1]
    is_member = per_sku(centroid, pod) != indices(len(pod))
    moving = (target != pod) & is_member & pods.real(pod)
    turn = rank_among_equals(jnp.where(moving, target, -1), prng.bits(keys[1], pod.shape))
    fits = turn < take(pods.capacity - size, target)
    return jnp.where(moving & fits, target, pod)


def start_group(pods: Pods, key: Array, pod: Array, temperature: Array) -> Array:
    """The best of a few members starts a group in an empty pod, with those who gain most by it.

    The new centroid loses what it earned as a member, so this seldom pays one SKU at a time.
    """
    keys = prng.split(key, 2)
    size = pods.sizes(pod)
    sku_ids = indices(len(pod))
    centroid = jnp.minimum(per_sku(pods.centroids(pod), pod), len(pod) - 1)
    current = take(pods.similarity, sku_ids, centroid)
    movable = ((centroid != sku_ids) | (per_sku(size, pod) == 1)) & pods.real(pod)

    candidate = prng.below(keys[0], size.sum(), (_NEW_CENTROID_TRIES,))
    gains = take(pods.transposed, candidate) - current  # [candidates, skus]
    may_join = movable & (sku_ids != candidate[:, None])
    member_gains = jnp.where(may_join, jnp.maximum(gains, 0.0), 0.0)
    empty_pod = jnp.where(size == 0, pods.capacity, 0).argmax().astype(jnp.int32)
    best = best_of(member_gains.sum(1) + gains[indices(_NEW_CENTROID_TRIES), candidate], 0)[1]
    new_centroid = candidate[best]

    by_gain = jnp.argsort(-member_gains[best])
    rank = jnp.zeros_like(sku_ids).at[by_gain].set(sku_ids)
    joins = (rank < pods.capacity[empty_pod] - 1) & (member_gains[best] > 0)
    joins |= sku_ids == new_centroid
    gain = jnp.where(joins, gains[best], 0.0).sum() + temperature * prng.exponential(keys[1])
    moving = joins & (gain > 0) & (size[empty_pod] == 0) & movable[new_centroid]
    return jnp.where(moving, empty_pod, pod)
