"""Delimited text, split into cells."""

import contextlib
import csv
import io
from collections.abc import Iterator

import polars as pl

from rmfs_gpu.errors import InputError
from rmfs_gpu.io.source import Part

SEPARATORS = ",;\t|"
SPACES = " "


def rows(
    part: Part, text: str, separator: str, strict: bool = False, above: int = 0
) -> Iterator[list[str]]:
    lines = io.StringIO(text)
    reader = csv.reader(
        map(str.strip, lines) if separator == SPACES else lines,
        delimiter=separator,
        strict=strict,
        skipinitialspace=True,
    )
    row = 0
    try:
        for row, cells in enumerate(reader, 1):  # noqa: B007 (the error names the next row)
            yield cells
    except csv.Error as error:
        cause = f"a quotation mark is out of place, or a cell is too long ({error})"
        raise InputError(f"{part}, row {part.first_row + above + row}: {cause}") from None


def first_lines(text: bytes, count: int, least_bytes: int = 0) -> str:
    """Whole lines, however long they are."""
    end = -1
    for _ in range(count):
        if (end := text.find(b"\n", end + 1)) < 0:
            return text.decode()
    end = text.find(b"\n", max(end, least_bytes))
    return (text if end < 0 else text[:end]).decode()


def split_cells(
    part: Part, text: bytes, above: int, separator: str, width: int, notices: list[str]
) -> pl.DataFrame:
    """The rows after the first `above`, of which the first sets the width.

    Polars refuses an inch mark, keeps a quote after a space and names no row: `csv` steps in.
    """
    schema = dict.fromkeys(map(str, range(width)), pl.String)
    body = text.split(b"\n", above)[-1]
    if separator != SPACES and f'{separator} "'.encode() not in body:
        with contextlib.suppress(pl.exceptions.PolarsError):
            return pl.read_csv(body, has_header=False, separator=separator, schema=schema)
    cells = list(rows(part, body.decode(), separator, strict=True, above=above))
    if _has_row_numbers(cells[1:], width):
        notices.append(f"{part.name}: a first column of row numbers, with no header, was left out")
        cells[1:] = [found[1:] for found in cells[1:]]
    long = [row for row, found in enumerate(cells) if len(found) > width]
    trailing = len(long) >= sum(map(bool, cells)) - 1  # every row ends in a separator
    for row in long:
        blank = not any(cell.strip() for cell in cells[row])
        if not blank and (not trailing or any(cell.strip() for cell in cells[row][width:])):
            counts = f"{len(cells[row])} cells, but the header has {width}"
            raise InputError(f"{part}, row {part.first_row + above + row}: {counts}")
    padded = [(found + [""] * width)[:width] for found in cells]
    return pl.DataFrame(padded, schema=schema, orient="row")


def _has_row_numbers(cells: list[list[str]], width: int) -> bool:
    """R's `write.table` numbers the rows, and gives that column no name."""
    filled = [found for found in cells if found]
    if len(filled) < 2 or not any(found[-1].strip() for found in filled):
        return False
    return all(len(row) == width + 1 and row[0] == str(at) for at, row in enumerate(filled, 1))
