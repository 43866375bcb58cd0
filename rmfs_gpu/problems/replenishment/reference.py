"""The rules and equation 2 in plain NumPy and float64."""

from typing import Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints, Matrix
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.pair_matrices import entries
from rmfs_gpu.problems.replenishment.variant import Variant, layers


def checked(solution: Any, stock: Ints, demand: Ints) -> Ints:
    """`solution` as integers, if it keeps `stock` [pods, slots] and meets `demand` [skus].

    Otherwise it raises `InputError`.
    """
    slots = checks.integers("solution", solution, ("pods", "slots"), least=-1)
    shapes = f"{list(stock.shape)}, not {list(slots.shape)}"
    checks.require(slots.shape == stock.shape, f"the solution must have the stock's shape {shapes}")
    checks.require(slots.max() < len(demand), f"there is no SKU {slots.max()}")
    changed = np.argwhere((stock >= 0) & (slots != stock))
    if len(changed):
        pod, slot = changed[0]
        raise InputError(f"pod {pod}, slot {slot} must keep its stored SKU {stock[pod, slot]}")
    given = np.bincount(slots[(stock < 0) & (slots >= 0)], minlength=len(demand))
    unmet = np.flatnonzero(given != demand)
    if len(unmet):
        sku = unmet[0]
        raise InputError(f"SKU {sku} fills {given[sku]} slots, but its demand is {demand[sku]}")
    return slots


def check_fits(slots: Ints, stock: Ints, variant: Variant) -> None:
    """Raises `InputError` if a SKU that `slots` [pods, slots] adds to `stock` does not fit."""
    if variant.kind is None or variant.allowed is None:
        return
    misfits = np.argwhere((stock != slots) & ~variant.allowed[slots, variant.kind])
    if len(misfits):
        pod, slot = misfits[0]
        raise InputError(f"SKU {slots[pod, slot]} does not fit slot {slot} of pod {pod}")


def objective(slots: Ints, correlation: Matrix, stock: Ints, paired: bool) -> float:
    """The objective of feasible `slots` [pods, slots]; the rest are as in `Replenishment`.

    Equation 2 counts a SKU's first new and first stored copy in a pod; 21 counts every layer.
    """
    has_free_slot = (stock < 0).any(1)
    new = np.where(stock < 0, slots, -1)[has_free_slot]
    stored = stock[has_free_slot]
    new_layer = layers(new)
    stored_layer = layers(stored)
    total = 0.0
    for sku, layer in zip(new.T, new_layer.T, strict=True):
        earns = (sku >= 0) & (paired | (layer == 0))
        # A pair of new SKUs is met from both sides, so each side counts half.
        for others, their_layer, weight in (new, new_layer, 0.5), (stored, stored_layer, 1.0):
            pod, slot = np.nonzero(earns[:, None] & (others >= 0) & (their_layer == layer[:, None]))
            total += weight * entries(correlation, sku[pod], others[pod, slot]).sum()
    return float(total)
