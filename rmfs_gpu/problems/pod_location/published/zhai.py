"""The memetic algorithm of Zhai and Wang (2024), section 4.3, and their IPGA."""

import dataclasses
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.problems.pod_location import matching
from rmfs_gpu.problems.pod_location.published.benders import warm_starts
from rmfs_gpu.search.sequential import Iterations, Sequential
from rmfs_gpu.search.solver import Job

if TYPE_CHECKING:
    from rmfs_gpu.problems.pod_location.model import PodLocation

Scored = tuple[float, Ints]
_CANDIDATES = 10  # swaps that a tabu step chooses among; the paper gives no number
_TABU_PATIENCE = 10  # steps with no better solution, after which a tabu search stops


class _Operators:
    def __init__(self, problem: "PodLocation", rng: np.random.Generator) -> None:
        arrays = problem.weighted()
        self._heat, self._flow, self._near, self._distance = arrays
        self._importance, self._burden = matching.importance_and_burden(*arrays)
        self._rng = rng

    def moved(self, scored: Scored, pods: Ints, places: Ints) -> Scored:
        """Equation 25: only the trips of the moved pods are added up again."""

        def cost(at: Ints) -> float:
            mine = at[pods]
            trips = self._flow[pods] * self._distance[mine[:, None], at]
            trips += self._flow[:, pods].T * self._distance[at, mine[:, None]]
            return float(
                self._heat[pods] @ self._near[mine] + trips.sum() / 2 - trips[:, pods].sum() / 4
            )

        at = scored[1].copy()
        at[pods] = places
        return scored[0] + cost(at) - cost(scored[1]), at

    def rematch(self, scored: Scored, onto_idle: bool) -> Scored:
        """Some pods of low stickiness are matched anew, to their own locations or to idle ones."""
        at = scored[1]
        stickiness = self._importance * self._burden[at]
        pods = self._rng.permutation(np.flatnonzero(stickiness < stickiness.mean()))
        idle = self._rng.permutation(np.setdiff1d(np.arange(len(self._near)), at))
        places = (idle if onto_idle else at[pods])[: len(pods)]
        count = self._rng.integers(len(places) + 1)
        pods = pods[:count]
        places = places[:count]
        ranked = pods[np.argsort(-self._importance[pods])]
        return self.moved(scored, ranked, places[np.argsort(self._burden[places])])

    def level_swap(self, scored: Scored) -> tuple[Scored, frozenset[int]]:
        """Two pods of equal heat, or equally far from a station, so that loaded travel stays."""
        at = scored[1]
        pod = self._rng.integers(len(self._heat))
        level = self._heat if self._rng.random() < 0.5 else self._near[at]
        peers = np.flatnonzero(level == level[pod])
        pair = np.unique([pod, peers[self._rng.integers(len(peers))]])
        return self.moved(scored, pair, at[pair[::-1]]), frozenset(pair.tolist())

    def tabu_search(self, scored: Scored, steps: int, tenure: int) -> Scored:
        best = scored
        stalled = 0
        tabu_until: dict[frozenset[int], int] = {}
        for step in range(steps):
            tried = (self.level_swap(scored) for _ in range(_CANDIDATES))
            allowed = [
                (new, pair)
                for new, pair in tried
                if len(pair) == 2 and (tabu_until.get(pair, 0) <= step or new[0] < best[0])
            ]
            if allowed:
                scored, pair = min(allowed, key=lambda option: option[0][0])
                tabu_until[pair] = step + 1 + tenure
            if scored[0] < best[0]:
                best = scored
                stalled = 0
            else:
                stalled += 1
            if stalled >= _TABU_PATIENCE:
                break
        return best


@dataclasses.dataclass(frozen=True, kw_only=True)
class ZhaiMemetic(Sequential):
    """An iteration is one child."""

    name: ClassVar[str] = "zhai_memetic"
    population: int = 50
    generations: int = 100
    elite: float = 0.4
    crossover: float = 0.9
    mutation: float = 0.1
    tenure: int = 10
    patience: int = 5  # generations without a better solution, after which it stops

    def __post_init__(self) -> None:
        for name in "population", "generations", "patience", "tenure":
            checks.whole_number(f"solver.{name}", getattr(self, name), 1)
        for name in "elite", "crossover", "mutation":
            checks.number(f"solver.{name}", getattr(self, name), 0, 1)

    def _child(self, operators: _Operators, parent: Scored, generation: int, draw: Any) -> Scored:
        if draw[0] < self.crossover:
            parent = operators.rematch(parent, onto_idle=False)
        if draw[1] < self.mutation:
            parent = operators.rematch(parent, onto_idle=True)
        return operators.tabu_search(parent, self.generations - generation, self.tenure)

    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        problem = cast("PodLocation", job.problem)
        operators = _Operators(problem, rng)
        starts = warm_starts(*problem.weighted()) + ([] if job.initial is None else [job.initial])
        ranked = sorted(((problem.objective(at), at) for at in starts), key=lambda pair: pair[0])
        ranked = sorted(ranked * -(-self.population // len(ranked)), key=lambda pair: pair[0])
        yield ranked[0]
        elite = min(round(self.elite * self.population), self.population - 1)
        stalled = 0
        for generation in range(self.generations):
            best = ranked[0][0]
            children = []
            for _ in range(self.population - elite):
                parent = ranked[rng.integers(len(ranked), size=2).min()]
                children.append(self._child(operators, parent, generation, rng.random(2)))
                yield children[-1]
            ranked = sorted(ranked[:elite] + children, key=lambda pair: pair[0])
            stalled = 0 if ranked[0][0] < best * (1 - 1e-12) else stalled + 1
            if stalled >= self.patience:
                return


@dataclasses.dataclass(frozen=True, kw_only=True)
class IPGA(ZhaiMemetic):
    """A child has one parent: a level swap is its crossover, and a rematching its mutation."""

    name: ClassVar[str] = "ipga"
    population: int = 150
    generations: int = 1000

    def _child(self, operators: _Operators, parent: Scored, generation: int, draw: Any) -> Scored:
        if draw[0] < self.crossover:
            parent = operators.level_swap(parent)[0]
        if draw[1] < self.mutation:
            parent = operators.rematch(parent, onto_idle=draw[1] < self.mutation / 2)
        return parent
