"""The frame of the papers' own methods, which run one step at a time in NumPy."""

import contextlib
import functools
from abc import abstractmethod
from collections.abc import Generator
from typing import Any, ClassVar, TypeAlias

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu.search.solver import Job, SearchOutcome, Solver

Iterations: TypeAlias = Generator[tuple[float, Any], None, None]  # an objective and a solution each


class Sequential(Solver):
    """Unless it is given a limit, it runs to the end that its paper sets."""

    on_host: ClassVar[bool] = True
    default_time_limit: ClassVar[float | None] = None

    @abstractmethod
    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        """Yields its start, then the outcome of each iteration: an objective and a solution.

        A solution must not be changed once it is yielded.
        """

    def solution(self, job: Job[Any], found: Any) -> Any:
        """From what `search` yields to what users see."""
        return found

    def run(self, job: Job[Any]) -> SearchOutcome[Any]:
        checks.require(not job.islands.across_processes, f"solver {self.name} runs in one process")
        monitor = job.monitor
        best = None
        rng = np.random.default_rng([job.seed, 1])
        with contextlib.closing(self.search(job, rng)) as search:
            for objective, solution in search:
                if best is None or monitor.lead(objective, best[0]) > 0:
                    best = (objective, solution)
                if not monitor.report(best[0], functools.partial(self.solution, job, best[1])):
                    break
        assert best is not None
        return SearchOutcome(self.solution(job, best[1]))
