"""Locations of a stock that are plainly no pod, such as a receiving dock."""

import numpy as np
import polars as pl

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.io.tables.table import Table
from rmfs_gpu.warehouse.stock import LeftOut

SURELY_A_POD = 200  # slots
_WIDEST_LIKELY = 1000  # slots; wider locations are pods only where they are the rule
_TIMES_USUAL = 4  # a pod is at most so many times as wide as the usual one
_MANY = 10  # wide locations are a kind of pod
_MOST_NAMED = 10  # in the notice


def in_no_pod(rows: pl.DataFrame) -> pl.Series:
    """Which of the `rows` (pod, slot, sku, units) lie in such a location. Never all of them."""
    named = pl.col("slot").is_not_null()
    skus = pl.col("sku").filter(pl.col("units") > 0).drop_nulls().n_unique()
    slots = rows.group_by("pod", "slot").agg(rows=pl.len(), skus=skus)
    # Lots of one SKU make one slot. Loose rows have no slot, or share theirs with other SKUs.
    loose = pl.col("rows") * (~named | (pl.col("skus") > 1))
    places = slots.group_by("pod").agg(slots=named.sum(), loose=loose.sum(), heap=loose.max())
    width = np.maximum(places["slots"].to_numpy(), places["loose"].to_numpy()).astype(np.int64)
    no_pod = (places["heap"] > SURELY_A_POD).to_numpy().copy()
    slotless = (places["slots"] == 0).to_numpy() & ~no_pod
    # If such rows are the rule, the slot column is at fault, and the reader says so.
    if width[slotless].sum() <= places["slots"].sum():
        no_pod |= slotless
    if no_pod.all():
        return pl.repeat(False, len(rows), eager=True)
    no_pod |= width > max(SURELY_A_POD, _TIMES_USUAL * _usual(width[~no_pod]))
    return rows["pod"].is_in(places["pod"].filter(no_pod).implode())


def _usual(widths: Ints) -> int:
    """The width that half of the likely pods reach, or else `_MANY` of them."""
    likely = widths[widths <= _WIDEST_LIKELY]
    if not len(likely) or len(widths) - len(likely) >= max(_MANY, len(likely)):
        likely = widths
    return int(np.sort(likely)[::-1][min(len(likely) // 2, _MANY - 1)])


def set_aside(table: Table) -> tuple[Table, LeftOut | None]:
    """The pods' rows, and the others, which a notice names. `table` has `units` and `pin`."""
    outside = in_no_pod(table.frame)
    if not outside.any():
        return table, None
    pods, rows = table.where(~outside), table.frame.filter(outside)
    table.notices.append(_notice(pods, rows))
    return pods, LeftOut(
        locations=rows["pod"].to_numpy(),
        slot_names=rows["slot"].to_numpy(),
        skus=rows["sku"].to_numpy(),
        quantity=rows["units"].to_numpy() if "quantity" in table else np.full(len(rows), np.nan),
        size=rows["size"].to_numpy() if "size" in table else np.full(len(rows), None),
        pinned=rows["pin"].to_numpy(),
    )


def _notice(pods: Table, rows: pl.DataFrame) -> str:
    places = rows.group_by("pod", maintain_order=True).agg(pl.len(), pl.first("part", "row"))
    largest = places.sort("len", descending=True, maintain_order=True).head(_MOST_NAMED)
    files = [f" of {origin.name}" if len(pods.origins) > 1 else "" for origin in pods.origins]
    names = ", ".join(
        f"{name!r} ({counted(count, 'row')} from row {first}{files[part]})"
        for name, count, part, first in largest.iter_rows()
    )
    if more := len(places) - len(largest):
        names += f" and {more:,} more"
    notice = (
        f"{pods.source.name}: left out as no pod, with far too many rows or no slots: {names}. "
        "Nothing is picked or moved there, and a slots.csv keeps those rows"
    )
    if only_there := set(rows["sku"].drop_nulls()) - set(pods.frame["sku"]):
        notice += (
            f". SKUs that are only there count as not stocked: {len(only_there):,}, "
            f"such as {min(only_there)!r}"
        )
    return notice
