"""The rules and equation 1 in plain NumPy and float64."""

from typing import Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError


def checked(solution: Any, skus: int, capacities: Ints) -> Ints:
    """`solution` as each SKU's centroid [skus], or an `InputError` that names the broken rule.

    `capacities` [pods] descends, so the k-th largest group must fit the k-th pod.
    """
    centroid = checks.integers("solution", solution, ("skus",), least=0)
    checks.require(len(centroid) == skus, f"{len(centroid)} centroids are given for {skus} SKUs")
    checks.require(centroid.max() < skus, f"there is no SKU {centroid.max()}")
    misplaced = centroid[centroid[centroid] != centroid]
    if len(misplaced):
        raise InputError(f"SKU {misplaced[0]} is a centroid, but is not in its own group")
    size = np.bincount(centroid, minlength=skus)
    largest = np.argsort(-size, kind="stable")
    capacity = np.pad(capacities, (0, skus - len(capacities)))
    overfull = np.flatnonzero(size[largest] > capacity)
    if len(overfull):
        rank = overfull[0]
        sku = largest[rank]
        raise InputError(
            f"the group of SKU {sku} has {size[sku]} SKUs, and room for {capacity[rank]}"
        )
    return centroid


def objective(centroid: Ints, similarity: Floats) -> float:
    """The sum of each SKU's `similarity` [member, centroid] to its `centroid` [skus]."""
    return float(similarity[np.arange(len(centroid)), centroid].sum())


def best_centroids(group: Ints, similarity: Floats) -> Ints:
    """[skus] centroids from any labels `group` [skus]: the member most like the others."""
    score = np.where(group[:, None] == group, similarity, 0).sum(0)
    ranked = np.lexsort((-score, group))
    centroid: Ints = ranked[np.searchsorted(group[ranked], group)]
    return centroid
