"""A sequenced backlog as tables, in the user's names. Stations and turns count from 1."""

import dataclasses

import numpy as np
import polars as pl

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.io.tables.numbers import amounts
from rmfs_gpu.operations.sequencing.picking import Picks, Work
from rmfs_gpu.operations.simulation.site import Timing
from rmfs_gpu.problems.sequencing.tables import in_turn
from rmfs_gpu.warehouse.orders import Names
from rmfs_gpu.warehouse.state import PARTS, in_parts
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


def late_table(work: Work, due: Floats, timing: Timing, ids: Names) -> pl.DataFrame:
    """`late.csv`, the latest first. `due` [orders] is in seconds from the start."""
    finished = work.finished(timing, len(due))
    station = np.zeros(len(due), np.int64)
    station[work.picks.order] = 1 + work.picks.station
    orders = np.flatnonzero((finished > due) & (station > 0))
    orders = orders[np.argsort((due - finished)[orders], kind="stable")]
    times = {"due": due, "finished": finished, "late": finished - due}
    columns = {name: seconds[orders].round(3) for name, seconds in times.items()}
    return pl.DataFrame({"order_id": _text(ids[orders]), "station": station[orders], **columns})


def stock_after(stock: Stock, picks: Picks) -> Stock:
    """With the units that are left, if it has quantities."""
    if stock.quantity is None:
        return stock
    taken = np.zeros(stock.quantity.shape)
    np.add.at(taken, (picks.pod, picks.slot), in_parts(picks.units))
    left = np.where(taken > 0, (in_parts(stock.quantity) - taken) / PARTS, stock.quantity)
    return dataclasses.replace(stock, quantity=left)


def _text(names: Names) -> pl.Series:
    return pl.Series(names.tolist(), dtype=pl.String)
