"""The instance, its rules, and equations 1, 10 and 13, in plain NumPy and float64."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.problems.pod_location import reference as locations
from rmfs_gpu.warehouse.slots import holdings


@dataclasses.dataclass(frozen=True)
class JointSolution:
    slots: Ints  # [pods, slots] SKUs
    location: Ints  # [pods]
    picks: Sequence[Ints] = dataclasses.field(repr=False)  # the pods that each order fetches


@dataclasses.dataclass(frozen=True)
class Workload:
    """Where pods can stand, and how evenly the aisles must share the visits."""

    station_distance: Floats  # [locations]
    aisle: Ints  # [locations]
    sigma: float
    delta: float
    hard_limit: bool

    @property
    def aisles(self) -> int:
        return int(self.aisle.max()) + 1

    def loads(self, visits: Ints, location: Ints) -> Floats:
        return np.bincount(self.aisle[location], visits, self.aisles).astype(np.float64)

    def holds(self, loads: Floats) -> bool:
        """Equation 10."""
        return bool(loads.max() * self.aisles * self.sigma <= loads.sum())

    def limits(self, most_visits: int) -> Ints:
        """The highest load that `holds` allows, for each total of visits from 0."""
        total = np.arange(most_visits + 1)
        limit: Ints = (
            np.minimum(total / max(self.aisles * self.sigma, 1e-9), total).astype(np.int64) + 1
        )
        for _ in range(2):
            limit -= limit * self.aisles * self.sigma > total
        return limit

    def cost(self, visits: Ints, location: Ints) -> float:
        loads = self.loads(visits, location)
        penalty = 0.0 if self.holds(loads) else self.delta * np.ptp(loads)
        return float(visits @ self.station_distance[location] + penalty)


def checked(
    solution: Any, lines: Sparse, slots_per_sku: Ints, width: int, workload: Workload
) -> JointSolution:
    parts = ("slots", "location", "picks")
    checks.require(all(hasattr(solution, p) for p in parts), f"a solution needs {', '.join(parts)}")
    slots = checks.integers("slots", solution.slots, ("pods", "slots"), least=0)
    shape = [int(slots_per_sku.sum()) // width, width]
    checks.require(list(slots.shape) == shape, f"slots must be {shape}, not {list(slots.shape)}")
    checks.require(slots.max() < len(slots_per_sku), f"there is no SKU {slots.max()}")
    given = np.bincount(slots.ravel(), minlength=len(slots_per_sku))
    for sku in np.flatnonzero(given != slots_per_sku)[:1]:
        raise InputError(f"SKU {sku} fills {given[sku]} slots, but must fill {slots_per_sku[sku]}")
    location = locations.checked(solution.location, len(slots), len(workload.aisle))
    visits = visit_matrix(solution.picks, lines.shape[0], len(slots))
    offered = lines.multiply(visits @ holdings(slots, len(slots_per_sku)) > 0)
    for order, sku in np.transpose((lines - offered).nonzero())[:1]:
        raise InputError(f"none of the pods picked for order {order} holds its SKU {sku}")
    loads = workload.loads(np.bincount(visits.indices, minlength=len(slots)), location)
    if workload.hard_limit and not workload.holds(loads):
        raise InputError(
            f"the hard aisle limit is not met: aisle {loads.argmax()} has {loads.max():g} of "
            f"{loads.sum():g} pod visits, and sigma={workload.sigma:g} allows "
            f"{loads.sum() / (len(loads) * workload.sigma):.4g}"
        )
    return JointSolution(slots, location, rows_of(visits))


def visit_matrix(picks: Any, orders: int, pods: int) -> Sparse:
    try:
        sizes = [len(pods) for pods in picks]
        flat = np.concatenate(list(picks))
    except (TypeError, ValueError):
        raise InputError("picks must hold a list of pods for each order") from None
    checks.require(len(sizes) == orders, f"picks has {len(sizes)} entries for {orders} orders")
    pod = checks.integers("the pods of picks", flat, ("visits",), least=0)
    checks.require(pod.max(initial=0) < pods, f"picks name pod {pod.max(initial=0)} of {pods}")
    index = (np.repeat(np.arange(orders), sizes), pod)
    return scipy.sparse.csr_array((np.ones(len(pod)), index), shape=(orders, pods))


def rows_of(matrix: Sparse) -> list[Ints]:
    return np.split(matrix.indices.astype(np.int64), matrix.indptr[1:-1])


def pod_visits(solution: JointSolution) -> Ints:
    return np.bincount(np.concatenate(solution.picks), minlength=len(solution.slots))
