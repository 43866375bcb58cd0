"""Destroy and repair (Li et al. 2024, section IV), in many small groups of pods at once."""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.pairing import pair_pods
from rmfs_gpu.problems.replenishment.objective import NEVER, Tables
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take

DESTROYERS = ("random", "pod", "worst", "attracted")
REPAIRERS = ("max_correlation", "regret")

_PAIRS = 2  # of pods in a group; a greedy repair seldom improves a larger one
_LEAST_REMOVED = 2  # slots in a group; a single SKU could only go back
_MOST_REMOVED = 5  # likewise; a repair takes a step for each, over all holes and removed SKUs
_MISFIT = -1e4  # added where a SKU does not fit a hole, which makes that hole its last resort
_MOST_REGRET = 1e3  # that of a SKU with only one pod left to go to
_JITTER = 0.05  # of a typical correlation, so that a repair can end differently
_REMOVAL_JITTER = 4 * _JITTER  # likewise, so that `_attracted` does not always remove the same SKUs


def rebuild(
    tables: Tables, key: Array, slots: Array, destroyer: Array, repairer: Array
) -> tuple[tuple[Array, Array], Array]:
    """Remove a few SKUs from each group of related pods, and put them back one at a time.

    The groups are disjoint, so each one's change can be accepted by itself.

    Args:
        tables: The instance.
        key: For the random draws.
        slots: [pods, width].
        destroyer: An index into `DESTROYERS`.
        repairer: An index into `REPAIRERS`.

    Returns:
        The change, which is the pods [groups, members] and their new contents
        [groups, members, width]; and each group's gain [groups].
    """
    keys = prng.split(key, 2)
    pairs = pair_pods(tables, keys[0], slots)
    pairs = jnp.pad(pairs, ((0, 0), (0, -pairs.shape[1] % _PAIRS)), constant_values=len(slots))
    groups = pairs.T.reshape(-1, 2 * _PAIRS)
    rebuild_one = functools.partial(
        _rebuild_group, tables.at_margin(slots), slots, destroyer, repairer
    )
    held, gain = jax.vmap(rebuild_one)(prng.split(keys[1], len(groups)), groups)
    return (groups, held), gain


def commit(slots: Array, change: tuple[Array, Array], accepted: Array) -> Array:
    """`slots`, with the groups of a `change` from `rebuild` that are `accepted` [groups]."""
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
    count = _LEAST_REMOVED + prng.below(keys[0], most - _LEAST_REMOVED + 1)
    rules = (_at_random, _one_a_pod, _worst, _attracted)
    priority = jax.lax.switch(destroyer, rules, tables, pod, held, free, count, keys[1])
    rank = _ranks(jnp.where(free, priority, NEVER))
    has_rank = rank.ravel() == indices(most)[:, None]
    cell = best_of(has_rank * 1.0, 1)[1]  # the slots of the first `most` ranks
    slot, member = jnp.divmod(cell, len(pod))
    removed = (indices(most) < count) & free[slot, member]

    skus = held[slot, member]
    staying = jnp.where(free & (rank < count), tables.blank, held)
    fits = tables.fits(pod[member][:, None], slot[:, None], skus)
    hole_pod = pod[member]
    hole_held = staying[:, member]
    misfit = jnp.where(fits, 0.0, _MISFIT)
    choice = _repair(tables, keys[2], hole_pod, hole_held, misfit, skus, removed, repairer)
    rebuilt = held.at[slot, member].set(jnp.where(removed, skus[choice], skus))
    before = tables.pod_scores(pod, held)
    after = tables.pod_scores(pod, rebuilt)
    if tables.repeat is None:
        return rebuilt.T, (after - before).sum()
    # With a discount, pairs that are parted count for more than their worth at the margin.
    remains = (held[:, None] == rebuilt).any(1)
    kept = tables.pod_scores(pod, jnp.where(remains, held, tables.blank))
    return rebuilt.T, (after - kept - tables.given_up(before - kept)).sum()


def _ranks(priority: Array) -> Array:
    """0 for the highest priority. Comparing all pairs beats sorting so few."""
    flat = priority.ravel()
    position = indices(priority.size)
    ahead = (flat[:, None] > flat) | ((flat[:, None] == flat) & (position[:, None] < position))
    return ahead.sum(0, dtype=jnp.int32).reshape(priority.shape)


# Each destroyer gives the slots [width, members] a priority, and the `count` highest are emptied.


def _at_random(_: Tables, pod: Array, held: Array, free: Array, count: Array, key: Array) -> Array:
    return prng.uniform(key, held.shape)


def _one_a_pod(_: Tables, pod: Array, held: Array, free: Array, count: Array, key: Array) -> Array:
    """A random slot of each pod comes before any second one."""
    draw = jnp.where(free, prng.uniform(key, held.shape), 0.0)
    return draw + (draw == draw.max(0))


def _worst(tables: Tables, pod: Array, held: Array, free: Array, count: Array, key: Array) -> Array:
    """Half are those that earn least where they are, and half are random."""
    weakest = _ranks(jnp.where(free, -tables.contributions(pod, held), NEVER)) < count // 2
    return prng.uniform(key, held.shape) + weakest


def _attracted(
    tables: Tables, pod: Array, held: Array, free: Array, count: Array, key: Array
) -> Array:
    """Those that would gain most in the other pod of their pair, the best of each pod first."""
    other = indices(len(pod)) ^ 1
    elsewhere = tables.joining(pod[other], held[:, None, other], held)
    gain = elsewhere - tables.contributions(pod, held)
    priority = gain + _REMOVAL_JITTER * prng.gumbel(key, held.shape)
    priority = jnp.where(free, priority, NEVER)
    first_pair = indices(len(pod)) < 2
    by_rank = -_ranks(priority)
    best_in_pod = priority == priority.max(0)
    # The bonus outweighs any rank. It is doubled for one pair, so that two removals can be a swap.
    return by_rank + held.size * best_in_pod * (1.0 + first_pair)


def _repair(
    tables: Tables,
    key: Array,
    pod: Array,
    staying: Array,
    misfit: Array,
    skus: Array,
    removed: Array,
    repairer: Array,
) -> Array:
    """For each hole, which SKU fills it. One is placed at a time, and the rest revalued.

    Args:
        tables: The instance.
        key: For the jitter.
        pod: [holes], each hole's pod.
        staying: [width, holes], what that pod still holds.
        misfit: [holes, holes], the penalty for filling a hole with each of `skus`.
        skus: [holes], what each hole held.
        removed: [holes], whether it was really emptied. The others keep their SKUs.
        repairer: An index into `REPAIRERS`.
    """
    index = indices(len(skus))
    worth = tables.joining(pod[:, None], staying[:, :, None], skus)  # [hole, removed SKU]
    bias = misfit + _JITTER * prng.gumbel(key, worth.shape)
    among = tables.pairs.at(skus[:, None], skus)
    same_pod = pod[:, None] == pod
    same_sku = skus[:, None] == skus

    def place(_: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        worth, present, available, choice = state
        offer = jnp.where(available, jnp.where(present, 0.0, worth) + bias, NEVER)
        best, hole = best_of(offer, 0)
        runner_up = jnp.where(same_pod[:, hole], NEVER, offer).max(0)
        regret = jnp.where(
            available.any(0), best - jnp.maximum(runner_up, best - _MOST_REGRET), NEVER
        )
        sku = best_of(jnp.where(repairer == 0, best, regret), 0)[1]
        filled = index == hole[sku]
        placed = available[hole[sku], sku]
        joined = same_pod[hole[sku]][:, None] & ~present[hole[sku], sku]
        worth = worth + jnp.where(joined, among[sku], 0.0)
        present = present | (joined & same_sku[sku])
        available = available & ~filled[:, None] & (index != sku)
        choice = jnp.where(filled & placed, sku, choice)
        return worth, present, available, choice

    present = (staying[:, :, None] == skus).any(0)
    start = (worth, present, removed[:, None] & removed, index)
    choice: Array = jax.lax.fori_loop(0, len(skus), place, start)[-1]
    return choice
