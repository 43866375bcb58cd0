"""An order log."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.sparse_rows import as_ones

Names: TypeAlias = NDArray[np.object_]  # of str; a fixed-width array would pad to the longest
_SORTED_DIGITS = 24  # numbers in a name are padded to this length; longer ones sort as text


@dataclasses.dataclass(frozen=True)
class Orders:
    """The units of each SKU that each order asks for. A slice or indices give some of them."""

    units: Sparse  # [orders, skus], oldest order first; an entry is an order line
    skus: Names  # [skus] in code order
    ids: Names | None = None  # [orders], if the log names them
    seconds: Floats | None = None  # [orders] since the oldest, if the log has times
    priority: Floats | None = None  # [orders], higher for more urgent, if that was read
    due: Floats | None = None  # [orders] on the clock of `seconds`, or NaN, if that was read
    origin: float | None = None  # if `due` was dates: when that clock began, in seconds since 1970
    descriptions: Mapping[str, str] = dataclasses.field(default_factory=dict)  # by SKU, if any

    @classmethod
    def from_lines(cls, order: Ints, sku: Ints, units: Floats, skus: Iterable[str]) -> Self:
        """From each line's `order`, `sku` and `units`, all [lines]. Repeated lines are added up.

        `skus` are the names that `sku` counts through.
        """
        names = np.array(list(skus), dtype=object)
        shape = (int(order.max()) + 1, len(names))
        index = (order.astype(np.int32), sku.astype(np.int32))
        return cls(scipy.sparse.csr_array((units, index), shape=shape), names)

    def __len__(self) -> int:
        return int(self.units.shape[0])

    def __getitem__(self, orders: slice | Ints) -> Self:
        parts = {
            name: getattr(self, name) for name in ("units", "ids", "seconds", "priority", "due")
        }
        kept = {name: part[orders] for name, part in parts.items() if part is not None}
        return dataclasses.replace(self, **kept)

    @property
    def names(self) -> Names:
        """`ids`, or where the log has none, the orders' numbers from 1."""
        return (
            np.arange(1, len(self) + 1).astype(str).astype(object) if self.ids is None else self.ids
        )

    @property
    def lines(self) -> Sparse:
        """`units` as 0/1."""
        return as_ones(self.units)

    @property
    def demand(self) -> Ints:
        """The number of orders that name each SKU."""
        return np.bincount(self.units.indices, minlength=len(self.skus))

    def over(self, skus: Names) -> Self:
        """The same orders with SKUs numbered as in `skus`. Lines for any other are left out."""
        number = positions(self.skus, skus)
        lines = self.units.tocoo()
        kept = number[lines.col] >= 0
        index = (lines.row[kept], number[lines.col[kept]].astype(np.int32))
        units = scipy.sparse.csr_array((lines.data[kept], index), shape=(len(self), len(skus)))
        return dataclasses.replace(self, units=units, skus=skus)


def positions(names: Iterable[Any], among: Sequence[Any] | Names) -> Ints:
    """Where each name stands in `among`, or -1."""
    number = {name: position for position, name in enumerate(among)}
    return np.array([number.get(name, -1) for name in names], np.int64)


def code_order(name: str) -> tuple[str, str]:
    """Sorts A9 before A10."""
    if name.isdecimal():  # the usual case needs no pattern
        return name.rjust(_SORTED_DIGITS, "0"), name
    padded = re.sub(r"\d+", lambda digits: digits[0].rjust(_SORTED_DIGITS, "0"), name.casefold())
    return padded, name


def in_code_order(*groups: Iterable[str]) -> Names:
    """Each name of all the groups once."""
    return np.array(sorted(set().union(*groups), key=code_order), object)
