"""How many units a slot holds, what they weigh, and how many slots a SKU's demand needs."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.io.orders.times import SECONDS_PER_DAY
from rmfs_gpu.problems.storage.rules import PodWeights
from rmfs_gpu.warehouse.orders import Names, Orders
from rmfs_gpu.warehouse.stock import Stock

_WEIGHT_DIGITS = 7  # of the limit. Weights are whole numbers, so that a device adds them exactly.
ROUNDING = 1e-6  # of a count; less than this is an error of floating point


@dataclasses.dataclass(frozen=True)
class Supply:
    """What the `skus` table says of units. NaN is what it leaves open."""

    skus: Names
    units_per_slot: Floats  # [skus]
    unit_weight: Floats  # [skus]

    @classmethod
    def over(cls, skus: Names, units: Mapping[str, float], weights: Mapping[str, float]) -> Self:
        """From the values by SKU code."""
        columns = (np.array([given.get(sku, np.nan) for sku in skus]) for given in (units, weights))
        return cls(skus, *columns)

    @property
    def has_units(self) -> bool:
        return not np.isnan(self.units_per_slot).all()

    def slots_for_cover(
        self, orders: Orders, cover_days: float, notices: list[str]
    ) -> dict[str, int]:
        """For each SKU with `units_per_slot`, the slots that hold so many days of its demand."""
        checks.require(self.has_units, "cover_days needs skus=FILE with a units_per_slot column")
        if orders.seconds is None:
            raise InputError("cover_days needs the orders' times; name them with columns.time=NAME")
        days = math.floor(orders.seconds.max() / SECONDS_PER_DAY) + 1
        notices.append(f"cover_days goes by the mean demand over the log's {counted(days, 'day')}")
        units = orders.over(self.skus).units.sum(axis=0) / days * cover_days
        slots = np.ceil(units / self.units_per_slot - ROUNDING).clip(1, 2**31)
        known = ~np.isnan(slots)
        return dict(zip(self.skus[known], map(int, slots[known]), strict=True))

    def heaviest_slots(self, stock: Stock | None) -> Floats:
        """[skus] the units of each SKU's fullest slot, or `units_per_slot` if it has none."""
        fullest = np.zeros(len(self.skus) + 1)
        if stock is not None and stock.quantity is not None:
            np.maximum.at(fullest, stock.slots, stock.quantity)
        return np.where(fullest[:-1] > 0, fullest[:-1], self.units_per_slot)

    def pod_weights(self, limit: float, units: Floats, stock: Stock) -> tuple[PodWeights, Bools]:
        """The rule for slots of at most `units` [skus], and the slots [pods, slots] that must stay.

        Where that estimate alone would put a pod of `stock` over the limit, its lighter slots stay,
        and count as what they weigh.
        """
        for column, values in ("unit_weight", self.unit_weight), ("units_per_slot", units):
            if len(unknown := self.skus[np.isnan(values)]):
                raise InputError(
                    f"max_pod_weight needs skus=FILE with the {column} of every SKU, and "
                    f"{len(unknown):,} have none, such as {unknown[0]!r}"
                )
        weight = units * self.unit_weight
        if (weight > limit * (1 + ROUNDING**2)).any():
            sku = weight.argmax()
            raise InputError(
                f"max_pod_weight={limit:g} is less than one slot of SKU {self.skus[sku]!r}: "
                f"{units[sku]:g} units weigh {weight[sku]:g}"
            )
        scale = 10.0 ** (_WEIGHT_DIGITS - math.ceil(math.log10(limit)))

        def in_parts(weights: Floats) -> Ints:
            return np.ceil(weights * scale - ROUNDING).astype(np.int64)

        load = np.append(in_parts(weight), 0)
        room = np.full(len(stock.slots), math.floor(limit * scale + ROUNDING))
        staying = np.zeros(stock.slots.shape, bool)
        if stock.quantity is not None:
            actual = in_parts(stock.quantity * np.append(self.unit_weight, 0)[stock.slots])
            only_seems_over = (load[stock.slots].sum(1) > room) & (actual.sum(1) <= room)
            staying = only_seems_over[:, None] & (actual < load[stock.slots])
            room += ((load[stock.slots] - actual) * staying).sum(1)
        return PodWeights(load, room, limit), staying


def with_known_units(stock: Stock, counted_before: bool, notices: list[str]) -> Stock:
    """With no NaN as a quantity, since a blank would not read back.

    If the stock was `counted_before`, its units must stay, so those that are not known are 0.
    """
    if stock.quantity is None or not len(unknown := stock.slots[np.isnan(stock.quantity)]):
        return stock
    cause = f"SKUs such as {stock.skus[unknown[0]]!r} have no units_per_slot"
    if counted_before:
        notices.append(
            f"slots.csv has a quantity of 0 for {counted(len(unknown), 'filled slot')}, since "
            f"{cause}; count in what you put there"
        )
        return dataclasses.replace(stock, quantity=np.nan_to_num(stock.quantity))
    if (stock.quantity > 0).any():
        notices.append(f"slots.csv has no quantities, since {cause}")
    return dataclasses.replace(stock, quantity=None, miscounted=None)
