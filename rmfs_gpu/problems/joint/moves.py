"""Moves between two pods that carry slots and picks together, many proposed at once."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.order_sets import WORD, any_and_several, ones
from rmfs_gpu.problems.joint.objective import Lines
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, settle_claims, take

LINE, VISIT, SLOT = range(3)  # what moves: one line, an order's lines in a pod, or a whole slot
SAME_ORDER, SAME_SKU, BUSY, ANY = range(4)  # where to
_EVERY_ORDER = -1


class Moves(NamedTuple):
    """Each proposal sends lines from some cells to others. Proposals are on the last axis."""

    pods: Array  # [2, proposals]
    source: Array  # [moved cells, proposals]; the number of cells where there is none
    target: Array  # [moved cells, proposals]
    order: Array  # [proposals] whose lines move, or `_EVERY_ORDER`
    uses: Array  # [slots, proposals] SKUs of which it takes a spare copy, or `blank`


def aim(lines: Lines, key: Array, cell: Array, line: Array, where: Array) -> Array:
    """A pod that each line might go to."""
    draw = prng.bits(key, line.shape)
    same_order = lines.in_same(lines.order_start, take(lines.order, line), draw)
    same_sku = take(lines.by_sku, lines.in_same(lines.sku_start, take(lines.sku, line), draw))
    anyone = (draw % lines.count.astype(jnp.uint32)).astype(jnp.int32)
    other = jnp.select([where == SAME_ORDER, where == SAME_SKU], [same_order, same_sku], anyone)
    anywhere = (draw % lines.pods).astype(jnp.int32)
    return jnp.where(where == ANY, anywhere, take(cell, other) // lines.width)


def propose(
    lines: Lines, key: Array, cell: Array, price: Array, line: Array, pod: Array, kind: Array
) -> tuple[Moves, Array]:
    """Moves of each `line`, or its visit or slot, to `pod`, with their gains.

    A move that would change nothing, or cannot be made, has a gain of minus infinity.
    """
    width = lines.width
    slots = lines.slots(cell)
    home, slot = jnp.divmod(take(cell, line), width)
    pods = jnp.stack([home, pod])
    order = take(lines.order, line)
    held = take(slots, pods).swapaxes(1, 2)  # [2, slots, proposals]
    needs = take(lines.needs(cell), pods).transpose(0, 2, 3, 1)  # [2, slots, words, proposals]
    cost = take(price, pods)
    mine = indices(width)[:, None] == slot
    twin = (held[0][:, None] == held[1]) & (held[1] != lines.blank)

    to_slot, uses, line_gain = _move_lines(lines, slots, held, needs, twin, cost, order, mine, kind)
    other, merged, slot_gain = _move_slot(key, needs, twin, cost, mine, slot)
    whole = kind == SLOT
    to_slot = jnp.where(whole, jnp.where(mine, other, -1), to_slot)
    comes_back = whole & ~merged
    cells = lines.pods * width
    source = jnp.where(to_slot < 0, cells, home * width + indices(width)[:, None])
    source = jnp.vstack([source, jnp.where(comes_back, pod * width + other, cells)])
    # A slot that comes back joins its SKU's slot at home, if there is one.
    back_twin = (twin & (indices(width)[:, None] == other)).any(1)
    back = jnp.where(back_twin.any(0), (back_twin * indices(width)[:, None]).max(0), slot)
    target = jnp.vstack([pod * width + to_slot, home * width + back])
    moves = Moves(
        pods,
        source,
        target,
        jnp.where(whole, _EVERY_ORDER, order),
        jnp.where(whole, lines.blank, uses),
    )
    possible = (home != pod) & (to_slot >= 0).any(0)
    return moves, jnp.where(possible, jnp.where(whole, slot_gain, line_gain), -jnp.inf)


def compatible(lines: Lines, key: Array, moves: Moves, wanted: Array) -> Array:
    """Some of the `wanted` moves, such that no two share a pod or take a copy of the same SKU."""
    shared = lines.pods + lines.blank
    nothing = shared + indices(len(wanted))
    claims = jnp.vstack([moves.pods, lines.pods + moves.uses])
    claims = jnp.where(claims < shared, claims, nothing)
    return settle_claims(key, claims, shared + len(wanted), wanted)


def apply(lines: Lines, cell: Array, moves: Moves, made: Array) -> Array:
    cells = lines.pods * lines.width
    source = jnp.where(made, moves.source, cells)
    target = indices(cells).at[source].set(moves.target, mode="drop")
    whose = jnp.zeros(lines.pods, jnp.int32)
    whose = whose.at[jnp.where(made, moves.pods, lines.pods)].set(moves.order, mode="drop")
    order = take(whose, cell // lines.width)
    return jnp.where((order == lines.order) | (order == _EVERY_ORDER), take(target, cell), cell)


def _move_lines(
    lines: Lines,
    slots: Array,
    held: Array,
    needs: Array,
    twin: Array,
    cost: Array,
    order: Array,
    mine: Array,
    kind: Array,
) -> tuple[Array, Array, Array]:
    """A line goes to its SKU's slot, or else to a blank, with its own copy or a spare one."""
    position = indices(lines.width)[:, None]
    bit = jnp.uint32(1) << (order % WORD).astype(jnp.uint32)
    only = jnp.where(indices(lines.words)[:, None] == order // WORD, bit, 0)
    serves = ((needs & only) != 0).any(2)
    shared = ((needs[0] & ~only) != 0).any(1)
    leaving = serves[0] & (mine | (kind == VISIT))
    housed = twin.any(1)
    seeking = leaving & ~housed & (~shared | (take(lines.spare(slots), held[0]) > 0))
    blank = held[1] == lines.blank

    def rank(mask: Array) -> Array:
        return (mask & (position[:, None] > position)).sum(1, dtype=jnp.int32)

    fits = seeking[:, None] & blank & (rank(seeking)[:, None] == rank(blank))
    to_slot = jnp.where((twin & leaving[:, None]) | fits, position, -1).max(1)
    saved = ((to_slot >= 0) == serves[0]).all(0) * cost[0] - ~serves[1].any(0) * cost[1]
    return to_slot, jnp.where(fits.any(1) & shared, held[0], lines.blank), saved


def _move_slot(
    key: Array, needs: Array, twin: Array, cost: Array, mine: Array, slot: Array
) -> tuple[Array, Array, Array]:
    """The slot joins its SKU's slot in the other pod, or else swaps with the best one there."""
    moving = jnp.where(mine[:, None], needs[0], 0).max(0)
    once, twice = any_and_several(needs.swapaxes(0, 1))
    left = twice[0] | (once[0] & ~moving)
    joins = (twin & mine[:, None]).any(0)
    merged = joins.any(0)
    coming = jnp.where(merged, 0, needs[1])
    after = (left | coming, twice[1] | (once[1] & ~coming) | moving)
    gain = sum(
        cost[side] * (ones(once[side]).sum(0) - ones(after[side]).sum(1)) for side in range(2)
    )
    tie_break = 0.05 * cost.mean(0) * prng.uniform(key, joins.shape)
    other = best_of(jnp.where(merged & ~joins, -1e30, gain + tie_break), 0)[1]
    return other, merged, take(jnp.asarray(gain), other, indices(len(slot)))
