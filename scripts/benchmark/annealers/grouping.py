"""Swaps of two SKUs between full groups, each of which then takes its best centroid."""

import numpy as np

from annealers.chain import Chain, accepts, below, compiled, inlined


@inlined
def _worth(groups, pull, similarity, to_centroid, group, seat, new):
    """Of `group`, with `new` in that seat."""
    old = groups[group, seat]
    own = np.float64(similarity[new, new])
    best = -1e30
    for other in range(groups.shape[1]):
        if other != seat:
            sku = groups[group, other]
            own += to_centroid[new, sku]
            best = max(best, pull[group, other] - similarity[old, sku] + similarity[new, sku])
    return max(best, own), own


@inlined
def _seat(groups, pull, similarity, group, seat, new, own):
    old = groups[group, seat]
    for other in range(groups.shape[1]):
        sku = groups[group, other]
        pull[group, other] += np.float64(similarity[new, sku]) - similarity[old, sku]
    groups[group, seat] = new
    pull[group, seat] = own


@compiled
def _swaps(tables, state, rng, temperature, count):
    similarity, to_centroid = tables
    groups, pull, worth = state
    change = 0.0
    for _ in range(count):
        here, there = below(rng, len(groups)), below(rng, len(groups))
        if here == there:
            continue
        one, other = below(rng, groups.shape[1]), below(rng, groups.shape[1])
        mine, theirs = groups[here, one], groups[there, other]
        first, first_own = _worth(groups, pull, similarity, to_centroid, here, one, theirs)
        second, second_own = _worth(groups, pull, similarity, to_centroid, there, other, mine)
        rise = worth[here] + worth[there] - first - second
        if accepts(rng, rise, temperature):
            _seat(groups, pull, similarity, here, one, theirs, first_own)
            _seat(groups, pull, similarity, there, other, mine, second_own)
            worth[here], worth[there] = first, second
            change += rise
    return change


class Swaps(Chain):
    """`pull` is what a group would be worth with each member as its centroid."""

    KEPT = 2
    moves = staticmethod(_swaps)

    def __init__(self, problem, start):
        similarity = problem.similarity.astype(np.float32)
        symmetric = (similarity == similarity.T).all()  # one table stays in the cache better
        self.tables = similarity, similarity if symmetric else similarity.T.copy()
        fullest_first = np.lexsort((start, -np.bincount(start)[start]))
        groups = fullest_first.reshape(-1, problem.group_size)
        pull = similarity[groups[:, :, None], groups[:, None]].sum(1, np.float64)
        self.state = groups, pull, pull.max(1)

    def solution(self, kept):
        groups, pull = kept
        centroid = np.empty(groups.size, np.int64)
        centroid[groups] = np.take_along_axis(groups, pull.argmax(1)[:, None], 1)
        return centroid
