"""The objective adds up over groups, so groups from many individuals can make one solution."""

import dataclasses

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.common.set_partition import best_parts
from rmfs_gpu.search.runtime.monitor import Monitor


@dataclasses.dataclass(frozen=True)
class GroupPartitioner:
    """A `Partitioner` whose parts are groups, for pods that are all of one size."""

    similarity: Floats  # [member, centroid]
    pods: int
    group_size: int

    def best_partition(self, best: Ints, pool: Ints, monitor: Monitor) -> Ints:
        skus = len(best)
        listed = self._members(np.concatenate([best[None], pool]))
        groups, group_of = np.unique(listed, axis=0, return_inverse=True)
        column, slot = np.nonzero(groups < skus)
        # Every group, the empty one too, also uses up one of the pods.
        items = np.append(groups[column, slot], np.full(len(groups), skus))
        columns = np.append(column, np.arange(len(groups)))
        uses = scipy.sparse.csc_array((np.ones(len(items), np.int64), (items, columns)))
        chosen = np.bincount(group_of[: self.pods], minlength=len(groups))
        taken = best_parts(uses, self._worth(groups), chosen, monitor)
        if taken is None:
            return best
        recombined = np.empty(skus + 1, best.dtype)
        recombined[np.repeat(groups, taken, axis=0)] = np.arange(self.pods)[:, None]
        return recombined[:skus]

    def _members(self, population: Ints) -> Ints:
        """[individuals * pods, group size] in ascending order, padded with the number of SKUs."""
        count, skus = population.shape
        group = (population + self.pods * np.arange(count)[:, None]).ravel()
        order = np.argsort(group, kind="stable")
        slot = np.arange(len(order)) - np.searchsorted(group[order], group[order])
        members = np.full((count * self.pods, self.group_size), skus, np.int32)
        members[group[order], slot] = order % skus
        return members

    def _worth(self, groups: Ints) -> Floats:
        real = groups < len(self.similarity)
        sku = np.where(real, groups, 0)
        by_centroid = (self.similarity[sku[:, :, None], sku[:, None]] * real[:, :, None]).sum(1)
        return np.where(real.any(1), np.where(real, by_centroid, -np.inf).max(1), 0.0)
