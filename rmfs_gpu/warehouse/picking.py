"""The fewest pods for each order, with quantities respected (Zhai and Wang 2024, model 1)."""

import itertools

import numpy as np
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.deadline import until_overdue
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.sparse_rows import entry_rows
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.replay import replay
from rmfs_gpu.warehouse.stock import Stock

_MOST_EXACT_LINES = 40  # a longer order's integer program can take minutes
_ALWAYS_EXACT = 500  # orders, so that with the default the instance never depends on the clock
_MOST_NODES = 500  # of branch and bound for one order, which then keeps its greedy choice
_STOCK_TOLERANCE = 1e-9  # relative, so that rounding in a sum of quantities is no shortage
_SHARE_TOLERANCE = 1e-8  # a line counts as filled when no more than this share of it is left


def heat_and_relevance(visits: Sparse, probability: Floats | None = None) -> tuple[Floats, Sparse]:
    """Each pod's orders, and each pair's shared orders, from the entries of [orders, pods].

    An order counts by its `probability` [orders], or else as 1.
    """
    fetched = scipy.sparse.csr_array((visits != 0).astype(np.float64))
    weighted = fetched if probability is None else scipy.sparse.diags_array(probability) @ fetched
    together = fetched.T @ weighted
    heat = together.diagonal()
    return heat, scipy.sparse.csr_array(together - scipy.sparse.diags_array(heat))


def fewest_pods(orders: Orders, stock: Stock, exact_orders: int) -> tuple[Sparse, int]:
    """The visits [orders, pods], and the number of orders not proven to have their fewest.

    `orders` must be numbered over the stock's SKUs. Each order sees the whole stock, as in the
    paper. The greedy choice is replaced by an integer program's for up to `exact_orders` of those
    where it might be beaten, shortest first. Beyond the default number, that stops at the deadline.
    """
    units = orders.units
    held = _units_held(stock, orders.units.max())
    order = entry_rows(units)
    total = held.sum(axis=1)
    holders = np.diff(held.indptr)
    short_lines = np.flatnonzero(units.data > total[units.indices] * (1 + _STOCK_TOLERANCE))
    if len(short_lines):
        line = short_lines[0]
        sku = units.indices[line]
        raise InputError(
            f"too little stock of SKU {stock.skus[sku]!r}: an order needs {units.data[line]:g}, "
            f"and all pods together hold {total[sku]:g}"
        )
    least = np.full(len(stock.skus), np.inf)
    np.minimum.at(least, np.repeat(np.arange(len(least)), holders), held.data)
    # Quantities matter only to an order that wants more of a SKU than one of its pods holds.
    may_split = np.bincount(order, units.data > least[units.indices], len(orders)) > 0
    has_choice = np.bincount(order, holders[units.indices] > 1, len(orders)) > 0
    visits = replay(orders.lines, stock.stocked)
    chosen = np.split(visits.indices, visits.indptr[1:-1])
    for number in np.flatnonzero(may_split):
        pods, shares = _shares(units, held, number)
        chosen[number] = pods[_greedy(shares)]
    # The greedy rule finds a single pod if there is one, so two are already the fewest.
    doubtful = np.flatnonzero(has_choice & (np.array([len(pods) for pods in chosen]) > 2))
    sizes = np.diff(units.indptr)[doubtful]
    shortest_first = doubtful[np.argsort(sizes, kind="stable")]
    solvable = shortest_first[: (sizes <= _MOST_EXACT_LINES).sum()]
    unproven = len(doubtful)
    always, if_in_time = np.split(solvable[:exact_orders], [_ALWAYS_EXACT])
    for number in itertools.chain(always, until_overdue(if_in_time)):
        pods, shares = _shares(units, held, number)
        if (fewest := _exact(shares)) is not None:
            unproven -= 1
            chosen[number] = min(chosen[number], pods[fewest], key=len)
    starts = np.cumsum([0, *map(len, chosen)])
    parts = (np.ones(starts[-1]), np.concatenate(chosen), starts)
    return scipy.sparse.csr_array(parts, shape=visits.shape), unproven


def _units_held(stock: Stock, plenty: float) -> Sparse:
    """[skus, pods]. If the stock has no quantities, each slot holds `plenty`."""
    quantity = np.full(stock.slots.shape, plenty) if stock.quantity is None else stock.quantity
    pod, slot = np.nonzero((stock.slots >= 0) & (quantity > 0))
    index = (stock.slots[pod, slot], pod)
    shape = (len(stock.skus), len(stock.pods))
    return scipy.sparse.csr_array((quantity[pod, slot], index), shape=shape)


def _shares(units: Sparse, held: Sparse, order: np.integer) -> tuple[Ints, Sparse]:
    """The pods that could serve an order, and the share of each line [lines, pods] they hold."""
    lines = slice(*units.indptr[order : order + 2])
    offers = held[units.indices[lines]]
    pods, column = np.unique(offers.indices, return_inverse=True)
    share = np.minimum(offers.data / np.repeat(units.data[lines], np.diff(offers.indptr)), 1)
    return pods, scipy.sparse.csr_array((share, column, offers.indptr))


def _greedy(shares: Sparse) -> Ints:
    """Columns of `shares` [lines, pods], taking each time the pod that fills most of the rest."""
    offers = shares.tocoo()
    left = np.ones(shares.shape[0])
    unused = np.ones(shares.shape[1], bool)
    while left.max() > _SHARE_TOLERANCE:
        gain = np.bincount(offers.col, np.minimum(offers.data, left[offers.row])) * unused
        best = gain.argmax()
        taken = offers.col == best
        left[offers.row[taken]] = np.maximum(left[offers.row[taken]] - offers.data[taken], 0)
        unused[best] = False
    return np.flatnonzero(~unused)


def _exact(shares: Sparse) -> Ints | None:
    """The fewest columns of `shares` [lines, pods] that fill every line, or None if unproven."""
    cost = np.ones(shares.shape[1])
    result = milp(
        cost,
        constraints=LinearConstraint(shares, lb=1),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"node_limit": _MOST_NODES},
    )
    if result.status != 0 or result.x is None:
        return None
    if (shares @ result.x.round()).min() < 1 - _SHARE_TOLERANCE:
        return None
    return np.flatnonzero(result.x > 0.5)
