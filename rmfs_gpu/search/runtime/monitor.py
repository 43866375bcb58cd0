"""The clock, the stopping rules, the history and the callback of one search."""

import contextlib
import dataclasses
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.search.protocol import Problem
from rmfs_gpu.search.runtime.display import Show

DEFAULT_TIME_LIMIT = 10.0  # seconds
_CHUNK_SECONDS = 0.03  # a longer chunk of iterations would delay a stop
_LONGEST_CHUNK = 64  # iterations; those queued beyond a stop are wasted
_CHUNK_GROWTH = 2  # over the last chunk at most, since the pace may be misjudged at first
_PACE_DECAY = 0.8  # the pace falls no faster, so that one quick chunk does not cause an overrun
_FLOAT32_SLACK = 1e-5  # a search's estimate this near to a goal is checked in float64
_FLOAT64_SLACK = 1e-12  # and there, falling short by this share of the goal is only rounding


@dataclasses.dataclass(frozen=True)
class Budget:
    """The limits of a search, which stops at the first that it meets. None is no limit."""

    time_limit: float | None = None  # seconds
    iterations: int | None = None
    stall: int | None = None  # iterations with no better solution
    target: float | None = None  # an objective that is good enough

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            checks.positive("time_limit", self.time_limit)
        if self.iterations is not None:
            checks.whole_number("iterations", self.iterations, 0)
        if self.stall is not None:
            checks.whole_number("stall", self.stall, 1)
        if self.target is not None:
            checks.number("target", self.target)

    def or_default(self, time_limit: float | None) -> "Budget":
        """With `time_limit`, if it has no limit that is sure to end a search."""
        unlimited = self.time_limit is None and self.iterations is None and self.stall is None
        return dataclasses.replace(self, time_limit=time_limit) if unlimited else self


class Improvement(NamedTuple):
    """A new best objective, and when it was reached."""

    seconds: float
    objective: float


@dataclasses.dataclass(frozen=True)
class Progress:
    """What a callback sees, at the start and after each iteration.

    Attributes:
        iteration: How many are done, which is 0 at the start.
        seconds: Since the solve began, compilation included.
        objective: The best so far, as the search estimates it in float32.
        solution: A function that fetches that solution from the device.
    """

    iteration: int
    seconds: float
    objective: float
    solution: Callable[[], Any]


@dataclasses.dataclass
class Monitor:
    """A solver reports its start, and then each iteration, until `report` returns False."""

    problem: Problem[Any]
    budget: Budget
    bound: float | None
    began: float  # on `time.perf_counter`
    interrupted: threading.Event
    show: Show
    callback: Callable[[Progress], object] | None = None
    iteration: int = -1
    stop_reason: str = "finished"
    history: list[Improvement] = dataclasses.field(default_factory=list)
    ready: float = 0.0  # seconds until the first iteration ended: set-up and compilation
    _improved_at: int = 0  # the iteration of the last improvement
    _reported: float = 0.0  # `seconds` at the last report
    _pace: float = 0.0  # seconds that an iteration takes
    reserve: float = 0.0  # seconds kept for rescoring the result
    _resumed: dict[str, Any] | None = None  # the `clock` that it was resumed from
    _chunk: int = 1  # iterations that were last started together
    _unreported: int = 0  # of those
    _chunk_arrived: float = 0.0  # `seconds` when the first of those was reported

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    @property
    def seconds_left(self) -> float:
        return (self.budget.time_limit or math.inf) - self.reserve - self.seconds

    @property
    def done(self) -> float:
        """The share of the budget that is used. Time counts from the end of compilation."""
        return self.done_after(0)

    def done_after(self, iterations: int) -> float:
        """What `done` is expected to be after so many more."""
        share = 0.0
        if self.budget.iterations:
            share = (max(self.iteration, 0) + iterations) / self.budget.iterations
        if self.budget.time_limit is not None and self.iteration >= 1:
            span = self.budget.time_limit - self.reserve - self._pace - self.ready
            spent = self.seconds - self.ready + iterations * self._pace
            share = max(share, spent / max(span, 1e-9))
        return min(share, 1.0)

    def longest_chunk(self) -> int:
        """How many iterations may be started before any of them is reported."""
        if self.callback is not None or not self._pace:
            return 1
        seconds = min(_CHUNK_SECONDS, self.seconds_left / 2)
        longest = min(int(seconds / self._pace), _CHUNK_GROWTH * self._chunk, _LONGEST_CHUNK)
        if self.budget.iterations is not None:
            longest = min(longest, self.budget.iterations - self.iteration)
        return max(longest, 1)

    def begin_chunk(self, iterations: int) -> None:
        """Notes that so many iterations are started together."""
        self._chunk = iterations
        self._unreported = iterations

    @contextlib.contextmanager
    def between_iterations(self) -> Iterator[None]:
        """For work that must not be taken for the pace of an iteration."""
        before = self.seconds
        yield
        self._chunk_arrived += self.seconds - before

    @property
    def resumption(self) -> dict[str, int]:
        """For `Result.statistics`: the iteration at which the search was resumed, if it was."""
        return {"resumed_at": self._resumed["iteration"]} if self._resumed else {}

    def allow(self, seconds: float | None) -> None:
        """Replaces the time limit, unless `seconds` is None."""
        if seconds is not None:
            self.budget = dataclasses.replace(self.budget, time_limit=seconds)

    def clock(self) -> dict[str, Any]:
        """What `resume` needs, as of the last report."""
        return {
            "iteration": self.iteration,
            "seconds": self._reported,
            "ready": self.ready,
            "improved_at": self._improved_at,
            "history": self.history,
            "stop_reason": self.stop_reason,
        }

    def resume(self, clock: dict[str, Any]) -> None:
        """The saved iteration is then reported once more."""
        self._resumed = clock
        self.iteration = clock["iteration"] - 1
        self.ready = clock["ready"]
        self.history = [Improvement(*point) for point in clock["history"]]
        self._improved_at = clock["improved_at"]

    def report(self, objective: float, solution: Callable[[], Any]) -> bool:
        """Record the best objective so far, and say whether to go on.

        `solution` fetches the solution of that objective, and is called only if that is needed.
        """
        self.iteration += 1
        now = self.seconds
        saved = self._resumed
        chunk_arrived = self._unreported in (0, self._chunk)  # this is its first report
        if saved and self.iteration <= saved["iteration"] + 1:  # compiling again is not charged
            self.began = self.began + now - saved["seconds"]
            now = saved["seconds"]
        elif self.iteration <= 1:
            self.ready = now
        elif chunk_arrived:
            latest_pace = (now - self._chunk_arrived) / self._chunk
            self._pace = max(latest_pace, _PACE_DECAY * self._pace)
        if chunk_arrived:
            self._chunk_arrived = now
        self._reported = now
        self._unreported = max(self._unreported - 1, 0)
        caught_up = not self._unreported  # the clock must not discard iterations that are done
        improved = not self.history or self.lead(objective, self.history[-1].objective) > 0
        if improved:
            self.history.append(Improvement(now, objective))
            self._improved_at = self.iteration
        self.show(now, self.done, objective)
        progress = Progress(self.iteration, now, objective, solution)
        reasons = {
            "callback": self.callback is not None and self.callback(progress),
            "target": improved and self._reaches(self.budget.target, progress),
            "optimal": improved and self._reaches(self.bound, progress),
            "interrupted": caught_up and self.interrupted.is_set(),
            "iterations": self.iteration == self.budget.iterations,
            "stall": self.iteration - self._improved_at == self.budget.stall,
            "time_limit": caught_up and self.seconds_left <= self._pace,
        }
        reason = next((reason for reason, holds in reasons.items() if holds), None)
        if saved and saved["stop_reason"] in ("target", "optimal", "time_limit"):
            reason = saved["stop_reason"]
        self.stop_reason = reason or "finished"
        return reason is None

    def tighten(self, bound: float | None) -> None:
        """Take a proven bound, if it says more than the present one."""
        if bound is None or not math.isfinite(bound):
            return
        if self.bound is None or self.lead(self.bound, bound) > 0:
            self.bound = bound

    def lead(self, objective: float, other: float) -> float:
        """By how much `objective` is better than `other`."""
        return objective - other if self.problem.maximise else other - objective

    def closed_history(self, objective: float) -> list[Improvement]:
        """The history, ending on the rescored objective and never passing it."""
        before = [point for point in self.history if self.lead(objective, point.objective) > 0]
        if len(before) < len(self.history):
            reached_at = self.history[len(before)].seconds
        elif self.history:
            reached_at = self.history[-1].seconds
        else:
            reached_at = self.seconds
        return [*before, Improvement(reached_at, objective)]

    def _reaches(self, goal: float | None, progress: Progress) -> bool:
        if goal is None or self.lead(progress.objective, goal) < -_FLOAT32_SLACK * abs(goal):
            return False
        try:
            rescored = self.problem.objective(progress.solution())
        except InputError:  # it still breaks a rule that the search is mending
            return False
        return self.lead(rescored, goal) >= -_FLOAT64_SLACK * abs(goal)
