"""Neighbours of a plan. Each is a whole plan, which `try_out` then judges and may reject."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.scheduling.objective import NO_ROBOT, EncodedSchedule, Tables
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take, where_rows

_OPENING = 0.35  # the share of steps in which trades look for a sooner start


class Survey(NamedTuple):
    """What the neighbours of one plan share."""

    plan: EncodedSchedule
    station: Array  # [picks]
    kept: Array  # [pods * stations] the times of its visits
    fresh: Array  # [pods * stations] the time that a new or moved visit would get
    partner: Array  # [stations] to trade orders with
    offer: Array  # [picks] the pod that would best serve it at the partner
    opening: Array  # whether trades look for a sooner start
    urge: Array  # [picks] to be traded


Neighbour: TypeAlias = tuple[EncodedSchedule, Array]  # and [picks]: whether its visit is retimed
Move: TypeAlias = Callable[[Tables, Survey, Array], Neighbour]


def survey(tables: Tables, keys: Array, plan: EncodedSchedule, aimed: Array | bool) -> Survey:
    count = tables.stations
    kept = tables.visit_times(plan)
    station = take(plan.station, plan.order)
    visited = jnp.isfinite(kept).reshape(-1, count)
    arrival = tables.lifted(plan.robot)[:, None] + tables.legs[: tables.pods]
    last = jnp.where(plan.units > 0, plan.time, 0).max()
    span = last - tables.ready.min() + 1 + tables.handling
    way = prng.uniform(keys[0], kept.shape)
    spread = prng.uniform(keys[1], kept.shape)
    soonest = jnp.minimum(arrival.ravel(), last)
    anywhen = last + span * (0.1 - 1.2 * spread)
    likely = soonest + (1.1 * spread - 0.05) * jnp.where(way < 0.5, 0.2 * span, last + 1 - soonest)
    nudged = kept + (spread - 0.5) * 8 * (1 + tables.handling)
    fresh = jnp.where(jnp.isfinite(kept) & (way > 0.7), nudged, likely)
    fresh = jnp.where(aimed & (way > 0.2), fresh, anywhen)

    partner = (prng.below(keys[2], count) - indices(count)) % count
    shuffled = jnp.argsort(prng.bits(keys[3], (count,)))
    partner = jnp.zeros_like(partner).at[shuffled].set(shuffled[partner])
    partner = jnp.where(count == 2, 1 - indices(count), partner)
    holders = take(tables.holders, tables.sku).T
    # A station waits for its first pods. A sooner one needs an order, a robot and a turn at once.
    opening = aimed & (prng.uniform(prng.advance(keys[2])) < _OPENING)
    lifted = take(tables.lead, tables.near_robots[:, 0], indices(tables.pods))
    earliest = lifted[:, None] + tables.legs[: tables.pods]
    first = jnp.minimum(kept.reshape(-1, count).min(0), last)
    sooner = jnp.clip(3 * (first - earliest) / (1 + tables.handling), -99, 3)
    fresh = jnp.where(opening & (way > 0.3), jnp.minimum(earliest.ravel(), last) - spread, fresh)
    appeal = 2.0 * visited - 0.5 * visited.sum(1)[:, None] - 2 * jnp.minimum(arrival / span, 9)
    appeal = jnp.where(arrival < NO_ROBOT, appeal * aimed, -99)
    appeal = jnp.where(opening, sooner, appeal)
    score = take(appeal, holders, take(partner, station)) + prng.gumbel(keys[4], holders.shape) / 2
    score = jnp.where(take(tables.stock, holders, tables.sku) >= plan.units, score, -999)
    offer = take(holders, best_of(score, 0)[1], indices(len(station)))
    urge = jnp.where(opening, take(sooner, offer, take(partner, station)), 0)
    return Survey(plan, station, kept, fresh, partner, offer, opening, urge)


def trade_orders(tables: Tables, seen: Survey, keys: Array) -> Neighbour:
    """Two stations trade the orders of one pick each, or of its SKU, its visit, or the station."""
    plan = seen.plan
    chance = prng.uniform(keys[0], (5,))
    keenness = seen.urge + prng.gumbel(keys[1], seen.urge.shape)
    mine = best_of(jnp.where(plan.units > 0, keenness, -1e30), 0)[1]
    here = seen.station[mine]
    there = seen.partner[here]
    theirs = _any_pick(keys[2], (plan.units > 0) & (seen.station == there))

    def around(pick: Array, scope: Array) -> Array:
        alike = jnp.select(
            [scope < 0.3, scope < 0.8, scope < 0.98],
            [
                indices(len(plan.pod)) == pick,
                tables.sku == tables.sku[pick],
                plan.pod == plan.pod[pick],
            ],
            True,
        )
        near: Array = alike & (plan.units > 0) & (seen.station == seen.station[pick])
        return near

    chosen = around(mine, chance[0]) | (around(theirs, chance[0]) & (chance[1] < 0.9))
    moved = jnp.zeros(len(plan.station), bool).at[plan.order].max(chosen)
    # Unequal groups are evened out by further orders of the station that would have too many.
    leaving = (moved & (plan.station == here)).sum() - (moved & (plan.station == there)).sum()
    spare = ~moved & (plan.station == jnp.where(leaving > 0, there, here))
    lot = jnp.where(spare, prng.uniform(keys[3], spare.shape), -1)
    moved |= spare & (indices(len(lot)) == best_of(lot, 0)[1]) & (leaving != 0) & (chance[2] < 0.7)
    moved &= (plan.station == here) | (plan.station == there)
    station = jnp.where(moved, here + there - plan.station, plan.station)
    pod = jnp.where(take(moved, plan.order) & (chance[3] < 0.7), seen.offer, plan.pod)
    opener = seen.offer[mine]
    pod = jnp.where(seen.opening & (indices(len(pod)) == mine), opener, pod)
    nearer = _take_robot(tables, seen, keys[4], opener)
    robot = jnp.where(seen.opening & (chance[4] < 0.6), nearer, plan.robot)
    pair = jnp.stack([here, there])
    counts = (station == pair[:, None]).sum(1)
    even = ((tables.least[pair] <= counts) & (counts <= tables.most[pair])).all()
    traded = plan._replace(station=station, pod=pod, robot=robot)
    retimed = even & seen.opening & (pod == opener) & (take(station, plan.order) == there)
    return where_rows(even, traded, plan), retimed


def change_pod(tables: Tables, seen: Survey, keys: Array) -> Neighbour:
    """Another pod serves a SKU at a station, or all that it can of the visit or of the station."""
    plan = seen.plan
    chance = prng.uniform(keys[0], (3,))
    pick = _any_pick(keys[1], plan.units > 0)
    pod = _any_holder(tables, keys[2], pick)
    nearby = seen.station == seen.station[pick]
    same_visit = nearby & (plan.pod == plan.pod[pick])
    scope = jnp.select(
        [chance[0] < 0.6, chance[0] < 0.85],
        [same_visit & (tables.sku == tables.sku[pick]), same_visit],
        nearby,
    )
    moved = scope & (take(tables.stock[pod], tables.sku) >= plan.units)
    stranded = plan.robot[pod] >= len(tables.lead) - 1
    robot = where_rows(
        stranded | (chance[1] < 0.3), _take_robot(tables, seen, keys[3], pod), plan.robot
    )
    pods = jnp.where(moved, pod, plan.pod)
    return plan._replace(pod=pods, robot=robot), nearby & (pods == pod) & (chance[2] < 0.2)


def split_line(tables: Tables, seen: Survey, keys: Array) -> Neighbour:
    """Some units of a pick come from another pod, perhaps in exchange with another order's."""
    plan = seen.plan
    chance = prng.uniform(keys[0], (2,))
    number = indices(len(plan.pod))
    pick = _any_pick(keys[1], plan.units > 0)
    run = (tables.sku == tables.sku[pick]) & (number < tables.real_picks)
    other = _any_pick(keys[2], run & (plan.units > 0) & (plan.pod != plan.pod[pick]))
    exchange = (chance[0] < 0.4) & run[other] & (plan.units[other] <= plan.units[pick])
    exchange &= plan.units[other] > 0
    pod = jnp.where(exchange, plan.pod[other], _any_holder(tables, keys[3], pick))
    room = tables.stock[pod, tables.sku[pick]] - (plan.units * (run & (plan.pod == pod))).sum()
    most = jnp.clip(room, 1, plan.units[pick])
    units = jnp.where(chance[1] < 0.5, most, 1 + prng.below(keys[4], most))
    units = jnp.where(exchange, plan.units[other], units)
    pods = jnp.where(exchange & (number == other), plan.pod[pick], plan.pod)
    left = plan.units - units * (number == pick)
    twin = (left > 0) & (plan.order == plan.order[pick]) & (pods == pod)
    fit, place = best_of(jnp.where(run, 2.0 * twin + (left == 0), 0), 0)
    there = number == place
    split = plan._replace(
        order=jnp.where(there, plan.order[pick], plan.order),
        pod=jnp.where(there, pod, pods),
        units=left + units * there,
    )
    return where_rows(fit > 0.5, split, plan), jnp.zeros(len(pods), bool)


def retime_visit(tables: Tables, seen: Survey, keys: Array) -> Neighbour:
    """A visit, or every visit of its pod, takes another place in the queue and the route."""
    plan = seen.plan
    pick = _any_pick(keys[0], plan.units > 0)
    within = (seen.station == seen.station[pick]) | (prng.uniform(keys[1]) < 0.2)
    return plan, (plan.pod == plan.pod[pick]) & within


def change_robot(tables: Tables, seen: Survey, keys: Array) -> Neighbour:
    plan = seen.plan
    pod = plan.pod[_any_pick(keys[0], plan.units > 0)]
    retimed = (plan.pod == pod) & (prng.uniform(keys[1]) < 0.3)
    return plan._replace(robot=_take_robot(tables, seen, keys[2], pod)), retimed


def _any_pick(key: Array, among: Array) -> Array:
    return best_of(jnp.where(among, prng.uniform(key, among.shape), -1), 0)[1]


def _any_holder(tables: Tables, key: Array, pick: Array) -> Array:
    pod: Array = tables.holders[tables.sku[pick], prng.below(key, tables.holders.shape[1])]
    return pod


def _take_robot(tables: Tables, seen: Survey, key: Array, pod: Array) -> Array:
    """A near robot, mostly one of the very nearest. Its own pod gets this pod's robot."""
    robot = seen.plan.robot
    choices = tables.near_robots.shape[1]
    taken = tables.near_robots[pod, (prng.uniform(key) ** 3 * choices).astype(jnp.int32)]
    return jnp.where(
        indices(len(robot)) == pod, taken, jnp.where(robot == taken, robot[pod], robot)
    )


def key_rows(key: Array, count: int) -> Array:
    """Five keys for each of `count` moves."""
    return prng.split(key, 5 * count).reshape(count, 5)


def neighbours(move: Move, tables: Tables, seen: Survey, keys: Array) -> Neighbour:
    return jax.vmap(lambda row: move(tables, seen, row))(keys)
