"""What every solver takes and returns."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic

from rmfs_gpu.search.islands import Islands
from rmfs_gpu.search.monitor import DEFAULT_TIME_LIMIT, Monitor
from rmfs_gpu.search.protocol import Backend, Problem, S
from rmfs_gpu.search.snapshots import Keeper


@dataclasses.dataclass(frozen=True)
class Job(Generic[S]):
    problem: Problem[S]
    seed: int
    initial: S | None
    backend: Backend
    monitor: Monitor
    islands: Islands
    keeper: Keeper | None = None


@dataclasses.dataclass(frozen=True)
class Found(Generic[S]):
    solution: S
    statistics: dict[str, Any] = dataclasses.field(default_factory=dict)
    backend: Backend | None = None  # as fitted to the search, if it was


class Solver(ABC):
    """A frozen dataclass of settings that can run itself."""

    name: ClassVar[str]
    problems: ClassVar[tuple[str, ...] | None] = None  # those that it suits, unless it suits all
    on_host: ClassVar[bool] = False  # it runs in NumPy or HiGHS, and needs no back end
    resumes: ClassVar[bool] = False  # its whole state is arrays, which can be saved or batched
    default_time_limit: ClassVar[float | None] = DEFAULT_TIME_LIMIT  # when no limit is given

    @abstractmethod
    def _run(self, job: Job[Any]) -> Found[Any]: ...
