"""One time limit, shared out among the searches of a command."""

import dataclasses
import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from rmfs_gpu._utils.deadline import deadline
from rmfs_gpu.search.protocol import Backend, Problem, S
from rmfs_gpu.search.result import Result, search_facts
from rmfs_gpu.search.runtime.monitor import Budget, Improvement
from rmfs_gpu.search.runtime.request import Request
from rmfs_gpu.search.solver import Solver

DEFAULT_TIME_LIMIT = 45.0  # seconds for a whole plan
_LEAST_SECONDS = 1.0  # with less, a search might not even finish compiling
_FEW_ITERATIONS = 20  # a search that is stopped sooner has hardly cooled
_LEAST_TIME_LIMIT = 1e-3  # keeps a search's limit positive once the deadline has passed
_GROWTH = 3  # from run to run. Each then gains about half as much as the last, or less.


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
    skipped: dict[str, str] = dataclasses.field(default_factory=dict)  # stages, and why

    @property
    def seconds(self) -> float:
        """The time that is left, which is none after an interrupt."""
        return 0.0 if self.interrupted.is_set() else self.deadline - time.perf_counter()

    def cut_short(self, first: int = 0) -> dict[str, bool]:
        """For each stage of `searches[first:]`, whether all its searches had hardly begun."""
        short: dict[str, bool] = {}
        for search in self.searches[first:]:
            stopped = search["stop_reason"] in ("time_limit", "interrupted")
            hardly_began = stopped and search["iterations"] < _FEW_ITERATIONS
            short[search["stage"]] = short.get(search["stage"], True) and hardly_began
        return short

    def as_deadline(self) -> AbstractContextManager[None]:
        """For the work between searches, which asks `_utils.deadline`."""
        return deadline(self.deadline - time.perf_counter(), self.interrupted)

    def allows(self, seconds: float = _LEAST_SECONDS) -> bool:
        """Whether a search that needs so many seconds may start."""
        return self.seconds >= seconds and self.iterations != 0

    def may_run(self, stage: str, seconds: float = _LEAST_SECONDS) -> bool:
        """As `allows`, and if not, notes that the stage was skipped."""
        if self.allows(seconds):
            return True
        cause = "the run was interrupted" if self.interrupted.is_set() else "time ran out"
        self.skipped.setdefault(stage, "iterations=0" if self.iterations == 0 else cause)
        return False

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

    def search_until_flat(
        self,
        label: str,
        starting_at: Callable[[S], Problem[S]],
        solver: Solver,
        start: S,
        first: int,
        least_gain: float,
    ) -> S:
        """As `search`, for a cost. With `stop_early`, in ever longer runs, recorded as one search.

        Args:
            label: As for `search`.
            starting_at: Gives the problem for a run that starts at this solution.
            solver: Its settings.
            start: The first solution.
            first: The iterations of the first run.
            least_gain: The share of the cost that a later run must save, for another to follow.
        """
        if not self.stop_early:
            return self.search(label, starting_at(start), solver, first, start).solution
        began = time.perf_counter()
        runs = dataclasses.replace(self, searches=[], histories=[])
        history: list[Improvement] = []
        while True:
            since = time.perf_counter() - began
            iterations = first * _GROWTH ** len(runs.searches)
            result = runs.search(label, starting_at(start), solver, iterations, start)
            history += [Improvement(since + seconds, cost) for seconds, cost in result.history]
            start = result.solution
            gain = result.history[0].objective - result.objective
            whole_run = result.stop_reason == "iterations"
            flat = whole_run and len(runs.searches) > 1 and gain <= least_gain * result.objective
            if flat or not whole_run or not self.allows(result.seconds / 2):
                break
        whole = {
            "iterations": sum(run["iterations"] for run in runs.searches),
            "seconds": time.perf_counter() - began,
            "stop_reason": "stall" if flat else "time_limit",
        }
        if self.interrupted.is_set():
            whole["stop_reason"] = "interrupted"
        self.searches.append(runs.searches[-1] | whole)
        self.histories.append(history)
        return start
