"""What every solver takes and returns."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic

from rmfs_gpu.search.protocol import Backend, Problem, S
from rmfs_gpu.search.runtime.islands import Islands
from rmfs_gpu.search.runtime.monitor import DEFAULT_TIME_LIMIT, Budget, Monitor
from rmfs_gpu.search.runtime.snapshots import CheckpointStore


@dataclasses.dataclass(frozen=True)
class Job(Generic[S]):
    """All that a solver is given for one search. `initial` has been checked."""

    problem: Problem[S]
    seed: int
    initial: S | None
    backend: Backend
    monitor: Monitor
    islands: Islands
    budget: Budget  # as it was asked for; the monitor may have less time
    checkpoints: CheckpointStore | None = None


@dataclasses.dataclass(frozen=True)
class SearchOutcome(Generic[S]):
    """A solver's best solution, before it is checked and rescored."""

    solution: S
    statistics: dict[str, Any] = dataclasses.field(default_factory=dict)
    backend: Backend | None = None  # as fitted to the search, if it was
    solver: str | None = None  # the name of the one that ran, if another was chosen


class Solver(ABC):
    """A frozen dataclass of settings that can run itself."""

    name: ClassVar[str]
    on_host: ClassVar[bool] = False  # it runs in NumPy or HiGHS, and needs no back end
    resumes: ClassVar[bool] = False  # its whole state is arrays, which can be saved or batched
    default_time_limit: ClassVar[float | None] = DEFAULT_TIME_LIMIT  # when no limit is given

    @abstractmethod
    def run(self, job: Job[Any]) -> SearchOutcome[Any]:
        """Search until `job.monitor` says to stop."""

    def check_skippable(self) -> None:  # noqa: B027
        """Called in place of `run` if there is only one solution. Raises if that will not do."""
