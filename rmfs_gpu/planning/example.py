"""The small generated log that `rmfs plan` uses when it is given none."""

import numpy as np

from rmfs_gpu.warehouse.orders import Orders

_SKUS = 240
_FAMILY = 12
_ORDERS = 3000


def example_orders() -> Orders:
    """Each order takes a few SKUs of one hidden family, and a quarter take a stray one too."""
    rng = np.random.default_rng(0)
    families = rng.permutation(_SKUS).reshape(-1, _FAMILY)
    appeal = rng.lognormal(0, 0.7, families.shape)
    family = rng.choice(len(families), _ORDERS, p=appeal.sum(1) / appeal.sum())
    preference = (rng.exponential(size=(_ORDERS, _FAMILY)) / appeal[family]).argsort(1).argsort(1)
    order, member = np.nonzero(preference < rng.integers(1, 6, (_ORDERS, 1)))
    strayed = np.flatnonzero(rng.random(_ORDERS) < 0.25)
    sku = np.append(families[family[order], member], rng.integers(_SKUS, size=len(strayed)))
    names = (f"SKU-{number:03}" for number in range(1, _SKUS + 1))
    return Orders.from_lines(np.append(order, strayed), sku, np.ones(len(sku)), names)
