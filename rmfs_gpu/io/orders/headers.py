"""Orders in two tables: one of their lines, and one with a row for each order."""

import dataclasses

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.tables.cells import Cells, cells_of
from rmfs_gpu.io.tables.codes import matched_codes
from rmfs_gpu.io.tables.columns import normalised
from rmfs_gpu.io.tables.headers import find_header
from rmfs_gpu.io.tables.parts import parts_of
from rmfs_gpu.io.tables.source import Part, Source

_ID = ("order_id",)


class OrderHeaders:
    """The table `order_headers`. `id_name` is any header that the user gave for the ids."""

    def __init__(self, source: Source, id_name: str | None, notices: list[str]) -> None:
        self._source = source
        self._id_names = [*([id_name] if id_name else []), None, "id"]
        parts = [self._read(part, notices) for part in parts_of(source, self._fits, notices)]
        self._rows = pl.concat(parts, how="diagonal").drop_nulls("").unique(maintain_order=True)
        ids = self._rows[""]
        if len(repeated := ids.filter(ids.is_duplicated())):
            raise InputError(f"{source}: order {repeated[0]!r} has two rows that differ")

    def joined(self, lines: Cells) -> Cells:
        """With the columns that the lines lack. Lines whose order has no row are left out."""
        ids = lines.role_text("order_id")
        known = self._rows[""]
        spelling = matched_codes(
            "orders", ids.drop_nulls().unique(), "order_headers", known, lines.notices
        )
        ids = ids.replace(spelling) if spelling else ids
        unknown = ids.is_not_null() & ~ids.is_in(known.implode()).fill_null(False)
        checks.require(
            2 * unknown.sum() <= ids.count(),
            f"{self._source}: most orders of {lines.part.name} are not in it",
        )
        present = set(map(normalised, lines.header.cells))
        names = [name for name in self._rows.columns if name and normalised(name) not in present]
        found = ids.alias("").to_frame().join(self._rows, on="", how="left", maintain_order="left")
        added = [
            found[name].alias(str(at)) for at, name in enumerate(names, len(lines.header.cells))
        ]
        header = dataclasses.replace(lines.header, cells=[*lines.header.cells, *names])
        lines = dataclasses.replace(lines, header=header, frame=lines.frame.with_columns(added))
        return lines.without(unknown, f"lines whose order is not in {self._source.name}")

    def _overrides(self, part: Part) -> dict[str, str | None] | None:
        tried = ({"order_id": name} for name in self._id_names)
        return next((one for one in tried if find_header(part, _ID, one).has(_ID, one)), None)

    def _fits(self, sheet: Part) -> bool:
        has_skus = find_header(sheet, ("sku",), {}).has(("sku",), {})
        return self._overrides(sheet) is not None and not has_skus

    def _read(self, part: Part, notices: list[str]) -> pl.DataFrame:
        """Its columns by their headers, and the ids under an empty one."""
        cells = cells_of(part, _ID, (), self._overrides(part) or {}, notices)
        named = {cells.name(at): cells.text(at) for at in cells.unused}
        return pl.DataFrame(named | {"": cells.role_text("order_id")})
