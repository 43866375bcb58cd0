"""The lines that the stock cannot fill, as a table."""

import polars as pl

from rmfs_gpu.io.tables.numbers import amounts
from rmfs_gpu.operations.shortages import Shortages
from rmfs_gpu.warehouse.orders import Names

_DECIMALS = 6  # to which quantities are counted


def shortages_table(short: Shortages, ids: Names, skus: Names) -> pl.DataFrame:
    """`shortages.csv`."""
    return pl.DataFrame(
        {
            "order_id": pl.Series(ids[short.order].tolist(), dtype=pl.String),
            "sku": pl.Series(skus[short.sku].tolist(), dtype=pl.String),
            "ordered": amounts(short.ordered),
            "available": amounts(short.available),
            "lacking": amounts((short.ordered - short.available).round(_DECIMALS)),
        }
    )
