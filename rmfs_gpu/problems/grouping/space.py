"""Grouping, prepared for the batched solvers."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.outliers import tamed
from rmfs_gpu.problems.common.padding import Padded, grown, padded_size
from rmfs_gpu.problems.grouping.objective import Pods
from rmfs_gpu.problems.grouping.operators import GroupingOperators
from rmfs_gpu.problems.grouping.reference import best_centroids
from rmfs_gpu.search.protocol import SearchSpace, Start

LARGE_GROUP = 10  # SKUs; from this size, trades alone seldom change a centroid
# Rounds of trades, and recentrings, in one call of `improve`. More make each call longer.
_SMALL_GROUP_STEPS = (16, 0)
_LARGE_GROUP_STEPS = (2, 2)
_MOST_PAIRS_A_CALL = 64_000_000  # of SKUs, over its rounds, since a call cannot be stopped
# Hot and cold, in units of the scaled similarity.
_SMALL_GROUP_TEMPERATURES = (0.9, 0.06)
_LARGE_GROUP_TEMPERATURES = (0.3, 0.012)
_PARTNERS = 12  # the most similar SKUs, at whose pods a mutation aims
_SPARE_PODS = 16  # beyond the expected number of groups; the search can make no more than that
# Calls of `improve` in an annealing run, which must be longer where there are more SKUs.
_BASE_PATIENCE = 10
_PATIENCE_PER_SKU = 2
_SKUS_PER_CORE = 200  # summed over a core's individuals, so that small instances get more of them
_MOST_PER_CORE = 8  # individuals; more would leave each fewer iterations
# Estimates of an individual's working memory.
_BYTES_PER_SKU_PAIR = 8
_BYTES_PER_SKU_AND_POD = 40


class GroupingSpace(SearchSpace[Ints]):
    """The search for `similarity` [member, centroid] and descending `capacities` [pods]."""

    def __init__(self, similarity: Floats, capacities: Ints) -> None:
        self._similarity = similarity
        self._all_capacities = capacities
        skus = len(similarity)
        others = np.where(np.eye(skus, dtype=bool), -np.inf, similarity)
        ranked = np.argsort(-others, axis=1, kind="stable")[:, :-1]
        partners = ranked[:, :_PARTNERS]
        large = capacities[0] >= LARGE_GROUP

        # A step costs pods squared, so there are only as many as the data has natural clusters.
        to_best_partner = scipy.sparse.csr_array(
            (np.ones(skus), (np.arange(skus), partners[:, 0])), others.shape
        )
        best_alone = others.max(1) < similarity.diagonal()
        clusters = connected_components(to_best_partner)[0] + best_alone.sum()
        self._fewest_pods = int(np.searchsorted(capacities.cumsum(), skus)) + 1
        self._capacity = capacities[: max(self._fewest_pods, clusters) + _SPARE_PODS]

        # Temperatures go with how much worse a typical SKU's next few partners are than its best.
        compared = capacities[0] if large else 2 * _PARTNERS
        top = np.take_along_axis(similarity, ranked[:, :compared], 1)
        spread = tamed(np.ptp(top, axis=1)).mean()
        self._scale = float(spread or np.abs(tamed(similarity)).mean() or 1.0)
        self.hot, self.cold = _LARGE_GROUP_TEMPERATURES if large else _SMALL_GROUP_TEMPERATURES

        scaled = (similarity / self._scale).astype(np.float32)
        self.pods = Pods(
            scaled,
            scaled.T.copy(),
            self._capacity.astype(np.int32),
            partners.astype(np.int32),
        )
        rounds, recentrings = _LARGE_GROUP_STEPS if large else _SMALL_GROUP_STEPS
        self._steps = min(max(_MOST_PAIRS_A_CALL // skus**2, 1), rounds), recentrings
        self.operators = GroupingOperators(self.pods, *self._steps)
        self.patience = _BASE_PATIENCE + _PATIENCE_PER_SKU * skus
        self.per_core = min(_SKUS_PER_CORE // skus, _MOST_PER_CORE) or 1
        pods = len(self._capacity)
        self.footprint = _BYTES_PER_SKU_PAIR * skus**2 + _BYTES_PER_SKU_AND_POD * skus * pods

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        """One greedy start and then random ones, all in the fewest pods."""
        pod_of_slot = np.repeat(np.arange(self._fewest_pods), self._capacity[: self._fewest_pods])
        made = [self._greedy()]
        made += [rng.permutation(pod_of_slot)[: len(self._similarity)] for _ in range(count - 1)]
        return [Start(pod.astype(np.int32), 1.0) for pod in made]

    def encode(self, solution: Ints) -> Ints:
        """Groups beyond the pods that are searched, the smallest, go into free slots."""
        pods = len(self._capacity)
        _, group, size = np.unique(solution, return_inverse=True, return_counts=True)
        rank_by_size = np.argsort(np.argsort(-size, kind="stable"))
        pod = rank_by_size[group]
        unplaced = pod >= pods
        free_slots = self._capacity - np.bincount(pod[~unplaced], minlength=pods)
        pod[unplaced] = np.repeat(np.arange(pods), free_slots)[: unplaced.sum()]
        return pod.astype(np.int32)

    def decode(self, individual: Ints) -> Ints:
        return best_centroids(individual, self._similarity)

    def objective(self, cost: float) -> float:
        return -cost * self._scale

    def padded(self) -> SearchSpace[Ints]:
        real = len(self._similarity)
        pods = self.pods
        skus = padded_size(real)
        # Further pods are real ones. Where pods differ they are limited, and none can be added.
        pod_count = padded_size(len(self._capacity))
        capacity = self._all_capacities[:pod_count]
        if len(self._all_capacities) >= real and np.ptp(self._all_capacities) == 0:
            capacity = np.full(pod_count, capacity[0])
        partners = pods.partners[:, np.arange(_PARTNERS) % pods.partners.shape[1]]
        wider = Pods(
            grown(pods.similarity, (skus, skus)),
            grown(pods.transposed, (skus, skus)),
            capacity.astype(np.int32),
            grown(partners, (skus, _PARTNERS)),
        )
        operators = GroupingOperators(wider, *self._steps)
        return Padded(
            self, operators, lambda pod: grown(pod, (skus,), len(capacity)), lambda pod: pod[:real]
        )

    def _greedy(self) -> Ints:
        """Each pod takes the best centroid that is left, and the SKUs most similar to it."""
        pod = np.full(len(self._similarity), -1)
        best_first = np.argsort(-self._similarity.sum(0), kind="stable")
        for number, capacity in enumerate(self._capacity[: self._fewest_pods]):
            centroid, *unplaced = best_first[pod[best_first] < 0]
            most_similar = np.argsort(-self._similarity[unplaced, centroid], kind="stable")
            members = np.array(unplaced, np.int64)[most_similar[: capacity - 1]]
            pod[[centroid, *members]] = number
        return pod
