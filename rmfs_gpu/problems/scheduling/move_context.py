"""What all the moves of one step share: proposed times, partner stations and offered pods.

A unit of handling is `1 + handling` seconds, the least that a visit can take.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.scheduling.objective import NO_ROBOT, EncodedSchedule, SchedulingArrays
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take

# The time proposed for a visit. One uniform draw, against these thresholds, chooses its kind.
_ANY_TIME_UP_TO = 0.2  # anywhere in the schedule, so that every order of visits can be reached
_SOON_UP_TO = 0.5  # soon after the pod can arrive; above, at any time from then to the end
_NUDGE_ABOVE = 0.7  # near its present time, if the visit is already in the plan
_EARLIEST_ABOVE = 0.3  # in an early-start step instead: as soon as the nearest robot allows

_SOON_WINDOW = 0.2  # what "soon" means, as a share of the schedule's span
_NUDGE_WINDOW = 8  # units of handling, centred on the visit; a wider one passes more other visits
# The share by which a window is stretched at each end, so that a visit can come first or last.
_ANY_TIME_MARGIN = 0.1
_ARRIVAL_MARGIN = 0.05

# A pod's appeal, by which it is offered to a pick that moves to another station.
_VISITING_BONUS = 2.0  # for calling there already, so that no visit is added
_STOP_COST = 0.5  # for each stop on its tour, since a pod serves one station at a time
_LATENESS_COST = 2  # for each span of the schedule that it needs to get there
_MOST_LATENESS = 9  # spans; the cap keeps a remote pod above one with no robot
_NO_ROBOT_APPEAL = -99  # below any pod that has a robot
_NO_STOCK_APPEAL = -999  # below any pod that holds the pick's units
_OFFER_GREED = 2  # divides the random term; the larger, the more often the best pod is offered

# A station idles until its first pod comes. To start sooner it needs an order, a robot and a place
# in the queue all at once, so in some steps the trades change all three.
_EARLY_START_RATE = 0.35  # of steps; the others balance the work
_HEAD_START_WEIGHT = 3  # appeal for each unit of handling by which a pod would start sooner
_MOST_HEAD_START = 3  # the cap leaves the choice among all early pods to chance
_LEAST_HEAD_START = -99  # keeps a late pod above one that lacks the stock


class MoveContext(NamedTuple):
    """What the neighbours of one plan share."""

    plan: EncodedSchedule
    station: Array  # [picks]
    current_times: Array  # [pods * stations] of its visits; infinite where there is none
    proposed_times: Array  # [pods * stations] for a visit that is new or retimed
    partner: Array  # [stations] to trade orders with
    offer: Array  # [picks] the pod that would best serve it at the partner
    early_start: Array  # whether this step's trades aim to start a station sooner
    trade_priority: Array  # [picks] the logarithm of its weight in the draw for a trade


def move_context(
    arrays: SchedulingArrays, keys: Array, plan: EncodedSchedule, guided: Array | bool
) -> MoveContext:
    """Draws the times, partners and pods that all moves of one step use.

    Sharing the times lets all neighbours be simulated on one list of visits.

    Args:
        arrays: The instance.
        keys: A row of `moves.key_rows`.
        plan: The plan whose neighbours are wanted.
        guided: Whether times and pods follow the pods' arrivals. If not, they are random.
    """
    stations = arrays.stations
    current = arrays.visit_times(plan)
    station = take(plan.station, plan.order)
    visited = jnp.isfinite(current).reshape(-1, stations)
    arrival = arrays.lifted(plan.robot)[:, None] + arrays.legs[: arrays.pods]
    last = jnp.where(plan.units > 0, plan.time, 0).max()
    span = last - arrays.ready.min() + 1 + arrays.handling

    kind = prng.uniform(keys[0], current.shape)
    position = prng.uniform(keys[1], current.shape)  # within the window of that kind
    soonest = jnp.minimum(arrival.ravel(), last)
    any_time = last + span * (_ANY_TIME_MARGIN - (1 + 2 * _ANY_TIME_MARGIN) * position)
    stretched = (1 + 2 * _ARRIVAL_MARGIN) * position - _ARRIVAL_MARGIN
    window = jnp.where(kind < _SOON_UP_TO, _SOON_WINDOW * span, last + 1 - soonest)
    after_arrival = soonest + stretched * window
    nudged = current + (position - 0.5) * _NUDGE_WINDOW * (1 + arrays.handling)
    proposed = jnp.where(jnp.isfinite(current) & (kind > _NUDGE_ABOVE), nudged, after_arrival)
    proposed = jnp.where(guided & (kind > _ANY_TIME_UP_TO), proposed, any_time)

    partner = _pair_stations(keys, stations)
    holders = take(arrays.holders, arrays.sku).T  # [most holders, picks]

    early_start = guided & (prng.uniform(prng.advance(keys[2])) < _EARLY_START_RATE)
    earliest_lift = take(arrays.lift_time, arrays.near_robots[:, 0], indices(arrays.pods))
    earliest = earliest_lift[:, None] + arrays.legs[: arrays.pods]
    first_start = jnp.minimum(current.reshape(-1, stations).min(0), last)
    head_start = _HEAD_START_WEIGHT * (first_start - earliest) / (1 + arrays.handling)
    head_start = jnp.clip(head_start, _LEAST_HEAD_START, _MOST_HEAD_START)
    at_earliest = early_start & (kind > _EARLIEST_ABOVE)
    proposed = jnp.where(at_earliest, jnp.minimum(earliest.ravel(), last) - position, proposed)

    appeal = _VISITING_BONUS * visited - _STOP_COST * visited.sum(1)[:, None]  # [pods, stations]
    appeal -= _LATENESS_COST * jnp.minimum(arrival / span, _MOST_LATENESS)
    appeal = jnp.where(arrival < NO_ROBOT, appeal * guided, _NO_ROBOT_APPEAL)
    appeal = jnp.where(early_start, head_start, appeal)
    score = take(appeal, holders, take(partner, station))
    score += prng.gumbel(keys[4], holders.shape) / _OFFER_GREED
    stocked = take(arrays.stock, holders, arrays.sku) >= plan.units
    score = jnp.where(stocked, score, _NO_STOCK_APPEAL)
    offer = take(holders, best_of(score, 0)[1], indices(len(station)))
    priority = jnp.where(early_start, take(head_start, offer, take(partner, station)), 0)
    return MoveContext(plan, station, current, proposed, partner, offer, early_start, priority)


def _pair_stations(keys: Array, stations: int) -> Array:
    """[stations] mutual partners, at random. Unless there are two, a station may get itself."""
    partner = (prng.below(keys[2], stations) - indices(stations)) % stations
    shuffled = jnp.argsort(prng.bits(keys[3], (stations,)))
    partner = jnp.zeros_like(partner).at[shuffled].set(shuffled[partner])
    return jnp.where(stations == 2, 1 - indices(stations), partner)
