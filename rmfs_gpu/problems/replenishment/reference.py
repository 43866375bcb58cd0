"""The rules and equation 2 in plain NumPy and float64."""

from typing import Any

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.checks import Ints, Matrix
from rmfs_gpu.errors import InputError
from rmfs_gpu.pair_matrices import entries
from rmfs_gpu.warehouse.slots import without_repeats


def checked(solution: Any, stock: Ints, demand: Ints) -> Ints:
    slots = checks.integers("solution", solution, ("pods", "slots"), least=-1)
    shapes = f"{list(stock.shape)}, not {list(slots.shape)}"
    checks.require(slots.shape == stock.shape, f"the solution must have the stock's shape {shapes}")
    checks.require(slots.max() < len(demand), f"there is no SKU {slots.max()}")
    for pod, slot in np.argwhere((stock >= 0) & (slots != stock))[:1]:
        raise InputError(f"pod {pod}, slot {slot} must keep its stored SKU {stock[pod, slot]}")
    given = np.bincount(slots[(stock < 0) & (slots >= 0)], minlength=len(demand))
    for sku in np.flatnonzero(given != demand)[:1]:
        raise InputError(f"SKU {sku} fills {given[sku]} slots, but its demand is {demand[sku]}")
    return slots


def objective(slots: Ints, correlation: Matrix, stock: Ints) -> float:
    """Presence counts: a second new copy in a pod adds nothing, nor does a second stored one."""
    with_room = (stock < 0).any(1)
    new = without_repeats(np.where(stock < 0, slots, -1)[with_room])
    stored = without_repeats(stock[with_room])
    total = 0.0
    for sku in new.T:
        for others, weight in (new, 0.5), (stored, 1.0):
            pod, slot = np.nonzero((sku >= 0)[:, None] & (others >= 0))
            total += weight * entries(correlation, sku[pod], others[pod, slot]).sum()
    return float(total)
