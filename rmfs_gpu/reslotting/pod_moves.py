"""Which pods are worth standing elsewhere. Each trades places once, so gains simply add up."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rmfs_gpu.checks import Floats, Ints
from rmfs_gpu.warehouse.floor import Floor

_AT_ONCE = 1200  # locations whose pairs are all compared
_LEAST_SHARE = 1e-3  # of an average pod's loaded travel, that a move must save


class Trade(NamedTuple):
    pod: int
    other: int  # the pod that takes its place, or -1 if it goes to a free location
    source: int
    target: int
    metres: float  # of loaded travel saved

    @property
    def moves(self) -> int:
        return 1 + (self.other >= 0)


def best_trades(visits: Ints, floor: Floor, location: Ints, most_moves: int | None) -> list[Trade]:
    """Best first, by metres saved for each pod moved."""
    pod = np.full(len(floor.names), -1)
    pod[location] = np.arange(len(location))
    heat, trip = np.append(visits, 0)[pod].astype(np.float64), 2 * floor.station_distance
    nearest, busiest = np.argsort(trip, kind="stable"), np.argsort(-heat, kind="stable")
    due_heat, due_trip = np.empty_like(heat), np.empty_like(trip)
    due_heat[nearest], due_trip[busiest] = heat[busiest], trip[nearest]
    misplaced = np.argsort(-np.abs((heat - due_heat) * (trip - due_trip)), kind="stable")
    least = _LEAST_SHARE * float(heat @ trip) / len(location)
    trades = [
        Trade(pod[source], pod[target], source, target, metres)
        for places in np.array_split(misplaced, -(-len(pod) // _AT_ONCE))
        for source, target, metres in _matched(places, heat, trip, pod, least, most_moves)
    ]
    left, kept = len(pod) if most_moves is None else most_moves, []
    for trade in sorted(trades, key=lambda trade: -trade.metres / trade.moves):
        if trade.moves <= left:
            kept.append(trade)
            left -= trade.moves
    return kept


def _matched(
    places: Ints, heat: Floats, trip: Floats, pod: Ints, least: float, most_moves: int | None
) -> Iterator[tuple[int, int, float]]:
    hotter, farther = (part[places, None] - part[places] for part in (heat, trip))
    moves = 1 + (pod[places] >= 0)
    rate = np.where(hotter > 0, hotter * farther / moves, 0)
    source, target = np.nonzero(rate > least)
    order = np.argsort(-rate[source, target], kind="stable")
    taken, left = np.zeros(len(places), bool), len(pod) if most_moves is None else most_moves
    for block in np.array_split(order, len(order) // 2000 + 1):
        for at in block[~taken[source[block]] & ~taken[target[block]]]:
            one, other = source[at], target[at]
            if not (taken[one] or taken[other]) and moves[other] <= left:
                taken[[one, other]], left = True, left - moves[other]
                yield places[one], places[other], float(rate[one, other] * moves[other])
        if not left:
            return


def after_trades(location: Ints, trades: list[Trade]) -> Ints:
    moved = location.copy()
    for trade in trades:
        moved[trade.pod] = trade.target
        if trade.other >= 0:
            moved[trade.other] = trade.source
    return moved
