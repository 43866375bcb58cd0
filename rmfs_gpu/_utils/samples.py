"""A few of many."""

import numpy as np

from rmfs_gpu._utils.checks import Ints


def evenly_spread(count: int, most: int) -> Ints:
    """At `most` so many of the indices below `count`, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
