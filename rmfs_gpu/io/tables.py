"""Delimited text as a table of strings that remembers its file and row numbers."""

import csv
import dataclasses
import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import polars as pl

from rmfs_gpu.errors import InputError
from rmfs_gpu.io.columns import find_columns
from rmfs_gpu.io.text import read_utf8

SEPARATORS = ",;\t|"
_FORMULA = r"'*[=+\-@\t\r]"  # a spreadsheet runs a cell that starts so


@dataclasses.dataclass(frozen=True)
class Table:
    path: Path
    frame: pl.DataFrame  # `row`, then one column of text for each role; a blank is null
    decimal_comma: bool = False

    def __contains__(self, role: str) -> bool:
        return role in self.frame.columns

    def refuse(self, wrong: pl.Series, role: str, cause: str) -> None:
        """Raises for the first row where `wrong` holds."""
        if wrong.any():
            row, value = self.frame.filter(wrong).select("row", role).row(0)
            shown = "is blank" if value is None else f"{value[:60]!r} {cause}"
            raise InputError(f"{self.path}, row {row}: {role} {shown}")

    def text(self, role: str) -> pl.Series:
        self.refuse(self.frame[role].is_null(), role, "")
        return self.frame[role]

    def numbers(self, role: str, blank: float | None = None) -> pl.Series:
        text = self.frame[role]
        if self.decimal_comma:
            text = text.str.replace(",", ".", literal=True)
        values = text.cast(pl.Float64, strict=False)
        if blank is not None:
            values = values.scatter(text.is_null().arg_true(), blank)
        self.refuse(~values.is_finite().fill_null(False), role, "is not a number")
        return values

    def counts(self, role: str) -> pl.Series:
        values = self.numbers(role)
        wrong = (values < 0) | (values != values.floor()) | (values >= 2**31)
        self.refuse(wrong, role, "is not a whole number of at least 0")
        return values.cast(pl.Int64)

    def where(self, kept: pl.Series) -> "Table":
        return dataclasses.replace(self, frame=self.frame.filter(kept))


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str],
    overrides: Mapping[str, str | None],
    notices: list[str],
) -> Table:
    return parse_table(path, read_utf8(path, notices), required, optional, overrides)


def parse_table(
    path: Path,
    text: bytes,
    required: Sequence[str],
    optional: Sequence[str],
    overrides: Mapping[str, str | None],
) -> Table:
    blank_lines, separator, header = first_row(path, text)
    columns = find_columns(path, header, required, optional, overrides)
    names = [str(at) for at in range(len(header))]
    try:
        frame = pl.read_csv(
            text,
            has_header=False,
            separator=separator,
            skip_lines=blank_lines,
            schema=dict.fromkeys(names, pl.String),
        )
    except pl.exceptions.PolarsError:
        frame = _parse_slowly(path, text, separator, names).slice(blank_lines)

    def cell(role: str) -> pl.Expr:
        parts = [pl.col(names[at]).str.strip_chars() for at in columns[role]]
        joined = pl.concat_str(parts, separator=" ", ignore_nulls=True)
        return joined.str.replace(f"^'({_FORMULA})", "$1").replace("", None).alias(role)

    frame = frame.with_row_index("row", offset=blank_lines + 1).slice(1)
    frame = frame.select("row", *map(cell, columns))
    frame = frame.filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
    return Table(path, frame, decimal_comma=separator == ";")


def first_row(path: Path, text: bytes) -> tuple[int, str, list[str]]:
    """The number of blank lines before it, its separator, and its cells."""
    start = text[: 2**20].decode(errors="ignore")
    blank_lines = start.count("\n", 0, len(start) - len(start.lstrip()))
    line = start.split("\n", blank_lines + 1)[blank_lines]
    cells = {mark: next(rows(path, line, mark), []) for mark in SEPARATORS}
    separator = max(cells, key=lambda mark: len(cells[mark]))
    return blank_lines, separator, cells[separator]


def rows(path: Path, text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, strict=strict)
    row = 0
    try:
        for row, cells in enumerate(reader, 1):  # noqa: B007 (the error names the next row)
            yield cells
    except csv.Error as error:
        cause = f"a quotation mark is out of place, or a cell is too long ({error})"
        raise InputError(f"{path}, row {row + 1}: {cause}") from None


def _parse_slowly(path: Path, text: bytes, separator: str, names: list[str]) -> pl.DataFrame:
    """Polars refuses a bare inch mark or a trailing separator, and never names the row."""
    padded = []
    for row, cells in enumerate(rows(path, text.decode(), separator, strict=True), 1):
        if any(cell.strip() for cell in cells[len(names) :]):
            counts = f"{len(cells)} cells, but the header has {len(names)}"
            raise InputError(f"{path}, row {row}: {counts}")
        padded.append((cells + [""] * len(names))[: len(names)])
    return pl.DataFrame(padded, schema=dict.fromkeys(names, pl.String), orient="row")


def csv_bytes(columns: Mapping[str, object]) -> bytes:
    """Text that a spreadsheet would run gets a leading apostrophe, which `parse_table` removes."""
    frame = pl.DataFrame(dict(columns))
    return (
        frame.with_columns(pl.col(pl.String).str.replace(f"^({_FORMULA})", "'$1"))
        .write_csv()
        .encode()
    )
