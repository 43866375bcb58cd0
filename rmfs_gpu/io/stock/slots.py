"""The `stock` table, and `slots.csv`, which reads back as stock."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu.io.stock import shapes as stock_shapes
from rmfs_gpu.io.stock.docks import set_aside
from rmfs_gpu.io.tables.codes import code_notices
from rmfs_gpu.io.tables.columns import spelt_overrides
from rmfs_gpu.io.tables.numbers import amounts, is_blank, without_decimals, without_noise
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
    table, left_out = set_aside(_with_values(table))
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
            miscounted = np.where(quantity < 0, -quantity, 0)
            quantity += miscounted
            notices.append(
                f"{source.name}: slots with a negative quantity: {(miscounted > 0).sum():,}. "
                "Each keeps its SKU, and where units are counted it has none"
            )
    else:
        outcome = "a slot holds as many as are asked for"
        notices.append(table.lacks("quantity", outcome, stock_shapes.OPTION))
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
        pinned = np.zeros(shape, bool)
        pinned[pod, slot] = frame["pin"].to_numpy()
    sku_names = np.array(skus, object)
    pod_array = np.array(pods, object)
    stock = Stock(slots, sku_names, pod_array, names, quantity, size, pinned, miscounted, left_out)
    if len(frame) >= _LEAST_DOUBTED and (len(pods) == 1 or shape[1] == 1):
        layout = "all slots are in one pod" if len(pods) == 1 else "every pod has one slot"
        notices.append(f"{source.name} may be misread: {layout}; check stock_columns.pod and slot")
    counts = {"pods": len(pods), "slots": len(frame), "empty_slots": frame["sku"].null_count()}
    return stock, {**counts, "skus": len(skus), **table.reading()}


def _with_values(table: Table) -> Table:
    """With the columns `units`, which is null for a blank, and `pin`."""
    table.refuse_blank("pod", "name another with stock_columns.pod=NAME")
    table.text("pod")
    frame = table.frame.with_columns(
        pl.col("sku").str.replace(_EMPTY, "").replace("", None), units=1.0, pin=False
    )
    if "quantity" in table:
        if frame["sku"].count():
            table.refuse_blank("quantity", "stock_columns.quantity=none ignores it")
        units = table.numbers("quantity", blank=0).set(is_blank(frame["quantity"]), None)
        frame = frame.with_columns(units=units)
    if "pinned" in table:
        answer = without_decimals(frame["pinned"]).fill_null("no")
        table.refuse(~answer.is_in([*_YES, *_NO]), "pinned", "is neither yes nor no")
        frame = frame.with_columns(pin=answer.is_in(_YES))
    return dataclasses.replace(table, frame=frame)


def _one_row_a_slot(table: Table) -> Table:
    """The `units` of lots are added up. Rows with no units give way to one with some."""
    table.text("slot")
    unknown = table.frame["sku"].is_not_null() & table.frame["units"].is_null()
    table.refuse(unknown, "quantity", "is not a number")
    lot = "pod", "slot", "sku"
    frame = table.frame.with_columns(pl.col("units").fill_null(0))
    repeated = frame.select(pl.struct("pod", "slot").is_duplicated().any()).item()
    if repeated:
        frame = frame.with_columns(
            pl.col("units").sum().over(lot), pl.col("pin").any().over("pod", "slot")
        )
    frame = frame.with_columns(without_noise(frame["units"]))
    if not repeated:
        return dataclasses.replace(table, frame=frame)
    if "size" in table:  # any of a slot's rows may give it
        frame = frame.with_columns(
            pl.col("size").fill_null(pl.col("size").drop_nulls().first().over("pod", "slot"))
        )
    frame = frame.filter(pl.struct(lot).is_first_distinct())
    has_sku = pl.col("sku").is_not_null()
    claim = has_sku.cast(pl.Int8) + (has_sku & (pl.col("units") > 0)).cast(pl.Int8)
    frame = frame.filter(claim == claim.max().over("pod", "slot"))
    is_first = frame.select(pl.struct("pod", "slot").is_first_distinct()).to_series()
    frame = frame.filter(is_first | (frame["units"] > 0))
    if merged := len(table.frame) - len(frame):
        table.notices.append(
            f"{table.source.name}: rows that repeat a slot, as lots do, and were merged: {merged:,}"
        )
    return dataclasses.replace(table, frame=_with_bins_divided(table, frame))


def _with_bins_divided(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """A slot holds one SKU, so each further one in a bin gets a slot such as `3#2`."""
    number = frame.select(pl.int_range(1, pl.len() + 1).over("pod", "slot")).to_series()
    further = number > 1
    if not further.any():
        return frame
    slot = (frame["slot"] + "#" + number.cast(pl.String)).zip_with(further, frame["slot"])
    frame = frame.with_columns(slot=slot)
    taken = ~frame.select(pl.struct("pod", "slot").is_first_distinct()).to_series()
    dataclasses.replace(table, frame=frame).refuse(taken, "slot", "is listed twice for its pod")
    pod, first = frame.filter(further).select("pod", "slot").row(0)
    table.notices.append(
        f"{table.source.name}: SKUs that share a bin with another: {further.sum():,}. Each counts "
        f"as a slot, such as {first!r} of pod {pod!r}. If a further column tells pods apart, name "
        "both, as in stock_columns.pod=Aisle,Rack"
    )
    return frame


def slots_table(stock: Stock) -> pl.DataFrame:
    """A row for each slot: pod, slot and SKU, then any quantity, size and pinned.

    The rows that were left out as no pod follow, with the same columns.
    """
    pod, slot = np.nonzero(stock.exists)
    sku = np.append(stock.skus, np.array([None]))[stock.slots[pod, slot]]
    cells = {"pod": stock.pods[pod], "slot": stock.slot_names[pod, slot], "sku": sku}
    optional = {"quantity": stock.booked, "size": stock.size, "pinned": stock.pinned}
    cells |= {name: cell[pod, slot] for name, cell in optional.items() if cell is not None}
    if (rest := stock.left_out) is not None:
        below: dict[str, NDArray[Any]]
        below = {"pod": rest.locations, "slot": rest.slot_names, "sku": rest.skus}
        below |= {"quantity": rest.quantity, "size": rest.size, "pinned": rest.pinned}
        cells = {name: np.append(cell, below[name]) for name, cell in cells.items()}
    return pl.DataFrame([_column(name, cell) for name, cell in cells.items()])


def _column(name: str, cells: NDArray[Any]) -> pl.Series:
    if name == "quantity":
        blank = np.isnan(cells)
        return pl.Series(name, amounts(np.where(blank, 0, cells))).set(pl.Series(blank), None)
    return pl.Series(name, cells.tolist(), pl.Boolean if name == "pinned" else pl.String)


def slots_csv(stock: Stock) -> bytes:
    """`slots_table` as the content of `slots.csv`."""
    return csv_bytes(slots_table(stock).to_dict())
