"""From the rows of an order log to the lines that can be picked, oldest order first."""

import dataclasses
from collections.abc import Sequence

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.orders import doubts, facts, wide
from rmfs_gpu.io.orders.options import REQUIRED, OrderOptions
from rmfs_gpu.io.orders.priorities import read_priorities
from rmfs_gpu.io.orders.times import read_due_times, read_times
from rmfs_gpu.io.tables.columns import MOST_LISTED
from rmfs_gpu.io.tables.source import listed
from rmfs_gpu.io.tables.table import Table

_MOST_SHARED = 0.2  # of order ids; any more, and each file may well count from 1


def order_lines(table: Table, options: OrderOptions, most_urgent: str | None) -> pl.DataFrame:
    """Each line's `sku` and `units`, and `order`, which numbers the orders from the oldest.

    If the log has them, also its order's `order_id`, `priority` and `date` (seconds from 1970).
    Its order's `seconds` and `due` count from the first order; due dates add that `origin`.
    """
    if "order_id" in table:
        table = wide.with_lists_split(table)
    table = _without_excluded(table, options.exclude)
    no_dates = "has no dates, which since and until need; name them with columns.time=NAME"
    checks.require("time" in table or not options.has_period, f"{table.source} {no_dates}")
    lines = _with_ids(table, options, most_urgent) if "order_id" in table else _without_ids(table)
    empty = table.frame.is_empty() or lines.is_empty()
    checks.require(not empty, f"{table.source}: the log has no order lines that can be picked")
    return lines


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


def _without_ids(table: Table) -> pl.DataFrame:
    """Each row of the file is an order."""
    read = f"{table.source.name} was read as one order a line, oldest first"
    if "quantity" in table:
        table.notices.append(read)
        lines = _with_units(table, "").frame
    else:
        table.notices.append(f"{read}, one unit a SKU")
        lines = table.frame.with_columns(units=1.0)
    return lines.select("sku", "units", order=pl.struct("part", "row").rle_id())


def _with_ids(table: Table, options: OrderOptions, most_urgent: str | None) -> pl.DataFrame:
    for role in REQUIRED:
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
    first, last = facts.days(lines["time"])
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
    found = f"{len(repeated):,}, such as {example!r} in {table.origins[part].name}"
    most_repeats = len(mentions) - mentions["part"].unique_counts().to_numpy().max()
    straddling = len(table.origins) - 1  # a log that is cut by lines splits an order at each cut
    if order_ids == "auto" and len(repeated) > max(_MOST_SHARED * most_repeats, straddling):
        raise InputError(
            f"{table.source}: order ids that an earlier file or sheet has too: {found}. Give "
            "order_ids=per_file if each numbers its own orders, or order_ids=shared to merge them"
        )
    table.notices.append(f"merged orders whose id an earlier file or sheet has too: {found}")
    return ids
