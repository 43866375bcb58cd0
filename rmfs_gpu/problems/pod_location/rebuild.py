"""Destroy and repair: lift the pods off a few locations, and set them down again."""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.repairs import assign
from rmfs_gpu.problems.pod_location.objective import Travel
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import indices, take

DESTROYERS = ("random", "related", "worst")
REPAIRERS = ("greedy", "regret")

_GROUP = 4  # locations whose pods are lifted together; a repair grows with its cube
_LOCATIONS_A_GROUP = 12  # groups are judged apart, so they must be few enough to barely interact


def rebuild(
    travel: Travel, key: Array, at: Array, destroyer: Array, repairer: Array
) -> tuple[tuple[Array, Array], Array]:
    """Returns the lifted pods with their new locations, and each group's gain."""
    keys = prng.split(key, 3)
    locations = len(travel.near)
    shape = (locations // _LOCATIONS_A_GROUP + 1, _GROUP)
    rules = (_at_random, _related, _worst)
    place = jax.lax.switch(
        destroyer, [functools.partial(rule, shape) for rule in rules], travel, keys[0], at
    )
    claim = indices(place.size).reshape(shape)
    first = jnp.full(locations, place.size, jnp.int32).at[place].min(claim)
    count = 2 + prng.below(keys[1], _GROUP - 1, (shape[0], 1))
    lifted = (take(first, place) == claim) & (indices(_GROUP) < count)
    pod = jnp.where(lifted, take(travel.occupants(at), place), travel.pods)

    def one_group(key: Array, pod: Array, place: Array, lifted: Array) -> tuple[Array, Array]:
        flow = travel.flow_rows(pod)
        distance = travel.distance_rows(place)
        among = flow[..., pod]
        apart = distance[..., place]
        to_all = jnp.einsum("tpk,tlk->pl", flow[..., :-1], distance[..., at], precision="highest")
        to_rest = to_all - (among[:, :, None] * apart[:, None]).sum((0, 3))
        cost = take(travel.heat, pod)[:, None] * take(travel.near, place) + to_rest

        def total(choice: Array) -> Array:
            within = (among * apart[:, choice][:, :, choice]).sum() / 2
            return cost[indices(_GROUP), choice].sum() + within

        # What a pod pays anywhere, or what any pod pays here, does not bear on the choice.
        share = lifted / jnp.maximum(lifted.sum(), 1)
        relative = cost - (cost * share).sum(1, keepdims=True)
        relative -= (relative * share[:, None]).sum(0)
        jitter = jnp.abs(relative * share * share[:, None]).sum() * prng.gumbel(key, cost.shape)
        choice = assign(jitter - relative, lifted, repairer == 1)
        return place[choice], total(indices(_GROUP)) - total(choice)

    new_place, gain = jax.vmap(one_group)(prng.split(keys[2], shape[0]), pod, place, lifted)
    return (pod, new_place), gain


def commit(at: Array, change: tuple[Array, Array], accepted: Array) -> Array:
    """`at` with the pods of the `accepted` [groups] on their new locations."""
    pod, place = change
    return at.at[jnp.where(accepted[:, None], pod, len(at))].set(place, mode="drop")


def _at_random(shape: tuple[int, int], travel: Travel, key: Array, at: Array) -> Array:
    return prng.below(key, travel.real_locations, shape)


def _related(shape: tuple[int, int], travel: Travel, key: Array, at: Array) -> Array:
    keys = prng.split(key, 2)
    return _around(travel, keys[0], take(at, prng.below(keys[1], travel.real_pods, shape[:1])))


def _worst(shape: tuple[int, int], travel: Travel, key: Array, at: Array) -> Array:
    """Around the costliest of three random pods."""
    keys = prng.split(key, 2)
    pod = prng.below(keys[1], travel.real_pods, (3, shape[0]))
    place = take(at, pod)
    trips = travel.flow_rows(pod)[..., :-1] * travel.distance_rows(place)[..., at]
    cost = take(travel.heat, pod) * take(travel.near, place) + trips.sum((0, 3))
    return _around(travel, keys[0], take(place, cost.argmax(0), indices(shape[0])))


def _around(travel: Travel, key: Array, centre: Array) -> Array:
    others = travel.neighbour(centre[:, None], prng.bits(key, (len(centre), _GROUP - 1)))
    return jnp.concatenate([centre[:, None], others], axis=1)
