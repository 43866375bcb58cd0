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


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Walk(Sequential):
    """Algorithm 1, with the parameters of table 4. A subclass gives the neighbourhoods."""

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
        problem = job.problem
        start = job.initial
        problem = cast("Replenishment", job.problem)
        if start is None and problem.fits is not None:
            start = fitting_fill(rng, problem.variant, problem.stock, problem.demand)
        start = GCH().fill(problem, rng) if start is None else start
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
                if (new := self._neighbour(filling, slots, methods, rng)) is not None:
                    pods = np.flatnonzero((new != slots).any(1))
                    gain = filling.scores(new, pods) - filling.scores(slots, pods)
                lucky = self._annealed and rng.random() < math.exp(min(gain / temperature, 0))
                if new is not None and (gain > 0 or lucky):
                    slots = new
                    value = value + gain
                    score = self.better_score if gain > 0 else self.accepted_score
                    score, best = (self.best_score, value) if value > best else (score, best)
                failures = 0 if gain > 0 else failures + 1
                for tally, method in zip(tallies, methods, strict=True):
                    tally[:, method] += 1, score
                temperature = max(temperature * self.cooling, self.end_temperature)
                yield value, (filling.part, slots)
            for weight, (uses, scores) in zip(weights, tallies, strict=True):
                weight += self.reaction * (scores / np.maximum(uses, 1) - weight)  # equation 19


def _roulette(rng: np.random.Generator, weight: Any) -> int:
    edges = (weight + 1e-300).cumsum()
    return int(np.searchsorted(edges, rng.random() * edges[-1]))


@dataclasses.dataclass(frozen=True, kw_only=True)
class LiALNS(_Walk):
    name: ClassVar[str] = "li_alns"
    _choices: ClassVar[tuple[int, ...]] = (3, 2)

    def _neighbour(
        self, filling: Filling, slots: Ints, methods: list[int], rng: np.random.Generator
    ) -> Ints | None:
        part = filling.part
        placed = rng.permutation(np.flatnonzero(slots != part.blank))
        most = max(math.ceil(math.sqrt(len(slots))), 10)
        count = 2 + math.ceil((most - 2) * rng.random())
        if methods[0] == 1:  # algorithm 4: one from each of some pods
            placed = rng.permutation(
                placed[np.unique(placed // filling.width, return_index=True)[1]]
            )
        cells = placed[:count]
        if methods[0] == 2:  # algorithm 5: the worse half of a sample, and as many from outside it
            worst = cells[np.argsort(filling.losses(slots, cells))[: -(-count // 2)]]
            cells = np.append(worst, placed[count : 2 * count - len(worst)])
        spare = rng.permutation(np.flatnonzero((slots == part.blank) & part.free))[:count]
        return filling.repaired(slots, cells, np.append(cells, spare), by_regret=methods[1] == 1)


@dataclasses.dataclass(frozen=True, kw_only=True)
class AVNS(_Walk):
    """Exchanges: one SKU between two pods, several between two, or one in each of several pairs."""

    name: ClassVar[str] = "avns"
    _choices: ClassVar[tuple[int, ...]] = (3,)
    _annealed: ClassVar[bool] = False

    def _neighbour(
        self, filling: Filling, slots: Ints, methods: list[int], rng: np.random.Generator
    ) -> Ints | None:
        free_slots = filling.part.free_slots
        new = slots.copy()
        able = np.flatnonzero(free_slots >= (2 if methods[0] == 1 else 1))
        pairs = min(int(rng.integers(2, 4)) if methods[0] == 2 else 1, len(able) // 2)
        for pods in rng.choice(able, (pairs, 2), replace=False):
            count = rng.integers(2, free_slots[pods].min() + 1) if methods[0] == 1 else 1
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
    name: ClassVar[str] = "vns_sa"
    _annealed: ClassVar[bool] = True
