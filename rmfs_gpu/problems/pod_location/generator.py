"""Random instances of the kind in Zhai and Wang (2024), whose own are private."""

import numpy as np
import scipy.sparse

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats
from rmfs_gpu.warehouse.floor import block_floor
from rmfs_gpu.warehouse.picking import heat_and_relevance

_FAMILY = 16  # pods that tend to serve the same orders
_STRAY_SHARE = 0.25  # of an order's pods, which may be of any family
_ORDERS_A_POD = 20
_MOST_PODS_AN_ORDER = 6
_POPULARITY_SIGMA = 0.75  # of the logarithm of a pod's popularity


def generate(
    pods: int,
    locations: int,
    orders: int | None,
    aisles: int | None,
    stations: int | None,
    probabilities: str,
    seed: int,
) -> tuple[Floats, Floats, Floats, Floats]:
    """An order fetches up to six pods, by popularity, and most of them from one family.

    Returns the heat, the relevance, and the distances to a station and between locations.
    """
    orders = _ORDERS_A_POD * pods if orders is None else orders
    checks.whole_number("orders", orders, 1)
    checks.whole_number("seed", seed, 0)
    checks.one_of("probabilities", probabilities, ("certain", "uniform"))
    floor = block_floor(locations, aisles, stations)
    floor.require_locations(pods)
    rng = np.random.default_rng(seed)
    edges = np.append(0, rng.lognormal(0, _POPULARITY_SIGMA, pods).cumsum())
    order = np.repeat(np.arange(orders), rng.integers(1, _MOST_PODS_AN_ORDER + 1, orders))
    first = rng.integers(pods, size=orders)[order] // _FAMILY * _FAMILY
    stray = rng.random(len(order)) < _STRAY_SHARE
    low = np.where(stray, 0, first)
    high = np.where(stray, pods, np.minimum(first + _FAMILY, pods))
    drawn = np.searchsorted(edges, rng.uniform(edges[low], edges[high]), side="right") - 1
    index = (order, rng.permutation(pods)[drawn])
    visits = scipy.sparse.csr_array((np.ones(len(order)), index), shape=(orders, pods))
    probability = np.ones(orders) if probabilities == "certain" else 1 - rng.random(orders)
    heat, relevance = heat_and_relevance(visits, probability)
    distance = floor.distances(np.arange(locations))
    return heat, relevance.toarray(), floor.station_distance, distance


def with_mean(name: str, values: Floats, entries: int, mean: float | None) -> Floats:
    """`values`, scaled so that their sum over `entries` is `mean`, if that is given."""
    if mean is None:
        return values
    checks.positive(name, mean)
    checks.require(values.any(), f"{name} cannot be met: no generated order fetches two pods")
    scaled: Floats = values * (mean * entries / values.sum())
    return scaled
