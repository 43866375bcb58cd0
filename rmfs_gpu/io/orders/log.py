"""Order logs: a table of order lines, one basket a line, or a column for each SKU."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.orders import baskets, doubts, row_filters
from rmfs_gpu.io.orders import contents as order_columns
from rmfs_gpu.io.orders import facts as order_facts
from rmfs_gpu.io.orders import shapes as order_shapes
from rmfs_gpu.io.orders.due_times import read_due_times
from rmfs_gpu.io.orders.headers import OrderHeaders
from rmfs_gpu.io.orders.priorities import read_priorities
from rmfs_gpu.io.orders.times import SECONDS_PER_DAY, read_times
from rmfs_gpu.io.tables import codes
from rmfs_gpu.io.tables.cells import Cells, cells_of
from rmfs_gpu.io.tables.columns import MOST_LISTED, hints_at, spelt_overrides
from rmfs_gpu.io.tables.headers import MOST_QUOTED, find_header
from rmfs_gpu.io.tables.parts import parts_of
from rmfs_gpu.io.tables.source import Part, Source, as_source, listed
from rmfs_gpu.io.tables.table import Origin, Table, joined, table_of
from rmfs_gpu.warehouse.orders import Orders, code_order

FORMATS = ("auto", "lines", "headerless", "baskets", "wide")
ORDER_IDS = ("auto", "shared", "per_file")
_REQUIRED = ("order_id", "sku")
_OPTIONAL = ("quantity", "time")
_BY_POSITION = "orders_format=headerless columns.order_id=1 columns.sku=2"
_MOST_SHARED = 0.2  # of order ids; any more, and each file may well count from 1


@dataclasses.dataclass(frozen=True)
class OrderOptions:
    """How to read an order log. Each field is given the option of that name."""

    orders_format: str = "auto"
    time_format: str | None = None
    columns: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    exclude: str | Sequence[str | int] | None = None
    order_ids: str | None = None
    drop_rows: object = None
    keep_rows: object = None
    since: object = None
    until: object = None
    order_headers: Source | None = None

    def __post_init__(self) -> None:
        checks.one_of("orders_format", self.orders_format, FORMATS)
        checks.one_of("order_ids", self.order_ids or "auto", ORDER_IDS)
        checks.require(isinstance(self.time_format, str | None), "time_format must be text")
        columns = spelt_overrides((*_REQUIRED, *_OPTIONAL), self.columns)
        object.__setattr__(self, "columns", columns)
        first, limit = self.period
        checks.require(first < limit, f"since={self.since} is after until={self.until}")

    @property
    def period(self) -> tuple[float, float]:
        """The seconds from 1970 from which orders are kept, and before which."""
        first = row_filters.day_start(self.since, "since")
        last = row_filters.day_start(self.until, "until")
        return (
            -math.inf if first is None else first,
            math.inf if last is None else last + SECONDS_PER_DAY,
        )

    @property
    def has_period(self) -> bool:
        return self.since is not None or self.until is not None


def read_orders(given: Source | Path, options: OrderOptions, notices: list[str]) -> Orders:
    """`read_order_export`, with no priorities, and with no account of it."""
    return read_order_export(as_source(given, "orders"), options, notices, None)[0]


def read_order_export(
    source: Source,
    options: OrderOptions,
    notices: list[str],
    most_urgent: str | None,
    with_due: bool = False,
) -> tuple[Orders, dict[str, Any]]:
    """The log, oldest order first, and what was read, for the summary.

    `notices` gains a line for what was guessed or left out. A column of priorities is read only
    with `most_urgent`, which is that of `read_priorities`, and one of due times only `with_due`.
    """
    optional = (*_OPTIONAL, *["priority"] * bool(most_urgent), *["due"] * with_due)

    def fits(sheet: Part) -> bool:
        return find_header(sheet, _REQUIRED, options.columns).has(_REQUIRED, options.columns)

    headers = None
    if options.order_headers is not None:
        headers = OrderHeaders(options.order_headers, options.columns["order_id"], notices)
    parts = parts_of(source, fits, notices)
    table = joined(
        [_read_part(source, part, options, optional, headers, notices) for part in parts]
    )
    for role in optional[len(_OPTIONAL) :]:
        unread = role not in table and options.columns.get(role) is None
        if unread and any(hints_at(name, role) for name in table.origins[0].ignored):
            notices.append(table.lacks(role, "all orders count alike", "columns"))
    if "order_id" in table:
        table = order_shapes.with_lists_split(table)
    table = _without_excluded(table, options.exclude)
    no_times = (
        f"{source} has no dates, which since and until need; name them with columns.time=NAME"
    )
    checks.require("time" in table or not options.has_period, no_times)
    if "order_id" in table:
        lines = _order_lines(table, options, most_urgent)
    else:
        each = "" if "quantity" in table else ", one unit a SKU"
        notices.append(f"{source.name} was read as one order a line, oldest first{each}")
        lines = (
            _with_units(table, "").frame
            if "quantity" in table
            else table.frame.with_columns(units=1.0)
        )
        lines = lines.select("sku", "units", order=pl.struct("part", "row").rle_id())
    empty = table.frame.is_empty() or lines.is_empty()
    checks.require(not empty, f"{source}: the log has no order lines that can be picked")
    skus = sorted(lines["sku"].unique(), key=code_order)
    sku = lines["sku"].cast(pl.Enum(skus)).to_physical().to_numpy()
    orders = Orders.from_lines(lines["order"].to_numpy(), sku, lines["units"].to_numpy(), skus)
    first_lines = lines.filter(pl.col("order").diff().ne_missing(0))
    if "order_id" in first_lines:
        orders = dataclasses.replace(orders, ids=first_lines["order_id"].to_numpy())
        notices += codes.rounding_notices(source.name, "order ids", first_lines["order_id"])
    found: dict[str, Any] = {
        name: first_lines[name].to_numpy()
        for name in ("seconds", "priority", "due")
        if name in first_lines
    }
    if "origin" in first_lines:
        found["origin"] = first_lines["origin"][0]
    orders = dataclasses.replace(orders, **found, descriptions=table.descriptions)
    if repeats := len(lines) - orders.units.nnz:
        notices.append(f"merged lines that repeat a SKU within an order: {repeats:,}")
    notices += codes.code_notices(source.name, skus)
    dates = first_lines.get_column("date", default=None)
    notices += doubts.log_doubts(source.name, orders, dates)
    return orders, order_facts.facts(orders, dates) | table.reading()


def _read_part(
    source: Source,
    part: Part,
    options: OrderOptions,
    optional: Sequence[str],
    headers: OrderHeaders | None,
    notices: list[str],
) -> Table:
    kind = options.orders_format
    header = find_header(part, _REQUIRED, options.columns)
    has_header = any(header.has([role], options.columns) for role in _REQUIRED)
    items = order_shapes.item_columns(header, options.columns) if kind in ("auto", "lines") else {}
    has_roles = any(header.has([role], options.columns) for role in ("order_id", "time"))
    if items and (
        len(items) > 1 or kind == "lines" or (has_roles and not baskets.has_labels(part))
    ):
        has_ids = header.has(["order_id"], options.columns)
        cells = order_shapes.read_numbered(part, header, items, has_ids, notices)
        cells = cells.with_roles(["order_id"], (), options.columns)
        sought = [role for role in optional if role != "quantity"]
        return _table_of_lines(source, cells, options, sought, headers, optional)
    if kind == "baskets" or (kind == "auto" and not has_header):
        part = baskets.unwrapped(part, notices)
    if kind == "auto":
        kind = _format_of(part, options)
    if kind in ("baskets", "wide"):
        only_lines = f"{part}: only a table of order lines can"
        checks.require(not (options.drop_rows or options.keep_rows), f"{only_lines} be filtered")
        checks.require(headers is None, f"{only_lines} be joined with order_headers")
    if kind == "wide":
        return order_shapes.read_wide(source, part, notices)
    if kind == "baskets":
        origin = Origin(part.where, part.name, None, {})
        return Table(source, [origin], baskets.read_baskets(part, notices), notices)
    numbered = None
    if kind == "headerless":
        placed = all(options.columns[role] for role in _REQUIRED)
        checks.require(placed, f"{part}: give the columns' numbers, as in {_BY_POSITION}")
        numbered = baskets.numbered_header(part)
    elif all((options.columns[role] or "").isdecimal() for role in _REQUIRED):
        remedy = "to count columns in a file with no header, give orders_format=headerless"
        checks.require(header.has(_REQUIRED, options.columns), f"{part}: no such headers; {remedy}")
        if part.first_row:
            row = part.first_row + header.above
            notices.append(f"{part.name}: row {row} was read as the header; {remedy}")
    if not (numbered or header.has(["sku"], options.columns) or options.columns["sku"]):
        listed_names = ", ".join(map(repr, header.cells[:MOST_LISTED]))
        checks.require(
            not header.has(["order_id"], options.columns),
            f"{part}: no sku column among {listed_names}; name it with columns.sku=NAME. If it has "
            "a row for each order, give it as order_headers, and the order lines as orders",
        )
    own = ["quantity"] if headers else optional
    cells = cells_of(part, _REQUIRED, own, options.columns, notices, numbered)
    return _table_of_lines(
        source, cells, options, [role for role in optional if role not in own], headers, optional
    )


def _table_of_lines(
    source: Source,
    cells: Cells,
    options: OrderOptions,
    sought: Sequence[str],
    headers: OrderHeaders | None,
    optional: Sequence[str],
) -> Table:
    """The roles that are still `sought` may be in the `headers`."""
    cells = order_columns.with_ids_filled_down(cells)
    if headers:
        cells = headers.joined(cells)
    cells = cells.with_roles((), sought, options.columns)
    dropped = row_filters.conditions(options.drop_rows, "drop_rows")
    cells = row_filters.filtered(
        cells, dropped, row_filters.conditions(options.keep_rows, "keep_rows")
    )
    row_filters.note_void_rows(cells)
    cells = order_columns.with_guessed_roles(cells, options.columns)
    if "priority" in optional and options.columns.get("priority") is None:
        cells = order_columns.with_priority_by_words(cells)
    doubts.note_unused_columns(cells, options.columns)
    return table_of(source, cells, _REQUIRED)


def _format_of(part: Part, options: OrderOptions) -> str:
    header = find_header(part, _REQUIRED, options.columns)
    named = [header.has([role], {}) for role in _REQUIRED]
    if all(named) or any(options.columns.values()):
        return "lines"
    if order_shapes.is_wide(part):
        return "wide"
    if not baskets.could_be_table(part):
        return "baskets"
    if any(named):
        return "lines"
    shown = ", ".join(repr(cell[:MOST_QUOTED]) for cell in header.cells[:MOST_LISTED])
    raise InputError(
        f"{part}: no order_id or sku column among {shown}. Name them with columns.order_id=NAME "
        f"columns.sku=NAME. If there is no header, count them, as in {_BY_POSITION}. If each line "
        "is one order, give orders_format=baskets"
    )


def _without_excluded(table: Table, exclude: str | Sequence[str | int] | None) -> Table:
    if exclude is None:
        return table
    skus = set(table.frame["sku"].drop_nulls().unique())
    asked = (
        [exclude] if isinstance(exclude, str) and exclude in skus else listed(exclude, "exclude")
    )
    if unknown := [code for code in asked if code not in skus]:
        table.notices.append(f"exclude: no order line has {', '.join(map(repr, unknown))}")
    excluded = [code for code in asked if code in skus]
    if not excluded:
        return table
    what = f"lines of the excluded {', '.join(excluded[:MOST_LISTED])}"
    if len(excluded) > MOST_LISTED:
        what += " and others"
    return table.without(table.frame["sku"].is_in(excluded).fill_null(False), what)


def _order_lines(table: Table, options: OrderOptions, most_urgent: str | None) -> pl.DataFrame:
    """The lines that can be picked, with `order` numbering their orders from the oldest."""
    for role in _REQUIRED:
        table.refuse_blank(role, f"name another with columns.{role}=NAME")
        table = table.without(table.frame[role].is_null(), f"lines with no {role}")
    if "quantity" in table:
        table = _with_units(table, " of any date" if options.has_period else "")
        lines = table.frame
    else:
        table.notices.append(table.lacks("quantity", "each line is one unit", "columns"))
        lines = table.frame.with_columns(units=pl.lit(1.0))
    if len(table.origins) > 1:
        lines = lines.with_columns(order_id=_ids_across_files(table, options.order_ids or "auto"))
    lines = lines.with_row_index("at").with_columns(first=pl.col("at").min().over("order_id"))
    sort_by = ["first"]
    kept = ["order_id", "sku", "units"]
    if most_urgent and "priority" in table and table.frame["priority"].count():
        lines = lines.with_columns(priority=read_priorities(table, most_urgent, lines["first"]))
        kept = [*kept, "priority"]
    times = None
    if "time" in table and table.frame["time"].count():
        times = read_times(table, options.time_format, local=options.has_period)
    if "due" in table and table.frame["due"].count():
        due = read_due_times(table, options.time_format, times, options.has_period, not most_urgent)
        if due is not None:
            lines = lines.with_columns(due=due.seconds).with_columns(
                pl.col("due").min().over("first")
            )
            lines = lines.with_columns(origin=pl.lit(0.0)) if due.are_dates else lines
            kept = [*kept, "due", *["origin"] * due.are_dates]
    if times is not None:
        lines = lines.with_columns(time=times.seconds)
        lines = lines.with_columns(pl.col("time").min().over("first"))
        if times.are_dates:
            lines = lines.with_columns(later=times.seconds - pl.col("time"))
        table.refuse(lines["time"].is_null(), "time", "is no time, and its order has no other")
        if times.are_dates:
            lines = _within_period(table, lines, options).with_columns(date="time")
            kept = [*kept, "date"]
        lines = lines.with_columns(
            (pl.col("time") - pl.col("time").min()).alias("seconds"),
            pl.col("^due$") - pl.col("time").min(),
            pl.col("^origin$") + pl.col("time").min(),
        )
        sort_by = ["time", "first"]
        kept = [*kept, "seconds"]
    else:
        blank = table.origins[0].headers.get("time")
        cause = f": the time column {blank!r} is blank" if blank else " has no times"
        table.notices.append(f"{table.source.name}{cause}, so later rows count as newer orders")
    doubts.check_ids_are_not_reused(table, lines, options.columns["order_id"] is not None)
    checks.require(
        "date" in kept or not options.has_period,
        f"{table.source}: its times are no dates, which since and until need",
    )
    return lines.select(*sort_by, *kept).sort(sort_by).select(*kept, order=pl.col("first").rle_id())


def _with_units(table: Table, when: str) -> Table:
    """With `units`, and without the lines that have none to pick."""
    table.refuse_blank("quantity", "columns.quantity=none takes each line as one unit")
    frame = table.frame.with_columns(units=table.numbers("quantity"))
    table = dataclasses.replace(table, frame=frame)
    table = table.without(table.frame["units"] < 0, f"returns (negative quantity){when}")
    return table.without(table.frame["units"] == 0, f"lines of quantity 0{when}")


def _within_period(table: Table, lines: pl.DataFrame, options: OrderOptions) -> pl.DataFrame:
    if not options.has_period:
        return lines
    inside = lines["time"].is_between(*options.period, closed="left")
    first, last = order_facts.days(lines["time"])
    checks.require(
        inside.any(),
        f"{table.source}: since and until leave no order; it is from {first} to {last}",
    )
    table.without(~inside, "lines outside since and until")
    return lines.filter(inside)


def _ids_across_files(table: Table, order_ids: str) -> pl.Series:
    ids = table.frame["order_id"]
    if order_ids == "per_file":
        names = pl.Series([f"{origin.name}: " for origin in table.origins])
        return names.gather(table.frame["part"]) + ids
    mentions = table.frame.select("part", "order_id").unique(maintain_order=True)
    repeated = mentions.filter(~pl.col("order_id").is_first_distinct())
    if repeated.is_empty():
        return ids
    part, example = repeated.row(0)
    facts = f"{len(repeated):,}, such as {example!r} in {table.origins[part].name}"
    most_repeats = len(mentions) - mentions["part"].unique_counts().to_numpy().max()
    straddling = len(table.origins) - 1  # a log that is cut by lines splits an order at each cut
    if order_ids == "auto" and len(repeated) > max(_MOST_SHARED * most_repeats, straddling):
        raise InputError(
            f"{table.source}: order ids that an earlier file or sheet has too: {facts}. Give "
            "order_ids=per_file if each numbers its own orders, or order_ids=shared to merge them"
        )
    table.notices.append(f"merged orders whose id an earlier file or sheet has too: {facts}")
    return ids
