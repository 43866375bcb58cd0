"""Finding slots for copies that may each go to some places only."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import maximum_flow

from rmfs_gpu._utils.checks import Ints


def transport(copies: Ints, free_slots: Ints, sku: Ints, place: Ints) -> tuple[Ints, Ints]:
    """The copies that go by each route [routes], and the SKUs left with some, by maximum flow.

    Args:
        copies: [skus], how many of each must be placed.
        free_slots: [places], the capacity of each place, such as a pod or a kind of slot.
        sku: [routes], the SKU that may take each route.
        place: [routes], where the route leads.
    """
    skus = len(copies)
    places = len(free_slots)
    source = skus + places
    sink = skus + places + 1
    tails = np.concatenate([np.full(skus, source), sku, skus + np.arange(places)])
    heads = np.concatenate([np.arange(skus), skus + place, np.full(places, sink)])
    capacity = np.concatenate([copies, copies[sku], free_slots]).astype(np.int32)
    network = scipy.sparse.csr_array((capacity, (tails, heads)), shape=(sink + 1, sink + 1))
    flow = np.asarray(maximum_flow(network, source, sink).flow[tails, heads]).astype(np.int64)
    placed = flow[:skus]
    by_route = flow[skus : skus + len(sku)]
    return by_route, np.flatnonzero(placed < copies)
