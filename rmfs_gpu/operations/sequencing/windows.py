"""A long queue, searched window after window with the stock that the earlier ones leave."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.operations.sequencing.picking import Work
from rmfs_gpu.operations.sequencing.settling import is_worth_settling, settled
from rmfs_gpu.operations.sequencing.window import Window
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.search.solver import Solver

_MOST_POSITIONS = 500  # of a window, by default; a move takes longer at a station with more
_LEAST_SECONDS = 0.1  # of a window's search; with less, preparing it would take most of the time
_MOST_REPEATED = 0.2  # of the time; a first window with more has enough to compile in


@dataclasses.dataclass
class WindowSearch:
    """It runs once.

    Attributes:
        solver: For each search.
        budget: For all of them.
        backlog: The orders of a window, if the user has set that.
        picking_pace: Seconds to keep back for each order.
        windows: How many there have been.
        unsearched: Their orders for which there was no time.
    """

    solver: Solver
    budget: PlanBudget
    backlog: int | None
    picking_pace: float
    windows: int = 0
    unsearched: int = 0

    def of(self, queue: Window, may_settle: bool = True) -> Work:
        """The work for all of its orders."""
        count = queue.units.shape[0]
        left = queue.quantity.copy()
        parts = []
        first = 0
        while first < count:
            spare = self.budget.less(self.picking_pace * (count - first))
            in_time = spare.allows(_LEAST_SECONDS)
            end = self._end(queue, first, may_settle) if in_time else count
            window = _part(queue, np.arange(first, end), left, first // queue.stations)
            share = (end - first) / (count - first)
            budget = spare.at_most(max(share * spare.seconds, _LEAST_SECONDS))
            if may_settle and _settles(window):  # it takes no longer than oldest first
                work = self._settled(window, budget)
            elif not in_time:
                self.windows += 1
                self.unsearched += count - first
                work = window.oldest_first()
            else:
                work = self._searched(window, budget, share, end - first == count)
            np.subtract.at(left, (work.picks.pod, work.picks.slot), work.picks.units)
            parts.append(work.renumbered(np.arange(first, end)))
            first = end
        return Work.joined(parts)

    def _end(self, queue: Window, first: int, may_settle: bool) -> int:
        """At a multiple of the stations, so that each window begins at one position of them all."""
        count, stations = int(queue.units.shape[0]), queue.stations
        # The first window has the open orders, and evens the stations' shares out.
        least = 0 if first else stations * np.bincount(queue.open_at + 1)[1:].max(initial=0)
        if self.backlog is not None and self.backlog < count:
            return int(min(first + max(self.backlog // stations * stations, least), count))
        if self.backlog is not None:
            return count
        positions = -(-(count - first) // stations)
        if may_settle and positions > _MOST_POSITIONS:
            # From the turn `free` on, orders may go anywhere, and are settled as one window.
            limited = np.flatnonzero(queue.latest < (count - 1) // stations).max(initial=-1) + 1
            free = max(-(-limited // stations), queue.earliest.max()) * stations
            free = int(max(free, least, first))
            is_near = free - first <= stations * _MOST_POSITIONS
            if is_near and is_worth_settling(np.diff(queue.units.indptr)[free:]):
                return free if free > first else count
        windows = -(-positions // _MOST_POSITIONS)
        return int(min(first + max(-(-positions // windows) * stations, least), count))

    def _searched(self, window: Window, budget: PlanBudget, share: float, is_whole: bool) -> Work:
        self.windows += 1
        label = "sequence" if is_whole else f"wave {self.windows}"
        seconds, earlier = budget.seconds, len(budget.searches)
        work = window.searched(label, self.solver, budget)
        ran_once = budget.searches[-1]["iterations"] <= 1 and budget.iterations is None
        if self.windows == 1 and ran_once and share < _MOST_REPEATED:  # compiling took its time
            work = window.searched(label, self.solver, self.budget.at_most(seconds))
        tried = budget.searches[earlier:]
        if not any(one["iterations"] or one["stop_reason"] == "optimal" for one in tried):
            self.unsearched += window.units.shape[0]
        return work

    def _settled(self, window: Window, budget: PlanBudget) -> Work:
        inner = WindowSearch(self.solver, budget, None, self.picking_pace)

        def search(orders: Ints, left: Floats) -> Work:
            rest = _part(window, orders, left, 0)
            rest = dataclasses.replace(rest, latest=np.full(len(orders), len(orders)))
            return inner.of(rest, may_settle=False).renumbered(orders)

        with budget.as_deadline():
            work = settled(window, search)
        self.windows += max(inner.windows, 1)
        self.unsearched += inner.unsearched
        return work


def _settles(window: Window) -> bool:
    last = (window.units.shape[0] - 1) // window.stations
    limited = window.earliest.any() or window.latest.min() < last or window.open_at.max() >= 0
    return not limited and is_worth_settling(np.diff(window.units.indptr))


def _part(queue: Window, orders: Ints, left: Floats, position: int) -> Window:
    """Some of the `orders`, which begin at that `position`, with the units that are `left`."""
    return dataclasses.replace(
        queue,
        units=queue.units[orders],
        slots=np.where(left > 0, queue.slots, -1),
        quantity=left.copy(),
        earliest=np.maximum(queue.earliest[orders] - position, 0),
        latest=np.maximum(queue.latest[orders] - position, 0),
        open_at=queue.open_at[orders],
        work=None if queue.work is None else queue.work[orders],
    )
