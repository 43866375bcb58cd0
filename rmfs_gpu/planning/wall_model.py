"""How the polish estimates the visits at a put wall, whose replay is too serial to search on.

One visit serves the orders of a *window*: those that are open, or open while the pod is there. If a
share q of orders needs a pod, it is next fetched after the window and a wait of 1 / q orders. That
is q / (1 + (window - 1) q) visits an order, which is concave, and so pays for putting fast sellers
together. Where SKUs have several slots, a line also rides on any pod fetched for other orders. Then
the orders are merged into *waves*, each of which fetches a pod once.
"""

from typing import TypeVar

import numpy as np
import scipy.sparse
from scipy.optimize import brentq

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.warehouse.replay import newest, replay, replay_seconds

_Amount = TypeVar("_Amount", float, Floats)

_FITTED_LINES = 50_000  # the newest; the window of a plan varies little
_LONGEST_WINDOW = 500.0  # beyond it, the curve's knots would be too coarse
_LARGEST_WAVE = 64  # orders; larger waves are nearly all alike
_FEWEST_WAVES = 256
_MOST_WAVES = 16_384
_WAVES_SECONDS = 0.8  # for one replay of all waves, which the polish needs at its start and end
_KNOTS = 2049  # of a pod's cost
_POD_SHARE_OF_AISLE = 0.8  # of the limit, which leaves room for the aisle's other pods
_OVERLOAD_COST = 10.0  # of a visit beyond that, in visits


def estimated_visits(needed_by: _Amount, window: float, orders: int = 1) -> _Amount:
    """Of pods that so many of `orders` need. By default, shares give the visits for each order."""
    visits: _Amount = needed_by / (1 + (window - 1) * needed_by / orders)
    return visits


def pod_cost(lines: Sparse, slots: Ints, window: float, max_aisle_share: float | None) -> Floats:
    """[knots] for each order, from a pod that none needs to one that all do.

    No placement can meet `max_aisle_share` if a single pod has more, so that is penalised.
    """
    visits = estimated_visits(np.linspace(0, 1, _KNOTS), window)
    if max_aisle_share is None:
        return visits
    recent = newest(lines)
    share = visit_counts(replay(recent, slots)) / recent.shape[0]
    most = _POD_SHARE_OF_AISLE * max_aisle_share * estimated_visits(share, window).sum()
    cost: Floats = visits + _OVERLOAD_COST * np.maximum(visits - most, 0)
    return cost


def fitted_window(lines: Sparse, slots: Ints, open_orders: int) -> float:
    """The window at which the estimate equals a replay of `lines` on `slots` [pods, slots]."""
    lines = newest(lines, _FITTED_LINES)
    orders = lines.shape[0]
    share = visit_counts(replay(lines, slots)) / orders
    replayed = replay(lines, slots, open_orders).nnz / orders

    def overestimate(window: float) -> float:
        return float(estimated_visits(share, window).sum() - replayed)

    if overestimate(1) <= 0:
        return 1.0
    if overestimate(_LONGEST_WINDOW) >= 0:
        return _LONGEST_WINDOW
    return round(float(brentq(overestimate, 1, _LONGEST_WINDOW)), 2)


def drawn_orders(weight: Floats, count: int, rng: np.random.Generator) -> Ints:
    """[count] orders in random sequence, each as often as its `weight` [orders] says."""
    evenly = (np.arange(count) + rng.random()) / count
    drawn = np.searchsorted(weight.cumsum() / weight.sum(), evenly)
    return rng.permutation(np.minimum(drawn, len(weight) - 1))


def waves(lines: Sparse, weight: Floats, copies: Ints, open_orders: int) -> tuple[Sparse, float]:
    """Random waves [waves, skus], and how many waves of the real log each stands for.

    Args:
        lines: [orders, skus].
        weight: [orders] how much each counts.
        copies: [skus] slots of each, with which a replay's time grows.
        open_orders: The size of the wall.
    """
    orders = lines.shape[0]
    size = min(open_orders, _LARGEST_WAVE)
    seconds_a_wave = size * replay_seconds(lines, copies) / orders
    count = np.clip(min(_WAVES_SECONDS / seconds_a_wave, orders), _FEWEST_WAVES, _MOST_WAVES)
    count = 2 ** int(np.log2(count))  # so that like logs share a compiled program
    order = drawn_orders(weight, count * size, np.random.default_rng(0))
    index = (np.arange(count * size) // size, order)
    members = scipy.sparse.csr_array((np.ones(len(order), np.float32), index), (count, orders))
    merged = scipy.sparse.csr_array(members @ lines)
    merged.data[:] = 1
    merged.sort_indices()
    return merged, orders / (count * size)
