"""The search of one wave of the backlog, where slots may run out.

The first search assumes that none does. If one then runs out, further pods come, each line of such
a SKU is tied to the slots that served it, and a second search makes the best of that.
"""

import dataclasses

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Bools, Floats, Ints, Sparse
from rmfs_gpu.operations.sequencing.picking import Picks, Work, carry_out
from rmfs_gpu.problems.sequencing.model import Sequencing
from rmfs_gpu.problems.sequencing.reference import (
    Backlog,
    PickSequence,
    even_shares,
    free_cells,
    visit_count,
)
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.warehouse.slots import holdings
from rmfs_gpu.warehouse.state import Shelves

_FIRST_SHARE = 0.6  # of the time, if a second search may follow
_BASE_ITERATIONS = 20  # where no limit was asked for, a search ends after these and some more
_ITERATIONS_PER_ORDER = 10


@dataclasses.dataclass(frozen=True)
class Wave:
    """Orders that are sequenced together, in a queue that keeps the rules, open ones first."""

    units: Sparse  # [orders, skus]
    slots: Ints  # [pods, slots], with -1 where there are no units
    quantity: Floats  # [pods, slots], which can fill all the orders
    open_orders: int
    stations: int
    earliest: Ints  # [orders] positions at a station
    latest: Ints  # [orders]
    open_at: Ints  # [orders] the station at which each is open already, or -1
    work: Floats | None  # [orders] of a picker, in pod visits, if it is to be even

    @property
    def is_free(self) -> bool:
        """Whether any order may go anywhere."""
        rules = self.open_orders, self.stations, self.earliest, self.latest, self.open_at
        return Backlog(self.units, self.slots, *rules).is_free

    def problem(self) -> Sequencing:
        """As if no slot could run out."""
        rules = self.open_orders, self.stations, self.earliest, self.latest, self.work, self.open_at
        return Sequencing(self.units, self.slots, *rules)

    def oldest_first(self) -> Work:
        """With the queue dealt out in turn."""
        station = self.open_at.copy()
        taken = np.bincount(station[station >= 0], minlength=self.stations)
        station[station < 0] = free_cells(even_shares(len(station), taken), taken)[1]
        orders: list[Ints] = [np.flatnonzero(station == at) for at in range(self.stations)]
        return Work(orders, self.picks(PickSequence(orders, [station[:0]] * self.stations)))

    def searched(self, label: str, solver: Solver, budget: PlanBudget) -> Work:
        """Likewise, after a search. `label` names it in the progress line and the summary."""
        enough = _BASE_ITERATIONS + _ITERATIONS_PER_ORDER * self.units.shape[0]
        scarce = self._scarce()
        first_budget = budget.share(_FIRST_SHARE) if scarce.any() else budget
        hoped = first_budget.search(label, self.problem(), solver, enough).solution
        picks = self.picks(hoped)
        if len(picks.begins_visit) <= visit_count(hoped) or not budget.allows(0.01):
            return Work(list(hoped.orders), picks)
        tied = self.tied(picks, scarce)
        start = PickSequence(hoped.orders, picks.pods(self.stations))
        found = budget.search(f"{label}, by units", tied.problem(), solver, enough, start).solution
        return Work(list(found.orders), tied.picks(found))

    def picks(self, planned: PickSequence) -> Picks:
        """From its units."""
        shelves = Shelves(self.slots, self.units.shape[1], self.quantity)
        return carry_out(self.units, shelves, self.open_orders, planned)

    def _scarce(self) -> Bools:
        """[skus + 1] those in several pods, of which a slot could run out. The last is no SKU."""
        skus = self.units.shape[1]
        least = np.full(skus + 1, np.inf)
        np.minimum.at(least, self.slots, self.quantity)
        in_several = holdings(self.slots, skus).sum(axis=0) > 1
        return np.append(in_several & (least[:-1] < self.units.sum(axis=0)), False)

    def tied(self, picks: Picks, scarce: Bools) -> "Wave":
        """Each slot of a `scarce` SKU becomes a SKU of its own, ordered as it was picked."""
        orders, skus = self.units.shape
        own_number = skus + np.arange(self.slots.size).reshape(self.slots.shape)
        slots = np.where(scarce[self.slots], own_number, self.slots)
        entries = picks.units, (picks.order, slots[picks.pod, picks.slot])
        units = scipy.sparse.csr_array(entries, shape=(orders, skus + slots.size))
        return dataclasses.replace(self, units=units, slots=slots)
