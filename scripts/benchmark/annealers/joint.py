"""The annealer of joint.cpp."""

import numpy as np

from annealers.native import NativeChain
from rmfs_gpu import JointSolution
from rmfs_gpu.problems.joint.reference import serving_pods
from rmfs_gpu.warehouse.slots import copy_numbers


class Moves(NativeChain):
    """Its locations are numbered from the nearest."""

    def __init__(self, problem, start):
        self.problem = problem
        self.nearest = nearest = np.argsort(problem.station_distance, kind="stable")
        lines = problem.lines
        super().__init__(
            "joint",
            *(lines.nonzero()[0], lines.indices, problem.slots_per_sku, problem.aisle[nearest]),
            *(serving_pods(start, lines), np.argsort(nearest)[start.location]),
            *(
                problem.station_distance[nearest],
                problem.slots_per_pod,
                problem.sigma,
                problem.delta,
            ),
        )

    def solution(self, kept):
        lines, copies = self.problem.lines, self.problem.slots_per_sku
        pod, at = np.split(kept, [lines.nnz])
        holder, sku = np.unique([pod, lines.indices], axis=1)
        slots = np.full((len(at), self.problem.slots_per_pod), -1)
        slots[holder, copy_numbers(holder, np.arange(len(holder)))] = sku
        spare = copies - np.bincount(sku, minlength=len(copies))
        slots[slots < 0] = np.repeat(np.arange(len(copies)), spare)
        picks = [np.unique(pods) for pods in np.split(pod, lines.indptr[1:-1])]
        return JointSolution(slots, self.nearest[at], picks)
