"""From a backlog and a stock to picks: shortages, turns, and then wave after wave."""

import dataclasses
import time
from typing import NamedTuple

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.operations.sequencing.picking import Work
from rmfs_gpu.operations.sequencing.turns import turns, with_due_as_priority
from rmfs_gpu.operations.sequencing.wave import Wave
from rmfs_gpu.operations.sequencing.waves import WaveSearch
from rmfs_gpu.operations.shortages import Shortages, shortages
from rmfs_gpu.operations.simulation.site import Timing
from rmfs_gpu.problems.sequencing.covering import Covering
from rmfs_gpu.problems.sequencing.reference import even_shares, free_cells
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.warehouse.state import MOST_UNITS, PARTS, in_parts

_BASE_SECONDS = 10.0  # where no limit was asked for, and within the budget's own
_SECONDS_PER_ORDER = 0.005
_PICKING_FACTOR = 1.5  # carrying out and writing a plan takes so many times oldest first's picking
_MOST_VISITS_A_LINE = 1000.0  # of a picker's time, if a pod takes next to none
# A deadline becomes a last turn, with these margins on oldest first's pace and on the open orders.
_PACE_MARGIN = 1.25
_WALLS_MARGIN = 2


class Waiting(NamedTuple):
    """The orders, oldest first. All but `units` are [orders], or None."""

    units: Sparse  # [orders, skus]
    priority: Floats | None = None  # higher for more urgent
    due: Floats | None = None  # seconds, or infinite
    has_clock: bool = False  # `due` counts from the start; or else it only tells which is sooner
    open_at: Ints | None = None  # the station at which each is open already, or -1


@dataclasses.dataclass(frozen=True)
class Sequenced:
    """A backlog's work, beside oldest first."""

    work: Work
    oldest_first: Work
    shortages: Shortages
    bound: float  # on the visits
    longest_delay: int  # places that an order opens behind its arrival
    waves: int
    unsearched: int  # orders for which no time was left


@dataclasses.dataclass(frozen=True)
class Sequencer:
    """The options of these names in `rmfs sequence`, checked."""

    open_orders: int
    stations: int = 1
    backlog: int | None = None
    max_delay: int | None = None
    even_work: bool = True
    timing: Timing = dataclasses.field(default_factory=Timing)

    def __post_init__(self) -> None:
        checks.whole_number("open_orders", self.open_orders, 1)
        checks.whole_number("stations", self.stations, 1)
        checks.flag("even_work", self.even_work)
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
        waiting: Waiting,
        slots: Ints,
        quantity: Floats | None,
        solver: Solver,
        budget: PlanBudget,
        notices: list[str],
    ) -> Sequenced:
        """Sequences the orders that the stock can fill.

        Args:
            waiting: The orders.
            slots: [pods, slots] SKUs, with -1 for none.
            quantity: [pods, slots] units, or None if a slot holds as many as are asked for.
            solver: For each search.
            budget: For all of the work.
            notices: Gains a line if some orders were not searched, or the search was in vain.
        """
        count = waiting.units.shape[0]
        if budget.stop_early:
            budget = budget.at_most(_BASE_SECONDS + _SECONDS_PER_ORDER * count)
        units = waiting.units.astype(np.float64)
        units.data = np.maximum(in_parts(units.data), 1)
        left = np.full(slots.shape, np.inf) if quantity is None else in_parts(quantity)
        priority = np.zeros(count) if waiting.priority is None else waiting.priority
        due = np.full(count, np.inf) if waiting.due is None else waiting.due
        open_at = np.full(count, -1) if waiting.open_at is None else waiting.open_at
        if not waiting.has_clock:
            priority, due = with_due_as_priority(priority, due), np.full(count, np.inf)
        short = shortages(units, slots, left, np.lexsort((due, -priority, open_at < 0)))
        filled = np.setdiff1d(np.arange(count), short.order)
        short = short._replace(ordered=short.ordered / PARTS, available=short.available / PARTS)
        if not len(filled):
            idle = Work.idle(self.stations)
            return Sequenced(idle, idle, short, 0.0, 0, 0, 0)

        most = units[filled].sum(axis=0).max() / PARTS
        checks.require(
            most <= MOST_UNITS,
            f"the orders ask for {most:g} of a SKU, and at most {MOST_UNITS:g} can be counted",
        )
        queue, whole = self._queued(
            filled, Waiting(units, priority, due, True, open_at), slots, left
        )
        with budget.as_deadline():
            bound = whole.problem().bound()
            if quantity is not None:
                bound = max(bound, Covering.of_stock(slots, left, whole.units.sum(axis=0)).bound)
            began = time.perf_counter()
            simple = whole.oldest_first()
            picking_pace = _PICKING_FACTOR * (time.perf_counter() - began) / len(queue)
            search = WaveSearch(solver, budget, self.backlog, picking_pace)
            found = search.of(self._with_deadlines(whole, due[queue], simple))
        if search.unsearched:
            notices.append(
                f"there was no time to search {counted(search.unsearched, 'order')}; give a longer "
                "time_limit. A first run also compiles, which is then cached"
            )
        if fault := self._worse(found, simple, due[queue]):
            notices.append(
                f"the search found only a sequence that {fault}, so oldest first is used"
            )
            found = simple
        found, simple = (
            Work(work.orders, work.picks._replace(units=work.picks.units / PARTS)).renumbered(queue)
            for work in (found, simple)
        )
        turn = np.concatenate([np.arange(len(row)) for row in found.orders]) * whole.stations
        in_turn = np.concatenate(found.orders)
        arrived = np.append(filled[open_at[filled] >= 0], filled[open_at[filled] < 0])
        arrival = np.zeros(count, np.int64)
        arrival[arrived] = np.arange(len(arrived))
        delay = int((turn - arrival[in_turn])[open_at[in_turn] < 0].max(initial=0))
        return Sequenced(found, simple, short, bound, delay, search.waves, search.unsearched)

    def _queued(
        self, filled: Ints, waiting: Waiting, slots: Ints, left: Floats
    ) -> tuple[Ints, Wave]:
        """The `filled` orders by their turns, and all of them as one wave."""
        units, priority, due, _, open_at = waiting
        assert priority is not None
        assert due is not None
        assert open_at is not None
        standing, others = filled[open_at[filled] >= 0], filled[open_at[filled] < 0]
        rules = turns(priority[others], self.max_delay, due[others])
        queue = np.append(standing, others[rules.queue])
        stations = self.stations if len(standing) else min(self.stations, len(queue))
        taken = np.bincount(open_at[standing], minlength=stations)
        shares = even_shares(len(queue), taken)
        position = free_cells(shares, taken)[0]
        earliest = np.append(0 * standing, position[rules.earliest])
        latest = np.append(0 * standing + shares.max(), position[rules.latest])
        is_urgent = priority[standing] > priority[filled].min()
        latest[: len(standing)][is_urgent | (self.max_delay is not None)] = self.open_orders
        work = None
        if self.even_work:
            a_line = self.timing.line / max(
                self.timing.pod, self.timing.line / _MOST_VISITS_A_LINE, 1e-9
            )
            work = a_line * np.diff(units.indptr)[queue]
        stocked = np.where(left > 0, slots, -1)
        limits = earliest, latest, open_at[queue], work
        return queue, Wave(units[queue], stocked, left, self.open_orders, stations, *limits)

    def _with_deadlines(self, whole: Wave, due: Floats, simple: Work) -> Wave:
        """An order opens early enough to be done when it is `due`, or else no later than queued."""
        if np.isinf(due).all():
            return whole
        position = np.zeros(len(due), np.int64)
        for own in simple.orders:
            position[own] = np.arange(len(own))
        pace = _PACE_MARGIN * simple.ends(self.timing).max() / (position.max() + 1)
        last = due / max(pace, 1e-9) - _WALLS_MARGIN * self.open_orders
        latest = np.minimum(whole.latest, np.maximum(last, position)).astype(np.int64)
        return dataclasses.replace(whole, latest=latest)

    def _worse(self, found: Work, simple: Work, due: Floats) -> str | None:
        """In which way, if any."""
        works = found, simple
        late = [(work.finished(self.timing, len(due)) > due).sum() for work in works]
        ends = [work.ends(self.timing).max() for work in works]
        if found.visit_count > simple.visit_count:
            return "has more visits"
        if late[0] > late[1]:
            return "has more late orders"
        return "ends later" if self.even_work and ends[0] > ends[1] else None
