"""One time limit, shared out among the searches of a plan."""

import dataclasses
import math
import threading
import time
from contextlib import AbstractContextManager
from typing import Any

from rmfs_gpu._utils.deadline import deadline
from rmfs_gpu.search.protocol import Backend, Problem, S
from rmfs_gpu.search.result import Result, search_facts
from rmfs_gpu.search.runtime.monitor import Budget, Improvement
from rmfs_gpu.search.runtime.request import Request
from rmfs_gpu.search.solver import Solver

DEFAULT_TIME_LIMIT = 45.0  # seconds for a whole plan
TESTED_SHARE = 0.55  # of the time goes to the plan that is tested, and the rest to the final one
_LEAST_SECONDS = 1.5  # with less, a search might not even finish compiling
_CONTENTS_STAGES = ("pod contents", "polish")
_FEW_ITERATIONS = 20  # a search that is stopped sooner has hardly cooled
_LEAST_TIME_LIMIT = 1e-3  # keeps a search's limit positive once the deadline has passed


@dataclasses.dataclass(frozen=True)
class PlanBudget:
    """With `iterations` alone, every search runs that many, and the plan is repeatable."""

    deadline: float  # on `time.perf_counter`; infinite if only iterations count
    iterations: int | None
    stop_early: bool  # no limit was asked for, so a small log should finish early
    seed: int
    backend: Backend
    progress: bool
    interrupted: threading.Event
    # An entry for each search that has run. Budgets made from this one append to the same lists.
    searches: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    histories: list[list[Improvement]] = dataclasses.field(default_factory=list)

    @property
    def seconds(self) -> float:
        """The time that is left, which is none after an interrupt."""
        return 0.0 if self.interrupted.is_set() else self.deadline - time.perf_counter()

    def ran_out(self, first: int = 0) -> bool:
        """Whether those of `searches[first:]` for pod contents ended very soon, or never began."""
        searches = [one for one in self.searches[first:] if one["stage"] in _CONTENTS_STAGES]
        if not searches:
            return not self.allows()
        return all(
            search["stop_reason"] in ("time_limit", "interrupted")
            and search["iterations"] < _FEW_ITERATIONS
            for search in searches
        )

    def as_deadline(self) -> AbstractContextManager[None]:
        """For the work between searches, which asks `_utils.deadline`."""
        return deadline(self.deadline - time.perf_counter(), self.interrupted)

    def allows(self, seconds: float = _LEAST_SECONDS) -> bool:
        """Whether a search that needs so many seconds may start."""
        return self.seconds >= seconds and self.iterations != 0

    def share(self, share: float) -> "PlanBudget":
        """That share of the time that is left, starting now."""
        return self.at_most(share * self.seconds)

    def at_most(self, seconds: float) -> "PlanBudget":
        """Ends within `seconds` from now. A budget with no deadline keeps none."""
        if self.deadline == math.inf:
            return self
        return dataclasses.replace(self, deadline=min(self.deadline, time.perf_counter() + seconds))

    def less(self, seconds: float) -> "PlanBudget":
        """Ends `seconds` sooner, to leave time for the work that follows."""
        return dataclasses.replace(self, deadline=self.deadline - seconds)

    def search(
        self, label: str, problem: Problem[S], solver: Solver, enough: int, initial: S | None = None
    ) -> Result[S]:
        """Run one search in all the time left, and record it.

        Args:
            label: The stage's name, in the progress line and in `searches`.
            problem: What to solve.
            solver: Its settings.
            enough: The iterations at which it ends, with `stop_early`.
            initial: A solution to start from.
        """
        began = time.perf_counter()
        seconds = self.seconds
        limits = Budget(
            time_limit=None if seconds == math.inf else max(seconds, _LEAST_TIME_LIMIT),
            iterations=enough if self.stop_early else self.iterations,
        )
        request = Request(problem, solver, limits, self.seed, initial)
        result = request.solve(self.backend, began, progress=self.progress and label)
        self.searches.append({"stage": label, **search_facts(result)})
        self.histories.append(result.history)
        return result
