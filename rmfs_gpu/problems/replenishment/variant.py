"""Section VI of Li et al. (2024): slots that only some SKUs fit, and the quantity-paired objective.

Equation 21 pays a pair of SKUs in a pod the lesser of their copies there. So the k-th copy of one
pairs with the k-th copy of the other; call k its layer. Equation 2 counts layer 0 alone.
"""

import dataclasses
from typing import Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.problems.replenishment.transport import transport


@dataclasses.dataclass(frozen=True)
class Variant:
    """Which extensions an instance uses. By default it is plain, with neither."""

    paired: bool = False  # whether the objective is equation 21
    kind: Ints | None = None  # [pods, slots]; slots of one kind take the same SKUs
    allowed: Bools | None = None  # [skus, kinds]

    @property
    def plain(self) -> bool:
        return not self.paired and self.kind is None


def variant_of(fits: Any, paired: bool, shape: tuple[int, ...]) -> Variant:
    """Checks `Replenishment`'s `fits` and `paired`. `shape` is (skus, pods, slots)."""
    checks.flag("paired", paired)
    if fits is None:
        return Variant(bool(paired))
    axes = ("skus", "pods", "slots") if np.ndim(fits) == 3 else ("skus", "slots")
    given = np.asarray(fits)
    wanted = list(shape) if len(axes) == 3 else [shape[0], shape[2]]
    checks.require(
        list(given.shape) == wanted and given.dtype.kind in "biu" and np.isin(given, (0, 1)).all(),
        f"fits must be true or false for each of [{', '.join(axes)}], {wanted}",
    )
    allowed, kind = np.unique(given.reshape(shape[0], -1) > 0, axis=1, return_inverse=True)
    slot_kind = np.broadcast_to(kind.reshape(given.shape[1:]), shape[1:])
    return Variant(bool(paired), slot_kind, allowed)


def layers(slots: Ints) -> Ints:
    """For each of `slots` [pods, slots], how many earlier slots of its pod hold its SKU."""
    earlier = np.tri(slots.shape[1], k=-1, dtype=bool)
    count: Ints = ((slots[:, :, None] == slots[:, None]) & earlier).sum(2)
    return count


def fitting_fill(rng: np.random.Generator, variant: Variant, stock: Ints, demand: Ints) -> Ints:
    """`stock` [pods, slots], with `demand` [skus] in random slots that fit.

    A maximum flow from SKUs to kinds of slot finds such a solution, or else `InputError` is raised.
    """
    assert variant.kind is not None
    assert variant.allowed is not None
    cells = rng.permutation(np.flatnonzero(stock < 0))
    cells = cells[np.argsort(variant.kind.ravel()[cells], kind="stable")]
    free_slots = np.bincount(variant.kind.ravel()[cells], minlength=variant.allowed.shape[1])
    sku, kind = np.nonzero(variant.allowed & (demand > 0)[:, None] & (free_slots > 0))
    copies, short = transport(demand, free_slots, sku, kind)
    if len(short):
        wrong = short[0]
        raise InputError(f"too few empty slots fit SKU {wrong} and the SKUs that compete with it")
    by_kind = np.argsort(kind, kind="stable")
    sku = np.repeat(sku[by_kind], copies[by_kind])
    kind = np.repeat(kind[by_kind], copies[by_kind])
    solution = stock.copy()
    first_of_kind = free_slots.cumsum() - free_slots
    rank_in_kind = np.arange(len(kind)) - np.searchsorted(kind, kind)
    solution.flat[cells[first_of_kind[kind] + rank_in_kind]] = sku
    return solution
