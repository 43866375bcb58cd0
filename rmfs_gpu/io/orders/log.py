"""An order log of any shape, read into `Orders`."""

import dataclasses
from pathlib import Path
from typing import Any

import polars as pl

from rmfs_gpu.io.orders import doubts, facts, shapes
from rmfs_gpu.io.orders.headers import OrderHeaders
from rmfs_gpu.io.orders.lines import order_lines
from rmfs_gpu.io.orders.options import OPTIONAL, OrderOptions
from rmfs_gpu.io.tables import codes
from rmfs_gpu.io.tables.columns import hints_at
from rmfs_gpu.io.tables.parts import parts_of
from rmfs_gpu.io.tables.source import Source, as_source
from rmfs_gpu.io.tables.table import joined
from rmfs_gpu.warehouse.orders import Orders, code_order


def read_orders(given: Source | Path, options: OrderOptions, notices: list[str]) -> Orders:
    """`read_order_export`, without priorities or the facts for the summary."""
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
    optional = (*OPTIONAL, *["priority"] * bool(most_urgent), *["due"] * with_due)
    headers = None
    if options.order_headers is not None:
        headers = OrderHeaders(options.order_headers, options.columns["order_id"], notices)
    parts = parts_of(source, lambda sheet: shapes.fits(sheet, options), notices)
    read = [shapes.read_part(source, part, options, optional, headers, notices) for part in parts]
    table = joined([one for one, _ in read])
    descriptions = {sku: name for _, names in read for sku, name in names.items()}
    for role in optional[len(OPTIONAL) :]:
        unread = role not in table and options.columns.get(role) is None
        if unread and any(hints_at(name, role) for name in table.origins[0].ignored):
            notices.append(table.lacks(role, "all orders count alike", "columns"))
    lines = order_lines(table, options, most_urgent)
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
    orders = dataclasses.replace(orders, **found, descriptions=descriptions)
    if repeats := len(lines) - orders.units.nnz:
        notices.append(f"merged lines that repeat a SKU within an order: {repeats:,}")
    notices += codes.code_notices(source.name, skus)
    dates = first_lines.get_column("date", default=None)
    notices += doubts.log_doubts(source.name, orders, dates)
    return orders, facts.facts(orders, dates) | table.reading()
