"""The rules and equation 1 in plain NumPy and float64."""

from typing import Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError


def checked(solution: Any, skus: int, rooms: Ints) -> Ints:
    """`rooms` descends, so the k-th largest group must fit the k-th."""
    centroid = checks.integers("solution", solution, ("skus",), least=0)
    checks.require(len(centroid) == skus, f"{len(centroid)} centroids are given for {skus} SKUs")
    checks.require(centroid.max() < skus, f"there is no SKU {centroid.max()}")
    for sku in centroid[centroid[centroid] != centroid][:1]:
        raise InputError(f"SKU {sku} is a centroid, but is not in its own group")
    size = np.bincount(centroid, minlength=skus)
    largest = np.argsort(-size, kind="stable")
    room = np.pad(rooms, (0, skus - len(rooms)))
    for rank in np.flatnonzero(size[largest] > room)[:1]:
        sku = largest[rank]
        raise InputError(f"the group of SKU {sku} has {size[sku]} SKUs, and room for {room[rank]}")
    return centroid


def objective(centroid: Ints, similarity: Floats) -> float:
    return float(similarity[np.arange(len(centroid)), centroid].sum())


def best_centroids(group: Ints, similarity: Floats) -> Ints:
    """From any labelling of the groups, each SKU's centroid: the member most like the others."""
    pull = np.where(group[:, None] == group, similarity, 0).sum(0)
    ranked = np.lexsort((-pull, group))
    centroid: Ints = ranked[np.searchsorted(group[ranked], group)]
    return centroid
