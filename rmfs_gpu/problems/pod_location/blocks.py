"""Instances made of blocks, where a better layout moves a whole cluster of pods at once."""

import numpy as np
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist, squareform

from rmfs_gpu._utils.checks import Floats, Ints

_PODS = range(16, 401)  # fewer need no such moves, and more would take long to cluster
_TREE_LIKE = 0.97  # the cophenetic correlation of a matrix's rows; about 0.7 on a floor
_COARSE_TERMS = 2  # of the flows, which say what kind a pod is and not which pods it goes with
_EXCHANGES = 128
_TINY = 1e-100  # in place of a divisor of 0


def block_exchanges(flow: Floats, distance: Floats) -> Ints | None:
    """[exchanges, pods] each pod's partner as two clusters trade places, or None with no blocks.

    Both matrices must be symmetric.
    """
    if len(flow) not in _PODS or len(distance) > 2 * _PODS[-1]:
        return None
    if not (_is_tree_like(distance) and _is_tree_like(flow)):
        return None
    clusters, weight = _clusters(flow)
    member = np.array([np.isin(np.arange(len(flow)), pods) for pods in clusters], float)
    size = member.sum(1)
    same_size = size[:, None] == size
    may_trade = same_size & (member @ member.T == 0)
    chance = np.triu(may_trade * np.outer(weight, weight))
    if not chance.any():
        return None
    # Each size of cluster counts by its mean sharpness, however many clusters have it.
    chance /= np.maximum(chance.sum(1) @ same_size, _TINY)[:, None]
    chance *= (same_size @ weight / same_size.sum(1))[:, None]
    evenly = (np.arange(_EXCHANGES) + 0.5) / _EXCHANGES * chance.sum()
    exchanges = np.tile(np.arange(len(flow), dtype=np.int32), (_EXCHANGES, 1))
    for partner, pair in zip(exchanges, np.searchsorted(chance.cumsum(), evenly), strict=True):
        one, other = (clusters[number] for number in divmod(pair, len(clusters)))
        alike = other[linear_sum_assignment(cdist(flow[one], flow[other]))[1]]
        partner[one], partner[alike] = alike, one
    return exchanges


def _is_tree_like(matrix: Floats) -> bool:
    apart = pdist(matrix)
    if np.ptp(apart) == 0:
        return False
    with np.errstate(invalid="ignore", divide="ignore"):
        return bool(cophenet(linkage(apart, "average"), apart)[0] > _TREE_LIKE)


def _clusters(flow: Floats) -> tuple[list[Ints], Floats]:
    """Those of a hierarchy, and how sharply each is set off from the cluster that holds it."""
    values, vectors = np.linalg.eigh(flow)
    coarse = np.argsort(-np.abs(values))[:_COARSE_TERMS]
    fine = (flow - (vectors[:, coarse] * values[coarse]) @ vectors[:, coarse].T) ** 2
    np.fill_diagonal(fine, 0)
    fine /= np.maximum(fine.sum(1, keepdims=True), _TINY)
    kinship = fine + fine @ fine
    kinship += kinship.T
    merges = linkage(squareform(kinship.max() - kinship, checks=False), "average")
    pods = len(flow)
    members = [np.array([pod]) for pod in range(pods)]
    closeness = kinship.max() - merges[:, 2]
    parent = np.zeros(2 * pods - 1)
    for number, children in enumerate(merges[:, :2].astype(int)):
        members.append(np.concatenate([members[child] for child in children]))
        parent[children] = closeness[number]
    sharpness: Floats = (1 - parent[pods:] / np.maximum(closeness, _TINY)).clip(0) ** 2
    return members[pods:], sharpness
