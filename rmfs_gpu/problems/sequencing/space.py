"""Sequencing, prepared for the batched solvers."""

import dataclasses
import math
from typing import Any

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.sparse_rows import entry_rows
from rmfs_gpu.problems.common.padding import grown, padded_size, power_of_two
from rmfs_gpu.problems.sequencing.kernels import Settings
from rmfs_gpu.problems.sequencing.needs import Needs
from rmfs_gpu.problems.sequencing.objective import TICKS_PER_POSITION, Instance, Timeline
from rmfs_gpu.problems.sequencing.oldest_first import oldest_first
from rmfs_gpu.problems.sequencing.operators import SequencingOperators
from rmfs_gpu.problems.sequencing.reference import Backlog, PickSequence, replay, visit_count
from rmfs_gpu.search.protocol import SearchSpace, Start

# Arrays have room for at least so much, so that all backlogs of a usual size share one program.
_LEAST_ORDERS = 512
_LEAST_LINES = 16_384
_LEAST_LONGEST = 1024  # lines of one order
# A move's cost is a sum over lines, and so spreads with the root of their number.
_HOT_PER_ROOT_LINE = 0.17
_HOT_OVER_COLD = 6.5
# Where visits serve many lines, few moves end one, and the discount guides the rest. Where they
# serve few it misleads. It rises between these values of oldest first's lines per visit.
_PILE_ON = (1.6, 3.4)
_MOST_DISCOUNT = 0.6
_COOLING_BY_DISCOUNT = 0.8  # since it makes a visit of one line cheaper
# Of the kernel, in one call. More would delay a stop, and fewer would pay more for loading.
_TRIES = 100_000
_TRIES_PER_ORDER = (8, 80)
_NEARLY_BEST = 1.5  # times the bound
_UNEVEN = 0.02  # of the mean work; two stations that differ by so much count as one more visit
_LEAST_UNEVEN = 2.0  # visits, in place of that
_STEPS = 16  # of the array code
_ORDERS_PER_CORE = 40  # summed over its individuals, so that tiny instances get more of them
_MOST_PER_CORE = 8
_BASE_PATIENCE = 20  # calls; a run gains from more until they are about the square of the orders
# Estimates of an individual's working memory.
_BYTES_PER_LINE = 400
_BYTES_PER_LONGEST_LINE = 600  # at each station
_BYTES_PER_SLOT = 4  # at each station


class SequencingSpace(SearchSpace[PickSequence]):
    """The search for a `backlog`, on its `needs`. It is always padded."""

    child_reheat = 0.7

    def __init__(self, backlog: Backlog, needs: Needs, start: PickSequence, bound: float) -> None:
        self._backlog = dataclasses.replace(backlog, lines=needs.lines, slots=needs.slots)
        self._stand_in = needs.stand_in
        orders = needs.lines.shape[0]
        stations = backlog.stations
        self._positions = power_of_two(backlog.shares.max(), -(-_LEAST_ORDERS // stations))
        self._lines = power_of_two(needs.lines.nnz, _LEAST_LINES)
        self._last_tick = TICKS_PER_POSITION * int(backlog.shares.max())
        longest = power_of_two(np.diff(needs.lines.indptr).max(), _LEAST_LONGEST)
        simple = oldest_first(backlog)
        self._oldest_first = self.encode(simple)
        self._start = self.encode(start)
        self._first_visits = visit_count(start)
        self._is_nearly_best = self._first_visits <= _NEARLY_BEST * bound
        pile_on = needs.lines.nnz / visit_count(simple)
        discount = np.interp(pile_on, _PILE_ON, (0, _MOST_DISCOUNT))
        tries = np.clip(_TRIES // orders, *_TRIES_PER_ORDER)
        settings: Any = np.int32(tries), np.float32(discount)
        self.operators = SequencingOperators(
            self._instance(needs),
            Settings(*settings),
            _STEPS,
            longest,
            (padded_size(needs.lines.nnz), padded_size(orders)),
        )
        self.hot = _HOT_PER_ROOT_LINE * math.sqrt(needs.lines.nnz / orders)
        self.hot *= 1 - _COOLING_BY_DISCOUNT * float(discount)
        self.cold = self.hot / _HOT_OVER_COLD
        self.per_core = min(_ORDERS_PER_CORE // orders, _MOST_PER_CORE) or 1
        self.patience = _BASE_PATIENCE + orders**2
        at_a_station = _BYTES_PER_LONGEST_LINE * longest + _BYTES_PER_SLOT * backlog.slots.size
        self.footprint = _BYTES_PER_LINE * self._lines + stations * at_a_station

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        """All are the best that was built. Hot moves forget it, so half keep one that is good."""
        gentle = 0.0 if self._is_nearly_best else 1.0
        return [Start(self._start, 1.0 if at % 2 else gentle) for at in range(count)]

    def encode(self, solution: PickSequence) -> Timeline:
        """Each visit during which orders open gets a tick."""
        backlog = self._backlog
        lines = backlog.lines
        shape = backlog.stations, self._positions
        order, successor = np.full((2, *shape), -1, np.int32)
        start = np.zeros(shape, np.int32)
        pod, time = np.zeros((2, self._lines), np.int32)
        numbered = scipy.sparse.csr_array(
            (np.arange(lines.nnz), lines.indices, lines.indptr), shape=lines.shape
        )
        stations = list(zip(solution.orders, solution.visits, strict=True))
        if not backlog.open_counts.any():
            stations.sort(key=_by_share)
        for station, (orders, pods) in enumerate(stations):
            visits = self._stand_in[pods]
            own = numbered[orders]
            opened, place_of, served = replay(own, backlog.slots, backlog.open_orders, visits)
            ticks = TICKS_PER_POSITION * np.searchsorted(opened, opened)
            order[station, : len(orders)] = orders
            start[station, : len(orders)] = ticks
            successor[station, place_of[place_of >= 0]] = np.flatnonzero(place_of >= 0)
            last_opened = np.searchsorted(opened, served, side="right") - 1
            pod[own.data] = visits[served]
            time[own.data] = 2 * ticks[last_opened] + (opened[last_opened] < served)
        arrays: Any = order, start, successor, pod, time
        return Timeline(*arrays)

    def decode(self, individual: Timeline) -> PickSequence:
        lines = self._backlog.lines
        order, _, _, pod, time = (np.asarray(array, np.int64) for array in individual)
        station_of = np.empty(lines.shape[0], np.int64)
        station_of[order[order >= 0]] = np.nonzero(order >= 0)[0]
        station = np.repeat(station_of, np.diff(lines.indptr))
        shape = len(order), 2 * self._last_tick + 1, len(self._backlog.slots)
        trips = np.ravel_multi_index((station, time[: lines.nnz], pod[: lines.nnz]), shape)
        station, _, pod = np.unravel_index(np.unique(trips), shape)
        visits = np.split(pod, np.searchsorted(station, np.arange(1, len(order))))
        return PickSequence([row[row >= 0] for row in order], visits)

    def objective(self, cost: float) -> float:
        return cost

    def _hands_over_by(self) -> Ints:
        """[orders] the last position that may take each one's place on the wall.

        Without it, the search would keep an urgent order open to the end, to save one visit.
        """
        backlog = self._backlog
        size = self._start.order.size
        limit: Ints = np.minimum(backlog.latest + min(backlog.open_orders, size), size)
        for timeline in self._oldest_first, self._start:
            order, successor = np.asarray(timeline.order), np.asarray(timeline.successor)
            heir = np.where(successor < 0, backlog.shares[:, None], successor)
            np.maximum.at(limit, order[order >= 0], heir[order >= 0])
        return limit

    def _instance(self, needs: Needs) -> Instance:
        """The tables of pods are as large as the stock, whichever of its SKUs are ordered."""
        backlog = self._backlog
        lines = needs.lines
        holders = needs.holders
        held = scipy.sparse.csr_array(holders.T)
        orders = backlog.stations * self._positions
        slots = padded_size(backlog.slots.size)
        line_order = entry_rows(lines)
        fields = {
            "first_line": _first_entries(lines.indptr, orders),
            "line_order": grown(line_order, (self._lines,), orders),
            "line_sku": grown(lines.indices, (self._lines,)),
            "first_holder": _first_entries(holders.indptr, slots),
            "holders": grown(holders.indices, (slots,)),
            "first_held": _first_entries(held.indptr, padded_size(held.shape[0])),
            "held": grown(held.indices, (slots,)),
            "earliest": grown(backlog.limits[0], (orders,)),
            "latest": grown(backlog.limits[1], (orders,)),
            "stays": grown(backlog.open_at >= 0, (orders,)),
            "hands_over_by": grown(self._hands_over_by(), (orders,)),
            "shares": backlog.shares,
            "skus": lines.shape[1],
            "last_tick": self._last_tick,
            "open_orders": min(backlog.open_orders, backlog.shares.max()),
        }
        arrays: dict[str, Any] = {name: np.asarray(x, np.int32) for name, x in fields.items()}
        work = np.zeros(lines.shape[0]) if backlog.work is None else backlog.work
        arrays["work"] = grown(work, (orders,)).astype(np.float32)
        mean = (work.sum() + self._first_visits) / backlog.stations
        price = 0 if backlog.work is None else max(_UNEVEN * mean, _LEAST_UNEVEN) ** -2
        arrays["uneven_price"] = np.asarray(price, np.float32)
        return Instance(**arrays)


def _by_share(station: tuple[Ints, Ints]) -> int:
    return -len(station[0])


def _first_entries(starts: Ints, rows: int) -> Any:
    """A CSR matrix's `indptr`, with empty rows added."""
    return grown(starts, (rows + 1,), starts[-1])
