"""Values of an `.xlsx` sheet that lie far from its table.

The workbook reader holds every cell up to the last value, blank or not, and aborts the process if
they do not fit. So stray values are taken out of the sheet's XML before that reader sees it. The
extent that a sheet declares is often wrong, and is not used.
"""

import itertools
import re
import string
import zipfile
from collections.abc import Iterator

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu.io.tables import xlsx

_FAR = 50  # blank rows or columns; a table has no such gap
_MOST_STRAYS = 5  # values between two such gaps; more may be data
_BYTES_PER_CELL = 64  # in the reader's grid, and in the frames that are made of it
_CHUNK_BYTES = 2**21  # of XML that is searched at once, which caps the memory
_LAST_ROW = 2**32 - 1  # the reader counts in 32 bits
_LAST_COLUMN = 26**3 + 26**2 + 26  # ZZZ
# A row's or a cell's start tag, and the end tag that follows if it is empty.
_TAG = re.compile(rb"<(?:[A-Za-z0-9]+:)?(?:row|c)(?:[ \t\r\n/][^<>]*)?>(?:</)?")
_CELL_END = re.compile(rb"</(?:\w+:)?c\s*>")


def without_strays(where: str, archive: zipfile.ZipFile) -> tuple[bytes | None, dict[str, str]]:
    """The workbook without them, or None if it has none; and by sheet, words for a notice.

    Refuses a sheet that would still not fit in memory. `where` names the workbook in an error.
    """
    cleared = {}
    notes = {}
    for name, member in xlsx.sheet_members(archive):
        xml = archive.read(member)
        values = _values(xml)
        inside = values["row"].is_between(1, _LAST_ROW) & (values["column"] <= _LAST_COLUMN)
        checks.require(inside.all(), f"{where}: sheet {name!r} has a damaged cell reference")
        kept = values.filter(~_beyond_gap(values, "column"))
        kept = kept.filter(~_beyond_gap(kept, "row"))
        _require_fit(kept, f"{where}: sheet {name!r}")
        if len(kept) < len(values):
            strays = values.join(kept, on="tag", how="anti").sort("tag")
            cleared[member] = _cleared(xml, strays["tag"].to_list())
            first = xlsx.cell_name(strays["row"][0], strays["column"][0])
            notes[name] = (
                f"stray cells, far from the table, that were left out: {len(strays):,}, "
                f"the first at {first}"
            )
    return xlsx.with_members(archive, cleared) if cleared else None, notes


def _values(xml: bytes) -> pl.DataFrame:
    """The `row` and `column` of each cell that is not empty, and which match of `_TAG` it is."""
    tags = pl.concat(map(_tags, _chunks(xml))).with_row_index("tag")
    # A row or a cell with no reference follows the one before it.
    is_row = pl.col("is_row")
    row = _counted_on(pl.when(is_row).then("row"), is_row.cum_sum())
    column = _counted_on(pl.when(is_row).then(0).otherwise("column"), pl.col("tag") + 1)
    tags = tags.with_columns(row=pl.col("row").fill_null(row), column=column)
    return tags.filter(~is_row & ~pl.col("is_empty")).select("tag", "row", "column")


def _chunks(xml: bytes) -> Iterator[str]:
    """Each is cut where a match of `_TAG` starts."""
    start = 0
    while cut := _TAG.search(xml, start + _CHUNK_BYTES):
        yield xml[start : cut.start()].decode(errors="replace")
        start = cut.start()
    yield xml[start:].decode(errors="replace")


def _tags(xml: str) -> pl.DataFrame:
    """For each match of `_TAG`: `is_row`, `is_empty`, and any `row` and `column` that it states."""
    tags = pl.Series([xml]).str.extract_all(_TAG.pattern.decode()).explode().drop_nulls()
    attribute = tags.str.extract(r"""\sr\s*=\s*["'][A-Za-z]*[0-9]+""", 0)
    reference = attribute.str.strip_chars_start("r= \t\r\n").str.slice(1)
    # Cut short, a reference is still past the last row or column, and fits an integer.
    letters = reference.str.strip_chars_end(string.digits).str.head(4)
    digits = reference.str.strip_chars_start(string.ascii_letters).str.head(12)
    numbers = {one: xlsx.column_number(one) for one in letters.unique() if one}
    return pl.select(
        is_row=tags.str.contains(r"^<(?:\w+:)?row\b[^:]"),
        is_empty=tags.str.ends_with("/>") | tags.str.ends_with("</"),
        row=digits.cast(pl.Int64),
        column=letters.replace_strict(numbers, default=None, return_dtype=pl.Int64),
    )


def _counted_on(stated: pl.Expr, count: pl.Expr) -> pl.Expr:
    """The last `stated` number, plus what `count` has gained since."""
    return (stated - count).forward_fill().fill_null(0) + count


def _beyond_gap(values: pl.DataFrame, axis: str) -> pl.Series:
    """Whether each value is one of a few that a wide gap along `axis` parts from the others."""
    lines = values.group_by(axis).len().sort(axis)
    gaps = (pl.col(axis) - pl.col(axis).shift(fill_value=0) > _FAR).cum_sum()
    lines = lines.with_columns(block=gaps).filter(pl.col("block") > 0)
    stray = pl.col("len").sum().over("block") <= _MOST_STRAYS
    if axis == "row":  # two values side by side may be a row of the table
        stray &= pl.col("len").max().over("block") == 1
    return values[axis].is_in(lines.filter(stray)[axis].to_list())


def _require_fit(values: pl.DataFrame, sheet: str) -> None:
    if values.is_empty():
        return
    last_row, last_column = values.select("row", "column").max().row(0)
    width = last_column - values.select("column").min().item() + 1
    what = f"{sheet}, whose values reach cell {xlsx.cell_name(last_row, last_column)},"
    require_memory(_BYTES_PER_CELL * last_row * width, what)


def _cleared(xml: bytes, tags: list[int]) -> bytes:
    """Those cells stay, with no content, since a cell with no reference counts on them."""
    wanted = set(tags)
    pieces = []
    done = 0
    for at, tag in enumerate(itertools.islice(_TAG.finditer(xml), max(tags) + 1)):
        if at in wanted and (end := _CELL_END.search(xml, tag.end())):
            pieces.append(xml[done : tag.end()])
            done = end.start()
    return b"".join([*pieces, xml[done:]])
