"""The `skus` and `receipts` tables."""

import dataclasses

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu.io.tables.numbers import is_blank, without_decimals
from rmfs_gpu.io.tables.source import Source
from rmfs_gpu.io.tables.table import Table, fitting_parts, read_table, table_from
from rmfs_gpu.warehouse.stock import SIZES


class SkuTable:
    """Its file is read once, since it may be a pipe. A column is checked only when it is used."""

    def __init__(self, source: Source, notices: list[str]) -> None:
        self.source = source
        self._notices = notices
        self._parts = list(fitting_parts(source, ("sku",), notices))
        table = table_from(source, self._parts, ("sku",), (), notices)
        table.refuse(~table.text("sku").is_first_distinct(), "sku", "is listed twice")
        self._listed = table

    @property
    def skus(self) -> list[str]:
        return self._listed.frame["sku"].to_list()

    def slots(self) -> dict[str, int | None]:
        """The slots that each SKU is to get, or None where the table leaves that open."""
        slots: dict[str, int | None] = dict.fromkeys(self.skus)
        if (table := self._filled("slots")) is not None:
            slots.update(zip(table.frame["sku"], table.counts("slots"), strict=True))
        elif not self._listed.has_header_for("units_per_slot"):
            name = self.source.name
            self._notices.append(f"{name} has no slots column, so it sets no number of slots")
        return slots

    def labels(self, role: str) -> dict[str, str]:
        """The "size" or the "group" of each SKU that has one, as it is spelt."""
        table = self._column(role)
        return {} if table is None else dict(table.frame.select("sku", role).drop_nulls().rows())

    def sizes(self) -> dict[str, int]:
        """1 to 3, for the SKUs that have a size."""
        if (table := self._column("size")) is None:
            return {}
        table = table.where(table.frame["size"].is_not_null())
        size = without_decimals(table.frame["size"])
        cause = "is none of 1, 2, 3, small, medium and large"
        table.refuse(~size.is_in(list(SIZES)), "size", cause)
        return dict(zip(table.frame["sku"], map(SIZES.__getitem__, size), strict=True))

    def amounts(self, role: str) -> dict[str, float]:
        """The "units_per_slot" or the "unit_weight" of each SKU that has one."""
        if (table := self._filled(role)) is None:
            return {}
        values = table.numbers(role)
        table.refuse(values < 0, role, "is negative")
        table.refuse((values == 0) & (role == "units_per_slot"), role, "leaves room for nothing")
        return dict(zip(table.frame["sku"], values, strict=True))

    def _column(self, role: str) -> Table | None:
        if not self._listed.has_header_for(role):
            return None
        table = table_from(self.source, self._parts, ("sku",), (role,), [])
        return dataclasses.replace(table, notices=self._notices)

    def _filled(self, role: str) -> Table | None:
        table = self._column(role)
        return None if table is None else table.where(~is_blank(table.frame[role]))


def read_receipts(source: Source, notices: list[str]) -> dict[str, float]:
    """The units of each SKU that arrive. Several rows of one are added up."""
    table = read_table(source, ("sku", "quantity"), (), notices)
    checks.require(len(table.frame), f"{source}: the table lists no receipts")
    units = table.numbers("quantity")
    table.refuse(units < 0, "quantity", "is negative")
    rows = pl.DataFrame({"sku": table.text("sku"), "units": units})
    return dict(rows.group_by("sku", maintain_order=True).sum().iter_rows())
