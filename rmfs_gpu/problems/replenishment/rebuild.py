"""Destroy and repair (Li et al. 2024, section IV), in many small groups of pods at once."""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.pairing import pair_pods
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take

DESTROYERS = ("random", "pod", "worst", "attracted")
REPAIRERS = ("max_correlation", "regret")

_PAIRS = 2  # of pods in a group; a greedy repair seldom improves a larger one
_MOST_REMOVED = 5
_NEVER = -1e30
_MISFIT = -1e4
_JITTER = 0.05  # of a typical correlation, so that a repair can end differently


def rebuild(
    tables: Tables, key: Array, slots: Array, destroyer: Array, repairer: Array
) -> tuple[tuple[Array, Array], Array]:
    """Returns the groups' pods with their new contents, and each group's gain."""
    keys = prng.split(key, 2)
    pairs = pair_pods(tables, keys[0], slots)
    pairs = jnp.pad(pairs, ((0, 0), (0, -pairs.shape[1] % _PAIRS)), constant_values=len(slots))
    groups = pairs.T.reshape(-1, 2 * _PAIRS)
    one = functools.partial(_rebuild_group, tables.at_margin(slots), slots, destroyer, repairer)
    held, gain = jax.vmap(one)(prng.split(keys[1], len(groups)), groups)
    return (groups, held), gain


def commit(slots: Array, change: tuple[Array, Array], accepted: Array) -> Array:
    groups, held = change
    return slots.at[jnp.where(accepted[:, None], groups, len(slots))].set(held, mode="drop")


def _rebuild_group(
    tables: Tables, slots: Array, destroyer: Array, repairer: Array, key: Array, group: Array
) -> tuple[Array, Array]:
    keys = prng.split(key, 3)
    pod = jnp.minimum(group, len(slots) - 1)
    held = take(slots, pod).T
    free = (indices(len(held))[:, None] < take(tables.free_slots, pod)) & (group < len(slots))
    most = min(_MOST_REMOVED, held.size)
    count = 2 + prng.below(keys[0], most - 1)
    rules = (_at_random, _one_a_pod, _worst, _attracted)
    urge = jax.lax.switch(destroyer, rules, tables, pod, held, free, count, keys[1])
    rank = _ranks(jnp.where(free, urge, _NEVER))
    slot, member = jnp.divmod(
        best_of((rank.ravel() == indices(most)[:, None]) * 1.0, 1)[1], len(pod)
    )
    removed = (indices(most) < count) & free[slot, member]

    loose = held[slot, member]
    staying = jnp.where(free & (rank < count), tables.blank, held)
    fits = tables.fits(pod[member][:, None], slot[:, None], loose)
    holes = pod[member], staying[:, member], jnp.where(fits, 0.0, _MISFIT)
    choice = _repair(tables, keys[2], holes, loose, removed, repairer)
    rebuilt = held.at[slot, member].set(jnp.where(removed, loose[choice], loose))
    before = tables.pod_scores(pod, held)
    after = tables.pod_scores(pod, rebuilt)
    if tables.repeat is None:
        return rebuilt.T, (after - before).sum()
    kept = tables.pod_scores(pod, jnp.where((held[:, None] == rebuilt).any(1), held, tables.blank))
    return rebuilt.T, (after - kept - tables.given_up(before - kept)).sum()


def _ranks(urge: Array) -> Array:
    """0 for the strongest urge. Comparing all pairs beats sorting so few."""
    flat = urge.ravel()
    position = indices(urge.size)
    ahead = (flat[:, None] > flat) | ((flat[:, None] == flat) & (position[:, None] < position))
    return ahead.sum(0, dtype=jnp.int32).reshape(urge.shape)


def _at_random(_: Tables, pod: Array, held: Array, free: Array, count: Array, key: Array) -> Array:
    return prng.uniform(key, held.shape)


def _one_a_pod(_: Tables, pod: Array, held: Array, free: Array, count: Array, key: Array) -> Array:
    draw = jnp.where(free, prng.uniform(key, held.shape), 0.0)
    return draw + (draw == draw.max(0))


def _worst(tables: Tables, pod: Array, held: Array, free: Array, count: Array, key: Array) -> Array:
    """Half are those that earn least where they are, and half are random."""
    weakest = _ranks(jnp.where(free, -tables.contributions(pod, held), _NEVER)) < count // 2
    return prng.uniform(key, held.shape) + weakest


def _attracted(
    tables: Tables, pod: Array, held: Array, free: Array, count: Array, key: Array
) -> Array:
    """Those that would gain most in the other pod of their pair, the best of each pod first."""
    mate = indices(len(pod)) ^ 1
    elsewhere = tables.joining(pod[mate], held[:, None, mate], held)
    urge = elsewhere - tables.contributions(pod, held) + 4 * _JITTER * prng.gumbel(key, held.shape)
    urge = jnp.where(free, urge, _NEVER)
    first_pair = indices(len(pod)) < 2
    return -_ranks(urge) + held.size * (urge == urge.max(0)) * (1.0 + first_pair)


def _repair(
    tables: Tables,
    key: Array,
    holes: tuple[Array, Array, Array],
    loose: Array,
    removed: Array,
    repairer: Array,
) -> Array:
    """For each hole, which loose SKU fills it. One is placed at a time, and the rest revalued."""
    (pod, staying, misfit) = holes
    own = indices(len(loose))
    worth = tables.joining(pod[:, None], staying[:, :, None], loose)  # [hole, loose SKU]
    luck = misfit + _JITTER * prng.gumbel(key, worth.shape)
    among = tables.pairs.at(loose[:, None], loose)
    same_pod = pod[:, None] == pod
    same_sku = loose[:, None] == loose

    def place(_: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        worth, present, open_, choice = state
        offer = jnp.where(open_, jnp.where(present, 0.0, worth) + luck, _NEVER)
        best, hole = best_of(offer, 0)
        runner_up = jnp.where(same_pod[:, hole], _NEVER, offer).max(0)
        regret = jnp.where(open_.any(0), best - jnp.maximum(runner_up, best - 1e3), _NEVER)
        sku = best_of(jnp.where(repairer == 0, best, regret), 0)[1]
        filled = own == hole[sku]
        placed = open_[hole[sku], sku]
        joined = same_pod[hole[sku]][:, None] & ~present[hole[sku], sku]
        return (
            worth + jnp.where(joined, among[sku], 0.0),
            present | (joined & same_sku[sku]),
            open_ & ~filled[:, None] & (own != sku),
            jnp.where(filled & placed, sku, choice),
        )

    present = (staying[:, :, None] == loose).any(0)
    start = (worth, present, removed[:, None] & removed, own)
    choice: Array = jax.lax.fori_loop(0, len(loose), place, start)[-1]
    return choice
