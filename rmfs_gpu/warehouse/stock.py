"""What the pods hold."""

import dataclasses
from typing import Self

import numpy as np

from rmfs_gpu.checks import Bools, Floats, Ints
from rmfs_gpu.warehouse.orders import Names


@dataclasses.dataclass(frozen=True)
class Stock:
    slots: Ints  # [pods, slots] SKU numbers; -1 is empty
    skus: Names  # [skus]
    pods: Names  # [pods]
    slot_names: Names  # [pods, slots]; None where a pod has fewer slots than the largest
    quantity: Floats | None = None  # [pods, slots]; None if a slot holds as many as are asked for

    @classmethod
    def numbered(cls, slots: Ints, skus: Names, first: int) -> Self:
        """With pods and slots named by counting from `first`."""
        pods, names = (counted(count, first) for count in slots.shape)
        return cls(slots, skus, pods, np.broadcast_to(names, slots.shape))

    @property
    def exists(self) -> Bools:
        """[pods, slots]: false where a pod has no such slot."""
        return self.slot_names.astype(bool)

    @property
    def stocked(self) -> Ints:
        """`slots`, with those that have run out as empty."""
        return self.slots if self.quantity is None else np.where(self.quantity > 0, self.slots, -1)


def counted(count: int, first: int) -> Names:
    return np.array([str(number) for number in range(first, first + count)], object)
