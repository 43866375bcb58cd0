"""Changes to the wall that each concern two positions, many at once, as array code."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.sequencing.objective import Instance, Timeline, ends, heirs
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import indices, settle_claims

# Two orders trade their positions; two open orders trade the ticks on which they close; or an
# order hands its place over on another tick.
KINDS = ("swap", "closing", "handover")
SWAP, CLOSING, HANDOVER = range(len(KINDS))
_NEAR_SHARE = 0.5  # of swaps, which are between orders that are open at about the same time


class Exchanges(NamedTuple):
    """Parts that share no position. A cell is a position at a station, counted over all of them."""

    proposed: Timeline  # with every part made, and the lines as they were
    part: Array  # [stations, positions] that each cell is in, or the number of parts


def random_cells(instance: Instance, positions: int, key: Array, count: int) -> Array:
    """[count] cells that have an order."""
    turn = prng.below(key, instance.shares.sum(), (count,))
    after = instance.shares.cumsum()
    station = (turn[:, None] >= after).sum(1)
    return station * positions + turn - (after - instance.shares)[station]


def propose(instance: Instance, timeline: Timeline, key: Array, kind: Array) -> Exchanges:
    """Random exchanges, one for each entry of `kind`, without those that clash or break a rule."""
    keys = prng.split(key, 8)
    count = len(kind)
    positions = timeline.order.shape[1]
    start = timeline.start.ravel()
    successor = timeline.successor.ravel()
    one = random_cells(instance, positions, keys[0], count)
    station, position = jnp.divmod(one, positions)
    base = station * positions
    last = instance.shares[station] - 1

    reach = instance.open_orders
    near = base + jnp.clip(position + prng.below(keys[1], 2 * reach + 1, (count,)) - reach, 0, last)
    far = random_cells(instance, positions, keys[2], count)
    goes_far = (kind == SWAP) & (prng.uniform(keys[3], (count,)) > _NEAR_SHARE)
    heir = jnp.maximum(successor[one], 0)
    other = jnp.where(kind == HANDOVER, base + heir, jnp.where(goes_far, far, near))

    def closes_after(cell: Array, opened: Array) -> Array:
        return (successor[cell] < 0) | (base + successor[cell] > opened)

    # Ticks stay in sequence, since neighbours never move theirs at once.
    may_hand_over = (successor[one] >= 0) & (heir % 2 == prng.below(keys[4], 2))
    allowed = jnp.select(
        [kind == SWAP, kind == CLOSING],
        [
            may_swap(instance, timeline, one, other),
            closes_after(one, other)
            & closes_after(other, one)
            & _may_trade_ends(instance, timeline, one, other),
        ],
        may_hand_over,
    )
    made = settle_claims(keys[5], jnp.stack([one, other]), len(start), allowed & (one != other))

    before = start[jnp.maximum(other - 1, 0)]
    after = jnp.where(
        heir < last, start[jnp.minimum(other + 1, len(start) - 1)], instance.last_tick
    )
    between = before + prng.below(keys[6], after - before + 1, (count,))
    tick = jnp.choose(prng.below(keys[7], 4, (count,)), [before, after, between], mode="clip")
    moved = jnp.where(made & (kind == HANDOVER), other, len(start))
    proposed = timeline._replace(
        order=_traded(timeline.order, one, other, made & (kind == SWAP)),
        successor=_traded(timeline.successor, one, other, made & (kind == CLOSING)),
        start=start.at[moved].set(tick, mode="drop").reshape(timeline.start.shape),
    )
    claimed = jnp.where(made, jnp.stack([one, other]), len(start))
    part = jnp.full(len(start), count, jnp.int32).at[claimed].set(indices(count), mode="drop")
    return Exchanges(proposed, part.reshape(timeline.order.shape))


def may_swap(instance: Instance, timeline: Timeline, one: Array, other: Array) -> Array:
    """Whether the orders in two cells may each have the other's position."""

    def may_go(cell: Array, target: Array) -> Array:
        order = timeline.order.ravel()[cell]
        station, position = jnp.divmod(target, timeline.order.shape[1])
        # Array code does not weigh the stations' work, so it must keep that as it is.
        is_alike = instance.work[order] == instance.work[timeline.order.ravel()[target]]
        may_leave = is_alike & (instance.stays[order] == 0)
        in_place = (instance.earliest[order] <= position) & (position <= instance.latest[order])
        return in_place & (may_leave | (station == cell // timeline.order.shape[1]))

    return may_go(one, other) & may_go(other, one) & _may_trade_ends(instance, timeline, one, other)


def _may_trade_ends(instance: Instance, timeline: Timeline, one: Array, other: Array) -> Array:
    heir = heirs(instance, timeline).ravel()
    limit = instance.hands_over_by[timeline.order.ravel()]
    return (heir[other] <= limit[one]) & (heir[one] <= limit[other])


def swapped(
    instance: Instance, timeline: Timeline, key: Array, one: Array, other: Array
) -> Timeline:
    """With the orders in those cells swapped, where they may be, and visits of their own."""
    start = timeline.start.ravel()
    has_room = start < ends(instance, timeline).ravel()
    allowed = may_swap(instance, timeline, one, other) & has_room[one] & has_room[other]
    made = settle_claims(key, jnp.stack([one, other]), len(start), allowed & (one != other))
    moved = jnp.where(made, timeline.order.ravel()[jnp.stack([one, other])], len(start) + 1)
    new_time = 2 * start[jnp.stack([other, one])] + 1
    time = jnp.full(len(start) + 1, -1, jnp.int32).at[moved].set(new_time, mode="drop")
    time = time[instance.line_order]
    return timeline._replace(
        order=_traded(timeline.order, one, other, made),
        time=jnp.where(time < 0, timeline.time, time),
    )


def _traded(values: Array, one: Array, other: Array, made: Array) -> Array:
    flat = values.ravel()
    target = jnp.where(made, jnp.stack([one, other]), len(flat))
    return flat.at[target].set(flat[jnp.stack([other, one])], mode="drop").reshape(values.shape)
