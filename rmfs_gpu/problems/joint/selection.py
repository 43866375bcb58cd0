"""Each order's pods, for all orders at once: greedy cover, then swap and delete (section 4.3).

Pods must be numbered from the nearest to the farthest.
"""

from typing import cast

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.copies import distinct
from rmfs_gpu.problems.common.order_sets import WORD, greedy_cover
from rmfs_gpu.problems.joint.objective import Assignment, Lines
from rmfs_gpu.problems.joint.placement import Aisles
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take

_NEAREST_COPIES = 4  # of each SKU, among which a pod's substitute is sought
_ROUNDS = 6  # in one call of `reselect`; each makes one swap at most
_TRIES = 4  # swaps that a round compares; each costs a whole selection


def select_pods(lines: Lines, slots: Array) -> Array:
    """[lines] the cell that serves each line, from `slots` [pods, slots] that hold every copy."""
    slots = distinct(slots.T, lines.blank).T
    wanted = lines.sets(lines.sku, lines.blank + 1)
    flat = slots.ravel()
    cells = jnp.argsort(flat).astype(jnp.int32)  # grouped by SKU, nearest first
    start = jnp.searchsorted(take(flat, cells), indices(lines.blank + 2)).astype(jnp.int32)
    # A SKU with fewer copies repeats its last.
    nearest = jnp.minimum(start[:-1, None] + indices(_NEAREST_COPIES), start[1:, None] - 1)
    holders = take(cells, jnp.maximum(nearest, 0)) // lines.width
    visits = _swap_and_delete(wanted, slots, holders, greedy_cover(wanted, slots))
    return cast(
        Array,
        jax.lax.platform_dependent(
            cpu=lambda: _look_in_turn(lines, visits, cells, start),
            default=lambda: _look_at_once(lines, visits, slots),
        ),
    )


def reselect(
    lines: Lines, aisles: Aisles, key: Array, assignment: Assignment, temperature: Array
) -> Assignment:
    """A few rounds, each of which draws one of several random slot swaps, or none, by its cost.

    Where a few pods serve many orders, a slot that moves with all its lines never pays. So a swap
    is scored with new picks, and with the better of two placements of the pods: busiest to
    nearest, or the aisles in turns.
    """
    placements = jnp.stack([indices(lines.pods), aisles.in_turns[: lines.pods]])

    def cost(slots: Array) -> Array:
        visits = -jnp.sort(-lines.visits(select_pods(lines, slots)))
        return jax.vmap(aisles.cost, (None, 0))(visits, placements).min()

    def swap(key: Array, slots: Array) -> Array:
        keys = prng.split(key, 2)
        flat = slots.ravel()
        pairs = prng.below(keys[0], flat.size, (1 + _TRIES, 2)).at[0].set(0)  # the first stays
        tried = jax.vmap(lambda pair: flat.at[pair].set(flat[pair[::-1]]))(pairs)
        tried = tried.reshape(-1, *slots.shape)
        perturbation = temperature * prng.gumbel(keys[1], (1 + _TRIES,))
        return tried[best_of(perturbation - jax.vmap(cost)(tried), 0)[1]]

    slots = prng.repeat(_ROUNDS, swap, key, lines.slots_nearest_first(assignment))
    return Assignment(select_pods(lines, slots), jnp.sort(assignment.location))


def _look_in_turn(lines: Lines, visits: Array, cells: Array, start: Array) -> Array:
    """Each line's nearest copy in a pod that its order fetches. Few lines look far."""

    def look(state: tuple[Array, Array]) -> tuple[Array, Array]:
        copy = state[0]
        missed = ~_fetched(lines, visits, take(cells, copy) // lines.width)
        missed &= copy < take(start, lines.sku + 1) - 1
        return copy + missed, missed.any()

    first = (take(start, lines.sku), jnp.bool_(True))
    copy, _ = jax.lax.while_loop(lambda state: state[1], look, first)
    return take(cells, copy)


def _look_at_once(lines: Lines, visits: Array, slots: Array) -> Array:
    """The same in one pass over all pods, since a GPU would wait on each trip of that loop."""
    pod = indices(len(slots))[:, None]
    nowhere = slots.size
    cell_of_sku = jnp.full((len(slots), lines.blank + 1), nowhere, jnp.int32)
    cell_of_sku = cell_of_sku.at[pod, slots].min(indices(nowhere).reshape(slots.shape))
    cell = take(cell_of_sku, pod, lines.sku)  # [pods, lines]
    nearest = jnp.where(_fetched(lines, visits, pod), cell, nowhere).min(0)
    return jnp.minimum(nearest, nowhere - 1)


def _fetched(lines: Lines, visits: Array, pod: Array) -> Array:
    """Whether each line's order fetches `pod`, by `visits` [pods, words]."""
    word = take(visits, pod, lines.order // WORD)
    fetched: Array = ((word >> (lines.order % WORD).astype(jnp.uint32)) & 1) == 1
    return fetched


def _swap_and_delete(wanted: Array, slots: Array, holders: Array, visits: Array) -> Array:
    """Farthest pod first, an order drops it, or takes a nearer one for the lines it relies on.

    The greedy cover counts lines and not distance, and its later pods can make earlier ones
    needless. Returns the new `visits`.

    Args:
        wanted: [skus + 1, words], the orders for each SKU.
        slots: [pods, slots] SKUs, none twice in a pod.
        holders: [skus + 1, copies], the nearest pods that hold each SKU.
        visits: [pods, words], the orders that fetch each pod.
    """
    all_holders = take(holders, slots)  # [pods, slots, copies]
    all_substitutes = jnp.sort(all_holders.reshape(len(slots), -1), axis=1)
    all_lacks = (take(slots, all_substitutes)[..., None] != slots[:, None, None]).all(2)

    def reconsider(turn: Array, visits: Array) -> Array:
        pod = len(slots) - 1 - turn
        held = slots[pod]
        fetched = visits[pod]
        holder = all_holders[pod]  # [slots, copies]
        elsewhere = _union(jnp.where((holder != pod)[..., None], take(visits, holder), 0), 1)
        relies = take(wanted, held) & fetched & ~elsewhere  # [slots, words]
        substitute = all_substitutes[pod]  # [substitutes], nearest first
        lacks = all_lacks[pod]  # [substitutes, slots]
        needed = _union(relies, 0)
        # [substitutes, words] the orders that could take each substitute in this pod's place.
        can_swap = needed & ~_union(jnp.where(lacks[..., None], relies, 0), 1)
        can_swap = jnp.where((substitute < pod)[:, None], can_swap, 0)
        earlier = indices(len(can_swap))[:, None] > indices(len(can_swap))
        swaps = can_swap & ~_union(jnp.where(earlier[..., None], can_swap, 0), 1)
        visits = visits.at[substitute].add(swaps & ~take(visits, substitute))
        return visits.at[pod].set(needed & ~_union(can_swap, 0))

    improved: Array = jax.lax.fori_loop(0, len(slots), reconsider, visits)
    return improved


def _union(sets: Array, axis: int) -> Array:
    return jax.lax.reduce_or(sets, (axis,))
