"""Order logs: a table of order lines, or one basket a line."""

import dataclasses
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

from rmfs_gpu import checks
from rmfs_gpu.errors import InputError
from rmfs_gpu.io import columns, tables
from rmfs_gpu.io.text import read_utf8
from rmfs_gpu.io.times import read_times
from rmfs_gpu.warehouse.orders import Orders

FORMATS = ("auto", "lines", "baskets")
_REQUIRED = ("order_id", "sku")
_SAMPLE = 2**18  # bytes looked at to tell baskets from a table
_STRAY = 0.05  # a delimiter in so few of the lines that have spaces is part of a name
_TABLE_LIKE = 0.9  # the share of lines with the same number of cells


@dataclasses.dataclass(frozen=True)
class OrderOptions:
    orders_format: str = "auto"
    time_format: str | None = None
    columns: Mapping[str, str | None] = dataclasses.field(
        default_factory=lambda: dict.fromkeys((*_REQUIRED, "quantity", "time"))
    )

    def __post_init__(self) -> None:
        checks.one_of("orders_format", self.orders_format, FORMATS)


def read_orders(path: Path, options: OrderOptions, notices: list[str]) -> Orders:
    text = read_utf8(path, notices)
    if _is_table(path, text, options):
        lines = _order_lines(path, text, options, notices)
    else:
        lines = _baskets(path, text)
        notices.append(f"{path.name} was read as one order a line, oldest first, one unit a SKU")
    checks.require(len(lines), f"{path}: the log has no order lines that can be picked")
    skus = sorted(lines["sku"].unique(), key=code_order)
    sku = lines["sku"].cast(pl.Enum(skus)).to_physical().to_numpy()
    orders = Orders.from_lines(lines["order"].to_numpy(), sku, lines["units"].to_numpy(), skus)
    heads = lines.unique("order", keep="first", maintain_order=True)
    if "order_id" in heads:
        orders = dataclasses.replace(orders, ids=heads["order_id"].to_numpy())
    if "seconds" in heads:
        orders = dataclasses.replace(orders, seconds=heads["seconds"].to_numpy())
    if repeats := len(lines) - orders.units.nnz:
        notices.append(f"merged lines that repeat a SKU within an order: {repeats:,}")
    spellings = Counter(name.casefold() for name in skus)
    if alike := [name for name in skus if spellings[name.casefold()] > 1]:
        example = " and ".join(repr(n) for n in alike if n.casefold() == alike[0].casefold())
        notices.append(
            f"{len(alike):,} SKU codes differ from another only in case, such as {example}; "
            "they were kept apart"
        )
    return orders


def code_order(name: str) -> tuple[str, str]:
    """Sorts A9 before A10."""
    return re.sub(r"\d+", lambda digits: digits[0].rjust(24, "0"), name.casefold()), name


def _is_table(path: Path, text: bytes, options: OrderOptions) -> bool:
    if options.orders_format != "auto":
        return options.orders_format == "lines"
    header = tables.header_row(path, text, _REQUIRED, options.columns)[2]
    named = [bool(columns.candidates(header, role, None)) for role in _REQUIRED]
    if all(named) or any(options.columns.values()):
        return True
    sample = text[:_SAMPLE].decode(errors="ignore")
    separator = _basket_separator(sample)
    split = (
        tables.rows(path, sample, separator) if separator else map(str.split, sample.split("\n"))
    )
    first, *others = [cells for cells in split if cells] or [[]]
    widths = Counter(map(len, [first, *others]))
    # A header is the widest row, and its words never come again.
    words = {cell for cells in others for cell in cells}
    headed = len(others) >= 20 and len(first) == max(widths) and words.isdisjoint(first)
    if not headed and max(widths.values()) < _TABLE_LIKE * widths.total():
        return False
    if any(named):
        return True
    raise InputError(
        f"{path}: no order_id or sku column among {', '.join(map(repr, header[:20]))}. Name them "
        "with columns.order_id=NAME columns.sku=NAME, or add a header row; if each line is one "
        "order, give orders_format=baskets"
    )


def _basket_separator(sample: str) -> str | None:
    """None means spaces."""
    lines = sample[:_SAMPLE].strip().split("\n")
    having = {mark: sum(mark in line for line in lines) for mark in tables.SEPARATORS}
    separator = max(having, key=having.__getitem__)
    spaced = sum(" " in line.strip() for line in lines)
    return separator if having[separator] > _STRAY * spaced else None


def _baskets(path: Path, text: bytes) -> pl.DataFrame:
    content = text.decode()
    separator = _basket_separator(content)
    if separator is None:
        baskets = pl.Series(content.split("\n")).str.extract_all(r"\S+")
    elif '"' in content:
        baskets = pl.Series(
            list(tables.rows(path, content, separator, True)), dtype=pl.List(pl.String)
        )
    else:
        baskets = pl.Series(content.split("\n")).str.split(separator)
    lines = pl.DataFrame({"sku": baskets}).with_row_index("order").explode("sku")
    lines = lines.with_columns(pl.col("sku").str.strip_chars()).filter(pl.col("sku") != "")
    return lines.with_columns(pl.col("order").rle_id(), units=pl.lit(1.0))


def _order_lines(
    path: Path, text: bytes, options: OrderOptions, notices: list[str]
) -> pl.DataFrame:
    table = tables.parse_table(
        path, text, _REQUIRED, ("quantity", "time"), options.columns, notices
    )

    def drop(table: tables.Table, wrong: pl.Series, what: str) -> tables.Table:
        if count := int(wrong.sum()):
            first = table.frame["row"].filter(wrong)[0]
            notices.append(f"dropped {what}: {count:,}, the first at row {first}")
        return table.where(~wrong) if count else table

    for role in _REQUIRED:
        table = drop(table, table.frame[role].is_null(), f"lines with no {role}")
    if "quantity" in table:
        table = drop(table, table.numbers("quantity") < 0, "returns (negative quantity)")
        table = drop(table, table.numbers("quantity") == 0, "lines of quantity 0")
        units = table.numbers("quantity")
    else:
        notices.append(f"{path.name} has no quantity column, so each line is one unit")
        units = pl.Series(np.ones(len(table.frame)))
    lines = table.frame.with_columns(units=units, first=pl.col("row").min().over("order_id"))
    age, kept = ["first"], ["order_id", "sku", "units"]
    if "time" in table and table.frame["time"].count():
        lines = lines.with_columns(time=read_times(table, options.time_format))
        lines = lines.with_columns(pl.col("time").min().over("order_id"))
        table.refuse(lines["time"].is_null(), "time", "")
        lines = lines.with_columns(seconds=pl.col("time") - pl.col("time").min())
        age, kept = ["time", "first"], [*kept, "seconds"]
    else:
        notices.append(f"{path.name} has no times, so later rows count as newer orders")
    return lines.sort(age).select(*kept, order=pl.col("first").rle_id())
