"""The storage policies of Li et al. (2024), section V-C, and their greedy construction."""

import dataclasses
from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Ints
from rmfs_gpu._utils.deadline import until_overdue
from rmfs_gpu._utils.pair_matrices import submatrix, top_of_rows
from rmfs_gpu.search.sequential import Iterations, Sequential
from rmfs_gpu.search.solver import Job
from rmfs_gpu.warehouse.slots import copies_in

if TYPE_CHECKING:
    from rmfs_gpu.problems.replenishment.model import Replenishment

Index = int | np.integer[Any]


class Shelves:
    """The stock of `problem` while it is being filled, and the demand that is `left` [skus]."""

    def __init__(self, problem: "Replenishment", rng: np.random.Generator) -> None:
        self.slots = problem.stock.copy()
        self._was_empty = problem.stock < 0
        self.left = problem.demand.copy()
        self.rng = rng
        self.free_slots = (self.slots < 0).sum(1)

    def holding(self, sku: Index) -> Bools:
        """[pods] whether each holds `sku`, stored or new."""
        held: Bools = (self.slots == sku).any(1)
        return held

    def put(self, sku: Index, pod: Index) -> None:
        """Places a copy of `sku` in the first empty slot of `pod`."""
        self.slots[pod, (self.slots[pod] < 0).argmax()] = sku
        self.free_slots[pod] -= 1
        self.left[sku] -= 1

    def scatter(self, sku: Index, among: Bools) -> None:
        """Places what is left of `sku` at random in the pods `among` [pods], as far as they go."""
        pod_of_slot = np.repeat(np.arange(len(self.free_slots)), self.free_slots * among)
        count = min(self.left[sku], len(pod_of_slot))
        for pod in self.rng.choice(pod_of_slot, count, replace=False):
            self.put(sku, pod)

    def spread(self, sku: Index, among: Bools | bool = True) -> None:
        """As `scatter`, but no pod gets a second new copy, which equation 2 would not count."""
        has_new_copy = ((self.slots == sku) & self._was_empty).any(1)
        pods = np.flatnonzero((self.free_slots > 0) & ~has_new_copy & among)
        for pod in self.rng.permutation(pods)[: self.left[sku]]:
            self.put(sku, pod)


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Policy(Sequential):
    @abstractmethod
    def _prefer(self, problem: "Replenishment", shelves: Shelves) -> None:
        """Place what the policy has a place for. The rest goes at random."""

    def fill(self, problem: "Replenishment", rng: np.random.Generator) -> Ints:
        """A solution [pods, slots] to `problem` by this policy."""
        checks.require(problem.fits is None, f"solver {self.name} takes no account of fits")
        shelves = Shelves(problem, rng)
        self._prefer(problem, shelves)
        rest = np.repeat(np.arange(len(shelves.left)), shelves.left)
        empty = rng.permutation(np.flatnonzero(shelves.slots < 0))
        shelves.slots.flat[empty[: len(rest)]] = rest
        return shelves.slots

    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        problem = cast("Replenishment", job.problem)
        solution = self.fill(problem, rng)
        yield problem.objective(solution), solution


@dataclasses.dataclass(frozen=True, kw_only=True)
class RND(_Policy):
    """Random storage: every copy goes to a random empty slot."""

    name: ClassVar[str] = "rnd"

    def _prefer(self, problem: "Replenishment", shelves: Shelves) -> None:
        """Random storage prefers no place."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class GCH(_Policy):
    """Algorithm 2: a copy joins each pod of the SKU's best partner, and the rest other pods."""

    name: ClassVar[str] = "gch"

    def _prefer(self, problem: "Replenishment", shelves: Shelves) -> None:
        wanted = np.flatnonzero(problem.demand)
        rows = submatrix(problem.correlation, wanted, np.arange(len(problem.demand)))
        for sku, (best, second) in until_overdue(zip(wanted, top_of_rows(rows, 2)[0], strict=True)):
            partner = second if best == sku else best
            if partner >= 0:
                with_partner = shelves.holding(partner)
                if with_partner.any():
                    shelves.spread(sku, with_partner)
                else:
                    pods_for_two = shelves.rng.permutation(np.flatnonzero(shelves.free_slots >= 2))
                    for pod in pods_for_two[: shelves.left[[sku, partner]].min()]:
                        shelves.put(sku, pod)
                        shelves.put(partner, pod)
            shelves.spread(sku)


@dataclasses.dataclass(frozen=True, kw_only=True)
class LCS(GCH):
    """The paper's largest correlation storage is its GCH: their columns are the same."""

    name: ClassVar[str] = "lcs"


@dataclasses.dataclass(frozen=True, kw_only=True)
class DS(_Policy):
    """Dedicated storage: a SKU goes to pods that hold it, and else into as few others as it can."""

    name: ClassVar[str] = "ds"

    def _prefer(self, problem: "Replenishment", shelves: Shelves) -> None:
        wanted = np.argsort(-problem.demand, kind="stable")[: np.count_nonzero(problem.demand)]
        for sku in until_overdue(wanted):
            shelves.scatter(sku, shelves.holding(sku))
        for sku in until_overdue(wanted):
            while shelves.left[sku]:
                emptiest = shelves.free_slots.argmax()
                shelves.scatter(sku, np.arange(len(shelves.free_slots)) == emptiest)


@dataclasses.dataclass(frozen=True, kw_only=True)
class CBS(_Policy):
    """Class-based storage: best sellers get the pods that hold most of them."""

    name: ClassVar[str] = "cbs"
    best_selling: int = 3  # a SKU with more slots than this, stored and new, is a best seller

    def __post_init__(self) -> None:
        checks.whole_number("solver.best_selling", self.best_selling, 0)

    def _prefer(self, problem: "Replenishment", shelves: Shelves) -> None:
        stock = problem.stock
        demand = problem.demand
        copies = demand + copies_in(stock, len(demand))
        best_seller = copies > self.best_selling
        # A pod's stored best sellers, less its other stored SKUs.
        majority = np.where(stock < 0, 0, np.where(best_seller[stock], 1, -1)).sum(1)
        order = np.argsort(-majority, kind="stable")
        slots_before = shelves.free_slots[order].cumsum() - shelves.free_slots[order]
        for_best_sellers = np.zeros(len(stock), bool)
        for_best_sellers[order] = slots_before < demand[best_seller].sum()
        for sku in until_overdue(np.flatnonzero(demand)):
            shelves.scatter(sku, for_best_sellers == best_seller[sku])
