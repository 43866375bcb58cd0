"""Tabu search by pod swaps (Taillard 1991), with a kick before it, for where annealing sticks."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu._utils.checks import Floats
from rmfs_gpu.problems.pod_location.objective import Travel, product
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take

_NEVER = -1e30  # the gain of a swap that is not allowed
_LEAST_RECORD = 1e-4  # a smaller lead over the best so far may be rounding; as in pod_tabu.cu
_LEAST_LOCATIONS = 16  # on a smaller floor, any search finds the optimum
_MOST_LOCATIONS = 256  # on a larger one, a step that scores every swap is too slow
_SMOOTH_TERMS = 4
_SMOOTH_SHARE = 0.7  # of the distances' variance; those terms hold over 90% on a real floor


def is_rugged(flow: Floats, distance: Floats) -> bool:
    """Whether the distances are unlike those of any floor, so that near locations are not alike."""
    if not (_LEAST_LOCATIONS <= len(distance) <= _MOST_LOCATIONS and flow.any()):
        return False
    centred = distance - distance.mean(0) - distance.mean(1, keepdims=True) + distance.mean()
    variance = np.linalg.svd(centred, compute_uv=False) ** 2
    return bool(variance[:_SMOOTH_TERMS].sum() < _SMOOTH_SHARE * variance.sum())


def kick(travel: Travel, key: Array, at: Array, share: Array) -> Array:
    """That `share` of the pods, drawn at random, pass their locations round in one cycle.

    A tabu search seldom leaves the region in which it began, and this moves it to the next.
    """
    turn = indices(len(at))
    pod = jnp.argsort(jnp.where(turn < travel.real_pods, prng.uniform(key, at.shape), 2.0))
    count = (share * travel.real_pods).astype(jnp.int32)
    next_turn = jnp.where(turn < count, (turn + 1) % jnp.maximum(count, 1), turn)
    return at.at[pod].set(take(at, take(pod, next_turn)), unique_indices=True)


def search(travel: Travel, key: Array, at: Array, tenure: Array, steps: int) -> Array:
    """The best layout [pods] of so many steps from `at`.

    A step makes the best swap of all, even if it loses. The same two locations may then not swap
    for about `tenure` steps, unless that would beat the best so far, so the search cannot go back.
    """
    locations = len(travel.near)
    place = indices(locations)
    real = (place[:, None] < place) & (place < travel.real_locations)

    def step(key: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        occupant, costs, tabu_for, behind, best = state
        there = take(costs, place[:, None], occupant)  # [location, whose occupant]
        saved = there.diagonal() - there
        trip = take(travel.flow[0], occupant[:, None], occupant) * travel.distance[0]
        gain = saved + saved.T - 2 * trip
        allowed = real & (occupant[:, None] != occupant) & ((tabu_for <= 0) | (gain > behind))
        offer, partner = best_of(jnp.where(allowed, gain, _NEVER), 1)
        score, first = best_of(offer, 0)
        second = jnp.where(score > _NEVER / 2, partner[first], first)  # else it stays as it is

        mine = occupant[first]
        theirs = occupant[second]
        flow = travel.flow_rows(mine[None]) - travel.flow_rows(theirs[None])
        shift = travel.distance_rows(second[None]) - travel.distance_rows(first[None])
        occupant = jnp.where(place == first, theirs, jnp.where(place == second, mine, occupant))
        made = (place[:, None] == first) & (place == second)
        tabu_for = jnp.where(made, 1 + tenure // 2 + prng.below(key, tenure + 1), tabu_for - 1)
        behind -= gain[first, second]
        best = jnp.where(behind < 0, occupant, best)
        behind = jnp.where(behind < 0, _LEAST_RECORD, behind)
        return occupant, costs + product(shift, flow), tabu_for, behind, best

    occupant = travel.occupants(at)
    costs = travel.cost_table(at)  # by location, since a rugged floor has no axes
    none_tabu = jnp.zeros((locations, locations), jnp.int32)
    start: tuple[Array, ...] = (occupant, costs, none_tabu, jnp.float32(_LEAST_RECORD), occupant)
    best = prng.repeat(steps, step, key, start)[-1]
    return at.at[best].set(place, mode="drop")
