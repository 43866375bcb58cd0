"""The frame of the papers' own methods, which run one step at a time in NumPy."""

import functools
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.search.solver import Found, Job, Solver


class Sequential(Solver):
    """Unless it is given a limit, it runs to the end that its paper sets."""

    on_host: ClassVar[bool] = True
    default_time_limit: ClassVar[float | None] = None

    @abstractmethod
    def _search(self, job: Job[Any], rng: np.random.Generator) -> Iterator[tuple[float, Any]]:
        """Yields its start, then the outcome of each iteration: an objective and a solution.

        A solution must not be changed once it is yielded.
        """

    def _solution(self, job: Job[Any], found: Any) -> Any:
        """From what `_search` yields to what users see."""
        return found

    def _run(self, job: Job[Any]) -> Found[Any]:
        checks.require(not job.islands.across_processes, f"solver {self.name} runs in one process")
        monitor, best = job.monitor, None
        search = self._search(job, np.random.default_rng([job.seed, 1]))
        for found in search:
            if best is None or monitor.lead(found[0], best[0]) > 0:
                best = found
            if not monitor.report(best[0], functools.partial(self._solution, job, best[1])):
                break
        getattr(search, "close", lambda: None)()
        assert best is not None
        return Found(self._solution(job, best[1]))
