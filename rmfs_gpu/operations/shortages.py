"""Which orders the stock can fill."""

from typing import NamedTuple

import numpy as np
import polars as pl

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.io.tables.numbers import amounts
from rmfs_gpu.warehouse.orders import Names

_DECIMALS = 6  # to which quantities are counted


class Shortages(NamedTuple):
    """The lines that cannot be filled."""

    order: Ints  # [lines]
    sku: Ints  # [lines]
    ordered: Floats  # [lines] units
    available: Floats  # [lines] units that the orders before it have left


def shortages(units: Sparse, slots: Ints, quantity: Floats, claims: Ints) -> Shortages:
    """An order is filled whole or not at all, and one that is not takes nothing.

    Args:
        units: [orders, skus].
        slots: [pods, slots] SKUs, with -1 for none.
        quantity: [pods, slots] units, which may be infinite.
        claims: All orders, in the sequence in which they claim the stock.
    """
    stocked = slots >= 0
    left = np.bincount(slots[stocked], quantity[stocked], minlength=units.shape[1]).astype(float)
    too_few = units.sum(axis=0) > left
    at_risk = units @ too_few.astype(float) > 0
    rows = []
    for order in claims[at_risk[claims]].tolist():
        lines = slice(units.indptr[order], units.indptr[order + 1])
        skus = units.indices[lines]
        ordered = units.data[lines]
        short = np.flatnonzero(ordered > left[skus])
        rows += [(order, skus[line], ordered[line], left[skus[line]]) for line in short]
        if not len(short):
            left[skus] -= ordered
    columns = np.array(rows, float).reshape(-1, 4).T
    return Shortages(columns[0].astype(np.int64), columns[1].astype(np.int64), *columns[2:])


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
