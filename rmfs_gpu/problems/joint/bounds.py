"""A lower bound on equation 1."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Sparse


def lower_bound(lines: Sparse, width: int, station_distance: Floats) -> float:
    """Count the visits that must go beyond the r nearest locations, for every r.

    Those locations hold at most r pods. So an order that needs m pods makes m - r such visits, and
    the lines of all but the r * width most ordered SKUs are served beyond, `width` at most a visit.
    Each such visit pays the step from the r-th distance to the next.

    Args:
        lines: [orders, skus].
        width: The slots of a pod.
        station_distance: [locations].
    """
    nearest = np.sort(station_distance)
    within = np.arange(len(nearest))  # r
    fewest_pods = -(-np.diff(lines.indptr) // width)  # [orders]
    needed, orders = np.unique(fewest_pods, return_counts=True)
    by_order = orders @ np.maximum(needed[:, None] - within, 0)
    lines_of_top_skus = np.append(0, np.sort(lines.sum(axis=0))[::-1].cumsum())
    skus_within = np.minimum(within * width, lines.shape[1])
    by_sku = np.ceil((lines.nnz - lines_of_top_skus[skus_within]) / width)
    return float(np.maximum(by_order, by_sku) @ np.diff(nearest, prepend=0))
