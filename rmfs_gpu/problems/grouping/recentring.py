"""One group gets a new centroid, or is dissolved, and the members of all sort themselves anew.

A large group suits its present centroid so well that no trade of single SKUs leads to either.
"""

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.grouping.moves import flock
from rmfs_gpu.problems.grouping.objective import NOTHING, Pods
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take

_MOST_ROUNDS = 256  # of swaps, in each of which every SKU meets one other
_DISSOLVING = 0.3  # the share of tries
# Times the temperature: in choosing a centroid, and in keeping it.
_DARING = 15
_LENIENCE = 3


def recentre(pods: Pods, key: Array, pod: Array, temperature: Array) -> Array:
    keys = prng.split(key, 6)
    pull = pods.pull(pod)
    size = pods.sizes(pod)
    centroid = pods.leaders(pod, pull)
    group = best_of(jnp.where(size > 0, prng.uniform(keys[0], size.shape), -1.0), 0)[1]
    others = (size > 0) & (indices(len(size)) != group)
    free = jnp.cumsum(jnp.where(others, pods.room - size, 0))
    dealt = jnp.searchsorted(free, jnp.cumsum(pod == group), method="compare_all")
    dissolve = (free[-1] >= size[group]) & (prng.uniform(keys[1]) < _DISSOLVING)
    heir = _heir(pods, keys[2], pod, centroid, others, _DARING * temperature)
    tried = jnp.where(
        dissolve,
        jnp.where(pod == group, dealt.astype(jnp.int32), pod),
        pod.at[centroid[group]].set(pod[heir]).at[heir].set(group),
    )
    centroid = centroid.at[group].set(jnp.where(dissolve, len(pod), heir))
    tried = _resettled(pods, keys[3], tried, centroid)
    tried = flock(pods, keys[4], tried, jnp.float32(0))
    gain = pods.earnings(tried, pods.pull(tried)).sum() - pods.earnings(pod, pull).sum()
    gain += _LENIENCE * temperature * prng.exponential(keys[5])
    return jnp.where(gain > 0, tried, pod)


def _heir(
    pods: Pods, key: Array, pod: Array, centroid: Array, others: Array, temperature: Array
) -> Array:
    """A SKU that would add much to the other centroids, if its group had room for all."""
    offer = jnp.where(others, pods.offers(centroid), NOTHING)
    elsewhere = jnp.maximum(offer.max(1), pods.similarity.min(1))
    promise = jnp.maximum(pods.transposed - elsewhere, 0).sum(1) - elsewhere
    promise += temperature * prng.gumbel(key, promise.shape)
    eligible = pods.real(pod).at[jnp.where(others, centroid, len(pod))].set(False, mode="drop")
    return best_of(jnp.where(eligible, promise, NOTHING), 0)[1]


def _resettled(pods: Pods, key: Array, pod: Array, centroid: Array) -> Array:
    """Members swap groups wherever that loses nothing, while the centroids stay."""
    skus = len(pod)
    own = indices(len(pod))
    offer = pods.offers(jnp.append(centroid, 0))
    movable = pods.real(pod).at[centroid].set(False, mode="drop")
    offer = jnp.where(movable[:, None] | (pod[:, None] == indices(offer.shape[1])), offer, NOTHING)
    first = prng.below(key, skus)

    def meet(turn: Array, pod: Array) -> Array:
        mate = (first + turn) % skus - own
        mate = jnp.where(mate < 0, mate + skus, mate)
        theirs = take(pod, mate)
        mine_gain = take(offer, own, theirs) - take(offer, own, pod)
        their_gain = take(offer, mate, pod) - take(offer, mate, theirs)
        return jnp.where(mine_gain + their_gain >= 0, theirs, pod)

    settled: Array = jax.lax.fori_loop(0, min(skus, _MOST_ROUNDS), meet, pod)
    return settled
