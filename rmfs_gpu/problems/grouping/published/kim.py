"""The constructive heuristic of Kim et al. (2020), section IV."""

import dataclasses
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.deadline import overdue
from rmfs_gpu.problems.grouping import reference
from rmfs_gpu.search.sequential import Iterations, Sequential
from rmfs_gpu.search.solver import Job

if TYPE_CHECKING:
    from rmfs_gpu.problems.grouping.model import Grouping


@dataclasses.dataclass(frozen=True, kw_only=True)
class Kim(Sequential):
    """An iteration builds the groups anew, from the next rotation of the ordering."""

    name: ClassVar[str] = "kim"
    ordering: str = "demand"  # in which SKUs become centroids

    def __post_init__(self) -> None:
        checks.one_of("solver.ordering", self.ordering, ("demand", "mean", "largest"))

    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        problem = cast("Grouping", job.problem)
        return rotations(problem, problem.similarity, self.ordering)


def rotations(problem: "Grouping", similarity: Floats, ordering: str) -> Iterations:
    """The heuristic's objective and solution from each rotation of the SKUs' `ordering`.

    `similarity` [skus, skus] need not be the problem's present one. With no demand, the SKUs are
    taken to be in order of demand already.
    """
    demand = np.zeros(len(similarity)) if problem.demand is None else problem.demand
    key = {"demand": demand, "mean": similarity.mean(1), "largest": similarity.max(1)}[ordering]
    order = np.argsort(-key, kind="stable")
    for first in range(len(order)):
        built = construct(similarity, np.roll(order, -first), problem.capacities)
        centroid = _interchange(similarity, built)
        yield reference.objective(centroid, similarity), centroid


def construct(similarity: Floats, order: Ints, capacities: Ints) -> Ints:
    """Step 2: a centroid takes those who rank it highest of the SKUs left, most alike first.

    Args:
        similarity: [member, centroid].
        order: [skus]. The first of them that is left becomes the next centroid.
        capacities: [pods], which are filled in this order.
    """
    centroid = np.empty(len(order), np.int64)
    left = similarity[np.ix_(order, order)]
    np.fill_diagonal(left, -np.inf)
    for capacity in capacities:
        if not len(order):
            break
        if overdue():  # the rest are grouped as they come
            group, order = np.split(order, [capacity])
            centroid[group] = group[0]
            continue
        ranks = (left[1:] > left[1:, :1]).sum(1)
        candidates = 1 + np.lexsort((-left[1:, 0], ranks))
        group = np.append(0, candidates[: capacity - 1])
        centroid[order[group]] = order[0]
        others = np.delete(np.arange(len(order)), group)
        order = order[others]
        left = left[others][:, others]
    return centroid


def _interchange(similarity: Floats, centroid: Ints) -> Ints:
    """Step 3: from the best group down, a member swaps with the first that improves the pair."""
    skus = np.arange(len(centroid))
    earned = np.bincount(centroid, similarity[skus, centroid])
    members = np.lexsort((centroid, -earned[centroid]))
    members = members[centroid[members] != members]
    home = centroid[members]
    swapped = np.zeros(len(members), bool)
    current = similarity[members, home]
    for k, member in enumerate(members):
        after_swap = similarity[member, home[k:]] + similarity[members[k:], home[k]]
        gain = after_swap - current[k] - current[k:]
        better = k + np.flatnonzero((gain > 0) & ~swapped[k:] & (home[k:] != home[k]))
        if len(better) and not swapped[k]:
            pair = np.array([k, better[0]])
            centroid[members[pair]] = home[pair[::-1]]
            swapped[pair] = True
    return centroid
