"""One group gets a new centroid, or is dissolved, and the members of all sort themselves anew.

A large group suits its present centroid so well that no trade of single SKUs leads to either.
"""

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.grouping.moves import move_members
from rmfs_gpu.problems.grouping.objective import EXCLUDED, Pods
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take

_MOST_ROUNDS = 256  # of swaps, in each of which every SKU meets one other; this caps a try's time
_DISSOLVE_CHANCE = 0.3  # the share of tries that dissolve the group, if the others can take it
_CHOICE_TEMPERATURE_FACTOR = 15  # the larger, the more often a less promising centroid is tried
_ACCEPT_TEMPERATURE_FACTOR = 3  # the larger, the more often a try that loses is kept


def recentre(pods: Pods, key: Array, pod: Array, temperature: Array) -> Array:
    """Try a new centroid for a random group of `pod` [skus], or dissolve that group.

    The try is judged only after the members have been reassigned, since at first it mostly loses.
    """
    keys = prng.split(key, 6)
    scores = pods.centroid_scores(pod)
    size = pods.sizes(pod)
    centroid = pods.argmax_by_pod(pod, scores)
    group = best_of(jnp.where(size > 0, prng.uniform(keys[0], size.shape), -1.0), 0)[1]
    others = (size > 0) & (indices(len(size)) != group)

    # Dissolving deals the group's SKUs into the other groups' free slots, in order.
    free_so_far = jnp.cumsum(jnp.where(others, pods.capacity - size, 0))
    dealt = jnp.searchsorted(free_so_far, jnp.cumsum(pod == group), method="compare_all")
    dissolved = jnp.where(pod == group, dealt.astype(jnp.int32), pod)
    dissolve = (free_so_far[-1] >= size[group]) & (prng.uniform(keys[1]) < _DISSOLVE_CHANCE)

    choice_temperature = _CHOICE_TEMPERATURE_FACTOR * temperature
    new_centroid = _choose_centroid(pods, keys[2], pod, centroid, others, choice_temperature)
    recentred = pod.at[centroid[group]].set(pod[new_centroid]).at[new_centroid].set(group)

    tried = jnp.where(dissolve, dissolved, recentred)
    centroid = centroid.at[group].set(jnp.where(dissolve, len(pod), new_centroid))
    tried = _swap_members(pods, keys[3], tried, centroid)
    tried = move_members(pods, keys[4], tried, jnp.float32(0))

    after = pods.max_by_pod(tried, pods.centroid_scores(tried)).sum()
    gain = after - pods.max_by_pod(pod, scores).sum()
    gain += _ACCEPT_TEMPERATURE_FACTOR * temperature * prng.exponential(keys[5])
    return jnp.where(gain > 0, tried, pod)


def _choose_centroid(
    pods: Pods, key: Array, pod: Array, centroid: Array, others: Array, temperature: Array
) -> Array:
    """A SKU that would add much to the centroids of the `others`, if its group had no limit."""
    to_others = jnp.where(others, pods.similarity_to(centroid), EXCLUDED)
    elsewhere = jnp.maximum(to_others.max(1), pods.similarity.min(1))
    estimate = jnp.maximum(pods.transposed - elsewhere, 0).sum(1) - elsewhere
    estimate += temperature * prng.gumbel(key, estimate.shape)
    eligible = pods.real(pod).at[jnp.where(others, centroid, len(pod))].set(False, mode="drop")
    return best_of(jnp.where(eligible, estimate, EXCLUDED), 0)[1]


def _swap_members(pods: Pods, key: Array, pod: Array, centroid: Array) -> Array:
    """Members swap groups wherever that loses nothing, while the centroids stay."""
    skus = len(pod)
    sku_ids = indices(skus)
    score = pods.similarity_to(jnp.append(centroid, 0))  # the last column is for padding
    movable = pods.real(pod).at[centroid].set(False, mode="drop")
    is_current = pod[:, None] == indices(score.shape[1])
    score = jnp.where(movable[:, None] | is_current, score, EXCLUDED)
    first = prng.below(key, skus)

    def swap_round(turn: Array, pod: Array) -> Array:
        # A round pairs the SKUs whose numbers have the same sum, modulo the number of SKUs.
        other = (first + turn) % skus - sku_ids
        other = jnp.where(other < 0, other + skus, other)
        other_pod = take(pod, other)
        gain = take(score, sku_ids, other_pod) - take(score, sku_ids, pod)
        other_gain = take(score, other, pod) - take(score, other, other_pod)
        return jnp.where(gain + other_gain >= 0, other_pod, pod)

    swapped: Array = jax.lax.fori_loop(0, min(skus, _MOST_ROUNDS), swap_round, pod)
    return swapped
