"""Which pods are worth standing elsewhere. Each trades places once at most."""

import functools
import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.traffic import empty_legs

_AT_ONCE = 1200  # locations whose pairs are all compared
# On a grid, each offer takes two searches for paths.
_OFFERS_A_MOVE = 4
_MOST_OFFERS = 1000
_LEAST_SHARE = 1e-3  # of an average pod's loaded travel, that a move must save


class Trade(NamedTuple):
    pod: int
    other: int  # the pod that takes its place, or -1 if it goes to a free location
    source: int
    target: int
    metres: float  # saved

    @property
    def moves(self) -> int:
        return 1 + (self.other >= 0)


def best_trades(
    visits: Sparse, floor: Floor, location: Ints, most_moves: int | None
) -> list[Trade]:
    """Best first, by the metres saved for each pod moved, after the trades before it."""
    heat = visit_counts(visits)
    left = len(location) if most_moves is None else most_moves
    least = _LEAST_SHARE * 2 * float(heat @ floor.station_distance[location]) / len(location)
    offers = _by_loaded_travel(heat, floor, location, least, left) if left else []
    if not offers:
        return []
    flow = empty_legs(visits, np.ones(visits.shape[0]))
    at = location.copy()
    places = np.union1d(location, [offer.target for offer in offers])

    @functools.cache
    def farther(offer: Trade) -> Floats:
        ends = floor.points[[offer.source, offer.target]]
        return np.diff(floor.metric.between(ends, floor.points[places]), axis=0).ravel()

    def saved(offer: Trade) -> float:
        metres = offer.metres
        for pod, other, sign in (offer.pod, offer.other, 1), (offer.other, offer.pod, -1):
            if pod >= 0:
                row = slice(*flow.indptr[pod : pod + 2])
                staying = (flow.indices[row] != pod) & (flow.indices[row] != other)
                where = np.searchsorted(places, at[flow.indices[row][staying]])
                metres -= sign * float(flow.data[row][staying] @ farther(offer)[where])
        return metres if np.isfinite(metres) else 0.0

    queue = sorted((-saved(offer) / offer.moves, offer) for offer in offers)
    kept = []
    while queue and left:
        offer = heapq.heappop(queue)[1]
        entry = -saved(offer) / offer.moves, offer
        if queue and entry > queue[0]:
            heapq.heappush(queue, entry)
        elif -entry[0] > least and offer.moves <= left:
            kept.append(offer._replace(metres=-entry[0] * offer.moves))
            at = after_trades(at, [offer])
            left = left - offer.moves
    return kept


def _by_loaded_travel(
    visits: Ints, floor: Floor, location: Ints, least: float, most_moves: int
) -> list[Trade]:
    """Trades that share no location, with the loaded metres that they save."""
    pod = np.full(len(floor.names), -1)
    pod[location] = np.arange(len(location))
    heat = np.append(visits, 0)[pod].astype(np.float64)
    trip = 2 * floor.station_distance
    nearest = np.argsort(trip, kind="stable")
    busiest = np.argsort(-heat, kind="stable")
    due_heat = np.empty_like(heat)
    due_trip = np.empty_like(trip)
    due_heat[nearest] = heat[busiest]
    due_trip[busiest] = trip[nearest]
    misplaced = np.argsort(-np.abs((heat - due_heat) * (trip - due_trip)), kind="stable")
    count = min(_OFFERS_A_MOVE * most_moves, _MOST_OFFERS)
    trades = [
        Trade(pod[source], pod[target], source, target, metres)
        for places in np.array_split(misplaced, -(-len(pod) // _AT_ONCE))
        for source, target, metres in itertools.islice(
            _matched(places, heat, trip, pod, least, most_moves), count
        )
    ]
    return sorted(trades, key=lambda trade: -trade.metres / trade.moves)[:count]


def _matched(
    places: Ints, heat: Floats, trip: Floats, pod: Ints, least: float, most_moves: int
) -> Iterator[tuple[int, int, float]]:
    hotter, farther = (part[places, None] - part[places] for part in (heat, trip))
    moves = 1 + (pod[places] >= 0)
    rate = np.where((hotter > 0) & (moves <= most_moves), hotter * farther / moves, 0)
    source, target = np.nonzero(rate > least)
    order = np.argsort(-rate[source, target], kind="stable")
    taken = np.zeros(len(places), bool)
    for block in np.array_split(order, len(order) // 2000 + 1):
        for at in block[~taken[source[block]] & ~taken[target[block]]]:
            one = source[at]
            other = target[at]
            if not (taken[one] or taken[other]):
                taken[[one, other]] = True
                yield places[one], places[other], float(rate[one, other] * moves[other])


def after_trades(location: Ints, trades: list[Trade]) -> Ints:
    moved = location.copy()
    for trade in trades:
        moved[trade.pod] = trade.target
        if trade.other >= 0:
            moved[trade.other] = trade.source
    return moved
