"""The table `open`: which orders stand at which station."""

import numpy as np
import polars as pl

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.io.tables.codes import matched_codes
from rmfs_gpu.io.tables.source import Source
from rmfs_gpu.io.tables.table import read_table
from rmfs_gpu.warehouse.orders import Names, positions


def read_open_orders(
    source: Source, ids: Names, stations: int, places: int, notices: list[str]
) -> Ints:
    """[orders] the station of each of `ids`, from 0, or -1. A wall has so many `places`."""
    open_at = np.full(len(ids), -1)
    table = read_table(source, ("station", "order_id"), (), notices)
    listed = table.text("order_id")
    listed = listed.replace(
        matched_codes(source.option, listed.to_list(), "orders", list(ids), notices)
    )
    table.refuse(~listed.is_first_distinct(), "order_id", "is listed twice")
    station = table.numbers("station")
    table.refuse(
        ~station.is_in([float(at) for at in range(1, stations + 1)]),
        "station",
        f"is not from 1 to stations={stations}",
    )
    order = positions(listed, ids)
    cause = "is not in the orders; give its open lines there, or leave it out if it is finished"
    table.refuse(pl.Series(order < 0), "order_id", cause)
    count = (
        pl.DataFrame({"station": station})
        .select(pl.int_range(pl.len()).over("station"))
        .to_series()
    )
    table.refuse(count >= places, "station", f"has more orders than open_orders={places}")
    open_at[order] = station.to_numpy().astype(np.int64) - 1
    return open_at
