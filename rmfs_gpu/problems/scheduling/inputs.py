"""Checks on the goods and the times, which a batch and a shift share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu.problems.scheduling.batch import LARGE

LONGEST = 1e12  # seconds that any given time may be


def checked_goods(demand: Any, stock: Any, sku_size: ArrayLike) -> tuple[Ints, Ints, Ints]:
    """`demand` [orders, skus], `stock` [pods, skus] and `sku_size` [skus], as dense integers."""
    asked = units("demand", demand, "orders")
    held = units("stock", stock, "pods")
    size = checks.integers("sku_size", sku_size, ("skus",), least=1)
    too_large = np.flatnonzero(size > LARGE)
    if len(too_large):
        sku = too_large[0]
        raise InputError(f"sku_size[{sku}] is {size[sku]}; it must be 1, 2 or 3")
    for name, table in ("demand", asked), ("stock", held):
        checks.same_length(f"a row of {name}", table.shape[1], "sku_size", len(size))
    checks.require(asked.any(), "demand is empty: nothing is ordered")
    checks.require(asked.sum(0).max() < 2**29, "demand asks for 2^29 or more units of one SKU")
    return asked, held, size


def units(name: str, table: Any, rows: str) -> Ints:
    """A dense or sparse `table` [rows, skus] as whole units. `name` and `rows` word the errors."""
    if scipy.sparse.issparse(table):
        require_memory(32 * np.prod(table.shape, dtype=float), f"{name}, as a dense array,")
        table = table.toarray()
    return checks.integers(name, table, (rows, "skus"), least=0)


def seconds(name: str, value: ArrayLike, axes: tuple[str, ...]) -> Floats:
    """`value` as float64 times from 0 to `LONGEST`. `name` and `axes` word the errors."""
    times = checks.floats(name, value, axes, 0).astype(np.float64)
    checks.require(times.max(initial=0) <= LONGEST, f"{name} has a time above {LONGEST:g} s")
    return times


def require_stock(wanted: Any, held: Any, names: Sequence[str] | None = None) -> None:
    """Raises if `wanted` [skus] exceeds `held` [skus], naming the SKU by `names` or its index."""
    short = np.flatnonzero(wanted > held)
    if len(short):
        sku = short[0]
        others = f" ({len(short):,} SKUs are short)" if len(short) > 1 else ""
        raise InputError(
            f"too little stock of SKU {sku if names is None else repr(names[sku])}: "
            f"{wanted[sku]:,.0f} ordered, and {held[sku]:,.0f} in the pods{others}"
        )


def top_up(stock: Ints, has_slot: Any, below: int | None, level: int) -> Ints | None:
    """The units that bring each slot with fewer than `below` up to `level`; None if `below` is.

    `has_slot` marks the entries of `stock` that are slots. Both have the shape of the result.
    """
    if below is None:
        return None
    checks.whole_number("refill_below", below, 1)
    checks.whole_number("refill_to", level, below)
    return np.where(has_slot & (stock < below), level - stock, 0)
