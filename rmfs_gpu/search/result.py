"""What a solve returns."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Generic

from rmfs_gpu.search.protocol import S
from rmfs_gpu.search.runtime.monitor import Improvement


@dataclasses.dataclass(frozen=True, kw_only=True)
class Result(Generic[S]):
    """The best solution of a solve, and how the search went.

    Attributes:
        solution: Always feasible, and never worse than `initial`.
        objective: Recomputed from the solution in float64.
        bound: A value that no solution can beat, or None if none is proven. See also `gap`.
        history: (seconds, best objective) at each improvement. All but the last are the search's
            own estimates.
        details: The problem's own figures, such as aisle loads.
        stop_reason: "time_limit", "iterations", "stall", "target", "callback", "optimal",
            "interrupted" or "finished"; across processes also "peer_stopped" or "peer_lost".
        iterations: How many were done.
        seconds: The time taken in all.
        setup_seconds: The time until the first iteration ended, compilation included.
        solver: The solver's name.
        backend: "jax" or "cupy", or "host" for a solver that needs no back end.
        device: What the search ran on.
        backend_reason: Why that back end and device were chosen.
        statistics: The solver's own figures, such as ALNS's operator weights and counts.
        kernel: The CUDA kernel that made the search's moves, or None.
    """

    solution: S
    objective: float
    bound: float | None
    history: list[Improvement] = dataclasses.field(repr=False)
    details: dict[str, Any]
    stop_reason: str
    iterations: int
    seconds: float
    setup_seconds: float
    solver: str
    backend: str
    device: str
    backend_reason: str
    statistics: dict[str, Any] = dataclasses.field(repr=False)
    kernel: str | None = None

    @property
    def gap(self) -> float | None:
        """The distance to the bound, as a share of the larger of the two."""
        if self.bound is None:
            return None
        larger = max(abs(self.bound), abs(self.objective))
        return abs(self.bound - self.objective) / (larger or 1)


def unsearched_notice(results: Sequence[Result[Any]]) -> str | None:
    """For the user, if the time limit ended any of these searches before it could improve much."""
    count = sum(
        one.stop_reason == "time_limit" and one.iterations <= 1 and one.backend != "host"
        for one in results
    )
    if not count:
        return None
    subject = "the search" if len(results) == 1 else f"{count:,} of the {len(results):,} searches"
    return (
        f"{subject} could hardly begin, since setting up and compiling took the time limit. "
        "Give a longer one, or try again: what was compiled is kept"
    )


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
