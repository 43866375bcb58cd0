"""A long queue, searched wave after wave with the stock that the earlier ones leave."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.operations.sequencing.picking import Work
from rmfs_gpu.operations.sequencing.settling import is_worth_settling, settled
from rmfs_gpu.operations.sequencing.wave import Wave
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.search.solver import Solver

_MOST_POSITIONS = 500  # of a wave, by default; a move takes longer at a station with more
_LEAST_SECONDS = 0.1  # of a wave's search; with less, preparing it would take most of the time
_MOST_REPEATED = 0.2  # of the time; a first wave with more has enough to compile in


@dataclasses.dataclass
class WaveSearch:
    """It runs once.

    Attributes:
        solver: For each search.
        budget: For all of them.
        backlog: The orders of a wave, if the user has set that.
        picking_pace: Seconds to keep back for each order.
        waves: How many there have been.
        unsearched: Their orders for which there was no time.
    """

    solver: Solver
    budget: PlanBudget
    backlog: int | None
    picking_pace: float
    waves: int = 0
    unsearched: int = 0

    def of(self, queue: Wave, may_settle: bool = True) -> Work:
        """The work for all of its orders."""
        count = queue.units.shape[0]
        left = queue.quantity.copy()
        parts = []
        first = 0
        while first < count:
            spare = self.budget.less(self.picking_pace * (count - first))
            in_time = spare.allows(_LEAST_SECONDS)
            end = self._end(queue, first, may_settle) if in_time else count
            wave = _part(queue, np.arange(first, end), left, first // queue.stations)
            share = (end - first) / (count - first)
            budget = spare.at_most(max(share * spare.seconds, _LEAST_SECONDS))
            if may_settle and _settles(wave):  # it takes no longer than oldest first
                work = self._settled(wave, budget)
            elif not in_time:
                self.waves += 1
                self.unsearched += count - first
                work = wave.oldest_first()
            else:
                work = self._searched(wave, budget, share, end - first == count)
            np.subtract.at(left, (work.picks.pod, work.picks.slot), work.picks.units)
            parts.append(work.renumbered(np.arange(first, end)))
            first = end
        return Work.joined(parts)

    def _end(self, queue: Wave, first: int, may_settle: bool) -> int:
        """At a multiple of the stations, so that each wave begins at one position of them all."""
        count, stations = int(queue.units.shape[0]), queue.stations
        # The first wave has the open orders, and evens the stations' shares out.
        least = 0 if first else stations * np.bincount(queue.open_at + 1)[1:].max(initial=0)
        if self.backlog is not None and self.backlog < count:
            return int(min(first + max(self.backlog // stations * stations, least), count))
        if self.backlog is not None:
            return count
        positions = -(-(count - first) // stations)
        if may_settle and positions > _MOST_POSITIONS:
            # From the turn `free` on, orders may go anywhere, and are settled as one wave.
            limited = np.flatnonzero(queue.latest < (count - 1) // stations).max(initial=-1) + 1
            free = max(-(-limited // stations), queue.earliest.max()) * stations
            free = int(max(free, least, first))
            is_near = free - first <= stations * _MOST_POSITIONS
            if is_near and is_worth_settling(np.diff(queue.units.indptr)[free:]):
                return free if free > first else count
        waves = -(-positions // _MOST_POSITIONS)
        return int(min(first + max(-(-positions // waves) * stations, least), count))

    def _searched(self, wave: Wave, budget: PlanBudget, share: float, is_whole: bool) -> Work:
        self.waves += 1
        label = "sequence" if is_whole else f"wave {self.waves}"
        seconds, earlier = budget.seconds, len(budget.searches)
        work = wave.searched(label, self.solver, budget)
        ran_once = budget.searches[-1]["iterations"] <= 1 and budget.iterations is None
        if self.waves == 1 and ran_once and share < _MOST_REPEATED:  # compiling took its time
            work = wave.searched(label, self.solver, self.budget.at_most(seconds))
        tried = budget.searches[earlier:]
        if not any(one["iterations"] or one["stop_reason"] == "optimal" for one in tried):
            self.unsearched += wave.units.shape[0]
        return work

    def _settled(self, wave: Wave, budget: PlanBudget) -> Work:
        inner = WaveSearch(self.solver, budget, None, self.picking_pace)

        def search(orders: Ints, left: Floats) -> Work:
            rest = _part(wave, orders, left, 0)
            rest = dataclasses.replace(rest, latest=np.full(len(orders), len(orders)))
            return inner.of(rest, may_settle=False).renumbered(orders)

        with budget.as_deadline():
            work = settled(wave, search)
        self.waves += max(inner.waves, 1)
        self.unsearched += inner.unsearched
        return work


def _settles(wave: Wave) -> bool:
    return wave.is_free and is_worth_settling(np.diff(wave.units.indptr))


def _part(queue: Wave, orders: Ints, left: Floats, position: int) -> Wave:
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
