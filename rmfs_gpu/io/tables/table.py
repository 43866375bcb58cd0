"""Any table as columns of text that remember their files and rows; and writing CSV."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.tables.cells import FORMULA, Cells, cells_of, dropped_notice
from rmfs_gpu.io.tables.columns import candidates, hints_at
from rmfs_gpu.io.tables.headers import MOST_QUOTED, find_header
from rmfs_gpu.io.tables.numbers import amount_text, is_blank, read_numbers
from rmfs_gpu.io.tables.parts import parts_of
from rmfs_gpu.io.tables.source import DECIMALS, Part, Source

TOTAL = r"(?i)^(grand total|(sub-? ?)?totals?|sum|(zwischen)?summe|gesamt|totaal):?$"
_UNITS = ("quantity", "units", "ordered", "available", "lacking")  # written columns that hold them


@dataclasses.dataclass(frozen=True)
class Origin:
    """What is kept of a part once it is read."""

    where: str
    name: str
    separator: str | None
    headers: dict[str, str]  # by role
    ignored: Sequence[str] = ()  # the other headers

    @classmethod
    def of(cls, cells: Cells, also_read: Sequence[int] = ()) -> "Origin":
        """`also_read` are columns that have no role, and yet are not ignored."""
        headers = {role: ", ".join(map(cells.name, at)) for role, at in cells.columns.items()}
        ignored = [name for at in cells.unused if at not in also_read and (name := cells.name(at))]
        return cls(cells.part.where, cells.part.name, cells.header.separator, headers, ignored)


@dataclasses.dataclass(frozen=True)
class Table:
    """The rows of all of a source's parts. A column goes by its role, such as "sku" or "pod"."""

    source: Source
    origins: list[Origin]  # [parts]
    frame: pl.DataFrame  # `part`, `row`, then one column of text for each role; a blank is null
    notices: list[str]

    def __contains__(self, role: str) -> bool:
        return role in self.frame.columns

    def has_header_for(self, role: str) -> bool:
        """Whether a header names such a column, which was not read."""
        return any(candidates(origin.ignored, role, None) for origin in self.origins)

    def lacks(self, role: str, outcome: str, option: str) -> str:
        """A notice that no column has the role, which offers any whose header hints at it."""
        ignored = [name for origin in self.origins for name in origin.ignored]
        if not (hinted := [name for name in ignored if hints_at(name, role)]):
            return f"{self.source.name} has no {role} column, so {outcome}"
        return (
            f"{self.source.name}: no column was read as the {role}, so {outcome}. If it is "
            f"{hinted[0]!r}, give {option}.{role}='{hinted[0]}'"
        )

    def refuse_blank(self, role: str, remedy: str) -> None:
        """Raises, naming the header, if the column is blank in every row."""
        if len(self.frame) and not self.frame[role].count():
            name = self.origins[0].headers.get(role, role)
            raise InputError(
                f"{self.source}: the {role} column {name!r} is blank in every row; {remedy}"
            )

    def refuse(self, wrong: pl.Series, role: str, cause: str) -> None:
        """Raises for the first row where `wrong` holds, with its `role` cell and the `cause`."""
        if wrong.any():
            part, row, value = self.frame.filter(wrong).select("part", "row", role).row(0)
            shown = "is blank" if value is None else f"{value[:MOST_QUOTED]!r} {cause}"
            raise InputError(f"{self.origins[part].where}, row {row}: {role} {shown}")

    def text(self, role: str) -> pl.Series:
        """A column in which no cell may be blank."""
        self.refuse(self.frame[role].is_null(), role, "")
        return self.frame[role]

    def numbers(self, role: str, blank: float | None = None) -> pl.Series:
        """A column of finite numbers. A blank cell is refused, unless `blank` gives its value."""
        values = pl.Series(role, [], pl.Float64)
        decimal = DECIMALS.get(self.source.decimal or "")
        for frame in self.frame.select("part", "row", role).partition_by("part"):
            origin = self.origins[frame["part"][0]]  # each file may have its own habits
            counted = role not in ("x", "y")
            parsed, unclear, guess = read_numbers(frame[role], origin.separator, decimal, counted)
            cause = "could be a decimal or have a thousands separator"
            remedy = "give decimal=point or decimal=comma"
            dataclasses.replace(self, frame=frame).refuse(unclear, role, f"{cause}; {remedy}")
            if guess is not None:
                self.notices.append(f"{origin.name}: {role} {guess}; if that is wrong, {remedy}")
            values.append(parsed)
        if blank is not None:
            values = values.set(is_blank(self.frame[role]), blank)
        self.refuse(~values.is_finite().fill_null(False), role, "is not a number")
        return values

    def counts(self, role: str) -> pl.Series:
        """A column of whole numbers of at least 0."""
        values = self.numbers(role)
        wrong = (values < 0) | (values != values.floor()) | (values >= 2**31)
        self.refuse(wrong, role, "is not a whole number of at least 0")
        return values.cast(pl.Int64)

    def reading(self) -> dict[str, Any]:
        """For the summary: the header that was taken for each role, and the others."""
        ignored = dict.fromkeys(name for origin in self.origins for name in origin.ignored)
        return {"columns": self.origins[0].headers, "ignored": list(ignored)}

    def where(self, kept: pl.Series) -> "Table":
        return dataclasses.replace(self, frame=self.frame.filter(kept))

    def without(self, dropped: pl.Series, what: str) -> "Table":
        """Leaves out the `dropped` rows, with a notice that calls them `what`."""
        if not dropped.any():
            return self
        origin = self.origins[self.frame["part"].filter(dropped)[0]]
        file = f" of {origin.name}" if len(self.origins) > 1 else ""
        self.notices.append(dropped_notice(self.frame, dropped, what) + file)
        return self.where(~dropped)


def read_table(
    source: Source, required: Sequence[str], optional: Sequence[str], notices: list[str]
) -> Table:
    """The columns with the `required` and `optional` roles, from every part of `source`."""
    return table_from(source, fitting_parts(source, required, notices), required, optional, notices)


def fitting_parts(source: Source, required: Sequence[str], notices: list[str]) -> Iterator[Part]:
    """Its files, and of a workbook the sheets with the `required` roles."""

    def fits(sheet: Part) -> bool:
        header = find_header(sheet, required, {})
        # A list of SKUs needs only a column that the orders and the stock have too.
        another_table = len(required) == 1 and any(
            header.has([role], {}) for role in ("order_id", "pod")
        )
        return header.has(required, {}) and not another_table

    return parts_of(source, fits, notices)


def table_from(
    source: Source,
    parts: Iterable[Part],
    required: Sequence[str],
    optional: Sequence[str],
    notices: list[str],
) -> Table:
    """As `read_table`, from the source's `parts`."""
    cells = (cells_of(part, required, optional, {}, notices) for part in parts)
    return joined([table_of(source, one, required) for one in cells])


def joined(tables: Sequence[Table]) -> Table:
    """Tables of one part each, end to end. They must have the same roles."""
    first = tables[0]
    for table in tables[1:]:
        if unshared := set(first.frame.columns) ^ set(table.frame.columns):
            role = min(unshared)
            having, lacking = (first, table) if role in first else (table, first)
            raise InputError(
                f"{lacking.origins[0].where}: no {role} column, "
                f"though {having.origins[0].name} has one"
            )
    frames = [
        table.frame.with_columns(part=pl.lit(at, pl.UInt32)) for at, table in enumerate(tables)
    ]
    origins = [table.origins[0] for table in tables]
    return dataclasses.replace(first, origins=origins, frame=pl.concat(frames))


def table_of(source: Source, cells: Cells, required: Sequence[str]) -> Table:
    """One part of `source`, without empty rows or a total. It must have the `required` roles."""
    part = cells.part
    notices = cells.notices
    roles = cells.columns
    frame = cells.role_frame()
    empty = frame.select(pl.all_horizontal(pl.col(list(roles)).is_null())).to_series()
    if count := int(empty.sum()):
        notices.append(f"{part.name}: empty rows that were left out: {count:,}")
        frame = frame.filter(~empty)
    frame = _without_total(part, frame, required, notices)
    if "sku" in roles and _were_floats(frame["sku"]):
        notices.append(f"{part.name}: every SKU is a number that ends in .0, which was removed")
        frame = frame.with_columns(pl.col("sku").str.strip_suffix(".0"))
    return Table(source, [Origin.of(cells)], frame, notices)


def _were_floats(codes: pl.Series) -> bool:
    """Pandas saves whole numbers as 7.0, once their column has a blank."""
    return bool(codes.count() and codes.str.contains(r"^(0|[1-9]\d*)\.0$").all())


def _without_total(
    part: Part, frame: pl.DataFrame, required: Sequence[str], notices: list[str]
) -> pl.DataFrame:
    last = frame.tail(1)
    labelled = pl.any_horizontal(pl.col(required[:2]).str.contains(TOTAL))
    # A list of SKUs has no other column that a total would leave blank.
    total = labelled & (pl.any_horizontal(pl.col(required).is_null()) | (required[0] == "sku"))
    if last.filter(total).is_empty() or len(frame.filter(labelled)) > 1:
        return frame
    notices.append(f"{part.name}: row {last['row'][0]} is a total, and was left out")
    return frame.head(-1)


def csv_bytes(columns: Mapping[str, object]) -> bytes:
    """Text that a spreadsheet would run gets a leading apostrophe, which reading removes.

    Units are written as a person would. Other floats keep every digit, but no zero has a sign.
    """
    frame = pl.DataFrame(dict(columns), strict=False)
    frame = frame.with_columns(pl.col(pl.String).str.replace(f"^({FORMULA})", "'$1"))
    floats = [
        amount_text(column) if column.name in _UNITS else column.set(column == 0, 0.0)
        for column in frame
        if column.dtype.is_float()
    ]
    return frame.with_columns(floats).write_csv().encode()
