"""The pods that a station fetches when its put wall holds several orders at once.

Orders open in the sequence of the log, and the station calls one pod at a time for its oldest open
order, by the rule of `state.py`.

Each visit depends on the last, so this is one serial loop. It runs in `wall.cpp` where there is a
C++ compiler, and else in Python, with the same result.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Bools, Ints, Sparse
from rmfs_gpu._utils.once import made_once
from rmfs_gpu.warehouse.compiled_state import loop_on_state, orders_struct, run_on, shelves_struct
from rmfs_gpu.warehouse.slots import holdings
from rmfs_gpu.warehouse.state import Shelves, Station, order_lines

_MOST_COMMON_SKUS = 8  # each doubles the mixes
_COMMON_COPIES = 256  # with fewer, its pods are quicker to go through than the mixes


class WallVisits(NamedTuple):
    """A station's visits, in turn."""

    pod: Ints  # [visits]
    order: Ints  # [visits] the oldest open one, for which the pod is fetched
    lines: Ints  # [visits] that it serves, of all orders
    opened: Ints  # [visits] how many orders have opened by its end


def wall_visits(lines: Sparse, slots: Ints, open_orders: int) -> WallVisits:
    """Pick `lines` [orders, skus] from `slots` [pods, slots]. Lines in no pod are left out."""
    holders = scipy.sparse.csr_array(holdings(slots, lines.shape[1]).T)
    stocked, order_start = _stocked_lines(lines, holders)
    places = min(open_orders, lines.shape[0])
    arguments = order_start, lines.indices[stocked], holders, slots, places
    return _in_cpp(*arguments)[0] if is_compiled() else _in_python(*arguments)


def compiled_serving_pods(lines: Sparse, holders: Sparse, slots: Ints) -> Ints:
    """`replay.serving_pods`, which is a wall of one place whose pods wait for no further order."""
    stocked, order_start = _stocked_lines(lines, holders)
    visits, line_visit = _in_cpp(order_start, lines.indices[stocked], holders, slots, 1, False)
    served = np.full(lines.nnz, -1)
    served[stocked] = visits.pod[line_visit]
    return served


def common_skus(offers: Ints, copies: Ints) -> Ints:
    """The SKUs that `state.hpp` follows by mix. `offers` [skus] is their lines times `copies`."""
    many = np.flatnonzero((copies >= _COMMON_COPIES) & (offers > 0))
    return many[np.argsort(-offers[many], kind="stable")[:_MOST_COMMON_SKUS]]


def _stocked_lines(lines: Sparse, holders: Sparse) -> tuple[Bools, Ints]:
    """[lines] whether a pod holds its SKU, and [orders + 1] where each order starts among those."""
    stocked = np.diff(holders.indptr)[lines.indices] > 0
    return stocked, np.concatenate([[0], stocked.cumsum()])[lines.indptr]


def is_compiled() -> bool:
    """Whether the replay runs in C++."""
    return _compiled_replay() is not None


@made_once
def _compiled_replay() -> Any:
    return loop_on_state(__package__, "wall", "replay_wall")


def _in_cpp(
    order_start: Ints,
    line_sku: Ints,
    holders: Sparse,
    slots: Ints,
    open_orders: int,
    pods_wait: bool = True,
) -> tuple[WallVisits, Ints]:
    """The visits, and [lines] the one that serves each."""
    skus = holders.shape[0]
    copies = np.diff(holders.indptr)
    common = common_skus(np.bincount(line_sku, minlength=skus) * copies, copies)
    # Every visit serves a line, so these have room.
    line_visit, order, pod, opened = np.empty((4, len(line_sku)), np.int64)
    own = {"places": open_orders, "pods_wait": pods_wait, "line_visit": line_visit}
    own |= {"visit_order": order, "visit_pod": pod, "visit_opened": opened}
    state = orders_struct(order_start, line_sku), shelves_struct(slots, skus, common=common)
    visits = run_on(_compiled_replay(), *state, own)
    served = np.bincount(line_visit, minlength=visits)
    return WallVisits(pod[:visits], order[:visits], served, opened[:visits]), line_visit


def _in_python(
    order_start: Ints, line_sku: Ints, holders: Sparse, slots: Ints, open_orders: int
) -> WallVisits:
    orders = order_lines(order_start, line_sku, np.ones(len(line_sku)))
    station = Station(Shelves(slots, holders.shape[0]), orders, open_orders)
    visits = []
    while station.wall.lacking:
        oldest = next(iter(station.wall.lacking))
        pod = station.pod_for(oldest)
        visits.append((pod, oldest, len(list(station.bring(pod))), station.opened))
    return WallVisits(*np.array(visits, np.int64).reshape(-1, 4).T)
