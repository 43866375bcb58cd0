"""A simulation's log as tables, in the user's names. Times are seconds, and counts start at 1."""

import numpy as np
import polars as pl

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.io.tables.numbers import amounts
from rmfs_gpu.operations.simulation.site import Log, Site
from rmfs_gpu.warehouse.orders import Names
from rmfs_gpu.warehouse.state import PARTS
from rmfs_gpu.warehouse.stock import Stock


def trips_table(log: Log, site: Site, stock: Stock) -> pl.DataFrame:
    """`trips.csv`."""
    trips = log.trips
    times = {
        name: getattr(trips, name) / 1000 for name in ("sent", "lifted", "arrived", "start", "end")
    }
    return pl.DataFrame(
        {
            "trip": 1 + np.arange(len(trips.pod)),
            "robot": 1 + trips.robot,
            "pod": _named(stock.pods, trips.pod),
            "station": _named(site.floor.station_names, trips.station),
            **times,
            "put": _named(site.floor.names[site.location], trips.pod).set(
                pl.Series(trips.handed_on > 0), None
            ),
            "free": trips.free / 1000,
        }
    )


def transfers_tables(log: Log, stock: Stock, ids: Names) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`picks.csv` and `refills.csv`, each in the sequence of time."""
    transfers = log.transfers
    cell = log.trips.pod[transfers.trip] * stock.slots.shape[1] + transfers.slot
    table = pl.DataFrame(
        {
            "trip": 1 + transfers.trip,
            "time": transfers.time / 1000,
            "order_id": _named(ids, transfers.order.clip(0)),
            "sku": _named(stock.skus, stock.slots.flat[cell]),
            "slot": _named(stock.slot_names.ravel(), cell),
            "quantity": amounts(transfers.units / PARTS),
        }
    )
    picked = pl.Series(transfers.order >= 0)
    picks, refills = (
        table.filter(rows).sort("time", maintain_order=True) for rows in (picked, ~picked)
    )
    return picks, refills.drop("order_id")


def order_times_table(
    log: Log, site: Site, ids: Names, arrival: Ints | None, due: Floats | None
) -> pl.DataFrame:
    """`order_times.csv`, with `arrival` [orders] in milliseconds and `due` in seconds, if any."""
    table = pl.DataFrame(
        {
            "order_id": pl.Series(ids.tolist(), dtype=pl.String),
            "station": _named(site.floor.station_names, log.station),
            "opened": log.opened / 1000,
            "finished": log.finished / 1000,
        }
    )
    if arrival is not None:
        table = table.with_columns(arrived=arrival / 1000)
    if due is None:
        return table
    table = table.with_columns(due=pl.Series(due).fill_nan(None).round(3))
    return table.with_columns(late=(pl.col("finished") - pl.col("due")).clip(0).round(3))


def _named(names: Names, numbers: Ints) -> pl.Series:
    return pl.Series(names.tolist(), dtype=pl.String).gather(numbers)
