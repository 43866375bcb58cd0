"""Each order's pods, for all orders at once: greedy cover, then swap and delete (section 4.3).

Pods must be numbered from the nearest to the farthest.
"""

from typing import cast

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.launcher import Launcher
from rmfs_gpu.problems.common.copies import distinct
from rmfs_gpu.problems.common.cover_kernel import cover
from rmfs_gpu.problems.common.order_sets import WORD
from rmfs_gpu.problems.joint.objective import Lines
from rmfs_gpu.search.arrays import indices, take

_NEAREST_COPIES = 4  # of each SKU, among which a pod's stand-in is sought


def select_pods(lines: Lines, slots: Array, launch: Launcher | None = None) -> Array:
    """The cell that serves each line, from slots that hold every copy."""
    slots = distinct(slots.T, lines.blank).T
    wanted = lines.sets(lines.sku, lines.blank + 1)
    flat = slots.ravel()
    cells = jnp.argsort(flat).astype(jnp.int32)  # grouped by SKU, nearest first
    start = jnp.searchsorted(take(flat, cells), indices(lines.blank + 2)).astype(jnp.int32)
    nth = jnp.minimum(start[:-1, None] + indices(_NEAREST_COPIES), start[1:, None] - 1)
    holders = take(cells, jnp.maximum(nth, 0)) // lines.width
    visits = swap_and_delete(wanted, slots, holders, cover(launch, wanted, slots))
    return cast(
        Array,
        jax.lax.platform_dependent(
            cpu=lambda: _look_in_turn(lines, visits, cells, start),
            default=lambda: _look_at_once(lines, visits, slots),
        ),
    )


def _look_in_turn(lines: Lines, visits: Array, cells: Array, start: Array) -> Array:
    """Each line's nearest copy in a pod that its order fetches. Few lines look far."""

    def look(state: tuple[Array, Array]) -> tuple[Array, Array]:
        copy = state[0]
        missed = ~_fetched(lines, visits, take(cells, copy) // lines.width)
        missed &= copy < take(start, lines.sku + 1) - 1
        return copy + missed, missed.any()

    first = (take(start, lines.sku), jnp.bool_(True))
    return take(cells, jax.lax.while_loop(lambda state: state[1], look, first)[0])


def _look_at_once(lines: Lines, visits: Array, slots: Array) -> Array:
    """The same in one pass over all pods, since a GPU would wait on each trip of that loop."""
    pod = indices(len(slots))[:, None]
    nowhere = slots.size
    cell = jnp.full((len(slots), lines.blank + 1), nowhere, jnp.int32)
    cell = take(cell.at[pod, slots].min(indices(nowhere).reshape(slots.shape)), pod, lines.sku)
    nearest = jnp.where(_fetched(lines, visits, pod), cell, nowhere).min(0)
    return jnp.minimum(nearest, nowhere - 1)


def _fetched(lines: Lines, visits: Array, pod: Array) -> Array:
    word = take(visits, pod, lines.order // WORD)
    fetched: Array = ((word >> (lines.order % WORD).astype(jnp.uint32)) & 1) == 1
    return fetched


def swap_and_delete(wanted: Array, slots: Array, holders: Array, visits: Array) -> Array:
    """Farthest pod first, an order drops it, or takes a nearer one for the lines it relies on."""
    all_rivals = take(holders, slots)  # [pods, slots, copies]
    stand_ins = jnp.sort(all_rivals.reshape(len(slots), -1), axis=1)
    all_lacks = (take(slots, stand_ins)[..., None] != slots[:, None, None]).all(2)

    def reconsider(turn: Array, visits: Array) -> Array:
        pod = len(slots) - 1 - turn
        held = slots[pod]
        fetched = visits[pod]
        rivals = all_rivals[pod]
        elsewhere = _any(jnp.where((rivals != pod)[..., None], take(visits, rivals), 0), 1)
        relies = take(wanted, held) & fetched & ~elsewhere  # [slots, words]
        # [stand-ins], [stand-ins, slots].
        stand_in = stand_ins[pod]
        lacks = all_lacks[pod]
        needed = _any(relies, 0)
        able = needed & ~_any(jnp.where(lacks[..., None], relies, 0), 1)
        able = jnp.where((stand_in < pod)[:, None], able, 0)
        earlier = indices(len(able))[:, None] > indices(len(able))
        first_able = able & ~_any(jnp.where(earlier[..., None], able, 0), 1)
        visits = visits.at[stand_in].add(first_able & ~take(visits, stand_in))
        return visits.at[pod].set(needed & ~_any(able, 0))

    improved: Array = jax.lax.fori_loop(0, len(slots), reconsider, visits)
    return improved


def _any(sets: Array, axis: int) -> Array:
    return jax.lax.reduce_or(sets, (axis,))
