"""The Benders matheuristic of Zhai and Wang (2024), section 4.2."""

import dataclasses
import math
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.common import milp
from rmfs_gpu.problems.common.exact import improvements, stop_reason
from rmfs_gpu.problems.pod_location import bounds, exact, matching
from rmfs_gpu.search.runtime.monitor import DEFAULT_TIME_LIMIT
from rmfs_gpu.search.sequential import Iterations, Sequential
from rmfs_gpu.search.solver import Job

if TYPE_CHECKING:
    from rmfs_gpu.problems.pod_location.model import PodLocation

_TYPICAL_COST = 1000  # of a solution in the master problem, since HiGHS's tolerances are absolute
_MOST_RELAXED = 50_000  # coefficients of a model whose relaxation is solved for a warm start


@dataclasses.dataclass(frozen=True, kw_only=True)
class Benders(Sequential):
    """An iteration solves the master problem. Its bound counts only until variables are fixed."""

    name: ClassVar[str] = "benders"
    default_time_limit: ClassVar[float | None] = DEFAULT_TIME_LIMIT
    pool: int = 100  # best solutions, from which steady variables are found
    fixed_share: float = 0.05  # of the variables, each time
    fixings: int = 6
    patience: int = 5  # iterations without a better solution, before a fixing

    def __post_init__(self) -> None:
        checks.whole_number("solver.pool", self.pool, 1)
        checks.number("solver.fixed_share", self.fixed_share, 0, 1)
        checks.whole_number("solver.fixings", self.fixings, 0)
        checks.whole_number("solver.patience", self.patience, 1)

    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        monitor = job.monitor
        problem = cast("PodLocation", job.problem)
        heat, flow, near, distance = problem.weighted()
        unit = problem.objective(np.arange(len(heat))) / _TYPICAL_COST or 1.0
        heat = heat / unit
        flow = flow / unit
        milp.require_size(len(heat) * len(near), 12 * len(heat) * len(near))
        master = milp.Model(maximise=False)
        stands = exact.assignment(master, heat, near)
        least_empty = bounds.sorted_bound(0 * heat, flow, near, distance)
        extra_empty = master.variables((), cost=1, upper=np.inf, integer=False)
        seen: list[tuple[float, Ints]] = []

        def cut(at: Ints) -> tuple[float, Ints]:
            """Cut 23 prices a new best solution, and cut 24 forbids any other."""
            cost = problem.objective(at)
            chosen = stands[np.arange(len(at)), at]
            if not seen or cost < seen[0][0]:
                extra = max(cost / unit - float(heat @ near[at]) - least_empty, 0.0)
                row = master.rows((), least=extra * (1 - len(at)))
                master.add(row, extra_empty)
                master.add(row, chosen, -extra)
            elif not np.array_equal(at, seen[0][1]):
                master.add(master.rows((), most=len(at) - 1), chosen)
            seen[:] = sorted([*seen, (cost, at)], key=lambda pair: pair[0])[: self.pool]
            return seen[0]

        starts = warm_starts(heat, flow, near, distance)
        if job.initial is not None:
            starts.append(job.initial)
        for start in starts:
            yield cut(start)
        fixings = 0
        stalled = 0
        while True:
            highs = master.highs()
            best = seen[0][0]
            found = list(improvements(highs, monitor))
            status = highs.modelStatusToString(highs.getModelStatus())
            if not found or status != "Optimal":
                monitor.stop_reason = stop_reason(highs, monitor)
                return
            bound = (highs.getInfo().mip_dual_bound + least_empty) * unit
            if not fixings:
                monitor.tighten(min(bound, best))
            if bound >= best * (1 - 1e-7):
                monitor.stop_reason = "finished" if fixings else "optimal"
                return
            yield cut(found[-1][stands].argmax(1))
            stalled = 0 if seen[0][0] < best else stalled + 1
            if stalled >= self.patience and fixings < self.fixings:
                self._fix(master, stands, [at for _, at in seen])
                fixings += 1
                stalled = 0

    def _fix(self, master: milp.Model, stands: Ints, pool: list[Ints]) -> None:
        """Section 4.2.5. The best solution, the first of `pool`, stays feasible.

        Its pairings that the pool uses most are fixed at 1, and the dearest unused ones at 0.
        """
        pods = np.arange(len(stands))
        best = pool[0]
        uses = np.zeros(stands.shape, np.int64)
        np.add.at(uses, (pods, np.array(pool)), 1)
        loose = pods[master.upper[stands].sum(1) > 1]
        steadiest = loose[np.argsort(-uses[loose, best[loose]], kind="stable")]
        settled = steadiest[: math.ceil(self.fixed_share * len(pods))]
        # A pod must stand somewhere, so closing its other locations fixes this one at 1.
        master.upper[stands[settled]] = 0
        master.upper[stands[settled, best[settled]]] = 1
        unused = stands[(uses == 0) & (master.upper[stands] > 0)]
        dearest = unused[np.argsort(-master.cost[unused], kind="stable")]
        master.upper[dearest[: math.ceil(self.fixed_share * stands.size) - len(settled)]] = 0


def warm_starts(heat: Floats, flow: Floats, near: Floats, distance: Floats) -> list[Ints]:
    """The three matchings and, where it is affordable, the rounded relaxation of model 2."""
    starts = [start(heat, flow, near, distance) for start in matching.WARM_STARTS]
    if exact.entries(flow, len(near)) > _MOST_RELAXED:
        return starts
    formulation = exact.formulation(heat, flow, near, distance)
    highs = formulation.model.highs(formulation.model.scale(), relaxed=True)
    milp.run_in_time(highs)
    if not highs.getSolution().value_valid:
        return starts
    share = np.array(highs.getSolution().col_value)[formulation.encode(starts[0])[0]]
    importance, burden = matching.importance_and_burden(heat, flow, near, distance)
    at = np.empty(len(heat), np.int64)
    free = np.argsort(burden, kind="stable")
    for pod in np.argsort(-importance, kind="stable"):
        at[pod] = free[share[pod, free].argmax()]
        free = free[free != at[pod]]
    return [*starts, at]
