"""The pods on offer, and how their slots are shared out."""

import dataclasses
from collections.abc import Mapping
from typing import Self

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Floats, Ints
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu.warehouse.orders import Names
from rmfs_gpu.warehouse.slots import share_slots

# An estimate of a plan's memory, by which one that cannot fit is refused before it starts.
_BYTES_PER_SLOT = 1500
_BYTES_PER_SLOT_PAIR = 64  # within a pod


@dataclasses.dataclass(frozen=True)
class Shelving:
    """Empty pods of one size, and the number of slots that each SKU must get."""

    shape: tuple[int, int]  # pods, and slots in each
    fixed: Ints  # [skus] slots that the user has set, or 0 where demand decides

    @classmethod
    def for_skus(
        cls, skus: Names, set_slots: Mapping[str, int | None], pods: int | None, width: int
    ) -> Self:
        """Refuses too few slots, and a plan that would not fit in memory.

        Args:
            skus: [skus] names. Each needs at least one slot.
            set_slots: The slots that the user has set, by SKU name.
            pods: Their number, or None for the fewest that will do.
            width: The slots in each pod.
        """
        fixed = np.array([set_slots.get(sku) or 0 for sku in skus], np.int64)
        needed = int(np.maximum(fixed, 1).sum())
        fewest = -(-needed // width)
        pods = fewest if pods is None else pods
        checks.require(
            pods >= fewest,
            f"too few slots: {len(skus):,} SKUs need {needed:,}, but {pods:,} pods of {width} have "
            f"{pods * width:,}; give pods={fewest} or more",
        )
        memory = pods * width * (_BYTES_PER_SLOT + _BYTES_PER_SLOT_PAIR * width)
        require_memory(memory, f"a plan of {pods:,} pods of {width} slots")
        return cls((pods, width), fixed)

    @property
    def slots(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def open(self) -> Bools:
        """[skus] whether demand decides the SKU's number of slots."""
        return np.equal(self.fixed, 0)

    def copies(self, demand: Floats | Ints) -> Ints:
        """[skus] the slots of each: as fixed, or else a share of the rest by `demand` [skus]."""
        copies = self.fixed.copy()
        if self.open.any():
            left = self.slots - int(self.fixed.sum())
            copies[self.open] = share_slots(demand[self.open], left, useful=self.shape[0])
        return copies
