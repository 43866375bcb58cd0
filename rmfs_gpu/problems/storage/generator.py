"""The small generated log that `rmfs plan` uses when it is given none."""

import numpy as np

from rmfs_gpu.warehouse.orders import Orders

_SKUS = 240
_FAMILY = 12  # SKUs that tend to be ordered together
_ORDERS = 3000
_POPULARITY_SIGMA = 0.7  # of a log-normal; a larger one makes best sellers stand out more
_MOST_FAMILY_LINES = 5  # in an order
_UNRELATED_SHARE = 0.25  # of the orders also name a random SKU, which blurs the families


def example_orders() -> Orders:
    """Each order takes a few SKUs of one hidden family, and some take a random one too."""
    rng = np.random.default_rng(0)
    families = rng.permutation(_SKUS).reshape(-1, _FAMILY)
    popularity = rng.lognormal(0, _POPULARITY_SIGMA, families.shape)
    family = rng.choice(len(families), _ORDERS, p=popularity.sum(1) / popularity.sum())
    # The lowest of these keys are a sample by popularity, without replacement.
    sort_key = rng.exponential(size=(_ORDERS, _FAMILY)) / popularity[family]
    rank = sort_key.argsort(1).argsort(1)
    family_lines = rng.integers(1, _MOST_FAMILY_LINES + 1, (_ORDERS, 1))
    order, member = np.nonzero(rank < family_lines)
    unrelated_order = np.flatnonzero(rng.random(_ORDERS) < _UNRELATED_SHARE)
    unrelated_sku = rng.integers(_SKUS, size=len(unrelated_order))
    sku = np.append(families[family[order], member], unrelated_sku)
    names = (f"SKU-{number:03}" for number in range(1, _SKUS + 1))
    return Orders.from_lines(np.append(order, unrelated_order), sku, np.ones(len(sku)), names)
