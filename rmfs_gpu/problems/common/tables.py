"""What a problem reads from users' tables, and what it hands back to be written.

A problem opens no file: `api/options/tables.py` reads, and `api/outputs.py` writes.
"""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.common.stored import StoredProblem
from rmfs_gpu.search.protocol import S
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.orders import Names, Orders
from rmfs_gpu.warehouse.stock import Stock, serial_names


class WarehouseTables(Protocol):
    """A command's tables, each read when it is asked for. One that is missing is an error."""

    @property
    def notices(self) -> list[str]:
        """For the user. A problem adds what it has assumed."""

    @property
    def seed(self) -> int:
        """For what the tables leave to chance."""

    def has(self, table: str) -> bool:
        """Whether the option of that name was given."""

    def name(self, table: str) -> str:
        """The table's path, for an error message."""

    def orders(self) -> Orders: ...

    def stock(self) -> Stock: ...

    def sku_slots(self) -> dict[str, int | None]:
        """The slots that the `skus` table sets, or None for a SKU that it only lists."""

    def sku_sizes(self) -> dict[str, int]:
        """1 to 3, for the SKUs to which the `skus` table gives a size."""

    def with_listed_skus(self, orders: Orders) -> tuple[Orders, dict[str, int | None]]:
        """The orders over the SKUs of the `skus` table too, and `sku_slots`."""

    def floor(self, pods: int) -> Floor:
        """The layout, or else a generated floor for so many pods."""

    def placement(self, stock: Stock) -> tuple[Floor, Ints] | None:
        """The floor and each pod's location [pods], if they are known."""

    def robots(self, floor: Floor) -> tuple[Names, Floats] | int | None:
        """Their names and points [robots, 2], or only their number, or nothing."""


class PodPlaces(NamedTuple):
    """For `pods.csv`."""

    pods: Names  # [pods]
    location: Ints  # [pods]
    visits: Ints  # [pods]
    floor: Floor


class Gantt(NamedTuple):
    """For a chart of the visits at each station."""

    station: Ints  # [visits]
    pod: Ints  # [visits]
    start: Floats  # [visits] seconds
    end: Floats  # [visits]
    station_names: list[str]
    pod_names: list[str]


Columns: TypeAlias = Mapping[str, Any]  # any other table, by header
Outputs: TypeAlias = dict[str, Columns | Stock | PodPlaces | Gantt]  # by file name


@dataclasses.dataclass(frozen=True)
class NamedProblem(Generic[S]):
    """An instance, and the way from its solutions back to the user's names."""

    problem: StoredProblem[S]
    outputs: Callable[[S], Outputs]


def numbered_slots(slots: Ints) -> Stock:
    """From SKU numbers [pods, slots], with everything named by its index."""
    return Stock.numbered(slots, serial_names(slots.max() + 1, 0), 0)


def numbered_places(location: Ints) -> Columns:
    """From each pod's location [pods], with both named by their indices."""
    return {"pod": np.arange(len(location)), "location": location}
