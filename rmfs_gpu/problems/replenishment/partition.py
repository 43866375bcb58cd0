"""The objective adds up over pods, so pods from many individuals can make one solution."""

import dataclasses

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.pair_matrices import entries
from rmfs_gpu.problems.common.set_partition import best_parts
from rmfs_gpu.problems.replenishment.reduction import Reduced
from rmfs_gpu.search.runtime.monitor import Monitor


@dataclasses.dataclass(frozen=True)
class PodPartitioner:
    """A `Partitioner` whose parts are a pod with its new SKUs."""

    part: Reduced

    def best_partition(self, best: Ints, pool: Ints, monitor: Monitor) -> Ints:
        part = self.part
        pods, width = best.shape
        # Pods that store nothing are alike but for their size.
        kind = part.free_slots if part.beside is None else np.arange(pods)
        everyone = np.sort(np.concatenate([best[None], pool]), axis=2)  # the blank comes last
        listed = np.column_stack([np.tile(kind, len(everyone)), everyone.reshape(-1, width)])
        parts, part_of = np.unique(listed.astype(np.int32), axis=0, return_inverse=True)
        held = parts[:, 1:]
        column, slot = np.nonzero(held < part.blank)
        items = np.append(held[column, slot], part.blank + parts[:, 0])
        columns = np.append(column, np.arange(len(parts)))
        uses = scipy.sparse.csc_array((np.ones(len(items), np.int64), (items, columns)))
        chosen = np.bincount(part_of[:pods], minlength=len(parts))
        taken = best_parts(uses, self._worth(parts[:, 0], held), chosen, monitor)
        if taken is None:
            return best
        recombined = np.empty_like(best)
        recombined[np.argsort(kind, kind="stable")] = np.repeat(held, taken, axis=0)
        return recombined

    def _worth(self, pod: Ints, held: Ints) -> Floats:
        """[parts] from `held` [parts, width], in ascending order."""
        part = self.part
        counted = (held < part.blank) & (np.diff(held, prepend=-1) > 0)
        sku = np.where(counted, held, 0)
        worth: Floats = (part.alone[sku] * counted).sum(1)
        for slot in range(held.shape[1]):
            if part.beside is not None:
                worth += counted[:, slot] * entries(part.beside, pod, sku[:, slot])
            for earlier in range(slot):
                both = counted[:, slot] & counted[:, earlier]
                worth += both * entries(part.pairs, sku[:, slot], sku[:, earlier])
        return worth
