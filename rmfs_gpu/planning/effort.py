"""One time limit, shared out among the searches of a plan."""

import dataclasses
import math
import threading
import time
from typing import Any

from rmfs_gpu.api import Result, solve
from rmfs_gpu.result import search_facts
from rmfs_gpu.search.monitor import Improvement
from rmfs_gpu.search.protocol import Problem, S
from rmfs_gpu.search.solver import Solver

DEFAULT_TIME_LIMIT = 45.0
_LEAST_SECONDS = 1.5  # with less, a search might not even finish compiling


@dataclasses.dataclass(frozen=True)
class Effort:
    """With `iterations` alone, every search runs that many, and the plan is repeatable."""

    deadline: float  # on `time.perf_counter`; infinite if only iterations count
    iterations: int | None
    thrifty: bool  # no limit was asked for, so a small log should finish early
    seed: int
    backend: str
    device: str
    progress: bool
    interrupted: threading.Event
    searches: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    histories: list[list[Improvement]] = dataclasses.field(default_factory=list)  # of those

    @property
    def seconds(self) -> float:
        return 0.0 if self.interrupted.is_set() else self.deadline - time.perf_counter()

    def allows(self, seconds: float = _LEAST_SECONDS) -> bool:
        return self.seconds >= seconds and self.iterations != 0

    def share(self, share: float) -> "Effort":
        """That share of the time that is left, starting now."""
        return self.at_most(share * self.seconds)

    def at_most(self, seconds: float) -> "Effort":
        if self.deadline == math.inf:
            return self
        return dataclasses.replace(self, deadline=min(self.deadline, time.perf_counter() + seconds))

    def less(self, seconds: float) -> "Effort":
        return dataclasses.replace(self, deadline=self.deadline - seconds)

    def search(
        self, label: str, problem: Problem[S], solver: Solver, enough: int, initial: S | None = None
    ) -> Result[S]:
        """`enough` is the number of iterations at which a thrifty search stops."""
        seconds = self.seconds
        result = solve(
            problem,
            solver,
            time_limit=None if seconds == math.inf else max(seconds, 1e-3),
            iterations=enough if self.thrifty else self.iterations,
            seed=self.seed,
            backend=self.backend,
            device=self.device,
            initial=initial,
            progress=self.progress and label,
        )
        self.searches.append({"stage": label, **search_facts(result)})
        self.histories.append(result.history)
        return result
