"""The `stock` table, and `slots.csv`, which reads back as stock."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu.io.stock import shapes as stock_shapes
from rmfs_gpu.io.tables.codes import code_notices
from rmfs_gpu.io.tables.columns import spelt_overrides
from rmfs_gpu.io.tables.numbers import amounts, is_blank, without_decimals
from rmfs_gpu.io.tables.parts import parts_of
from rmfs_gpu.io.tables.source import Source
from rmfs_gpu.io.tables.table import Table, csv_bytes, joined
from rmfs_gpu.warehouse.orders import code_order, positions
from rmfs_gpu.warehouse.stock import MOST_USUAL_SIZES, Stock

_LEAST_DOUBTED = 20  # slots; with fewer, any layout is plausible
_OPTIONAL = ("quantity", "size", "pinned")
_EMPTY = r"(?i)^(<+ ?(empty|leer|vide|vac[ií]o) ?>+|\((empty|blank|leer)\))$"  # as SAP writes it
_YES = ("1", "true", "yes", "y", "t", "x", "pinned", "ja", "wahr", "oui", "vrai")
_NO = ("0", "false", "no", "n", "f", "nein", "falsch", "non", "faux")
_BYTES_PER_SLOT = 64  # allowed for the [pods, slots] arrays, which pad every pod to the largest


def read_stock_export(
    source: Source, columns: Mapping[str, object], notices: list[str], with_rules: bool
) -> tuple[Stock, dict[str, Any]]:
    """The stock, with pods as the file first names them, and what was read, for the summary.

    Args:
        source: The table.
        columns: The header for a role, where it is not to be guessed.
        notices: Gains a line for what was guessed, merged or left out.
        with_rules: Whether to read the columns `size` and `pinned`.
    """
    optional = _OPTIONAL if with_rules else ("quantity",)
    overrides = spelt_overrides((*stock_shapes.ROLES, *_OPTIONAL), columns)
    parts = parts_of(source, lambda sheet: stock_shapes.fits(sheet, overrides), notices)
    table = joined(
        [stock_shapes.read_part(source, part, optional, overrides, notices) for part in parts]
    )
    checks.require(len(table.frame), f"{source}: the table lists no slots")
    table = _one_row_a_slot(table)
    frame = table.frame
    pod_names = frame["pod"]
    slot_names = frame["slot"]
    pods = pod_names.unique(maintain_order=True).to_list()
    skus = sorted(frame["sku"].drop_nulls().unique(), key=code_order)
    notices += code_notices(source.name, skus)
    pod = positions(pod_names, pods)
    slot = frame.select(pl.int_range(pl.len()).over("pod")).to_series().to_numpy()
    shape = (len(pods), int(slot.max()) + 1)
    needed = _BYTES_PER_SLOT * shape[0] * shape[1]
    require_memory(needed, f"{source}, with a pod of {shape[1]:,} slots,")
    slots = np.full(shape, -1)
    names = np.full(shape, None, object)
    slots[pod, slot] = positions(frame["sku"], skus)
    names[pod, slot] = slot_names.to_numpy()
    quantity = None
    miscounted = None
    if "quantity" in table:
        quantity = np.zeros(shape)
        quantity[pod, slot] = frame["units"].to_numpy()
        if (quantity < 0).any():
            miscounted = quantity < 0
            quantity[miscounted] = 0
            notices.append(
                f"{source.name}: slots with a negative quantity: {miscounted.sum():,}. Each keeps "
                "its SKU, and where units are counted it has none"
            )
    else:
        notices.append(
            f"{source.name} has no quantity column, so a slot holds as many as are asked for"
        )
    size = None
    if "size" in table:
        size = np.full(shape, None, object)
        size[pod, slot] = frame["size"].to_numpy()
        sizes = frame["size"].drop_nulls().n_unique()
        if sizes > MOST_USUAL_SIZES and overrides["size"] is None:
            notices.append(
                f"{source.name} has {sizes:,} slot sizes for {len(skus):,} SKUs, and a SKU moves "
                "only within its size. If they are the articles' own, give stock_columns.size=none"
            )
    pinned = None
    if "pinned" in table:
        answer = without_decimals(frame["pinned"]).fill_null("no")
        table.refuse(~answer.is_in([*_YES, *_NO]), "pinned", "is neither yes nor no")
        pinned = np.zeros(shape, bool)
        pinned[pod, slot] = answer.is_in(_YES).to_numpy()
    sku_names = np.array(skus, object)
    pod_array = np.array(pods, object)
    stock = Stock(slots, sku_names, pod_array, names, quantity, size, pinned, miscounted)
    if len(frame) >= _LEAST_DOUBTED and (len(pods) == 1 or shape[1] == 1):
        layout = "all slots are in one pod" if len(pods) == 1 else "every pod has one slot"
        notices.append(f"{source.name} may be misread: {layout}; check stock_columns.pod and slot")
    counts = {"pods": len(pods), "slots": len(frame), "empty_slots": frame["sku"].null_count()}
    return stock, {**counts, "skus": len(skus), **table.reading()}


def _one_row_a_slot(table: Table) -> Table:
    """Lots are added up, in a new column `units`. Rows with no units give way to one with some."""
    table.text("pod")
    table.text("slot")
    frame = table.frame.with_columns(pl.col("sku").str.replace(_EMPTY, "").replace("", None))
    units = pl.repeat(1.0, len(frame), eager=True)
    if "quantity" in table:
        unknown = frame["sku"].is_not_null() & is_blank(frame["quantity"])
        table.refuse(unknown, "quantity", "is not a number")
        units = table.numbers("quantity", blank=0)
    frame = frame.with_columns(units=units)
    if not frame.select(pl.struct("pod", "slot").is_duplicated().any()).item():
        return dataclasses.replace(table, frame=frame)
    if "pinned" in table:
        pin = without_decimals(frame["pinned"]).is_in(_YES).fill_null(False)
        frame = frame.with_columns(pin=pin).with_columns(
            pinned=pl.when(pl.col("pin").any().over("pod", "slot"))
            .then(pl.lit("yes"))
            .otherwise("pinned")
        )
    lot = "pod", "slot", "sku"
    frame = frame.with_columns(pl.col("units").sum().over(lot))
    frame = frame.filter(pl.struct(lot).is_first_distinct())
    has_sku = pl.col("sku").is_not_null()
    claim = has_sku.cast(pl.Int8) + (has_sku & (pl.col("units") > 0)).cast(pl.Int8)
    frame = frame.filter(claim == claim.max().over("pod", "slot"))
    is_first = frame.select(pl.struct("pod", "slot").is_first_distinct()).to_series()
    dataclasses.replace(table, frame=frame).refuse(
        ~is_first & (frame["units"] > 0),
        "slot",
        "is listed twice for its pod, with another SKU. If a further column tells pods or slots "
        "apart, name both, as in stock_columns.pod=Aisle,Rack",
    )
    frame = frame.filter(is_first)
    table.notices.append(
        f"{table.source.name}: rows that repeat a slot, as lots do, and were merged: "
        f"{len(table.frame) - len(frame):,}"
    )
    return dataclasses.replace(table, frame=frame)


def slots_table(stock: Stock) -> pl.DataFrame:
    """A row for each slot: pod, slot and SKU, then any quantity, size and pinned."""
    pod, slot = np.nonzero(stock.exists)
    sku = np.append(stock.skus, np.array([None]))[stock.slots[pod, slot]]
    cells = {"pod": stock.pods[pod], "slot": stock.slot_names[pod, slot], "sku": sku}
    if stock.size is not None:
        cells["size"] = stock.size[pod, slot]
    table = pl.DataFrame([pl.Series(name, list(cell), pl.String) for name, cell in cells.items()])
    if stock.quantity is not None:
        table = table.insert_column(3, pl.Series("quantity", amounts(stock.quantity[pod, slot])))
    if stock.pinned is None:
        return table
    return table.with_columns(pinned=pl.Series(stock.pinned[pod, slot]))


def slots_csv(stock: Stock) -> bytes:
    """`slots_table` as the content of `slots.csv`."""
    return csv_bytes(slots_table(stock).to_dict())
