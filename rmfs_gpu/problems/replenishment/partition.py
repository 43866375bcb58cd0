"""The objective adds up over pods, so pods from many individuals can make one solution."""

import dataclasses

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.pair_matrices import entries
from rmfs_gpu.problems.common.set_partition import good_packings
from rmfs_gpu.problems.replenishment.reduction import Reduced
from rmfs_gpu.search.runtime.monitor import Monitor

MOST_PODS = 5000  # with more, not even a small pool's linear program is solved in seconds
_MOST_PARTS = 20_000  # likewise
_PODS_A_CORE = 4000  # over all the individuals that share it
_MOST_PER_CORE = 8


@dataclasses.dataclass(frozen=True)
class PodPartitioner:
    """A `Partitioner` whose parts are a pod with its new SKUs."""

    part: Reduced
    pays: bool

    @property
    def per_core(self) -> float:
        return min(max(_PODS_A_CORE // len(self.part.pods), 1), _MOST_PER_CORE)

    def recombine(self, pool: Ints, monitor: Monitor) -> list[Ints]:
        part = self.part
        # Pods that store nothing are alike but for their size.
        kind = part.free_slots if part.beside is None else np.arange(len(part.pods))
        parts = _distinct_pods(kind, pool)
        while len(parts) > _MOST_PARTS:  # whole individuals are dropped, so a partition remains
            pool = pool[::2]
            parts = _distinct_pods(kind, pool)
        part_kind = parts[:, 0]
        held = parts[:, 1:]
        column, slot = np.nonzero(held < part.blank)
        items = np.append(held[column, slot], part.blank + part_kind)
        columns = np.append(column, np.arange(len(parts)))
        uses = scipy.sparse.csc_array((np.ones(len(items), np.int64), (items, columns)))
        needed = np.append(part.demand, np.bincount(kind))
        packings = good_packings(uses, self._worth(part_kind, held), needed, monitor)
        return [self._filled(kind, np.repeat(parts, taken, axis=0)) for taken in packings]

    def _filled(self, kind: Ints, parts: Ints) -> Ints:
        """Each of `parts` in a pod of its `kind` [pods], and the SKUs left over in the others."""
        part = self.part
        by_kind = np.argsort(kind, kind="stable")
        parts = parts[np.argsort(parts[:, 0], kind="stable")]
        rank_in_kind = np.arange(len(parts)) - np.searchsorted(parts[:, 0], parts[:, 0])
        pod = by_kind[np.searchsorted(kind[by_kind], parts[:, 0]) + rank_in_kind]
        slots = np.full(part.free.shape, part.blank, np.int32)
        slots[pod] = parts[:, 1:]
        left = part.demand - np.bincount(slots.ravel(), minlength=part.blank + 1)[:-1]
        is_open = ~np.isin(np.arange(len(slots)), pod)
        # The open pods' slots first, since a good pod's spare slot may be blank for a reason.
        vacant = np.flatnonzero(part.free & (slots == part.blank))
        vacant = vacant[np.argsort(~is_open[vacant // slots.shape[1]], kind="stable")]
        slots.flat[vacant[: left.sum()]] = np.repeat(np.arange(part.blank), left)
        return slots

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


def _distinct_pods(kind: Ints, pool: Ints) -> Ints:
    """[parts, 1 + width]: a pod's `kind` [pods], and then its SKUs in ascending order."""
    contents = np.sort(pool, axis=2).reshape(-1, pool.shape[2])  # the blank comes last
    rows = np.column_stack([np.tile(kind, len(pool)), contents]).astype(np.int32)
    ordered = rows[np.lexsort(rows.T)]  # `np.unique` is many times slower on rows
    distinct: Ints = ordered[np.append(True, (ordered[1:] != ordered[:-1]).any(1))]
    return distinct
