"""Pods that store nothing have no identity, so two parents' pods are matched before crossover."""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import compact, indices, take

_ROUNDS = 2  # a pod that loses its first choice gets its second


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
