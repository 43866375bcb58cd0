"""Which pods an order log would fetch."""

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.warehouse.slots import holdings

_BLOCK_OFFERS = 100_000  # (line, pod) pairs handled at once, so that they stay in the cache
# Offers are pruned with a count for every (order, pod), which is wasteful if few of those occur.
_MOST_COUNTS_PER_OFFER = 8


def serving_pods(lines: Sparse, slots: Ints) -> Ints:
    """The pod that serves each entry of `lines` [orders, skus], or -1 if none holds its SKU.

    Each order fetches the pod of `slots` [pods, slots] with most of its open lines, the first on a
    tie, until none is open.
    """
    holders = scipy.sparse.csr_array(holdings(slots, lines.shape[1]).T)
    copies = np.diff(holders.indptr)[lines.indices]
    order = np.repeat(np.arange(lines.shape[0]), np.diff(lines.indptr))
    served = np.full(lines.nnz, -1)
    if copies.max(initial=0) <= 1:
        served[copies > 0] = holders.indices[holders.indptr[lines.indices[copies > 0]]]
        return served
    offers = np.concatenate([[0], copies.cumsum()])[lines.indptr]
    cuts = lines.indptr[np.flatnonzero(np.diff(offers // _BLOCK_OFFERS))]
    for first, last in zip([0, *cuts], [*cuts, lines.nnz], strict=True):
        offered = holders[lines.indices[first:last]]
        line = np.repeat(np.arange(first, last), copies[first:last])
        if len(line):
            _cover(served, line, order[line], offered.indices, len(slots))
    return served


def visit_matrix(lines: Sparse, served: Ints, pods: int) -> Sparse:
    """[orders, pods]: the lines of each order that each pod serves. An entry is one pod visit.

    `served` is what `serving_pods` gives for `lines`.
    """
    order = np.repeat(np.arange(lines.shape[0], dtype=np.int32), np.diff(lines.indptr))
    index = (order[served >= 0], served[served >= 0].astype(np.int32))
    ones = np.ones(len(index[0]), np.float32)
    return scipy.sparse.csr_array((ones, index), shape=(lines.shape[0], pods))


def replay(lines: Sparse, slots: Ints) -> Sparse:
    """The `visit_matrix` of picking `lines` [orders, skus] from `slots` [pods, slots]."""
    return visit_matrix(lines, serving_pods(lines, slots), len(slots))


def _cover(served: Ints, line: Ints, order: Ints, pod: Ints, pods: int) -> None:
    """Fills in `served` by greedy set cover. An offer is a `line`, its `order` and a `pod` for it.

    A pod that beats every other for each of its lines is fetched whatever else happens. Offers only
    fall, so fetching all such pods at once gives the one-at-a-time rule's result, in a few rounds
    even for an order of thousands of lines.
    """
    pair = (order - order[0]) * pods + pod
    if pair.max() < _MOST_COUNTS_PER_OFFER * len(pair):
        # Most pods of a much-copied SKU offer nothing else, and then only the first can win.
        offers_several = np.bincount(pair)[pair] > 1
        first_of_line = np.diff(line, prepend=-1) > 0
        useful = offers_several | first_of_line
        line = line[useful]
        pod = pod[useful]
        pair = pair[useful]
    pairs, candidate = np.unique(pair, return_inverse=True)
    while len(line):
        open_lines = np.bincount(candidate)[candidate]
        rank = open_lines * pods - pod  # the first pod wins a tie
        starts = np.flatnonzero(np.diff(line, prepend=-1))
        best = np.repeat(np.maximum.reduceat(rank, starts), np.diff(starts, append=len(line)))
        beaten = np.zeros(len(pairs), bool)
        beaten[candidate[rank < best]] = True
        won = np.flatnonzero(~beaten[candidate])
        served[line[won]] = pod[won]
        still_open = np.flatnonzero(served[line] < 0)
        line = line[still_open]
        pod = pod[still_open]
        candidate = candidate[still_open]
