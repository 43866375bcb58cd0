"""Order logs with several SKUs in a row of a table: in one cell, or in many columns."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu.io.orders.units import with_units_split
from rmfs_gpu.io.tables import numbered
from rmfs_gpu.io.tables.cells import Cells, cells_below, cells_of, unescaped
from rmfs_gpu.io.tables.columns import candidates, named
from rmfs_gpu.io.tables.delimited import first_lines, rows
from rmfs_gpu.io.tables.headers import Header, find_header
from rmfs_gpu.io.tables.source import Part, Source
from rmfs_gpu.io.tables.table import TOTAL, Origin, Table

_LIST_MARKS = ("\n", "|", ";", ",", "+", "/", " ")  # a later one may be part of a name in a list
_DISTINCT_IDS = 0.9  # of the rows; an order may be listed twice
_LEAST_LISTS = 0.1  # of the cells; with fewer, each of their items must also come alone
_NOT_ORDERED = ("", "0", "0.0", "false", "f", "no", "n", "?", "nan", "na", "falsch", "faux")
_ORDERED = ("true", "t", "yes", "y", "x", "wahr", "vrai")
_COUNT = r"^-?\d{1,4}(\.0)?$"
_SAMPLE_ROWS = 200
_LEAST_SKUS = 3  # columns
_LEAST_SKU_COLUMNS = 0.7  # of all
_LEAST_ROWS = 20  # in fewer, a SKU may well be in every order
_LEAST_ZEROS = 0.3  # of the cells; a table of small codes has few


def with_lists_split(table: Table) -> Table:
    """A line for each item, if each order has one row and its `sku` cell is a list."""
    frame = table.frame
    listed = frame.drop_nulls("sku").select("part", "order_id")
    if any(
        ids.n_unique() < _DISTINCT_IDS * len(ids) for ids in (listed.head(_SAMPLE_ROWS), listed)
    ):
        return table
    cells = frame["sku"].str.replace(r"^[\[{(](.*)[\]})]$", "$1")
    mark = next((mark for mark in _LIST_MARKS if _separates_items(cells, mark)), None)
    if mark is None:
        return table
    frame = frame.with_columns(sku=cells.str.split(mark))
    exploded = ["sku"]
    if "quantity" in table:
        units = frame["quantity"].str.strip_chars("[]{}").str.split(mark)
        if units.list.len().equals(frame["sku"].list.len(), check_names=False):
            frame = frame.with_columns(quantity=units)
            exploded.append("quantity")
        else:
            frame = frame.drop("quantity")
            table.notices.append(f"{table.source.name} has no quantity for each item of a list")
    frame = frame.explode(exploded)
    frame = frame.with_columns(
        unescaped(frame[role].str.strip_chars().str.replace(r"^['\"](.*)['\"]$", "$1"))
        for role in exploded
    )
    is_item = pl.col("sku").is_not_null() | pl.struct("part", "row").is_first_distinct()
    frame = with_units_split(frame.filter(is_item), table.source.name, table.notices)
    table.notices.append(
        f"{table.source.name}: each sku cell was read as a list, split at {mark!r}"
    )
    return dataclasses.replace(table, frame=frame)


def _separates_items(cells: pl.Series, mark: str) -> bool:
    """Lists differ in length, and their items recur in other places, unlike the parts of a name."""
    if not cells.str.contains(mark, literal=True).any():
        return False
    items = cells.drop_nulls().str.split(mark).list.eval(pl.element().str.strip_chars())
    lengths = items.list.len()
    if lengths.n_unique() <= 1:
        return False
    first = set(items.list.first())
    later = set(items.list.slice(1).explode().drop_nulls())
    if mark == " " and not cells.drop_nulls().str.contains(r"^(\S*\d\S* ?)+$").all():
        return False  # words of a name
    if (lengths > 1).sum() <= _LEAST_LISTS * len(items):
        return set(items.explode()) <= set(items.filter(lengths == 1).list.first())
    return 2 * len(first & later) >= min(len(first), len(later))


def item_columns(header: Header, overrides: Mapping[str, str | None]) -> dict[str, list[int]]:
    """The numbered columns of SKUs, and of any quantities. Empty if the table has none."""
    if len(candidates(header.cells, "sku", overrides["sku"])) == 1 and overrides["sku"] is None:
        has_twin = any(name.strip().endswith((".1", " 2", "_2")) for name in header.cells)
        if not has_twin or not numbered.numbered_columns(header.cells, "quantity"):
            return {}  # such as SKU, beside Product 1 and Product 2 for its categories
    elif overrides["sku"] is not None and len(named(header.cells, overrides["sku"])) == 1:
        return {}
    found = {
        role: numbered.numbered_columns(header.cells, role, overrides[role])
        for role in ("sku", "quantity")
    }
    return {role: columns for role, columns in found.items() if columns} if found["sku"] else {}


def read_numbered(
    part: Part, header: Header, items: Mapping[str, list[int]], has_ids: bool, notices: list[str]
) -> Cells:
    """Order lines, from the `item_columns`. Without ids, each row is an order."""
    cells = numbered.stacked(cells_below(part, header, notices), items)
    notices.append(f"{part.name} was read as one order a row, with numbered columns for its items")
    cells = dataclasses.replace(cells, columns={role: [at] for at, role in enumerate(items)})
    if has_ids:
        return cells
    names = [*cells.header.cells, "order_id"]
    cells = dataclasses.replace(cells, header=dataclasses.replace(cells.header, cells=names))
    return cells.with_text(len(names) - 1, cells.frame["row"].cast(pl.String))


def is_wide(part: Part) -> bool:
    """Whether the header names SKUs, and the cells below say which of them are ordered."""
    header = find_header(part, (), {})
    if len(header.cells) < _LEAST_SKUS or candidates(header.cells, "sku", None):
        return False
    sample = _sample(part, header)
    if len(sample) < 2 or any(len(row) != len(header.cells) for row in sample):
        return False
    skus = _sku_columns(header, sample)
    names = {header.cells[at].strip().lower() for at in skus}
    if len(names) < max(len(skus), _LEAST_SKUS, _LEAST_SKU_COLUMNS * len(header.cells)):
        return False
    cells = pl.Series([row[at] for row in sample for at in skus], dtype=pl.String)
    absent = cells.is_in(_NOT_ORDERED)
    # Baskets of numbers, padded with blanks, have their blanks last.
    blanks_last = all("" not in row[: sum(map(bool, row))] for row in sample)
    padded = blanks_last and set(cells.filter(absent)) <= {""}
    only_marks = not cells.str.contains(r"[2-9]|\d\d").any()
    return (only_marks or absent.sum() >= _LEAST_ZEROS * len(cells)) and not padded


def read_wide(source: Source, part: Part, notices: list[str]) -> Table:
    """Order lines, from a table with a column for each SKU."""
    cells = cells_of(part, (), ("order_id", "time"), {}, notices)
    cells = cells.without(cells.text(0).str.contains(TOTAL).fill_null(False), "totals")
    skus = _sku_columns(cells.header, _sample(part, cells.header))
    checks.require(skus, f"{part}: no column holds counts, x, or true and false")
    orders = cells.role_frame()
    if "order_id" not in orders:
        are_ids = 0 not in skus and cells.text(0).is_unique().all()
        numbers = pl.int_range(1, len(cells.frame) + 1, eager=True).cast(pl.String)
        orders = orders.with_columns(order_id=cells.text(0) if are_ids else numbers)
    lines = []
    for at in skus:
        text = cells.text(at).str.to_lowercase().fill_null("")
        line = orders.with_columns(sku=pl.lit(cells.name(at)), quantity=text.replace(_ORDERED, "1"))
        lines.append(line.filter(~text.is_in(_NOT_ORDERED)))
    notices.append(f"{part.name} was read as one order a row, with a column for each SKU")
    origin = Origin.of(cells, skus)
    return Table(source, [origin], pl.concat(lines).sort("row", maintain_order=True), notices)


def _sample(part: Part, header: Header) -> list[list[str]]:
    """The first rows below the header, in lower case."""
    if isinstance(part.content, bytes):
        text = first_lines(part.content, header.above + _SAMPLE_ROWS)
        top: Any = list(rows(part, text, header.separator or ","))[header.above + 1 :]
    else:
        top = part.content.slice(header.above + 1, _SAMPLE_ROWS).rows()
    return [[(cell or "").strip().lower() for cell in row] for row in top if row]


def _sku_columns(header: Header, sample: list[list[str]]) -> list[int]:
    """Those of counts or marks, but for an id, a total, or a number that every order has."""
    others = {at for role in ("order_id", "time") for at in candidates(header.cells, role, None)}
    skus = []
    for at, name in enumerate(header.cells):
        cells = [row[at] for row in sample if at < len(row)]
        counts = set(cells).difference(_NOT_ORDERED, _ORDERED)
        always = len(cells) >= _LEAST_ROWS and len(counts) > 1 and set(cells) == counts
        is_id = at == 0 and len(set(cells)) == len(cells) > 2
        is_named = name.strip() and not re.match(TOTAL, name.strip()) and at not in others
        if is_named and not always and not is_id and all(re.match(_COUNT, cell) for cell in counts):
            skus.append(at)
    return skus
