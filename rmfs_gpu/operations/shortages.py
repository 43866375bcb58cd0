"""Which orders the stock can fill."""

from typing import NamedTuple

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse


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
