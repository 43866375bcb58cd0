"""Delimited text, split into cells."""

import contextlib
import csv
import io
import itertools
from collections.abc import Iterator

import polars as pl

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.tables.source import Part

SEPARATORS = ",;\t|"
SPACES = " "
_BATCH_ROWS = 2**16  # held as Python strings at once, which caps the memory
_CELL_BREAK = "\0\x1f"  # in no text, so that a row can pass to polars as one string


def rows(
    part: Part, text: str, separator: str, strict: bool = False, above: int = 0
) -> Iterator[list[str]]:
    """The cells of each row of `text`.

    Args:
        part: Named in an error.
        text: Whole lines of the part.
        separator: One of `SEPARATORS`, or `SPACES`.
        strict: Refuse a quotation mark that is out of place.
        above: The part's rows before `text`, so that an error names the right one.
    """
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
    """At least `count` lines and `least_bytes` bytes, if there are so many. No line is cut."""
    end = -1
    for _ in range(count):
        if (end := text.find(b"\n", end + 1)) < 0:
            return text.decode()
    end = text.find(b"\n", max(end, least_bytes))
    return (text if end < 0 else text[:end]).decode()


def split_cells(
    part: Part, text: bytes, above: int, separator: str, width: int, notices: list[str]
) -> pl.DataFrame:
    """`width` columns of text, named by position, from the rows after the first `above`.

    Polars refuses an inch mark, keeps a quote after a space and names no row: `csv` steps in.
    """
    schema = dict.fromkeys(map(str, range(width)), pl.String)
    body = text.split(b"\n", above)[-1]
    if separator != SPACES:
        frame = None
        with contextlib.suppress(pl.exceptions.PolarsError):
            frame = pl.read_csv(body, has_header=False, separator=separator, schema=schema)
        has_quotes = b'"' in body
        if has_quotes and (frame is None or len(frame) < body.rstrip(b"\n").count(b"\n") + 1):
            plain = _split_plainly(body, separator, width)
            frame = frame if plain is None else plain
        if frame is not None and not (has_quotes and _has_quote_after_space(frame)):
            return frame
    cells = _ragged(rows(part, body.decode(), separator, strict=True, above=above))
    if _has_row_numbers(cells[1:], width):
        notices.append(f"{part.name}: a first column of row numbers, with no header, was left out")
        cells = pl.concat([cells[:1], cells[1:].list.slice(1)])
    lengths = cells.list.len()
    if (long := lengths > width).any():
        trailing = long.sum() >= (lengths > 0).sum() - 1  # every row ends in a separator
        rest = cells.list.slice(width if trailing else 0).list.join("").str.strip_chars()
        overfull = (long & (rest != "")).arg_true()
        if len(overfull):
            row = overfull[0]
            counts = f"{lengths[row]} cells, but the header has {width}"
            raise InputError(f"{part}, row {part.first_row + above + row}: {counts}")
    columns = {name: cells.list.get(int(name), null_on_oob=True) for name in schema}
    return pl.DataFrame(columns).fill_null("")


def _has_quote_after_space(frame: pl.DataFrame) -> bool:
    spaced = (one.filter(one.str.starts_with(" ")) for one in frame)
    return any(one.str.contains('^ +"').any() for one in spaced)


def _split_plainly(body: bytes, separator: str, width: int) -> pl.DataFrame | None:
    """If every line has the header's separators, none is quoted, and other quotes are text."""
    lines = pl.Series(body.decode().removesuffix("\n").split("\n"))
    cells = lines.str.split(separator)
    if width == 1 or ((cells.list.len() != width) & (lines != "")).any():
        return None
    frame = pl.DataFrame({str(at): cells.list.get(at, null_on_oob=True) for at in range(width)})
    # Commas are mostly written with quoting, so there a lone quote may be one that was left open.
    if separator in ",;" and any(column.str.contains(r'^ *"[^"]*$').any() for column in frame):
        return None
    inside = pl.all().str.extract(r'^ *"((?:[^"]|"")*)" *$').str.replace_all('""', '"')
    return frame.select(inside.fill_null(pl.all()))


def _ragged(split: Iterator[list[str]]) -> pl.Series:
    """A list of cells for each row. In batches, since Python's strings take far more memory."""
    batches = [pl.Series([], dtype=pl.List(pl.String))]
    while batch := [
        _CELL_BREAK.join(row) if row else None for row in itertools.islice(split, _BATCH_ROWS)
    ]:
        batches.append(pl.Series(batch, dtype=pl.String).str.split(_CELL_BREAK).fill_null([]))
    return pl.concat(batches, rechunk=True)


def _has_row_numbers(cells: pl.Series, width: int) -> bool:
    """R's `write.table` numbers the rows, and gives that column no name."""
    filled = cells.filter(cells.list.len() > 0)
    if len(filled) < 2 or (filled.list.len() != width + 1).any():
        return False
    numbers = pl.int_range(1, len(filled) + 1, eager=True).cast(pl.String)
    trailing = (filled.list.last().str.strip_chars() == "").all()
    return not trailing and (filled.list.first() == numbers).all()
