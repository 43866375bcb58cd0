"""From a backlog and a stock to picks: shortages, turns, and then window after window."""

import dataclasses
import time
from typing import NamedTuple

import numpy as np
import scipy.sparse

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.operations.sequencing.picking import Picks
from rmfs_gpu.operations.sequencing.turns import Turns, turns
from rmfs_gpu.operations.sequencing.window import Window
from rmfs_gpu.operations.shortages import Shortages, shortages
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.warehouse.state import MOST_UNITS, PARTS, in_parts

_MOST_POSITIONS = 500  # of a window, by default; a move takes longer at a station with more
_LEAST_SECONDS = 0.1  # of a window's search; with less, preparing it would take most of the time
_MOST_REPEATED = 0.2  # of the time; a first window with more has enough to compile in
_BASE_SECONDS = 10.0  # where no limit was asked for, and within the budget's own
_SECONDS_PER_ORDER = 0.005
_PICKING_FACTOR = 1.5  # carrying out and writing a plan takes so many times oldest first's picking


class Work(NamedTuple):
    """What the stations do."""

    orders: list[Ints]  # for each station, in turn
    picks: Picks

    @property
    def visit_count(self) -> int:
        return len(self.picks.begins_visit)

    def visits(self, shape: tuple[int, int]) -> Sparse:
        """[orders, pods] as from `warehouse.replay`, each in the row of its first pick's order."""
        picks = self.picks
        first = picks.begins_visit
        lines = np.diff(first, append=len(picks.pod)).astype(np.float32)
        return scipy.sparse.csr_array((lines, (picks.order[first], picks.pod[first])), shape=shape)


@dataclasses.dataclass(frozen=True)
class Sequenced:
    """A backlog's work, beside oldest first."""

    work: Work
    oldest_first: Work
    shortages: Shortages
    bound: float  # on the visits
    longest_delay: int  # places that an order opens behind its arrival
    windows: int
    unsearched: int  # orders for which no time was left


@dataclasses.dataclass(frozen=True)
class Sequencer:
    """The options of these names in `rmfs sequence`, checked."""

    open_orders: int
    stations: int = 1
    backlog: int | None = None
    max_delay: int | None = None

    def __post_init__(self) -> None:
        checks.whole_number("open_orders", self.open_orders, 1)
        checks.whole_number("stations", self.stations, 1)
        if self.backlog is not None:
            checks.whole_number("backlog", self.backlog, 1)
            checks.require(
                self.backlog >= self.stations,
                f"backlog={self.backlog} leaves some of the {self.stations} stations no order",
            )
        if self.max_delay is not None:
            checks.whole_number("max_delay", self.max_delay, 0)

    def run(
        self,
        units: Sparse,
        slots: Ints,
        quantity: Floats | None,
        priority: Floats | None,
        solver: Solver,
        budget: PlanBudget,
        notices: list[str],
    ) -> Sequenced:
        """Sequences the orders that the stock can fill.

        Args:
            units: [orders, skus], oldest first.
            slots: [pods, slots] SKUs, with -1 for none.
            quantity: [pods, slots] units, or None if a slot holds as many as are asked for.
            priority: [orders], higher for more urgent, or None.
            solver: For each search.
            budget: For all of the work.
            notices: Gains a line if some orders were not searched.
        """
        count = units.shape[0]
        if budget.stop_early:
            budget = budget.at_most(_BASE_SECONDS + _SECONDS_PER_ORDER * count)
        units = units.astype(np.float64)
        units.data = np.maximum(in_parts(units.data), 1)
        left = np.full(slots.shape, np.inf) if quantity is None else in_parts(quantity)
        priority = np.zeros(count) if priority is None else priority
        short = shortages(units, slots, left, np.argsort(-priority, kind="stable"))
        filled = np.setdiff1d(np.arange(count), short.order)
        short = short._replace(ordered=short.ordered / PARTS, available=short.available / PARTS)
        if not len(filled):
            idle = _work([], self.stations, filled)
            return Sequenced(idle, idle, short, 0.0, 0, 0, 0)

        most = units[filled].sum(axis=0).max() / PARTS
        checks.require(
            most <= MOST_UNITS,
            f"the orders ask for {most:g} of a SKU, and at most {MOST_UNITS:g} can be counted",
        )
        rules = turns(priority[filled], self.max_delay)
        queue = filled[rules.queue]
        queued = _Queue(
            units[queue], slots, rules, min(self.stations, len(queue)), self.open_orders
        )
        whole = queued.window(slice(0, len(queue)), left)
        bound = whole.problem().bound()
        began = time.perf_counter()
        simple = _work([Work(*whole.oldest_first())], queued.stations, queue)
        picking_pace = _PICKING_FACTOR * (time.perf_counter() - began) / len(queue)
        parts, unsearched = self._search(queued, left, solver, budget, picking_pace)
        if unsearched:
            notices.append(f"orders that were not searched, and go oldest first: {unsearched:,}")
        found = _work(parts, queued.stations, queue)
        if found.visit_count > simple.visit_count:
            notices.append("the search found nothing better than oldest first, which is used")
            found = simple
        turn = np.concatenate([np.arange(len(row)) for row in found.orders]) * queued.stations
        arrival = np.searchsorted(filled, np.concatenate(found.orders))
        delay = int((turn - arrival).max())
        return Sequenced(found, simple, short, bound, delay, len(parts), unsearched)

    def _search(
        self,
        queued: "_Queue",
        left: Floats,
        solver: Solver,
        budget: PlanBudget,
        picking_pace: float,
    ) -> tuple[list[Work], int]:
        """Each window, with the stock that the earlier ones leave, and the orders not searched."""
        count = queued.units.shape[0]
        size = self._window_size(count, queued.stations)
        left = left.copy()
        parts: list[Work] = []
        for first in range(0, count, size):
            spare = budget.less(picking_pace * (count - first))
            if not spare.allows(_LEAST_SECONDS):
                rest = queued.window(slice(first, count), left)
                return [*parts, Work(*rest.oldest_first())], count - first
            window = queued.window(slice(first, first + size), left)
            label = "sequence" if size >= count else f"window {len(parts) + 1}"
            share = window.units.shape[0] / (count - first)
            seconds = max(share * spare.seconds, _LEAST_SECONDS)
            work = Work(*window.searched(label, solver, spare.at_most(seconds)))
            ran_once = budget.searches[-1]["iterations"] <= 1 and budget.iterations is None
            if not parts and ran_once and share < _MOST_REPEATED:  # compiling took its time
                work = Work(*window.searched(label, solver, spare.at_most(seconds)))
            np.subtract.at(left, (work.picks.pod, work.picks.slot), work.picks.units)
            parts.append(work)
        return parts, 0

    def _window_size(self, count: int, stations: int) -> int:
        """A multiple of the stations, so that each window begins at one position of them all."""
        if self.backlog is not None:
            return count if self.backlog >= count else self.backlog // stations * stations
        positions = -(-count // stations)
        windows = -(-positions // _MOST_POSITIONS)
        return -(-positions // windows) * stations


class _Queue(NamedTuple):
    """The orders that can be filled, by their turns."""

    units: Sparse
    slots: Ints
    rules: Turns
    stations: int
    open_orders: int

    def window(self, span: slice, left: Floats) -> Window:
        earliest, latest = (
            np.maximum(turn[span] - span.start, 0) // self.stations
            for turn in (self.rules.earliest, self.rules.latest)
        )
        slots = np.where(left > 0, self.slots, -1)
        return Window(
            self.units[span], slots, left, self.open_orders, self.stations, earliest, latest
        )


def _work(parts: list[Work], stations: int, queue: Ints) -> Work:
    """The windows end to end, with the orders numbered as in `queue`, and in units again."""
    none = np.zeros(0, np.int64)
    orders: list[list[Ints]] = [[none] for _ in range(stations)]
    columns = [Picks(none, none, none, none, none, np.zeros(0))]
    visits = np.zeros(stations, np.int64)
    first = 0
    for part in parts:
        for sequences, row in zip(orders, part.orders, strict=True):
            sequences.append(queue[first + row])
        picks = part.picks
        visit = visits[picks.station] + picks.visit
        order = queue[first + picks.order]
        columns.append(picks._replace(visit=visit, order=order, units=picks.units / PARTS))
        visits += np.bincount(picks.station[picks.begins_visit], minlength=stations)
        first += sum(map(len, part.orders))
    by_station = np.argsort(np.concatenate([picks.station for picks in columns]), kind="stable")
    picks = Picks(*(np.concatenate(column)[by_station] for column in zip(*columns, strict=True)))
    return Work([np.concatenate(sequences) for sequences in orders], picks)
