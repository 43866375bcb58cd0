"""Stations' work, carried out against the units in each slot."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.problems.sequencing.reference import PickSequence, replay
from rmfs_gpu.warehouse.state import Shelves, Station, order_lines


class Picks(NamedTuple):
    """Each takes some units from one slot for one order. All are [picks], in turn at a station."""

    station: Ints
    visit: Ints  # counted at its station
    pod: Ints
    slot: Ints
    order: Ints
    units: Floats

    @property
    def begins_visit(self) -> Ints:
        """The first pick of each visit."""
        changes = np.diff(self.visit, prepend=-1) | np.diff(self.station, prepend=-1)
        return np.flatnonzero(changes)

    def pods(self, stations: int) -> list[Ints]:
        """Each station's visits."""
        first = self.begins_visit
        return np.split(self.pod[first], np.searchsorted(self.station[first], range(1, stations)))


def carry_out(units: Sparse, shelves: Shelves, open_orders: int, planned: PickSequence) -> Picks:
    """Picks all the orders of `units` [orders, skus], which `shelves` must be able to fill.

    A planned pod that has nothing to give does not come. If an order is unfinished when the plan
    has it close, or when the planned pods end, further pods are fetched for it by the rule of
    `warehouse/state.py`. So with no planned pods, a station works oldest first.
    """
    as_planned = shelves.stocked
    rows = []
    for number, (orders, pods) in enumerate(zip(planned.orders, planned.visits, strict=True)):
        own = units[orders]
        served = replay(own, as_planned, open_orders, pods).served
        closes = np.zeros(len(orders), np.int64)
        np.maximum.at(closes, own.tocoo().row, served)
        station = Station(shelves, order_lines(own.indptr, own.indices, own.data), open_orders)
        visits = (
            (pod, picks)
            for pod in _pods_in_turn(station, pods.tolist(), closes.tolist())
            if (picks := list(station.bring(pod)))
        )
        rows += [
            (number, visit, pod, slot, orders[position], taken)
            for visit, (pod, picks) in enumerate(visits)
            for position, (slot, taken) in picks
        ]
    *numbers, taken_units = np.array(rows, float).reshape(-1, 6).T
    station_of, visit_of, pod_of, slot_of, order_of = np.array(numbers, np.int64)
    return Picks(station_of, visit_of, pod_of, slot_of, order_of, taken_units)


def _pods_in_turn(station: Station, planned: list[int], closes: list[int]) -> Iterator[int]:
    """The `planned` pods, and more for any order still open after the turn it `closes` at."""
    lacking = station.wall.lacking
    for turn, pod in enumerate(planned):
        yield pod
        while late := [position for position in lacking if closes[position] <= turn]:
            yield station.pod_for(late[0])
    while lacking:
        yield station.pod_for(next(iter(lacking)))
