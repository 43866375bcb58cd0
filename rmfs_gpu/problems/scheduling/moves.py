"""Neighbours of a plan. Each is a whole plan, which `simulate_neighbours` judges and may reject.

A move is called as `move(arrays, context, keys)`, with a row of `key_rows`. It leaves the times
alone, and only marks the picks whose visits are to take the times that the context proposes.

A `_RATE` is a probability. `_SCOPES` are cumulative probabilities, from the smallest change to the
largest.
"""

from collections.abc import Callable
from typing import TypeAlias

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.scheduling.move_context import MoveContext
from rmfs_gpu.problems.scheduling.objective import EncodedSchedule, SchedulingArrays
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take, where_rows

_KEYS_PER_MOVE = 5

# trade_orders
_TRADE_SCOPES = (0.3, 0.8, 0.98)  # a pick, its SKU's picks, its visit; else the whole station
_TWO_WAY_RATE = 0.9  # the partner gives a like group back; else at most one random order
_REBALANCE_RATE = 0.7  # one more order evens out unequal groups; else the quotas must allow them
_TAKE_OFFER_RATE = 0.7  # moved picks take the offered pods; else their pods follow them
_EARLY_ROBOT_RATE = 0.6  # in an early start, that pod takes a near robot, which another may lose

# change_pod
_POD_SCOPES = (0.6, 0.85)  # a SKU of a visit, the whole visit; else the whole station
_POD_ROBOT_RATE = 0.3  # the new pod takes a near robot, as it always does if it has none
_POD_RETIME_RATE = 0.2  # its visit is retimed even if it is already in the plan

# split_line
_EXCHANGE_RATE = 0.4  # two picks exchange units, which works even if no pod has any left
_FULL_SPLIT_RATE = 0.5  # as many units move as the other pod has left; else a random number

_WHOLE_TOUR_RATE = 0.2  # `retime_visit` moves all of a pod's visits, and so may reorder its route
_ROBOT_RETIME_RATE = 0.3  # `change_robot` also retimes the pod, which now arrives at another time
_NEAR_ROBOT_BIAS = 3  # the power of a uniform draw: 1 is even, and more favours the nearest

_SPARE_PICK_SCORE = -1e30  # so that a pick with no units is never chosen


Neighbour: TypeAlias = tuple[EncodedSchedule, Array]  # and [picks]: whether its visit is retimed
Move: TypeAlias = Callable[[SchedulingArrays, MoveContext, Array], Neighbour]


def trade_orders(arrays: SchedulingArrays, context: MoveContext, keys: Array) -> Neighbour:
    """Two stations trade the orders of one pick each, or of its SKU, its visit, or the station.

    Orders that move together still share their handling, and a trade keeps the counts even.
    """
    plan = context.plan
    chance = prng.uniform(keys[0], (5,))
    priority = context.trade_priority + prng.gumbel(keys[1], context.trade_priority.shape)
    outgoing = best_of(jnp.where(plan.units > 0, priority, _SPARE_PICK_SCORE), 0)[1]
    here = context.station[outgoing]
    there = context.partner[here]
    incoming = _any_pick(keys[2], (plan.units > 0) & (context.station == there))

    def group_of(pick: Array, scope: Array) -> Array:
        alike = jnp.select(
            [scope < threshold for threshold in _TRADE_SCOPES],
            [
                indices(len(plan.pod)) == pick,
                arrays.sku == arrays.sku[pick],
                plan.pod == plan.pod[pick],
            ],
            True,
        )
        group: Array = alike & (plan.units > 0) & (context.station == context.station[pick])
        return group

    chosen = group_of(outgoing, chance[0])  # [picks]
    chosen |= group_of(incoming, chance[0]) & (chance[1] < _TWO_WAY_RATE)
    moved = jnp.zeros(len(plan.station), bool).at[plan.order].max(chosen)  # [orders]

    # Unequal groups are evened out by a further order of the station that would have too many.
    net_leaving = (moved & (plan.station == here)).sum() - (moved & (plan.station == there)).sum()
    candidates = ~moved & (plan.station == jnp.where(net_leaving > 0, there, here))
    draw = jnp.where(candidates, prng.uniform(keys[3], candidates.shape), -1)
    further = candidates & (indices(len(draw)) == best_of(draw, 0)[1])
    moved |= further & (net_leaving != 0) & (chance[2] < _REBALANCE_RATE)
    moved &= (plan.station == here) | (plan.station == there)
    station = jnp.where(moved, here + there - plan.station, plan.station)

    takes_offer = take(moved, plan.order) & (chance[3] < _TAKE_OFFER_RATE)
    pod = jnp.where(takes_offer, context.offer, plan.pod)
    early_pod = context.offer[outgoing]
    pod = jnp.where(context.early_start & (indices(len(pod)) == outgoing), early_pod, pod)
    nearer = _take_robot(arrays, context, keys[4], early_pod)
    robot = jnp.where(context.early_start & (chance[4] < _EARLY_ROBOT_RATE), nearer, plan.robot)

    pair = jnp.stack([here, there])
    counts = (station == pair[:, None]).sum(1)
    even = ((arrays.least_orders[pair] <= counts) & (counts <= arrays.most_orders[pair])).all()
    traded = plan._replace(station=station, pod=pod, robot=robot)
    retimed = even & context.early_start & (pod == early_pod) & (take(station, plan.order) == there)
    return where_rows(even, traded, plan), retimed


def change_pod(arrays: SchedulingArrays, context: MoveContext, keys: Array) -> Neighbour:
    """Another pod serves a SKU at a station, or all that it can of the visit or of the station.

    A pod that takes over a whole visit saves a stop, and a nearer one saves waiting.
    """
    plan = context.plan
    chance = prng.uniform(keys[0], (3,))
    pick = _any_pick(keys[1], plan.units > 0)
    pod = _any_holder(arrays, keys[2], pick)
    same_station = context.station == context.station[pick]
    same_visit = same_station & (plan.pod == plan.pod[pick])
    scope = jnp.select(
        [chance[0] < threshold for threshold in _POD_SCOPES],
        [same_visit & (arrays.sku == arrays.sku[pick]), same_visit],
        same_station,
    )
    moved = scope & (take(arrays.stock[pod], arrays.sku) >= plan.units)
    has_no_robot = plan.robot[pod] >= len(arrays.lift_time) - 1
    takes_robot = has_no_robot | (chance[1] < _POD_ROBOT_RATE)
    robot = where_rows(takes_robot, _take_robot(arrays, context, keys[3], pod), plan.robot)
    pods = jnp.where(moved, pod, plan.pod)
    retimed = same_station & (pods == pod) & (chance[2] < _POD_RETIME_RATE)
    return plan._replace(pod=pods, robot=robot), retimed


def split_line(arrays: SchedulingArrays, context: MoveContext, keys: Array) -> Neighbour:
    """Some units of a pick come from another pod, perhaps in exchange with another order's.

    This uses pods that hold too little for a whole line, and can join a split line again.
    """
    plan = context.plan
    chance = prng.uniform(keys[0], (2,))
    index = indices(len(plan.pod))
    pick = _any_pick(keys[1], plan.units > 0)
    same_sku = (arrays.sku == arrays.sku[pick]) & (index < arrays.real_picks)
    other = _any_pick(keys[2], same_sku & (plan.units > 0) & (plan.pod != plan.pod[pick]))
    exchange = (chance[0] < _EXCHANGE_RATE) & same_sku[other]
    exchange &= plan.units[other] <= plan.units[pick]
    exchange &= plan.units[other] > 0
    pod = jnp.where(exchange, plan.pod[other], _any_holder(arrays, keys[3], pick))

    held = arrays.stock[pod, arrays.sku[pick]]
    drawn = (plan.units * (same_sku & (plan.pod == pod))).sum()
    most = jnp.clip(held - drawn, 1, plan.units[pick])
    units = jnp.where(chance[1] < _FULL_SPLIT_RATE, most, 1 + prng.below(keys[4], most))
    units = jnp.where(exchange, plan.units[other], units)
    pods = jnp.where(exchange & (index == other), plan.pod[pick], plan.pod)
    remaining = plan.units - units * (index == pick)

    # The units join the order's pick from that pod (score 2), or else fill a spare pick (score 1).
    joinable = (remaining > 0) & (plan.order == plan.order[pick]) & (pods == pod)
    score, target = best_of(jnp.where(same_sku, 2.0 * joinable + (remaining == 0), 0), 0)
    is_target = index == target
    split = plan._replace(
        order=jnp.where(is_target, plan.order[pick], plan.order),
        pod=jnp.where(is_target, pod, pods),
        units=remaining + units * is_target,
    )
    return where_rows(score > 0.5, split, plan), jnp.zeros(len(pods), bool)


def retime_visit(arrays: SchedulingArrays, context: MoveContext, keys: Array) -> Neighbour:
    """A visit, or every visit of its pod, takes another place in the queue and the route.

    A station then need not idle for a late pod while others wait behind it.
    """
    plan = context.plan
    pick = _any_pick(keys[0], plan.units > 0)
    same_station = context.station == context.station[pick]
    in_scope = same_station | (prng.uniform(keys[1]) < _WHOLE_TOUR_RATE)
    return plan, (plan.pod == plan.pod[pick]) & in_scope


def change_robot(arrays: SchedulingArrays, context: MoveContext, keys: Array) -> Neighbour:
    """A pod in use swaps its robot for a near one.

    The pod may then be lifted sooner, at the expense of one that is idle or needed later.
    """
    plan = context.plan
    pod = plan.pod[_any_pick(keys[0], plan.units > 0)]
    retimed = (plan.pod == pod) & (prng.uniform(keys[1]) < _ROBOT_RETIME_RATE)
    return plan._replace(robot=_take_robot(arrays, context, keys[2], pod)), retimed


def _any_pick(key: Array, among: Array) -> Array:
    return best_of(jnp.where(among, prng.uniform(key, among.shape), -1), 0)[1]


def _any_holder(arrays: SchedulingArrays, key: Array, pick: Array) -> Array:
    pod: Array = arrays.holders[arrays.sku[pick], prng.below(key, arrays.holders.shape[1])]
    return pod


def _take_robot(arrays: SchedulingArrays, context: MoveContext, key: Array, pod: Array) -> Array:
    """The plan's robots, after `pod` swaps its robot for a near one, mostly one of the nearest."""
    robot = context.plan.robot
    choices = arrays.near_robots.shape[1]
    rank = (prng.uniform(key) ** _NEAR_ROBOT_BIAS * choices).astype(jnp.int32)
    taken = arrays.near_robots[pod, rank]
    return jnp.where(
        indices(len(robot)) == pod, taken, jnp.where(robot == taken, robot[pod], robot)
    )


def key_rows(key: Array, count: int) -> Array:
    """[count, 5] keys, a row for each of `count` moves."""
    return prng.split(key, _KEYS_PER_MOVE * count).reshape(count, _KEYS_PER_MOVE)


def neighbours(
    move: Move, arrays: SchedulingArrays, context: MoveContext, keys: Array
) -> Neighbour:
    """One neighbour by `move` for each row of `keys` [count, 5], stacked along a first axis."""
    return jax.vmap(lambda row: move(arrays, context, row))(keys)
