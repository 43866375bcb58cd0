"""Crossover and repair, for any matrix of slots in which each SKU has its set copies.

Pods that store nothing have no identity, so two parents' pods are matched first.
"""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import compact, indices, take

_ROUNDS = 2  # of matching; a pod that loses its first choice gets its second


def matching_pods(counterpart: Array) -> Array:
    """[pods] for each of the mother's, one of the father's: where it can be, the most like it.

    Args:
        counterpart: [pods, slots], the mother's pod that has what is in each of the father's
            slots, or the number of pods if that is nothing. Pods of nothing keep their order.
    """
    pods = len(counterpart)
    pod = indices(pods)
    overlap = (counterpart[:, :, None] == counterpart[:, None]).sum(2, dtype=jnp.int32)
    match = jnp.full(pods + 1, -1, jnp.int32).at[pods].set(pods)
    unmatched = jnp.ones(pods, bool)
    for _ in range(_ROUNDS):
        open_overlap = jnp.where((take(match, counterpart) < 0) & unmatched[:, None], overlap, 0)
        most, wanted = jnp.divmod((open_overlap * (pods + 1) + counterpart).max(1), pods + 1)
        bid = jnp.where(most > 0, most * pods + pod, -1)
        top_bid = jnp.full(pods + 1, -1, jnp.int32).at[wanted].max(bid)
        match = jnp.where(top_bid >= 0, top_bid % pods, match)
        unmatched &= (most == 0) | (take(top_bid, wanted) != bid)
    match = match[:pods]
    return match.at[compact(match < 0, pods)].set(compact(unmatched, pods), mode="drop")


def signatures(held: Array, blank: int) -> Array:
    """[pods] the least hash of what each holds (MinHash; Broder 1997), from `held` [pods, slots].

    Two pods have the same one about as often as their contents overlap.
    """
    return jnp.where(held == blank, ~jnp.uint32(0), prng.mix(held + 1)).min(1)


def inherit(key: Array, mother: Array, father: Array, from_father: Array, skus: int) -> Array:
    """`mother`, with some slots from `father`, repaired to keep its copies of each SKU.

    Surplus copies leave the mother's slots, among those where the parents disagree. A hole takes
    what the father has there if that is missing, so that a swap comes across whole; the rest are
    filled at random.

    Args:
        key: For the random draws.
        mother: [pods, slots].
        father: [pods, slots].
        from_father: The slots to take from the father, broadcast to [pods, slots]. They must not
            hold more copies of a SKU than the mother has.
        skus: How many there are, counting the blank.
    """
    shape = mother.shape
    mother = mother.ravel()
    father = father.ravel()
    from_father = jnp.broadcast_to(from_father, shape).ravel()
    child = jnp.where(from_father, father, mother)
    surplus = _counts(child, skus) - _counts(mother, skus)
    movable = ~from_father & (mother != father)
    hole = first_few(child, movable, surplus)
    missing = jnp.maximum(-surplus, 0)
    repaired = first_few(father, hole, missing)
    child = jnp.where(repaired, father, child)
    missing -= _counts(jnp.where(repaired, father, skus), skus)
    hole &= ~repaired

    unplaced = jnp.repeat(indices(skus), missing, total_repeat_length=len(child))
    holes = hole.sum(dtype=jnp.int32)
    rotated = (indices(len(child)) + prng.below(key, holes)) % jnp.maximum(holes, 1)
    child = child.at[compact(hole, len(child))].set(take(unplaced, rotated), mode="drop")
    return child.reshape(shape)


def two_point(key: Array, mother: Array, father: Array, skus: int) -> Array:
    """`inherit`, where the slots between two random points are the father's."""
    keys = prng.split(key, 2)
    position = indices(mother.size).reshape(mother.shape)
    points = prng.below(keys[0], mother.size + 1, (2,))
    between = (position >= points.min()) & (position < points.max())
    return inherit(keys[1], mother, father, between, skus)


def _counts(values: Array, skus: int) -> Array:
    return jnp.zeros(skus, jnp.int32).at[values].add(1, mode="drop")


def first_few(values: Array, eligible: Array, quota: Array) -> Array:
    """Of the eligible entries with each value, the first `quota[value]`. All are flat arrays."""
    position = indices(len(values))
    grouped = jnp.where(eligible, values, len(quota))
    if (len(quota) + 1) * len(values) < 2**31:  # one key sorts several times faster than two
        order = jnp.sort(grouped * len(values) + position, stable=False) % len(values)
    else:
        order = jnp.argsort(grouped)
    counts = _counts(grouped, len(quota))
    rank = jnp.zeros_like(position).at[order].set(position, unique_indices=True)
    rank_in_group = rank - take(counts.cumsum() - counts, values)
    return eligible & (rank_in_group < take(quota, values))
