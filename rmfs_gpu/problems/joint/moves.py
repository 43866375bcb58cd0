"""Moves between two pods that carry slots and picks together, many proposed at once."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.order_sets import WORD, any_and_several, ones
from rmfs_gpu.problems.joint.objective import Lines
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, settle_claims, take

LINE, VISIT, SLOT = range(3)  # what moves: one line, an order's lines in a pod, or a whole slot
# Where to: the pod of a line of the same order, of the same SKU or of any line, or any pod.
SAME_ORDER, SAME_SKU, BUSY, ANY = range(4)
_EVERY_ORDER = -1
_TIE_BREAK = 0.05  # of a visit's price: it varies the choice of slot, yet is small beside a visit
EXCLUDED = -1e30  # a gain that is never the best, and is finite, as `best_of` needs


class Moves(NamedTuple):
    """Each proposal sends lines from some cells to others. Proposals are on the last axis."""

    pods: Array  # [2, proposals]
    source: Array  # [moved cells, proposals]; the number of cells where there is none
    target: Array  # [moved cells, proposals]
    order: Array  # [proposals] whose lines move, or `_EVERY_ORDER`
    uses: Array  # [slots, proposals] SKUs of which it takes a spare copy, or `blank`


def aim(lines: Lines, key: Array, cell: Array, line: Array, where: Array) -> Array:
    """[proposals] a pod that each `line` [proposals] might go to, by the rule in `where`.

    A pod that its order fetches may save a visit, and one that holds its SKU needs no new copy.
    """
    draw = prng.bits(key, line.shape)
    same_order = lines.random_position(lines.order_start, take(lines.order, line), draw)
    within_sku = lines.random_position(lines.sku_start, take(lines.sku, line), draw)
    same_sku = take(lines.by_sku, within_sku)
    any_line = (draw % lines.count.astype(jnp.uint32)).astype(jnp.int32)
    other = jnp.select([where == SAME_ORDER, where == SAME_SKU], [same_order, same_sku], any_line)
    any_pod = (draw % lines.pods).astype(jnp.int32)
    return jnp.where(where == ANY, any_pod, take(cell, other) // lines.width)


def propose(
    lines: Lines, key: Array, cell: Array, price: Array, line: Array, pod: Array, kind: Array
) -> tuple[Moves, Array]:
    """Moves of each `line`, or its visit or slot, to `pod`, with their gains [proposals].

    A move that would change nothing, or cannot be made, has a gain of minus infinity.

    Args:
        lines: The instance.
        key: Breaks ties between slots.
        cell: [lines], the cell that serves each line now.
        price: [pods], the cost of one visit.
        line: [proposals].
        pod: [proposals], the target.
        kind: [proposals], `LINE`, `VISIT` or `SLOT`.
    """
    width = lines.width
    position = indices(width)[:, None]
    slots = lines.slots(cell)
    home, slot = jnp.divmod(take(cell, line), width)
    pods = jnp.stack([home, pod])
    order = take(lines.order, line)
    # Along a first axis of 2, the home pod comes first and the target second.
    held = take(slots, pods).swapaxes(1, 2)  # [2, slots, proposals]
    served = take(lines.served(cell), pods).transpose(0, 2, 3, 1)  # [2, slots, words, proposals]
    cost = take(price, pods)  # [2, proposals]
    has_line = position == slot  # [slots, proposals]
    # [home slots, target slots, proposals]
    same_sku = (held[0][:, None] == held[1]) & (held[1] != lines.blank)

    to_slot, uses, line_gain = _move_lines(
        lines, slots, held, served, same_sku, cost, order, has_line, kind
    )
    other, merged, slot_gain = _move_slot(key, served, same_sku, cost, has_line, slot)
    whole_slot = kind == SLOT
    to_slot = jnp.where(whole_slot, jnp.where(has_line, other, -1), to_slot)
    comes_back = whole_slot & ~merged
    cells = lines.pods * width
    source = jnp.where(to_slot < 0, cells, home * width + position)
    source = jnp.vstack([source, jnp.where(comes_back, pod * width + other, cells)])
    # A slot that comes back joins its SKU's slot at home, if there is one.
    at_home = (same_sku & (position == other)).any(1)
    back = jnp.where(at_home.any(0), (at_home * position).max(0), slot)
    target = jnp.vstack([pod * width + to_slot, home * width + back])
    moves = Moves(
        pods,
        source,
        target,
        jnp.where(whole_slot, _EVERY_ORDER, order),
        jnp.where(whole_slot, lines.blank, uses),
    )
    possible = (home != pod) & (to_slot >= 0).any(0)
    return moves, jnp.where(possible, jnp.where(whole_slot, slot_gain, line_gain), -jnp.inf)


def compatible(lines: Lines, key: Array, moves: Moves, wanted: Array) -> Array:
    """[proposals] some of the `wanted` moves: no two share a pod or take a copy of one SKU."""
    resources = lines.pods + lines.blank  # the pods, and then the SKUs
    uncontested = resources + indices(len(wanted))  # what a move claims in place of a blank
    claims = jnp.vstack([moves.pods, lines.pods + moves.uses])
    claims = jnp.where(claims < resources, claims, uncontested)
    return settle_claims(key, claims, resources + len(wanted), wanted)


def apply(lines: Lines, cell: Array, moves: Moves, made: Array) -> Array:
    """`cell` [lines] after the moves that are `made` [proposals], which must be compatible."""
    cells = lines.pods * lines.width
    source = jnp.where(made, moves.source, cells)
    target = indices(cells).at[source].set(moves.target, mode="drop")
    changed_pods = jnp.where(made, moves.pods, lines.pods)
    order_by_pod = jnp.zeros(lines.pods, jnp.int32).at[changed_pods].set(moves.order, mode="drop")
    order = take(order_by_pod, cell // lines.width)
    moving = (order == lines.order) | (order == _EVERY_ORDER)
    return jnp.where(moving, take(target, cell), cell)


def _move_lines(
    lines: Lines,
    slots: Array,
    held: Array,
    served: Array,
    same_sku: Array,
    cost: Array,
    order: Array,
    has_line: Array,
    kind: Array,
) -> tuple[Array, Array, Array]:
    """A line goes to its SKU's slot, or else to a blank, with its own copy or a spare one.

    Returns each home slot's target slot or -1, and the SKU of which it takes a spare copy, both
    [slots, proposals]; and the gains [proposals].
    """
    position = indices(lines.width)[:, None]
    bit = jnp.uint32(1) << (order % WORD).astype(jnp.uint32)
    this_order = jnp.where(indices(lines.words)[:, None] == order // WORD, bit, 0)
    serves_order = ((served & this_order) != 0).any(2)  # [2, slots, proposals]
    serves_others = ((served[0] & ~this_order) != 0).any(1)
    leaving = serves_order[0] & (has_line | (kind == VISIT))
    in_target = same_sku.any(1)
    has_copy = ~serves_others | (take(lines.spare(slots), held[0]) > 0)
    needs_blank = leaving & ~in_target & has_copy
    blank = held[1] == lines.blank

    def rank(mask: Array) -> Array:
        return (mask & (position[:, None] > position)).sum(1, dtype=jnp.int32)

    # The k-th line that needs a blank takes the k-th blank.
    takes_blank = needs_blank[:, None] & blank & (rank(needs_blank)[:, None] == rank(blank))
    to_slot = jnp.where((same_sku & leaving[:, None]) | takes_blank, position, -1).max(1)
    saves_visit = ((to_slot >= 0) == serves_order[0]).all(0)
    adds_visit = ~serves_order[1].any(0)
    gain = saves_visit * cost[0] - adds_visit * cost[1]
    uses = jnp.where(takes_blank.any(1) & serves_others, held[0], lines.blank)
    return to_slot, uses, gain


def _move_slot(
    key: Array, served: Array, same_sku: Array, cost: Array, has_line: Array, slot: Array
) -> tuple[Array, Array, Array]:
    """The slot joins its SKU's slot in the other pod, or else swaps with the best one there.

    Returns the target slot, whether the two merge, and the gain, each [proposals].
    """
    outgoing = jnp.where(has_line[:, None], served[0], 0).max(0)  # [words, proposals]
    once, twice = any_and_several(served.swapaxes(0, 1))  # [2, words, proposals]
    staying = twice[0] | (once[0] & ~outgoing)
    joins = (same_sku & has_line[:, None]).any(0)
    merged = joins.any(0)
    incoming = jnp.where(merged, 0, served[1])  # [target slots, words, proposals]
    home_after = staying | incoming
    target_after = twice[1] | (once[1] & ~incoming) | outgoing
    gain = sum(
        cost[side] * (ones(once[side]).sum(0) - ones(after).sum(1))
        for side, after in enumerate((home_after, target_after))
    )
    tie_break = _TIE_BREAK * cost.mean(0) * prng.uniform(key, joins.shape)
    other = best_of(jnp.where(merged & ~joins, EXCLUDED, gain + tie_break), 0)[1]
    return other, merged, take(jnp.asarray(gain), other, indices(len(slot)))
