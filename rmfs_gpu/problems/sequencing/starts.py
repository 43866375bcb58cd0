"""Constructed solutions. A search starts from the best of them."""

import dataclasses
import heapq
from collections.abc import Iterator

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import eigsh

from rmfs_gpu._utils.checks import Bools, Floats, Ints, Sparse
from rmfs_gpu._utils.deadline import until_overdue
from rmfs_gpu._utils.sparse_rows import as_ones, entry_rows, rows_of
from rmfs_gpu.problems.sequencing.covering import Covering
from rmfs_gpu.problems.sequencing.needs import Needs
from rmfs_gpu.problems.sequencing.oldest_first import dealt, picked_oldest_first
from rmfs_gpu.problems.sequencing.reference import Backlog, PickSequence
from rmfs_gpu.warehouse.replay import replay

_MOST_LINES_AN_ORDER = 2.5  # on average; with more, pods come too often for a sequence to help
_ONE_LINE_SHARE = 0.5  # of the orders, from which the choice of pods matters most
_MOST_SORTED_PODS = 2000
_FEWEST_FOR_SPARSE = 200  # pods; with fewer, a dense eigensolver is quicker
_DIRECTIONS = 12  # between the two lowest eigenvectors, which a square grid does not tell apart
_ALIKE = 0.9  # of the second eigenvalue; a lower first one gives the direction alone
_VISITS_A_LINE = 0.6  # roughly; added to an order's work when the stations are evened out


def starts(backlog: Backlog, needs: Needs, covering: Covering) -> Iterator[PickSequence]:
    """Oldest first, with any work made even, and then sequences that follow the pods."""
    orders = dealt(backlog)
    yield picked_oldest_first(backlog, orders)
    if backlog.work is not None:
        work = backlog.work + _VISITS_A_LINE * np.diff(needs.lines.indptr)
        yield picked_oldest_first(backlog, _evened(orders, work, backlog.open_at >= 0))
    sizes = np.diff(needs.lines.indptr)
    if not backlog.is_free or sizes.mean() > _MOST_LINES_AN_ORDER:
        return
    slots = needs.slots
    if (sizes == 1).mean() >= _ONE_LINE_SHARE:
        slots = np.where(np.isin(np.arange(len(slots)), covering.fewest_pods())[:, None], slots, -1)
    routes = as_ones(replay(needs.lines, slots))
    used = np.unique(routes.indices)
    for pods in until_overdue(_pod_sequences(routes[:, used], backlog.open_orders)):
        found = _following(routes[:, used[pods]], backlog)
        yield dataclasses.replace(found, visits=[used[pods][turns] for turns in found.visits])


def _evened(orders: list[Ints], work: Floats, stays: Bools) -> list[Ints]:
    """Orders of one position trade stations: the largest goes to the one with least work so far."""
    table = np.full((len(orders), max(map(len, orders))), -1)
    for row, own in zip(table, orders, strict=True):
        row[: len(own)] = own
    movable = (table >= 0) & ~stays[table]
    amounts = np.where(table >= 0, work[table], 0)
    load = (amounts * ~movable).sum(1)
    for position in np.argsort(-(amounts * movable).max(0), kind="stable").tolist():
        stations = np.flatnonzero(movable[:, position])
        by_size = table[stations[np.argsort(-amounts[stations, position], kind="stable")], position]
        stations = stations[np.argsort(load[stations], kind="stable")]
        table[stations, position] = by_size
        load[stations] += work[by_size]
    return [row[row >= 0] for row in table]


def _pod_sequences(routes: Sparse, places: int) -> Iterator[Ints]:
    """Sequences of the pods in `routes` [orders, pods], between which few orders stay open."""
    pods = routes.shape[1]
    if routes.nnz == routes.shape[0] or pods > _MOST_SORTED_PODS:
        yield np.arange(pods)
        return
    together = scipy.sparse.csr_array((routes.T @ routes).astype(np.float64))
    count, part = csgraph.connected_components(together, directed=False)
    axes = np.zeros((2, pods))
    directions = 1
    for number in np.flatnonzero(np.bincount(part, minlength=count) > 3):
        own = np.flatnonzero(part == number)
        values, vectors = _lowest_modes(csgraph.laplacian(together[own][:, own]))
        axes[:, own] = vectors.T
        directions = _DIRECTIONS if values[0] > _ALIKE * values[1] else directions
    for angle in np.arange(directions) * np.pi / directions:
        along = np.cos(angle) * axes[0] + np.sin(angle) * axes[1]
        yield _fewest_open(routes, np.lexsort((along, part)), places)


def _lowest_modes(laplacian: Sparse) -> tuple[Floats, Floats]:
    """The two eigenvalues above zero, and their vectors [pods, 2]."""
    pods = laplacian.shape[0]
    if pods < _FEWEST_FOR_SPARSE:
        values, vectors = np.linalg.eigh(laplacian.toarray())
    else:
        first = np.random.default_rng(0).random(pods)
        values, vectors = eigsh(scipy.sparse.csc_array(laplacian), 3, sigma=-1e-3, v0=first)
    kept = np.argsort(values)[1:3]
    return values[kept], vectors[:, kept]


def _fewest_open(routes: Sparse, ranked: Ints, places: int) -> Ints:
    """Of the next few `ranked` pods, always the one that leaves fewest orders open."""
    by_pod = rows_of(scipy.sparse.csr_array(routes.T))
    size = np.diff(routes.indptr)
    left = size.copy()
    waiting = ranked.tolist()
    taken = []

    def opened(pod: int) -> int:
        own = left[by_pod[pod]]
        return int((own == size[by_pod[pod]]).sum() - (own == 1).sum())

    while waiting:
        taken.append(pod := min(waiting[:places], key=opened))
        waiting.remove(pod)
        left[by_pod[pod]] -= 1
    return np.array(taken)


def _following(routes: Sparse, backlog: Backlog) -> PickSequence:
    """Orders open by the first pod of their `routes` [orders, pods]. The first that lacks comes."""
    routes = scipy.sparse.csr_array(routes).sorted_indices()
    first, last = routes.indices[routes.indptr[:-1]], routes.indices[routes.indptr[1:] - 1]
    orders = np.split(np.lexsort((last, first)), backlog.shares.cumsum()[:-1])
    return PickSequence(orders, [_visits(routes[own], backlog.open_orders) for own in orders])


def _visits(routes: Sparse, places: int) -> Ints:
    pods = [row.tolist() for row in rows_of(routes)]
    left = np.bincount(entry_rows(routes), minlength=len(pods)).tolist()
    wanted_by: dict[int, list[int]] = {}
    wanted: list[int] = []
    visits: list[int] = []
    here, opened, free = -1, 0, places
    while True:
        while free and opened < len(pods):
            left[opened] -= here in pods[opened]
            for pod in (pod for pod in pods[opened] if pod != here):
                if pod not in wanted_by:
                    heapq.heappush(wanted, pod)
                wanted_by.setdefault(pod, []).append(opened)
            free -= left[opened] > 0
            opened += 1
        if not wanted:
            return np.array(visits, np.int64)
        visits.append(here := heapq.heappop(wanted))
        for order in wanted_by.pop(here):
            left[order] -= 1
            free += not left[order]
