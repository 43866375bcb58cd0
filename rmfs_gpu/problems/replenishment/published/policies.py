"""The storage policies of Li et al. (2024), section V-C, and their greedy construction."""

import dataclasses
from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Ints
from rmfs_gpu._utils.pair_matrices import submatrix, top_of_rows
from rmfs_gpu.search.sequential import Iterations, Sequential
from rmfs_gpu.search.solver import Job

if TYPE_CHECKING:
    from rmfs_gpu.problems.replenishment.model import Replenishment

Index = int | np.integer[Any]


class Shelves:
    """A warehouse that is being filled."""

    def __init__(self, problem: "Replenishment", rng: np.random.Generator) -> None:
        self.slots = problem.stock.copy()
        self.left = problem.demand.copy()
        self.rng = rng
        self.free_slots = (self.slots < 0).sum(1)

    def holding(self, sku: Index) -> Bools:
        held: Bools = (self.slots == sku).any(1)
        return held

    def put(self, sku: Index, pod: Index) -> None:
        self.slots[pod, (self.slots[pod] < 0).argmax()] = sku
        self.free_slots[pod] -= 1
        self.left[sku] -= 1

    def scatter(self, sku: Index, among: Bools | bool = True) -> None:
        """Into random empty slots of those pods, as far as they go."""
        seats = np.repeat(np.arange(len(self.free_slots)), self.free_slots * among)
        for pod in self.rng.choice(seats, min(self.left[sku], len(seats)), replace=False):
            self.put(sku, pod)


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Policy(Sequential):
    @abstractmethod
    def _prefer(self, problem: "Replenishment", shelves: Shelves) -> None:
        """Place what the policy has a place for. The rest goes at random."""

    def fill(self, problem: "Replenishment", rng: np.random.Generator) -> Ints:
        checks.require(problem.fits is None, f"solver {self.name} takes no account of fits")
        shelves = Shelves(problem, rng)
        self._prefer(problem, shelves)
        rest = np.repeat(np.arange(len(shelves.left)), shelves.left)
        shelves.slots.flat[rng.permutation(np.flatnonzero(shelves.slots < 0))[: len(rest)]] = rest
        return shelves.slots

    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        problem = cast("Replenishment", job.problem)
        solution = self.fill(problem, rng)
        yield problem.objective(solution), solution


@dataclasses.dataclass(frozen=True, kw_only=True)
class RND(_Policy):
    name: ClassVar[str] = "rnd"

    def _prefer(self, problem: "Replenishment", shelves: Shelves) -> None:
        """Random storage prefers no place."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class GCH(_Policy):
    """Algorithm 2: each SKU joins its one best partner if it can, and else goes anywhere."""

    name: ClassVar[str] = "gch"

    def _prefer(self, problem: "Replenishment", shelves: Shelves) -> None:
        wanted = np.flatnonzero(problem.demand)
        rows = submatrix(problem.correlation, wanted, np.arange(len(problem.demand)))
        for sku, (best, second) in zip(wanted, top_of_rows(rows, 2)[0], strict=True):
            partner = second if best == sku else best
            if partner >= 0 and (beside := shelves.holding(partner)).any():
                shelves.scatter(sku, beside)
            elif partner >= 0:
                roomy = shelves.rng.permutation(np.flatnonzero(shelves.free_slots >= 2))
                for pod in roomy[: shelves.left[[sku, partner]].min()]:
                    shelves.put(sku, pod)
                    shelves.put(partner, pod)
            shelves.scatter(sku)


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
        for sku in wanted:
            shelves.scatter(sku, shelves.holding(sku))
        for sku in wanted:
            while shelves.left[sku]:
                shelves.scatter(
                    sku, np.arange(len(shelves.free_slots)) == shelves.free_slots.argmax()
                )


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
        selling = demand + np.bincount(stock[stock >= 0], minlength=len(demand)) > self.best_selling
        leaning = np.where(stock < 0, 0, np.where(selling[stock], 1, -1)).sum(1)
        order = np.argsort(-leaning, kind="stable")
        theirs = np.zeros(len(stock), bool)
        theirs[order] = (
            shelves.free_slots[order].cumsum() - shelves.free_slots[order] < demand[selling].sum()
        )
        for sku in np.flatnonzero(demand):
            shelves.scatter(sku, theirs == selling[sku])
