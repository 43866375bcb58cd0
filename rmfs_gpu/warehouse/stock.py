"""What the pods hold."""

import dataclasses
import re
from typing import Self

import numpy as np

from rmfs_gpu._utils.checks import Bools, Floats, Ints
from rmfs_gpu.warehouse.orders import Names, positions

MOST_USUAL_SIZES = 7  # of slots; clothes and shoes come in more
_SIZE_WORDS = ("small", "medium", "large")
SIZES = {
    spelling: number
    for number, word in enumerate(_SIZE_WORDS, 1)
    for spelling in (str(number), word, word[0])
}


@dataclasses.dataclass(frozen=True)
class LeftOut:
    """The rows of locations that are no pod, such as a dock. They are only written back."""

    locations: Names  # [rows]
    slot_names: Names  # [rows]; None is a blank
    skus: Names  # [rows] codes, which `Stock.skus` need not have; None is a blank
    quantity: Floats  # [rows]; NaN is a blank
    size: Names  # [rows]; None is a blank
    pinned: Bools  # [rows]


@dataclasses.dataclass(frozen=True)
class Stock:
    """The SKU in each slot of each pod, with their names and any quantities and rules."""

    slots: Ints  # [pods, slots] SKU numbers; -1 is empty
    skus: Names  # [skus]
    pods: Names  # [pods]
    slot_names: Names  # [pods, slots]; None where a pod has fewer slots than the largest
    quantity: Floats | None = None  # [pods, slots]; None if a slot holds as many as are asked for
    size: Names | None = None  # [pods, slots] as spelt; None where a slot takes any SKU
    pinned: Bools | None = None  # [pods, slots]
    miscounted: Floats | None = None  # [pods, slots] units by which the books are below zero
    left_out: LeftOut | None = None

    @classmethod
    def numbered(cls, slots: Ints, skus: Names, first: int) -> Self:
        """With pods and slots named by counting from `first`."""
        pods, width = slots.shape
        slot_names = np.broadcast_to(serial_names(width, first), slots.shape)
        return cls(slots, skus, serial_names(pods, first), slot_names)

    def over(self, skus: Names) -> Self:
        """With SKUs numbered as in `skus`, which has them all."""
        slots = np.append(positions(self.skus, skus), -1)[self.slots]
        return dataclasses.replace(self, slots=slots, skus=skus)

    @property
    def exists(self) -> Bools:
        """[pods, slots]: false where a pod has no such slot."""
        return self.slot_names.astype(bool)

    @property
    def stocked(self) -> Ints:
        """`slots`, with those that have run out as empty. A miscounted one has not run out."""
        if self.quantity is None:
            return self.slots
        has_units = self.quantity > 0
        if self.miscounted is not None:
            has_units |= self.miscounted > 0
        return np.where(has_units, self.slots, -1)

    @property
    def booked(self) -> Floats | None:
        """`quantity`, but below zero where a miscounted slot has been given no units since."""
        if self.quantity is None or self.miscounted is None:
            return self.quantity
        return np.where(self.quantity == 0, 0 - self.miscounted, self.quantity)


def size_name(spelt: str | None) -> str | None:
    """`S`, `1` and `Small` are one size. Any other name is a size of its own."""
    if spelt is None:
        return None
    name = re.sub(r"[.,]0+$", "", spelt.casefold())
    return _SIZE_WORDS[SIZES[name] - 1] if name in SIZES else name


def serial_names(count: int, first: int) -> Names:
    """`count` numbers from `first` on, as text."""
    return np.array([str(number) for number in range(first, first + count)], object)
