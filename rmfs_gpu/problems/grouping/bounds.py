"""An upper bound on P1."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints


def upper_bound(similarity: Floats, capacities: Ints) -> float:
    """Lemma 1: every SKU that is no centroid has its best partner, and there are fewest centroids.

    This form allows a diagonal, negative entries and unequal `capacities` [pods], which descend.
    `similarity` is [member, centroid].
    """
    skus = len(similarity)
    as_centroid = similarity.diagonal()
    fewest_groups = int(np.searchsorted(capacities.cumsum(), skus)) + 1
    best_partner = np.where(np.eye(skus, dtype=bool), -np.inf, similarity).max(1)
    member_gains = np.sort(best_partner - as_centroid)[fewest_groups:]
    return float(as_centroid.sum() + np.maximum(member_gains, 0).sum())
