"""The sequential ALNS of Li et al. (2024), section IV, and its three VNS rivals."""

import dataclasses
import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.problems.replenishment.published.filling import Filling
from rmfs_gpu.problems.replenishment.published.policies import GCH
from rmfs_gpu.problems.replenishment.variant import fitting_fill
from rmfs_gpu.search.sequential import Iterations, Sequential
from rmfs_gpu.search.solver import Job

if TYPE_CHECKING:
    from rmfs_gpu.problems.replenishment.model import Replenishment

_LEAST_WEIGHT = 1e-300  # so that the roulette is uniform if all weights have fallen to 0
# ALNS removes more SKUs than the first of these, and at most the square root of the pods.
_REMOVED_ABOVE = 2
_LEAST_REMOVAL_CAP = 10  # stands in for that root in a small warehouse
_MOST_PAIRS = 3  # of pods, in the exchange between several pairs

# The methods, by their places on the roulette wheels. The first of each wheel is its default:
# random removal, greedy repair, and the exchange of one SKU.
_POD_REMOVAL = 1
_WORST_REMOVAL = 2
_REGRET_REPAIR = 1
_SEVERAL_SKUS = 1
_SEVERAL_PAIRS = 2


@dataclasses.dataclass(frozen=True, kw_only=True)
class _NeighbourhoodSearch(Sequential):
    """Algorithm 1, with the parameters of table 4. A subclass gives the neighbourhoods.

    Args:
        intervals: How many there are in a run. The methods' weights are updated after each.
        interval_length: Iterations in an interval.
        start_temperature: Of the Metropolis test, in the objective's units.
        end_temperature: The temperature falls no lower.
        cooling: Multiplies the temperature after each iteration.
        reaction: How far a weight moves towards its method's mean score in an interval.
        best_score: What a method scores for a new best solution.
        better_score: Likewise, for one that is better than the current one.
        accepted_score: Likewise, for one that is no better but accepted.
    """

    _choices: ClassVar[tuple[int, ...]]  # how many methods there are, for each choice to be made
    _adaptive: ClassVar[bool] = True
    _annealed: ClassVar[bool] = True
    intervals: int = 120
    interval_length: int = 100
    start_temperature: float = 1.0
    end_temperature: float = 0.001
    cooling: float = 0.998
    reaction: float = 0.1
    best_score: float = 40.0
    better_score: float = 20.0
    accepted_score: float = 10.0

    def __post_init__(self) -> None:
        for name in "intervals", "interval_length":
            checks.whole_number(f"solver.{name}", getattr(self, name), 1)
        for name in "start_temperature", "end_temperature", "best_score", "better_score":
            checks.positive(f"solver.{name}", getattr(self, name))
        checks.number("solver.accepted_score", self.accepted_score, 0)
        checks.number("solver.cooling", self.cooling, 0, 1)
        checks.number("solver.reaction", self.reaction, 0, 1)

    @abstractmethod
    def _neighbour(
        self, filling: Filling, slots: Ints, methods: list[int], rng: np.random.Generator
    ) -> Ints | None: ...

    def solution(self, job: Job[Any], found: Any) -> Any:
        part, slots = found
        return part.decode(slots)

    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        start = job.initial
        problem = cast("Replenishment", job.problem)
        if start is None and problem.fits is not None:
            start = fitting_fill(rng, problem.variant, problem.stock, problem.demand)
        if start is None:
            start = GCH().fill(problem, rng)
        filling = Filling(problem.reduced())
        slots = filling.part.encode(start)
        value = problem.objective(start)
        best = value
        temperature = self.start_temperature
        failures = 0
        weights = [np.ones(count) for count in self._choices]
        yield value, (filling.part, slots)
        for _ in range(self.intervals):
            tallies = [np.zeros((2, count)) for count in self._choices]  # uses and scores
            for _ in range(self.interval_length):
                methods = [
                    _roulette(rng, weight) if self._adaptive else failures % len(weight)
                    for weight in weights
                ]
                gain = -np.inf
                score = 0.0
                new = self._neighbour(filling, slots, methods, rng)
                if new is not None:
                    pods = np.flatnonzero((new != slots).any(1))
                    gain = filling.scores(new, pods) - filling.scores(slots, pods)
                passes = self._annealed and rng.random() < math.exp(min(gain / temperature, 0))
                if new is not None and (gain > 0 or passes):
                    slots = new
                    value = value + gain
                    score = self.better_score if gain > 0 else self.accepted_score
                    if value > best:
                        score = self.best_score
                        best = value
                failures = 0 if gain > 0 else failures + 1
                for tally, method in zip(tallies, methods, strict=True):
                    tally[:, method] += 1, score
                temperature = max(temperature * self.cooling, self.end_temperature)
                yield value, (filling.part, slots)
            for weight, (uses, scores) in zip(weights, tallies, strict=True):
                weight += self.reaction * (scores / np.maximum(uses, 1) - weight)  # equation 19


def _roulette(rng: np.random.Generator, weight: Any) -> int:
    edges = (weight + _LEAST_WEIGHT).cumsum()
    return int(np.searchsorted(edges, rng.random() * edges[-1]))


@dataclasses.dataclass(frozen=True, kw_only=True)
class LiALNS(_NeighbourhoodSearch):
    """Removes SKUs by one of three rules, and puts them back greedily or by regret."""

    name: ClassVar[str] = "li_alns"
    _choices: ClassVar[tuple[int, ...]] = (3, 2)

    def _neighbour(
        self, filling: Filling, slots: Ints, methods: list[int], rng: np.random.Generator
    ) -> Ints | None:
        destroyer, repairer = methods
        part = filling.part
        placed = rng.permutation(np.flatnonzero(slots != part.blank))
        most = max(math.ceil(math.sqrt(len(slots))), _LEAST_REMOVAL_CAP)
        count = _REMOVED_ABOVE + math.ceil((most - _REMOVED_ABOVE) * rng.random())
        if destroyer == _POD_REMOVAL:  # algorithm 4: one from each of some pods
            first_of_pod = np.unique(placed // filling.width, return_index=True)[1]
            placed = rng.permutation(placed[first_of_pod])
        cells = placed[:count]
        if destroyer == _WORST_REMOVAL:
            # Algorithm 5: the worse half of a sample, and as many from outside it.
            half = -(-count // 2)
            worst = cells[np.argsort(filling.losses(slots, cells))[:half]]
            cells = np.append(worst, placed[count : 2 * count - len(worst)])
        spare = rng.permutation(np.flatnonzero((slots == part.blank) & part.free))[:count]
        holes = np.append(cells, spare)
        return filling.repaired(slots, cells, holes, by_regret=repairer == _REGRET_REPAIR)


@dataclasses.dataclass(frozen=True, kw_only=True)
class AVNS(_NeighbourhoodSearch):
    """Exchanges: one SKU between two pods, several between two, or one in each of several pairs."""

    name: ClassVar[str] = "avns"
    _choices: ClassVar[tuple[int, ...]] = (3,)
    _annealed: ClassVar[bool] = False

    def _neighbour(
        self, filling: Filling, slots: Ints, methods: list[int], rng: np.random.Generator
    ) -> Ints | None:
        free_slots = filling.part.free_slots
        new = slots.copy()
        several_skus = methods[0] == _SEVERAL_SKUS
        eligible = np.flatnonzero(free_slots >= (2 if several_skus else 1))
        pairs = int(rng.integers(2, _MOST_PAIRS + 1)) if methods[0] == _SEVERAL_PAIRS else 1
        pairs = min(pairs, len(eligible) // 2)
        for pods in rng.choice(eligible, (pairs, 2), replace=False):
            count = rng.integers(2, free_slots[pods].min() + 1) if several_skus else 1
            slot = np.array([rng.permutation(free_slots[pod])[:count] for pod in pods])
            new[pods[:, None], slot] = slots[pods[:, None], slot][::-1]
        return new


@dataclasses.dataclass(frozen=True, kw_only=True)
class VNS(AVNS):
    """Goes to the next neighbourhood after a failure, and back to the first after a success."""

    name: ClassVar[str] = "vns"
    _adaptive: ClassVar[bool] = False


@dataclasses.dataclass(frozen=True, kw_only=True)
class VNSSA(VNS):
    """VNS that also accepts worse solutions, by the Metropolis test."""

    name: ClassVar[str] = "vns_sa"
    _annealed: ClassVar[bool] = True
