"""Random instances after section 5.1 of Zhang et al. (2024)."""

import numpy as np
import scipy.sparse

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.warehouse.floor import block_floor, usual_locations
from rmfs_gpu.warehouse.slots import share_slots

_CLASS_ENDS = (0.2, 0.5)  # shares of the SKUs at which classes A and B end
_CLASS_DEMAND = np.array([0.7, 0.2, 0.1])  # shares of the lines that go to classes A, B and C
_MOST_LINES = 3  # of one order


def demand(
    skus: int, pods: int, slots_per_pod: int, orders: int, batch: int, seed: int
) -> tuple[Sparse, Ints]:
    """The lines [batches, skus] of small orders, and slots [skus] in proportion to those lines.

    The arguments are those of `Joint.generate`.
    """
    sizes = {"skus": skus, "pods": pods, "slots_per_pod": slots_per_pod, "orders": orders}
    for name, size in {**sizes, "batch": batch}.items():
        checks.whole_number(name, size, 1)
    checks.whole_number("seed", seed, 0)
    slots = pods * slots_per_pod
    checks.require(skus <= slots, f"too few slots: {skus} SKUs do not fit in {slots}")
    rng = np.random.default_rng(seed)
    abc_class = np.digitize(np.arange(skus) / skus, _CLASS_ENDS)
    chance = _CLASS_DEMAND[abc_class] / np.bincount(abc_class)[abc_class]
    order = np.repeat(np.arange(orders), rng.integers(1, _MOST_LINES + 1, orders))
    sku = rng.choice(skus, len(order), p=chance / chance.sum())
    shape = (-(-orders // batch), skus)
    lines = scipy.sparse.csr_array((np.ones(len(sku)), (order // batch, sku)), shape=shape)
    return lines, share_slots(np.bincount(sku, minlength=skus), slots)


def floor(
    pods: int, locations: int | None, aisles: int | None, stations: int | None
) -> tuple[Floats, Ints]:
    """Each location's distance to a station, and its aisle. A size that is None is fitted."""
    if locations is None:
        locations = usual_locations(pods)
    block = block_floor(locations, aisles, stations)
    return block.station_distance, block.aisle
