"""Stations' work, carried out against the units in each slot."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.operations.simulation.site import Timing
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

    @classmethod
    def of_rows(cls, rows: Sequence[tuple[float, ...]]) -> "Picks":
        """Each has the six fields."""
        *numbers, units = np.array(rows, float).reshape(-1, 6).T
        station, visit, pod, slot, order = np.array(numbers, np.int64)
        return cls(station, visit, pod, slot, order, units)

    @classmethod
    def joined(cls, parts: Sequence["Picks"]) -> "Picks":
        """One after another at each station."""
        columns: list[Any] = [np.concatenate(column) for column in zip(*parts, strict=True)]
        by_station = np.argsort(columns[0], kind="stable")
        return cls(*(column[by_station] for column in columns))

    @property
    def begins_visit(self) -> Ints:
        """The first pick of each visit."""
        changes = np.diff(self.visit, prepend=-1) | np.diff(self.station, prepend=-1)
        return np.flatnonzero(changes)

    def pods(self, stations: int) -> list[Ints]:
        """Each station's visits."""
        first = self.begins_visit
        return np.split(self.pod[first], np.searchsorted(self.station[first], range(1, stations)))


class Work(NamedTuple):
    """What the stations do."""

    orders: list[Ints]  # for each station, in turn
    picks: Picks

    @classmethod
    def idle(cls, stations: int) -> "Work":
        return cls([np.zeros(0, np.int64)] * stations, Picks.of_rows([]))

    @classmethod
    def joined(cls, parts: Sequence["Work"]) -> "Work":
        """One after another at each station."""
        visits = np.zeros(len(parts[0].orders), np.int64)
        columns = []
        for _, picks in parts:
            columns.append(picks._replace(visit=visits[picks.station] + picks.visit))
            visits += np.bincount(picks.station[picks.begins_visit], minlength=len(visits))
        orders = list(map(np.concatenate, zip(*(part.orders for part in parts), strict=True)))
        return cls(orders, Picks.joined(columns))

    def renumbered(self, numbers: Ints) -> "Work":
        """With `numbers` [orders] for its orders."""
        picks = self.picks._replace(order=numbers[self.picks.order])
        return Work([numbers[own] for own in self.orders], picks)

    @property
    def visit_count(self) -> int:
        return len(self.picks.begins_visit)

    def visits(self, shape: tuple[int, int]) -> Sparse:
        """[orders, pods] as from `warehouse.replay`, each in the row of its first pick's order."""
        picks = self.picks
        first = picks.begins_visit
        lines = np.diff(first, append=len(picks.pod)).astype(np.float32)
        return scipy.sparse.csr_array((lines, (picks.order[first], picks.pod[first])), shape=shape)

    def ends(self, timing: Timing) -> Floats:
        """[stations] seconds from the start, if no picker ever waits for a pod."""
        return self._last(self.picks.station, len(self.orders), timing)

    def finished(self, timing: Timing, orders: int) -> Floats:
        """[orders] likewise, or 0 for one that is not picked."""
        return self._last(self.picks.order, orders, timing)

    def _last(self, keys: Ints, count: int, timing: Timing) -> Floats:
        station = self.picks.station
        before = np.arange(len(station)) - np.searchsorted(station, station)
        last = np.zeros(count)
        np.maximum.at(last, keys, timing.pod * (self.picks.visit + 1) + timing.line * (before + 1))
        return last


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
    return Picks.of_rows(rows)


def _pods_in_turn(station: Station, planned: list[int], closes: list[int]) -> Iterator[int]:
    """The `planned` pods, and more for any order still open after the turn it `closes` at."""
    lacking = station.wall.lacking
    for turn, pod in enumerate(planned):
        yield pod
        while late := [position for position in lacking if closes[position] <= turn]:
            yield station.pod_for(late[0])
    while lacking:
        yield station.pod_for(next(iter(lacking)))
