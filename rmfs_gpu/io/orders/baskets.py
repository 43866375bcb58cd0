"""Order logs with one basket a line, and how to tell them from a table with no header."""

import dataclasses
import re
from collections import Counter

import polars as pl

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.orders import units
from rmfs_gpu.io.tables.cells import unescaped
from rmfs_gpu.io.tables.columns import normalised
from rmfs_gpu.io.tables.delimited import SEPARATORS, SPACES, first_lines, rows
from rmfs_gpu.io.tables.headers import Header
from rmfs_gpu.io.tables.source import Part

_SAMPLE_LINES = 200  # the format is guessed from the start of a file, to spare a pass over it all
_SAMPLE_BYTES = 2**18  # a sample of short lines is extended to this size
_SAMPLE_SHEET_ROWS = 10 * _SAMPLE_LINES  # blank ones included
_LAYOUT_ROWS = 1000  # of the sample show whether counts or units stand among the items
_STRAY_SHARE = 0.05  # a delimiter in so few of the lines that have spaces is part of a name
_REGULAR_SHARE = 0.9  # this share of lines with the same number of cells suggests a table
# Over fewer rows, a first basket could pass for a header or a title by chance.
_LEAST_ROWS_BELOW_HEADER = 20
_LEAST_ROWS_BELOW_TITLE = 5
_NUMBERED = re.compile(r"((?:item|product|article|sku)s?|v|column)[01]")
_LEAST_WIDTHS = 3  # of rows without their last blanks; a table with an optional column has two
_DISTINCT_IDS = 0.95  # of the first cells; a row may be repeated
_LEAST_IDS = 20  # rows; over fewer, first SKUs that never come again may be chance


def unwrapped(part: Part, notices: list[str]) -> Part:
    """Without the quotes or brackets round each basket, the colon after its id, or SPMF's marks."""
    if isinstance(part.content, bytes):
        top = first_lines(part.content, _SAMPLE_LINES, _SAMPLE_BYTES).encode()
        part = dataclasses.replace(part, content=units.spmf_items(part, top, notices))
    if not isinstance(part.content, bytes) or not re.search(
        rb'["\[:]', part.content[:_SAMPLE_BYTES]
    ):
        return part
    content = part.content.removeprefix(b",0\n")  # of a pandas Series
    sample = first_lines(content, _SAMPLE_LINES, _SAMPLE_BYTES).encode()
    lines = [line.strip() for line in sample.split(b"\n") if line.strip()]
    separator = (_separator(part) or ",").encode()
    lists = [line for line in lines if line.count(separator) > 1 or b'"' in line]
    has_ids = False
    if all(re.fullmatch(rb'([^,"]*,)?"?\[.*\]"?', line) for line in lines):
        has_ids = all(re.match(rb'[^,"\[]+,"?\[', line) for line in lines)
        content = re.sub(rb"[\"'\[\]]", b"", content)
    elif all(re.match(rb"[^\s:,;]+: ", line) for line in lines):
        has_ids = True
        content = re.sub(rb"(?m)^([^\s:]+): ", rb"\1" + (separator if lists else b" "), content)
    elif lists and all(re.fullmatch(rb'([^,;"]*[,;] ?)?"[^"]*"', line) for line in lists):
        after_ids = [line.partition(b'"')[0] for line in lists if not line.startswith(b'"')]
        has_lists = any(separator in line.partition(b'"')[2] for line in lists)
        if (
            has_lists
            and len(set(after_ids)) == len(after_ids)
            and len(after_ids) in (0, len(lists))
        ):
            content = content.replace(b'"', b"")
    if content == part.content.removeprefix(b",0\n"):
        return part
    first_row = part.first_row + part.content.startswith(b",0\n")
    return dataclasses.replace(part, content=content, first_row=first_row, has_ids=has_ids)


def could_be_table(part: Part) -> bool:
    """Whether the first rows look like a table's, so that reading them as baskets is unsafe."""
    sample = _sample(part)
    first, *others = sample or [[]]
    if _label_columns(sample) is not None or _item_cells(part, sample):
        return False
    unpadded = [_without_last_blanks(cells) for cells in [first, *others]]
    recurs = not {cell for cells in others for cell in cells}.isdisjoint(unpadded[0])
    if recurs and len(set(map(len, unpadded))) >= _LEAST_WIDTHS and all(map(all, unpadded)):
        first, *others = unpadded
    widths = Counter(map(len, [first, *others]))
    # A header is the widest row, and its words never come again.
    words = {cell for cells in others for cell in cells}
    never_repeated = words.isdisjoint(first)
    widest = len(first) == max(widths)
    has_header = len(others) >= _LEAST_ROWS_BELOW_HEADER and widest and never_repeated
    widths_below = set(map(len, others))
    narrower = len(widths_below) == 1 and len(first) < min(widths_below)
    has_title = narrower and len(others) >= _LEAST_ROWS_BELOW_TITLE and never_repeated
    regular = max(widths.values()) >= _REGULAR_SHARE * widths.total()
    return has_header or has_title or regular or part.first_row == 0


def has_labels(part: Part) -> bool:
    """Whether its header only numbers the items, as Item1, Item2 does."""
    return _label_columns(_sample(part)) is not None


def numbered_header(part: Part) -> Header:
    """For a table with no header: its columns are named 1, 2, 3 and so on."""
    if not isinstance(part.content, bytes):
        return Header(1 - part.first_row, None, [str(at + 1) for at in range(part.content.width)])
    sample = first_lines(part.content, _SAMPLE_LINES)
    lines = sample.split("\n")
    above = next((at for at, line in enumerate(lines) if line.strip()), 0)
    # Beside another separator that is in every line, a comma is a decimal mark.
    marks = [m for m in SEPARATORS[::-1] if all(m in line for line in lines if line.strip())]
    separator = part.separator or next(iter(marks), None) or _separator(part) or SPACES
    width = max(map(len, rows(part, sample, separator)), default=0)
    return Header(above, separator, [str(at + 1) for at in range(width)])


def read_baskets(part: Part, notices: list[str]) -> pl.DataFrame:
    """A `row` and a `sku` for each order line, and an `order_id` if the baskets begin with one."""
    baskets = pl.DataFrame({"sku": _split(part)}).with_row_index("row", part.first_row)
    sample = _sample(part)
    if layout := _item_cells(part, sample):
        return _counted_items(part, baskets, layout, notices)
    labels = _label_columns(sample)
    if labels is not None or part.first_row == 0:
        filled = baskets["sku"].list.join("").str.strip_chars() != ""
        baskets = baskets.slice(filled.arg_max() or 0).slice(1)
        baskets = baskets.with_columns(pl.col("sku").list.slice(labels or 0))
        what = "the header and the first column were" if labels else "the header was"
        notices.append(f"{part.name}: {what} left out")
    if not labels and (part.has_ids or _begin_with_ids(baskets["sku"])):
        ids = unescaped(baskets["sku"].list.first())
        baskets = baskets.with_columns(order_id=ids, sku=pl.col("sku").list.slice(1))
        reason = "are set apart" if part.has_ids else "do not recur"
        notices.append(
            f"{part.name}: first fields {reason}, so the first column was read as order ids"
        )
    elif not labels and _may_begin_with_ids(baskets["sku"]):
        notices.append(
            f"{part.name}: first fields do not recur, and were read as SKUs. If they are order "
            "ids, put a colon after each, as in '1001: a, b'"
        )
    lines = baskets.filter(pl.col("sku").list.len() > 0).explode("sku")
    lines = lines.with_columns(sku=unescaped(lines["sku"])).drop_nulls("sku")
    if empty := len(baskets) - lines["row"].n_unique():
        notices.append(f"{part.name}: empty rows that were left out: {empty:,}")
    return units.with_units_split(lines, part.name, notices)


def _item_cells(part: Part, sample: list[list[str]]) -> units.ItemCells | None:
    top = [list(map(str.strip, _without_last_blanks(cells))) for cells in sample[:_LAYOUT_ROWS]]
    return units.item_cells(top) if top and part.first_row else None


def _counted_items(
    part: Part, baskets: pl.DataFrame, layout: units.ItemCells, notices: list[str]
) -> pl.DataFrame:
    cells = baskets.explode("sku")
    cells = cells.with_columns(
        unescaped(cells["sku"]), at=pl.int_range(pl.len()).over("row") - layout.leading
    )
    cells = cells.filter(pl.col("at") >= 0, pl.col("sku").is_not_null())
    odd = cells.filter(
        (pl.col("at").max().over("row") + 1 != pl.len().over("row"))
        | (pl.len().over("row") % layout.each != 0)
    )
    if len(odd):
        raise InputError(
            f"{part}, row {odd['row'][0]}: the rows above have {layout.each} cells for each item, "
            "as pairs of SKU and quantity do, and this one does not"
        )
    place = pl.col("at") % layout.each
    lines = cells.filter(place == layout.sku).drop("at")
    read = (
        "a SKU"
        if layout.each == 1
        else f"{layout.each} cells, of which number {layout.sku + 1} is the SKU"
    )
    if layout.quantity is not None:
        lines = lines.with_columns(quantity=cells.filter(place == layout.quantity)["sku"])
        read += f" and number {layout.quantity + 1} its quantity"
    before = f", after {layout.leading} for a count or an id" if layout.leading else ""
    notices.append(f"{part.name}: each item of a basket was read as {read}{before}")
    return lines


def _begin_with_ids(baskets: pl.Series) -> bool:
    """Whether the baskets' first cells do not recur, though those that follow do."""
    first = unescaped(baskets.head(_SAMPLE_LINES).list.first()).drop_nulls()
    if len(first) < _LEAST_IDS or first.n_unique() < _DISTINCT_IDS * len(first):
        return False
    first = unescaped(baskets.list.first()).drop_nulls()
    if first.n_unique() < _DISTINCT_IDS * len(first):
        return False
    later = unescaped(baskets.head(_SAMPLE_LINES).list.slice(1).explode()).drop_nulls()
    if first.is_duplicated().any() and later.is_in(first.implode()).any():
        return False
    second = unescaped(baskets.list.get(1, null_on_oob=True)).drop_nulls()
    has_items = len(second) >= _REGULAR_SHARE * int((baskets.list.len() > 0).sum())
    return bool(has_items and second.is_duplicated().any())


def _may_begin_with_ids(baskets: pl.Series) -> bool:
    """Whether each basket has a first cell that no other cell repeats, and more cells after it."""
    top = baskets.head(_SAMPLE_LINES)
    first = unescaped(top.list.first())
    second = unescaped(top.list.get(1, null_on_oob=True))
    if first.count() < 2 or second.count() < _REGULAR_SHARE * first.count():
        return False
    cells = unescaped(top.explode())
    return bool(cells.is_in(first.drop_nulls().implode()).sum() == first.drop_nulls().n_unique())


def _without_last_blanks(cells: list[str]) -> list[str]:
    count = len(cells)
    while count and not cells[count - 1].strip():
        count -= 1
    return cells[:count]


def _label_columns(sample: list[list[str]]) -> int | None:
    """If the first row is like Item1, Item2…, the number of columns that come before those."""
    first, *others = sample or [[]]
    if not others or len(first) < max(map(len, others)):
        return None
    # Pandas numbers its columns from 0, pads its rows, and gives its index no name.
    numbers = [str(at) for at in range(len(first))]
    if first == ["", *numbers[:-1]] and len(first) > 2:
        return 1
    if first == numbers and all(len(cells) == len(first) for cells in others):
        return 0 if any(not cells[-1] for cells in others) else None
    if not {cell for cells in others for cell in cells if cell}.isdisjoint(first):
        return None
    for labels in 0, 1:
        names = [normalised(cell) for cell in first[labels:]]
        if len(names) < 2 or not (match := _NUMBERED.fullmatch(names[0])):
            continue
        start = int(names[0][-1])
        if names == [f"{match[1]}{start + at}" for at in range(len(names))]:
            return labels
    return None


def _sample(part: Part) -> list[list[str]]:
    if not isinstance(part.content, bytes):
        top = part.content.head(_SAMPLE_SHEET_ROWS).rows()
        cells = [_without_last_blanks([cell or "" for cell in row]) for row in top]
        return [row for row in cells if row]
    sample = first_lines(part.content, _SAMPLE_LINES, _SAMPLE_BYTES)
    separator = _separator(part)
    split = rows(part, sample, separator) if separator else map(str.split, sample.split("\n"))
    return [cells for cells in split if "".join(cells).strip()]


def _separator(part: Part) -> str | None:
    """The declared separator, or else the one in most lines. None means spaces."""
    assert isinstance(part.content, bytes)
    top = first_lines(part.content, _SAMPLE_LINES, _SAMPLE_BYTES).strip()
    lines = top.split("\n")
    lines_with = {mark: mark in top and sum(mark in line for line in lines) for mark in SEPARATORS}
    separator = max(lines_with, key=lines_with.__getitem__)
    spaced = sum(" " in line.strip() for line in lines)
    return part.separator or (separator if lines_with[separator] > _STRAY_SHARE * spaced else None)


def _split(part: Part) -> pl.Series:
    if not isinstance(part.content, bytes):
        return part.content.select(pl.concat_list(pl.all().fill_null(""))).to_series()
    content = part.content.decode().removesuffix("\n")
    separator = _separator(part)
    if separator is None:
        return pl.Series(content.split("\n")).str.extract_all(r"\S+")
    if '"' in content:
        cells = list(rows(part, content, separator, strict=True))
        return pl.Series(cells, dtype=pl.List(pl.String))
    return pl.Series(content.split("\n")).str.split(separator)
