"""Delimited text as a table of strings that remembers its file and row numbers."""

import contextlib
import csv
import dataclasses
import io
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import polars as pl

from rmfs_gpu.errors import InputError
from rmfs_gpu.io.columns import candidates, find_columns
from rmfs_gpu.io.text import read_utf8

SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 10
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
            thousands = text.str.contains(r"^-?[1-9]\d{0,2}\.\d{3}$").fill_null(False)
            self.refuse(thousands, role, "could be a decimal or have a thousands separator")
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
    path: Path, required: Sequence[str], optional: Sequence[str], notices: list[str]
) -> Table:
    return parse_table(path, read_utf8(path, notices), required, optional, {}, notices)


def parse_table(
    path: Path,
    text: bytes,
    required: Sequence[str],
    optional: Sequence[str],
    overrides: Mapping[str, str | None],
    notices: list[str],
) -> Table:
    above, separator, header = header_row(path, text, required, overrides)
    columns = find_columns(path, header, required, optional, overrides, notices)
    if text.split(b"\n", above)[:above] != [b""] * above:
        notices.append(f"{path.name}: the header is row {above + 1}, and what is above is left out")
    names = [str(at) for at in range(len(header))]
    frame = _parse(path, text, above, separator, names).with_row_index("row", offset=above + 1)
    spanning = frame.filter(pl.any_horizontal(pl.col(names).str.contains("\n", literal=True)))
    if len(spanning):
        notices.append(
            f"{path.name}: rows with a cell that spans several lines: {len(spanning):,}, the first "
            f"at row {spanning['row'][0]}. If that is not meant, a quotation mark is left open"
        )
    first = names[columns[required[0]][0]]
    headers = (frame[first] == frame[first][0]).fill_null(False)
    headers &= frame[names[-1]].eq_missing(frame[names[-1]][0]) & (len(names) > 1)
    if (repeats := int(headers.sum()) - 1) > 0:
        notices.append(f"{path.name}: repeats of the header that were left out: {repeats:,}")

    def cell(role: str) -> pl.Expr:
        parts = [pl.col(names[at]).str.strip_chars() for at in columns[role]]
        joined = pl.concat_str(parts, separator=" ", ignore_nulls=True)
        return joined.str.replace(f"^'({_FORMULA})", "$1").replace("", None).alias(role)

    frame = frame.slice(1).filter(~headers[1:]).select("row", *map(cell, columns))
    frame = frame.filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
    return Table(path, frame, decimal_comma=separator == ";")


def header_row(
    path: Path, text: bytes, required: Sequence[str], overrides: Mapping[str, str | None]
) -> tuple[int, str, list[str]]:
    """The number of lines above it, its separator, and its cells.

    It is the first row with all the required columns, or else the first that is not blank.
    """
    lines = enumerate(text[: 2**20].decode(errors="ignore").split("\n"))
    found = []
    for above, line in itertools.islice(
        filter(lambda pair: pair[1].strip(), lines), _MOST_TITLE_ROWS
    ):
        splits = [(mark, next(rows(path, line, mark), [])) for mark in SEPARATORS]
        separator, cells = max(splits, key=lambda split: len(split[1]))
        found.append((above, separator, cells))
        if all(candidates(cells, role, overrides.get(role)) for role in required):
            return found[-1]
    return found[0] if found else (0, ",", [])


def rows(path: Path, text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, strict=strict, skipinitialspace=True
    )
    row = 0
    try:
        for row, cells in enumerate(reader, 1):  # noqa: B007 (the error names the next row)
            yield cells
    except csv.Error as error:
        cause = f"a quotation mark is out of place, or a cell is too long ({error})"
        raise InputError(f"{path}, row {row + 1}: {cause}") from None


def _parse(path: Path, text: bytes, above: int, separator: str, names: list[str]) -> pl.DataFrame:
    """Polars refuses an inch mark, keeps a quote after a space and names no row: `csv` steps in."""
    schema, body = dict.fromkeys(names, pl.String), text.split(b"\n", above)[-1]
    if f'{separator} "'.encode() not in body:
        with contextlib.suppress(pl.exceptions.PolarsError):
            return pl.read_csv(body, has_header=False, separator=separator, schema=schema)
    cells = list(rows(path, "\n" * above + body.decode(), separator, strict=True))[above:]
    long = [row for row, found in enumerate(cells) if len(found) > len(names)]
    trailing = len(long) >= sum(map(bool, cells)) - 1  # every row ends in a separator
    for row in long:
        if not trailing or any(cell.strip() for cell in cells[row][len(names) :]):
            counts = f"{len(cells[row])} cells, but the header has {len(names)}"
            raise InputError(f"{path}, row {above + row + 1}: {counts}")
    padded = [(found + [""] * len(names))[: len(names)] for found in cells]
    return pl.DataFrame(padded, schema=schema, orient="row")


def csv_bytes(columns: Mapping[str, object]) -> bytes:
    """Text that a spreadsheet would run gets a leading apostrophe, which `parse_table` removes."""
    frame = pl.DataFrame(dict(columns), strict=False)
    return (
        frame.with_columns(pl.col(pl.String).str.replace(f"^({_FORMULA})", "'$1"))
        .write_csv()
        .encode()
    )
