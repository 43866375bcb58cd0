"""The instance, its rules, and equations 1, 10 and 13, in plain NumPy and float64."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.sparse_rows import entry_rows, rows_of
from rmfs_gpu.problems.pod_location import reference as locations
from rmfs_gpu.warehouse.slots import copies_in, holdings

_LEAST_DIVISOR = 1e-9  # in place of 0, where sigma is 0


@dataclasses.dataclass(frozen=True)
class JointSolution:
    """What each pod holds, where it stands, and which pods each order fetches.

    Attributes:
        slots: [pods, slots] the SKU in each.
        location: [pods] where each stands.
        picks: For each order, the pods that it fetches.
    """

    slots: Ints
    location: Ints
    picks: Sequence[Ints] = dataclasses.field(repr=False)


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
        """[aisles] the visits to each, from the pods' `visits` and `location`, both [pods]."""
        return np.bincount(self.aisle[location], visits, self.aisles).astype(np.float64)

    def holds(self, loads: Floats) -> bool:
        """Whether `loads` [aisles] meet the aisle limit, equation 10."""
        return bool(loads.max() * self.aisles * self.sigma <= loads.sum())

    def limits(self, most_visits: int) -> Ints:
        """The highest load that `holds` allows, for each total of visits from 0."""
        total = np.arange(most_visits + 1)
        estimate = np.minimum(total / max(self.aisles * self.sigma, _LEAST_DIVISOR), total)
        # The division may round either way, so start above it and step down by the test of `holds`.
        limit: Ints = estimate.astype(np.int64) + 1
        for _ in range(2):
            limit -= limit * self.aisles * self.sigma > total
        return limit

    def cost(self, visits: Ints, location: Ints) -> float:
        """Equations 1 and 13, from the pods' `visits` and `location`, both [pods]."""
        loads = self.loads(visits, location)
        penalty = 0.0 if self.holds(loads) else self.delta * np.ptp(loads)
        return float(visits @ self.station_distance[location] + penalty)


def checked(
    solution: Any, lines: Sparse, slots_per_sku: Ints, width: int, workload: Workload
) -> JointSolution:
    """A copy of `solution` in NumPy arrays, or an `InputError` that names the broken rule.

    Args:
        solution: Anything with the attributes of a `JointSolution`.
        lines: [orders, skus].
        slots_per_sku: [skus].
        width: The slots of a pod.
        workload: The locations, and the aisle limit.
    """
    parts = ("slots", "location", "picks")
    checks.require(all(hasattr(solution, p) for p in parts), f"a solution needs {', '.join(parts)}")
    slots = checks.integers("slots", solution.slots, ("pods", "slots"), least=0)
    shape = [int(slots_per_sku.sum()) // width, width]
    checks.require(list(slots.shape) == shape, f"slots must be {shape}, not {list(slots.shape)}")
    checks.require(slots.max() < len(slots_per_sku), f"there is no SKU {slots.max()}")
    given = np.bincount(slots.ravel(), minlength=len(slots_per_sku))
    miscounted = np.flatnonzero(given != slots_per_sku)
    if len(miscounted):
        sku = miscounted[0]
        raise InputError(f"SKU {sku} fills {given[sku]} slots, but must fill {slots_per_sku[sku]}")
    location = locations.checked(solution.location, len(slots), len(workload.aisle))
    visits = picks_matrix(solution.picks, lines.shape[0], len(slots))
    offered = lines.multiply(visits @ holdings(slots, len(slots_per_sku)) > 0)
    unserved = np.transpose((lines - offered).nonzero())
    if len(unserved):
        order, sku = unserved[0]
        raise InputError(f"none of the pods picked for order {order} holds its SKU {sku}")
    loads = workload.loads(np.bincount(visits.indices, minlength=len(slots)), location)
    if workload.hard_limit and not workload.holds(loads):
        raise InputError(
            f"the hard aisle limit is not met: aisle {loads.argmax()} has {loads.max():g} of "
            f"{loads.sum():g} pod visits, and sigma={workload.sigma:g} allows "
            f"{loads.sum() / (len(loads) * workload.sigma):.4g}"
        )
    return JointSolution(slots, location, rows_of(visits))


def picks_matrix(picks: Any, orders: int, pods: int) -> Sparse:
    """[orders, pods] from `picks`, a list of pods for each order, which it checks."""
    try:
        sizes = [len(picked) for picked in picks]
        flat = np.concatenate(list(picks))
    except (TypeError, ValueError):
        raise InputError("picks must hold a list of pods for each order") from None
    checks.require(len(sizes) == orders, f"picks has {len(sizes)} entries for {orders} orders")
    pod = checks.integers("the pods of picks", flat, ("visits",), least=0)
    checks.require(pod.max(initial=0) < pods, f"picks name pod {pod.max(initial=0)} of {pods}")
    index = (np.repeat(np.arange(orders), sizes), pod)
    return scipy.sparse.csr_array((np.ones(len(pod)), index), shape=(orders, pods))


def serving_pods(solution: JointSolution, lines: Sparse) -> Ints:
    """[lines] the first pod that each one's order fetches and that holds its SKU."""
    pods = len(solution.slots)
    fetched = picks_matrix(solution.picks, lines.shape[0], pods)
    holders = holdings(solution.slots, lines.shape[1]).T.tocsr()[lines.indices].tocoo()
    picked = fetched[entry_rows(lines)[holders.row], holders.col] > 0
    pod = np.full(lines.nnz, pods)
    np.minimum.at(pod, holders.row[picked], holders.col[picked])
    return pod


def deal_spare_copies(slots: Ints, slots_per_sku: Ints) -> None:
    """Fills the -1s of `slots` [pods, slots] with the missing copies, spread over the pods."""
    spare = slots_per_sku - copies_in(slots, len(slots_per_sku))
    slots.T[slots.T < 0] = np.repeat(np.arange(len(spare)), spare)


def pod_visits(solution: JointSolution) -> Ints:
    """[pods] the number of orders that fetch each pod."""
    return np.bincount(np.concatenate(solution.picks), minlength=len(solution.slots))
