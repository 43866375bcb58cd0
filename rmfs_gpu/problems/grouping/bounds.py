"""Bounds on P1, and the claims of the paper's appendix."""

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


def printed_lower_bound(similarity: Floats, group_size: int) -> float:
    """Lemma 2, as printed. It is no bound: on some instances it is above the optimum."""
    skus = len(similarity)
    ascending = np.sort(similarity[~np.eye(skus, dtype=bool)].reshape(skus, -1), axis=1)
    groups = -(-skus // group_size)
    columns_descending = np.sort(ascending[:, :groups], axis=0)[::-1]
    return float(columns_descending[: group_size - 1].sum())


def heuristic_lower_bound(similarity: Floats, group_size: int) -> float:
    """What any solution with the fewest groups earns: each member has its worst partner."""
    skus = len(similarity)
    worst = np.where(np.eye(skus, dtype=bool), np.inf, similarity).min(1)
    groups = -(-skus // group_size)
    return float(np.sort(worst)[: skus - groups].sum())


def worst_case_ratio(similarity: Floats, group_size: int) -> float:
    """Theorem 1 with a bound that holds: the heuristic earns at least this share of the optimum."""
    upper = upper_bound(similarity, np.full(len(similarity), group_size))
    return heuristic_lower_bound(similarity, group_size) / upper if upper > 0 else 1.0
