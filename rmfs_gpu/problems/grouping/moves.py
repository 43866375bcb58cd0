"""Moves: pass SKUs round the pods or trade them, let members change centroid, found a group."""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.auction import Settle, lucky_cycles
from rmfs_gpu.problems.grouping.objective import NOTHING, Pods, of_own
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, rank_among_equals, settle_claims, take

_FOUNDERS = 16
_PAIRINGS = 4  # rounds in which pods that lost a mate may choose again


def loosen(pods: Pods, key: Array, pod: Array, urge: Array) -> Array:
    """[pods] one SKU of each, or, for half of those with room, a free slot."""
    vacant = (pods.sizes(pod) < pods.room) & (prng.uniform(key, pods.room.shape) < 0.5)
    return jnp.where(vacant, len(pod), pods.leaders(pod, urge))


def pass_round(pods: Pods, settle: Settle, key: Array, pod: Array, temperature: Array) -> Array:
    keys = prng.split(key, 3)
    own = indices(len(pods.room))
    loose = loosen(pods, keys[0], pod, prng.uniform(keys[1], pod.shape))
    worth = pods.worth(pod, loose)
    # Free slots are all alike, so a pod bids for a single one, or the auction would never settle.
    free = loose == len(pod)
    worth = jnp.where(free & free[:, None] & (own != own[:, None]), -1e3, worth)
    won = lucky_cycles(keys[2], worth, temperature, settle)
    return pod.at[take(loose, won)].set(own, mode="drop")


def trade(pods: Pods, key: Array, pod: Array, temperature: Array) -> Array:
    """Pairs of pods swap a SKU. Where many SKUs suit a pod equally, an auction would not settle."""
    keys = prng.split(key, 5)
    own = indices(len(pods.room))
    loose = loosen(pods, keys[0], pod, prng.uniform(keys[1], pod.shape))
    worth = pods.worth(pod, loose)
    gain = worth + worth.T + temperature * prng.gumbel(keys[2], worth.shape)
    free = loose == len(pod)
    gain = jnp.where((own == own[:, None]) | (free & free[:, None]), NOTHING, gain)

    def pair_off(key: Array, mate: Array) -> Array:
        single = mate == own
        best, wish = best_of(jnp.where(single & single[:, None], gain, NOTHING), 1)
        wish = jnp.where(best > 0, wish, own)
        won = settle_claims(key, jnp.stack([own, wish]), len(own), best > 0)
        return jnp.where(won, wish, mate).at[jnp.where(won, wish, len(own))].set(own, mode="drop")

    mate = prng.repeat(_PAIRINGS, pair_off, keys[3], own)
    return pod.at[loose].set(mate, mode="drop")


def flock(pods: Pods, key: Array, pod: Array, temperature: Array) -> Array:
    """Members move to a centroid that suits them better, as far as its pod has room."""
    keys = prng.split(key, 2)
    size = pods.sizes(pod)
    centroid = pods.leaders(pod, pods.pull(pod))
    offer = pods.offers(centroid)
    offer += temperature * prng.gumbel(keys[0], offer.shape)
    open_ = ((size > 0) & (size < pods.room)) | (pod[:, None] == indices(len(size)))
    target = best_of(jnp.where(open_, offer, NOTHING), 1)[1]
    moving = (target != pod) & (of_own(centroid, pod) != indices(len(pod))) & pods.real(pod)
    turn = rank_among_equals(jnp.where(moving, target, -1), prng.bits(keys[1], pod.shape))
    return jnp.where(moving & (turn < take(pods.room - size, target)), target, pod)


def found(pods: Pods, key: Array, pod: Array, temperature: Array) -> Array:
    """The best of a few members starts a group in an empty pod, with all who would gain by it."""
    keys = prng.split(key, 2)
    size = pods.sizes(pod)
    own = indices(len(pod))
    centroid = jnp.minimum(of_own(pods.leaders(pod, pods.pull(pod)), pod), len(pod) - 1)
    earning = take(pods.similarity, own, centroid)
    movable = ((centroid != own) | (of_own(size, pod) == 1)) & pods.real(pod)
    founder = prng.below(keys[0], size.sum(), (_FOUNDERS,))
    gains = take(pods.transposed, founder) - earning
    joining = jnp.where(movable & (own != founder[:, None]), jnp.maximum(gains, 0.0), 0.0)
    empty = jnp.where(size == 0, pods.room, 0).argmax().astype(jnp.int32)
    best = best_of(joining.sum(1) + gains[indices(_FOUNDERS), founder], 0)[1]
    leader = founder[best]
    keenest = jnp.argsort(-joining[best])
    joins = (jnp.zeros_like(own).at[keenest].set(own) < pods.room[empty] - 1) & (joining[best] > 0)
    joins |= own == leader
    gain = jnp.where(joins, gains[best], 0.0).sum() + temperature * prng.exponential(keys[1])
    return jnp.where(joins & (gain > 0) & (size[empty] == 0) & movable[leader], empty, pod)
