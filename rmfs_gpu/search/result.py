"""What a solve returns."""

import dataclasses
from typing import Any, Generic

from rmfs_gpu.search.protocol import S
from rmfs_gpu.search.runtime.monitor import Improvement


@dataclasses.dataclass(frozen=True, kw_only=True)
class Result(Generic[S]):
    solution: S  # always feasible
    objective: float  # recomputed from the solution in float64
    bound: float | None  # proven: no solution is better
    history: list[Improvement] = dataclasses.field(repr=False)  # (seconds, best objective)
    details: dict[str, Any]  # the problem's own, such as aisle loads
    stop_reason: str
    iterations: int
    seconds: float
    setup_seconds: float  # until the first iteration ended, compilation included
    solver: str
    backend: str
    device: str
    backend_reason: str  # why that back end and device were chosen
    statistics: dict[str, Any] = dataclasses.field(repr=False)  # the solver's own
    kernel: str | None = None  # the CUDA kernel that made the search's moves, if one did

    @property
    def gap(self) -> float | None:
        """The distance to the bound, as a share of the larger of the two."""
        if self.bound is None:
            return None
        return abs(self.bound - self.objective) / (max(abs(self.bound), abs(self.objective)) or 1)


def search_facts(result: Result[Any]) -> dict[str, Any]:
    """An entry of `searches` in `summary.json`, but for its stage."""
    return {
        "solver": result.solver,
        "backend": result.backend,
        "device": result.device,
        "backend_reason": result.backend_reason,
        "kernel": result.kernel,
        "objective": result.objective,
        "iterations": result.iterations,
        "stop_reason": result.stop_reason,
        "seconds": result.seconds,
    }
