"""Two-stage-2 of Zhang et al. (2024), designed from their summary of it in section 2.

The method is Yuan et al.'s, whose paper was not available.
"""

import dataclasses
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.problems.joint.published.zhang import ContentSpace
from rmfs_gpu.problems.joint.reference import Workload, picks_matrix
from rmfs_gpu.search.sequential import Iterations, Sequential
from rmfs_gpu.search.solver import Job
from rmfs_gpu.warehouse.picking import heat_and_relevance

if TYPE_CHECKING:
    from rmfs_gpu.problems.joint.model import Joint


@dataclasses.dataclass(frozen=True, kw_only=True)
class TwoStage2(Sequential):
    """Pods are filled for relevance, then placed by their visits, association and aisle loads."""

    name: ClassVar[str] = "two_stage_2"
    on_host: ClassVar[bool] = False  # the pods are picked by the IGA's rule, which is JAX code

    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        problem = cast("Joint", job.problem)
        space = ContentSpace(problem)
        slots = relevant_contents(space.relevance, problem.slots_per_sku, problem.slots_per_pod)
        picked = space.decode(slots.astype(np.int32))
        fetched = picks_matrix(picked.picks, len(problem.orders), len(slots))
        solution = dataclasses.replace(picked, location=balanced_places(fetched, problem.workload))
        yield problem.objective(solution), solution


def relevant_contents(relevance: Sparse, slots_per_sku: Ints, width: int) -> Ints:
    """[pods, width]. Each slot takes the SKU most relevant to those that its pod has so far.

    On a tie, it takes the SKU with most slots left. A pod repeats a SKU only if no other is left.
    """
    left = slots_per_sku.copy()
    slots = np.empty((left.sum() // width, width), np.int64)
    for pod in slots:
        gain = np.zeros(len(left))
        for slot in range(width):
            waiting = np.flatnonzero(left)
            best = waiting[gain[waiting] == gain[waiting].max()]
            sku = pod[slot] = best[left[best].argmax()]
            left[sku] -= 1
            row = slice(relevance.indptr[sku], relevance.indptr[sku + 1])
            gain[relevance.indices[row]] += relevance.data[row]
            gain[sku] = -np.inf
    return slots


def balanced_places(fetched: Sparse, workload: Workload) -> Ints:
    """[pods] locations, for the pods that each order has `fetched` [orders, pods].

    Busiest first, a pod takes the nearest location that keeps its aisle within equation 10, or
    else that breaks it least. On a tie, it takes the aisle whose pods share most orders with it.
    """
    visits, association = heat_and_relevance(fetched)
    limit = workload.limits(round(visits.sum()))[-1]
    location = np.empty(len(visits), np.int64)
    free = np.arange(len(workload.aisle))
    loads = np.zeros(workload.aisles)
    shared = np.zeros((workload.aisles, len(visits)))
    for pod in np.argsort(-visits, kind="stable"):
        aisle = workload.aisle[free]
        excess = np.maximum(loads[aisle] + visits[pod] - limit, 0)
        chosen = np.lexsort((-shared[aisle, pod], workload.station_distance[free], excess))[0]
        location[pod] = free[chosen]
        loads[aisle[chosen]] += visits[pod]
        row = slice(association.indptr[pod], association.indptr[pod + 1])
        shared[aisle[chosen], association.indices[row]] += association.data[row]
        free = np.delete(free, chosen)
    return location
