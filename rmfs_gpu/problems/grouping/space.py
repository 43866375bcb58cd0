"""Grouping, prepared for the batched solvers."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.common.padding import Padded, grown, padded_size
from rmfs_gpu.problems.grouping.objective import Pods
from rmfs_gpu.problems.grouping.operators import GroupingOperators
from rmfs_gpu.problems.grouping.reference import best_centroids
from rmfs_gpu.search.protocol import SearchSpace, Start

_STEPS = 16
_LARGE_GROUP = 10  # SKUs
_PARTNERS = 12
_SPARE_PODS = 16


class GroupingSpace(SearchSpace[Ints]):
    def __init__(self, similarity: Floats, rooms: Ints) -> None:
        self._similarity = similarity
        self._rooms = rooms
        skus = len(similarity)
        others = np.where(np.eye(skus, dtype=bool), -np.inf, similarity)
        ranked = np.argsort(-others, axis=1, kind="stable")[:, :-1]
        partners = ranked[:, :_PARTNERS]
        large = rooms[0] >= _LARGE_GROUP
        # A step costs pods squared, so there are only as many as the data has natural clusters.
        best = scipy.sparse.csr_array(
            (np.ones(skus), (np.arange(skus), partners[:, 0])), others.shape
        )
        clusters = connected_components(best)[0] + (others.max(1) < similarity.diagonal()).sum()
        self._fewest = int(np.searchsorted(rooms.cumsum(), skus)) + 1
        self._room = rooms[: max(self._fewest, clusters) + _SPARE_PODS]
        # Heat goes with how much worse a typical SKU's next few partners are than its best.
        top = np.take_along_axis(similarity, ranked[:, : rooms[0] if large else 2 * _PARTNERS], 1)
        self._scale = float(np.ptp(top, axis=1).mean() or np.abs(similarity).mean() or 1.0)
        self.hot, self.cold = (0.3, 0.012) if large else (0.9, 0.06)
        scaled = (similarity / self._scale).astype(np.float32)
        self._pods = Pods(
            scaled,
            scaled.T.copy(),
            self._room.astype(np.int32),
            partners.astype(np.int32),
        )
        self._steps = (2, 2) if large else (_STEPS, 0)
        self.operators = GroupingOperators(self._pods, *self._steps)
        self.patience = 10 + 2 * skus
        self.per_core = min(200 // skus, 8) or 1
        self.footprint = 8 * skus**2 + 40 * skus * len(self._room)

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        seats = np.repeat(np.arange(self._fewest), self._room[: self._fewest])
        made = [self._greedy()]
        made += [rng.permutation(seats)[: len(self._similarity)] for _ in range(count - 1)]
        return [Start(pod.astype(np.int32), 1.0) for pod in made]

    def encode(self, solution: Ints) -> Ints:
        """Groups beyond the pods that are searched, the smallest, go into free slots."""
        _, group, size = np.unique(solution, return_inverse=True, return_counts=True)
        pod = np.argsort(np.argsort(-size, kind="stable"))[group]
        homeless = pod >= len(self._room)
        free = self._room - np.bincount(pod[~homeless], minlength=len(self._room))
        pod[homeless] = np.repeat(np.arange(len(free)), free)[: homeless.sum()]
        return pod.astype(np.int32)

    def decode(self, individual: Ints) -> Ints:
        return best_centroids(individual, self._similarity)

    def objective(self, cost: float) -> float:
        return -cost * self._scale

    def padded(self) -> SearchSpace[Ints]:
        real = len(self._similarity)
        pods = self._pods
        skus = padded_size(real)
        # Further pods are real ones. Where pods differ they are limited, and none can be added.
        room = self._rooms[: padded_size(len(self._room))]
        if len(self._rooms) >= real and np.ptp(self._rooms) == 0:
            room = np.full(padded_size(len(self._room)), room[0])
        partners = pods.partners[:, np.arange(_PARTNERS) % pods.partners.shape[1]]
        wider = Pods(
            grown(pods.similarity, (skus, skus)),
            grown(pods.transposed, (skus, skus)),
            room.astype(np.int32),
            grown(partners, (skus, _PARTNERS)),
        )
        operators = GroupingOperators(wider, *self._steps)
        return Padded(self, operators, lambda x: grown(x, (skus,), len(room)), lambda x: x[:real])

    def _greedy(self) -> Ints:
        pod = np.full(len(self._similarity), -1)
        keenest = np.argsort(-self._similarity.sum(0), kind="stable")
        for number, room in enumerate(self._room[: self._fewest]):
            centroid, *free = keenest[pod[keenest] < 0]
            nearest = np.argsort(-self._similarity[free, centroid], kind="stable")[: room - 1]
            pod[[centroid, *np.array(free, np.int64)[nearest]]] = number
        return pod
