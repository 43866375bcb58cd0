"""Which pods an order log would fetch."""

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu._utils.sparse_rows import entry_rows
from rmfs_gpu.warehouse.slots import copies_in, holdings
from rmfs_gpu.warehouse.wall import common_skus, compiled_serving_pods, is_compiled, wall_visits

_BLOCK_OFFERS = 100_000  # (line, pod) pairs handled at once, so that they stay in the cache
# Offers are pruned with a count for every (order, pod), which is wasteful if few of those occur.
_MOST_COUNTS_PER_OFFER = 8
_MOST_NEWEST_LINES = 200_000  # where a sample of a long log will do
# The seconds that a replay is taken to need: for each line, and for each pod that holds its SKU.
_COMPILED_SECONDS = (2.5e-7, 3e-9)
_NUMPY_SECONDS = (3e-7, 5e-8)
_PYTHON_WALL_SECONDS = (2.4e-5, 1.5e-7)


def serving_pods(lines: Sparse, slots: Ints) -> Ints:
    """The pod that serves each entry of `lines` [orders, skus], or -1 if none holds its SKU.

    Each order fetches the pod of `slots` [pods, slots] with most of its open lines, the first on a
    tie, until none is open.
    """
    holders = scipy.sparse.csr_array(holdings(slots, lines.shape[1]).T)
    held_by = np.diff(holders.indptr)
    # A SKU has a rival only if it shares a pod with one that is also elsewhere, or is that one.
    contested = holders @ (holders.T @ (held_by > 1)) > 0
    only_pod = np.where(
        held_by > 0, np.append(holders.indices, np.int32(-1))[holders.indptr[:-1]], -1
    )
    served: Ints = only_pod[lines.indices].astype(np.int64)
    if len(choosing := np.flatnonzero(contested[lines.indices])):
        parts = (
            lines.data[choosing],
            lines.indices[choosing],
            np.searchsorted(choosing, lines.indptr),
        )
        served[choosing] = _chosen_pods(scipy.sparse.csr_array(parts, lines.shape), holders, slots)
    return served


def _chosen_pods(lines: Sparse, holders: Sparse, slots: Ints) -> Ints:
    """`serving_pods`, by the rule itself. `holders` is [skus, pods]."""
    if is_compiled():
        return compiled_serving_pods(lines, holders, slots)
    copies = np.diff(holders.indptr)[lines.indices]
    order = entry_rows(lines)
    served = np.full(lines.nnz, -1)
    offers = np.concatenate([[0], copies.cumsum()])[lines.indptr]
    cuts = lines.indptr[np.flatnonzero(np.diff(offers // _BLOCK_OFFERS))]
    for first, last in zip([0, *cuts], [*cuts, lines.nnz], strict=True):
        offered = holders[lines.indices[first:last]]
        line = np.repeat(np.arange(first, last), copies[first:last])
        if len(line):
            _cover(served, line, order[line], offered.indices, len(slots))
    return served


def serving_slots(lines: Sparse, slots: Ints) -> Ints:
    """`serving_pods` as flat indices into `slots`: the pod's first with that SKU, or -1."""
    skus = lines.shape[1]
    held = np.flatnonzero(slots >= 0)[::-1]  # so that a SKU's first slot is written last
    slot_of = np.full(skus, -1)
    slot_of[slots.flat[held]] = held
    serving: Ints = slot_of[lines.indices]
    if len(several := np.flatnonzero((copies_in(slots, skus) > 1)[lines.indices])):
        keys, first = np.unique(
            held[::-1] // slots.shape[1] * skus + slots.flat[held[::-1]], return_index=True
        )
        wanted = serving_pods(lines, slots)[several] * skus + lines.indices[several]
        serving[several] = held[::-1][first[np.searchsorted(keys, wanted)]]
    return serving


def visit_matrix(lines: Sparse, served: Ints, pods: int) -> Sparse:
    """[orders, pods]: the lines of each order that each pod serves. An entry is one pod visit.

    `served` is what `serving_pods` gives for `lines`.
    """
    order = np.repeat(np.arange(lines.shape[0], dtype=np.int32), np.diff(lines.indptr))
    index = (order[served >= 0], served[served >= 0].astype(np.int32))
    ones = np.ones(len(index[0]), np.float32)
    return scipy.sparse.csr_array((ones, index), shape=(lines.shape[0], pods))


def replay(lines: Sparse, slots: Ints, open_orders: int | None = None) -> Sparse:
    """[orders, pods], with an entry for each visit: the number of lines that it serves.

    Args:
        lines: [orders, skus], in the sequence in which they are picked.
        slots: [pods, slots] to pick from.
        open_orders: The size of the put wall (`wall.py`), or None to pick orders one by one. With a
            wall, a visit is in the row of the order that it is fetched for, so a row can be empty.
    """
    if open_orders is None:
        return visit_matrix(lines, serving_pods(lines, slots), len(slots))
    visits = wall_visits(lines, slots, open_orders)
    index = (visits.order.astype(np.int32), visits.pod.astype(np.int32))
    shape = (lines.shape[0], len(slots))
    return scipy.sparse.csr_array((visits.lines.astype(np.float32), index), shape=shape)


def replay_seconds(lines: Sparse, copies: Ints, open_orders: int | None = None) -> float:
    """The likely time to replay `lines` [orders, skus], with `copies` [skus] slots a SKU."""
    offers = np.bincount(lines.indices, minlength=len(copies)) * copies
    if is_compiled():
        a_line, an_offer = _COMPILED_SECONDS
        common = common_skus(offers, copies)
        offers[common] = offers[common] // copies[common] * 2 ** len(common)
    else:
        a_line, an_offer = _NUMPY_SECONDS if open_orders is None else _PYTHON_WALL_SECONDS
    return float(an_offer * offers.sum() + a_line * lines.nnz)


def lines_for(lines: Sparse, skus: Ints) -> Sparse:
    """Only the `lines` [orders, skus] that name one of `skus`, of any shape, where -1 is none."""
    listed = copies_in(skus, lines.shape[1]) > 0
    known = lines.copy()
    known.data *= listed[known.indices]
    known.eliminate_zeros()
    return known


def newest(lines: Sparse, most_lines: int = _MOST_NEWEST_LINES) -> Sparse:
    """The newest whole orders within `most_lines`, or all if that leaves no line."""
    first_order = int(np.searchsorted(lines.indptr, lines.nnz - most_lines))
    recent = lines[first_order:]
    return recent if recent.nnz else lines


def orders_with_lines(lines: Sparse) -> int:
    """How many rows of `lines` [orders, skus] are not empty."""
    return int(np.count_nonzero(np.diff(lines.indptr)))


def fewest_visits(lines: Sparse, width: int, open_orders: int | None = None) -> int:
    """A proven bound on the visits for `lines` [orders, skus], with any pods of `width` slots."""
    sizes = np.diff(lines.indptr)
    own_visits = -(-sizes[sizes > 0] // width)
    if open_orders is None:
        return int(own_visits.sum())
    # An order that needs k visits holds a place of the wall through k - 1 changes of pod.
    changes = -(-int((own_visits - 1).sum()) // open_orders)
    return max(1 + changes, -(-len(np.unique(lines.indices)) // width))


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
