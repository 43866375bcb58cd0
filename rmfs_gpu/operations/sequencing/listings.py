"""A sequenced backlog as tables, in the user's names. Stations and turns count from 1."""

import polars as pl

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.io.tables.numbers import amounts
from rmfs_gpu.operations.sequencing.picking import Picks
from rmfs_gpu.problems.sequencing.tables import in_turn
from rmfs_gpu.warehouse.orders import Names
from rmfs_gpu.warehouse.stock import Stock


def sequence_table(orders: list[Ints], ids: Names) -> pl.DataFrame:
    """`sequence.csv`, from each station's `orders`."""
    columns = in_turn(orders, "position", "order_id", ids, first=1)
    return pl.DataFrame(columns, schema_overrides={"order_id": pl.String})


def picks_table(picks: Picks, ids: Names, stock: Stock) -> pl.DataFrame:
    """`picks.csv`."""
    return pl.DataFrame(
        {
            "station": 1 + picks.station,
            "visit": 1 + picks.visit,
            "pod": _text(stock.pods[picks.pod]),
            "slot": _text(stock.slot_names[picks.pod, picks.slot]),
            "sku": _text(stock.skus[stock.slots[picks.pod, picks.slot]]),
            "quantity": amounts(picks.units),
            "order_id": _text(ids[picks.order]),
        }
    )


def _text(names: Names) -> pl.Series:
    return pl.Series(names.tolist(), dtype=pl.String)
