"""Which pods are worth standing elsewhere."""

import functools
import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.deadline import until_overdue
from rmfs_gpu.planning.aisle_limit import is_within, relieving_trades
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.traffic import empty_legs

_AT_ONCE = 1200  # locations whose pairs are all compared
_OFFERS_A_MOVE = 4  # trades tried for each move allowed, since empty trips rule some out
_MOST_OFFERS = 1000  # on a grid, each takes two searches for paths
_LEAST_SHARE = 1e-3  # of an average pod's loaded travel, that a move must save
_BLOCK = 2000  # pairs screened at once for taken locations, before a Python loop sees them


class Trade(NamedTuple):
    """A pod goes from the location `source` to `target`, and any pod there goes the other way."""

    pod: int
    other: int  # the pod that takes its place, or -1 if it goes to a free location
    source: int
    target: int
    metres: float  # saved
    needed: bool = False  # it relieves an overloaded aisle, so it comes first

    @property
    def moves(self) -> int:
        return 2 if self.other >= 0 else 1


def best_trades(
    visits: Sparse,
    floor: Floor,
    location: Ints,
    most_moves: int | None,
    max_aisle_share: float | None = None,
) -> list[Trade]:
    """Best first, by the metres saved for each pod moved, after the trades before it.

    Args:
        visits: [orders, pods] from a replay.
        floor: The locations, and the distances between them.
        location: [pods] where each stands today.
        most_moves: The most pods that may move, if there is a cap.
        max_aisle_share: The first trades meet it if they can, and the others keep to it.
    """
    heat = visit_counts(visits)
    moves_left = len(location) if most_moves is None else most_moves
    needed = []
    if max_aisle_share is not None and visits.nnz:
        needed = _needed_trades(visits, floor, location, moves_left, max_aisle_share)
        location = after_trades(location, needed)
        moves_left -= sum(trade.moves for trade in needed)
    least = _LEAST_SHARE * 2 * float(heat @ floor.mean_distance[location]) / len(location)
    offers = _by_loaded_travel(heat, floor, location, least, moves_left) if moves_left else []
    moved = {pod for trade in needed for pod in (trade.pod, trade.other) if pod >= 0}
    offers = [offer for offer in offers if moved.isdisjoint((offer.pod, offer.other))]
    if not offers:
        return needed
    flow = empty_legs(visits, np.ones(visits.shape[0]))
    current = location.copy()
    places = np.union1d(location, [offer.target for offer in offers])

    @functools.cache
    def farther(offer: Trade) -> Floats:
        """[places] how much farther each is from the target than from the source."""
        ends = floor.points[[offer.source, offer.target]]
        return np.diff(floor.metric.between(ends, floor.points[places]), axis=0).ravel()

    def saved(offer: Trade) -> float:
        """The loaded metres saved, less those added to empty trips with pods that stay."""
        metres = offer.metres
        for pod, other, sign in (offer.pod, offer.other, 1), (offer.other, offer.pod, -1):
            if pod >= 0:
                row = slice(*flow.indptr[pod : pod + 2])
                linked = flow.indices[row]
                staying = (linked != pod) & (linked != other)
                where = np.searchsorted(places, current[linked[staying]])
                metres -= sign * float(flow.data[row][staying] @ farther(offer)[where])
        return metres if np.isfinite(metres) else 0.0

    # Lazy greedy: an offer is scored again when its turn comes, and waits if it has fallen behind.
    queue = sorted((-saved(offer) / offer.moves, offer) for offer in until_overdue(offers))
    kept = []
    while queue and moves_left:
        offer = heapq.heappop(queue)[1]
        metres_per_move = saved(offer) / offer.moves
        entry = -metres_per_move, offer
        if queue and entry > queue[0]:
            heapq.heappush(queue, entry)
        elif metres_per_move > least and offer.moves <= moves_left:
            traded = after_trades(current, [offer])
            if is_within(heat, floor, traded, max_aisle_share):
                kept.append(offer._replace(metres=metres_per_move * offer.moves))
                current = traded
                moves_left -= offer.moves
    return needed + kept


def _needed_trades(
    visits: Sparse, floor: Floor, location: Ints, most_moves: int, max_aisle_share: float
) -> list[Trade]:
    """Those that bring the aisles within the limit. A pod moves twice only if nothing else does."""
    heat = visit_counts(visits)
    shares = heat[None] / visits.nnz
    for once_each in True, False:
        pairs = relieving_trades(shares, floor, location, max_aisle_share, most_moves, once_each)
        trades = _as_trades(pairs, visits, floor, location)
        if is_within(heat, floor, after_trades(location, trades), max_aisle_share):
            break
    return trades


def _as_trades(
    pairs: list[tuple[int, int]], visits: Sparse, floor: Floor, location: Ints
) -> list[Trade]:
    """Needed trades between the `pairs` of locations, in turn, with the metres that each saves."""
    if not pairs:
        return []
    heat = visit_counts(visits)
    flow = empty_legs(visits, np.ones(visits.shape[0]))
    trades = []
    for source, target in pairs:
        pod, other = (
            int(np.append(np.flatnonzero(location == at), -1)[0]) for at in (source, target)
        )
        to_source, to_target = floor.metric.between(
            floor.points[[source, target]], floor.points[location]
        )
        farther = to_target - to_source
        farther[(location == source) | (location == target) | ~np.isfinite(farther)] = 0
        trip = 2 * (floor.mean_distance[target] - floor.mean_distance[source])
        added = heat[pod] * trip + (flow[[pod]] @ farther).item()
        if other >= 0:
            added -= heat[other] * trip + (flow[[other]] @ farther).item()
        trades.append(Trade(pod, other, source, target, -float(added), needed=True))
        location = after_trades(location, trades[-1:])
    return trades


def _by_loaded_travel(
    visits: Ints, floor: Floor, location: Ints, least: float, most_moves: int
) -> list[Trade]:
    """Trades that share no location, with the loaded metres that they save."""
    pod = np.full(len(floor.names), -1)
    pod[location] = np.arange(len(location))
    heat = np.append(visits, 0)[pod].astype(np.float64)
    trip = 2 * floor.mean_distance
    nearest = np.argsort(trip, kind="stable")
    busiest = np.argsort(-heat, kind="stable")
    # With the busiest pods nearest: the heat of each location, and the trip of the pod now there.
    ideal_heat = np.empty_like(heat)
    ideal_trip = np.empty_like(trip)
    ideal_heat[nearest] = heat[busiest]
    ideal_trip[busiest] = trip[nearest]
    misplaced = np.argsort(-np.abs((heat - ideal_heat) * (trip - ideal_trip)), kind="stable")
    count = min(_OFFERS_A_MOVE * most_moves, _MOST_OFFERS)
    trades = [
        Trade(pod[source], pod[target], source, target, metres)
        for places in np.array_split(misplaced, math.ceil(len(pod) / _AT_ONCE))
        for source, target, metres in itertools.islice(
            _matched(places, heat, trip, pod, least, most_moves), count
        )
    ]
    return sorted(trades, key=lambda trade: -trade.metres / trade.moves)[:count]


def _matched(
    places: Ints, heat: Floats, trip: Floats, pod: Ints, least: float, most_moves: int
) -> Iterator[tuple[int, int, float]]:
    """A greedy matching of `places`, as (source, target, loaded metres saved), best first."""
    hotter = heat[places, None] - heat[places]
    farther = trip[places, None] - trip[places]
    moves = 1 + (pod[places] >= 0)
    rate = np.where((hotter > 0) & (moves <= most_moves), hotter * farther / moves, 0)
    source, target = np.nonzero(rate > least)
    order = np.argsort(-rate[source, target], kind="stable")
    taken = np.zeros(len(places), bool)
    for block in np.array_split(order, len(order) // _BLOCK + 1):
        for at in block[~taken[source[block]] & ~taken[target[block]]]:
            one = source[at]
            other = target[at]
            if not (taken[one] or taken[other]):
                taken[[one, other]] = True
                yield places[one], places[other], float(rate[one, other] * moves[other])


def after_trades(location: Ints, trades: list[Trade]) -> Ints:
    """A copy of `location` [pods], with the trades made."""
    moved = location.copy()
    for trade in trades:
        moved[trade.pod] = trade.target
        if trade.other >= 0:
            moved[trade.other] = trade.source
    return moved
