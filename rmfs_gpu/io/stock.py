"""The `stock` and `skus` tables, and `slots.csv`, which reads back as stock."""

from pathlib import Path

import numpy as np
import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu.io.codes import code_notices
from rmfs_gpu.io.numbers import is_blank
from rmfs_gpu.io.source import Source, as_source
from rmfs_gpu.io.tables import csv_bytes, read_table
from rmfs_gpu.warehouse.orders import code_order, positions
from rmfs_gpu.warehouse.stock import SIZES, Stock

_YES = ("1", "true", "yes", "y", "t", "x", "pinned", "ja", "wahr", "oui", "vrai")
_NO = ("0", "false", "no", "n", "f", "nein", "falsch", "non", "faux")
_BYTES_PER_SLOT = 64  # allowed for the [pods, slots] arrays, which pad every pod to the largest


def read_stock(given: Source | Path, notices: list[str], with_rules: bool = False) -> Stock:
    """Pods keep the order in which the file first names them.

    The columns `size` and `pinned` are read only `with_rules`.
    """
    source = as_source(given, "stock")
    optional = ("quantity", "size", "pinned") if with_rules else ("quantity",)
    table = read_table(source, ("pod", "slot", "sku"), optional, notices)
    frame = table.frame
    checks.require(len(frame), f"{source}: the table lists no slots")
    pod_names = table.text("pod")
    slot_names = table.text("slot")
    first_mention = frame.select(pl.struct("pod", "slot").is_first_distinct()).to_series()
    table.refuse(~first_mention, "slot", "is listed twice for its pod")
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
    if "quantity" in table:
        table.refuse(
            frame["sku"].is_not_null() & is_blank(frame["quantity"]), "quantity", "is not a number"
        )
        units = table.numbers("quantity", blank=0)
        table.refuse(units < 0, "quantity", "is negative")
        quantity = np.zeros(shape)
        quantity[pod, slot] = units.to_numpy()
    else:
        notices.append(
            f"{source.name} has no quantity column, so a slot holds as many as are asked for"
        )
    size = None
    if "size" in table:
        size = np.full(shape, None, object)
        size[pod, slot] = frame["size"].to_numpy()
    pinned = None
    if "pinned" in table:
        answer = _without_decimals(frame["pinned"]).fill_null("no")
        table.refuse(~answer.is_in([*_YES, *_NO]), "pinned", "is neither yes nor no")
        pinned = np.zeros(shape, bool)
        pinned[pod, slot] = answer.is_in(_YES).to_numpy()
    sku_names = np.array(skus, object)
    return Stock(slots, sku_names, np.array(pods, object), names, quantity, size, pinned)


def _without_decimals(cells: pl.Series) -> pl.Series:
    return cells.str.to_lowercase().str.replace(r"[.,]0+$", "")


def read_sku_labels(given: Source | Path) -> tuple[dict[str, str], dict[str, str]]:
    """The size and the group of each SKU that has one."""
    table = read_table(as_source(given, "skus"), ("sku",), ("size", "group"), [])
    sizes, groups = (
        dict(table.frame.select("sku", role).drop_nulls().iter_rows()) if role in table else {}
        for role in ("size", "group")
    )
    return sizes, groups


def read_sku_slots(
    given: Source | Path, notices: list[str], no_stock: bool = False
) -> dict[str, int | None]:
    """The slots that each SKU is to get, or None where the table leaves that open.

    With `no_stock`, a notice says that the table's sizes and groups are not used.
    """
    source = as_source(given, "skus")
    table = read_table(source, ("sku",), ("slots",), notices)
    if no_stock and (table.has_header_for("size") or table.has_header_for("group")):
        notices.append("the SKUs' sizes and groups are not used; they need stock=FILE")
    skus = table.text("sku")
    table.refuse(~skus.is_first_distinct(), "sku", "is listed twice")
    slots: dict[str, int | None] = dict.fromkeys(skus)
    if "slots" in table:
        filled = table.where(~is_blank(table.frame["slots"]))
        slots.update(zip(filled.frame["sku"], filled.counts("slots"), strict=True))
    else:
        notices.append(f"{source.name} has no slots column, so it sets no number of slots")
    return slots


def read_sku_sizes(given: Source | Path, notices: list[str]) -> dict[str, int]:
    """1 to 3, for the SKUs that have a size."""
    table = read_table(as_source(given, "skus"), ("sku",), ("size",), notices)
    table.refuse(~table.text("sku").is_first_distinct(), "sku", "is listed twice")
    if "size" not in table:
        return {}
    table = table.where(table.frame["size"].is_not_null())
    size = _without_decimals(table.frame["size"])
    table.refuse(~size.is_in(list(SIZES)), "size", "is none of 1, 2, 3, small, medium and large")
    return dict(zip(table.frame["sku"], map(SIZES.__getitem__, size), strict=True))


def slots_table(stock: Stock) -> pl.DataFrame:
    """A row for each slot: pod, slot and SKU, then size and pinned if the stock has them."""
    pod, slot = np.nonzero(stock.exists)
    sku = np.append(stock.skus, np.array([None]))[stock.slots[pod, slot]]
    cells = {"pod": stock.pods[pod], "slot": stock.slot_names[pod, slot], "sku": sku}
    if stock.size is not None:
        cells["size"] = stock.size[pod, slot]
    table = pl.DataFrame([pl.Series(name, list(cell), pl.String) for name, cell in cells.items()])
    if stock.pinned is None:
        return table
    return table.with_columns(pinned=pl.Series(stock.pinned[pod, slot]))


def slots_csv(stock: Stock) -> bytes:
    """`slots_table` as the content of `slots.csv`."""
    return csv_bytes(slots_table(stock).to_dict())
