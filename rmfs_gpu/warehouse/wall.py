"""The pods that a station fetches when its put wall holds several orders at once.

Orders open in the sequence of the log. The station fetches for its oldest open order: of the pods
that hold one of that order's open lines, the one with most open lines of all open orders, the first
on a tie. A pod serves every open order, and each order that opens while it is there.

Each visit depends on the last, so this is one serial loop. It runs in `wall.cpp` where there is a
C++ compiler, and else in Python, with the same result.

A best seller may be in thousands of pods, and in most orders. So `wall.cpp` does not follow the few
most *common* SKUs pod by pod. It counts their open lines for each *mix*: a set of them, as bits.
"""

import ctypes
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Bools, Ints, Sparse
from rmfs_gpu._utils.native import packaged_function
from rmfs_gpu._utils.once import made_once
from rmfs_gpu.warehouse.slots import holdings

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
    """The SKUs that `wall.cpp` counts by mix. `offers` [skus] is their lines times `copies`."""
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
    function = packaged_function(__package__, "wall", "replay_wall")
    if function is None:
        return None
    function.argtypes = [ctypes.c_void_p]
    function.restype = ctypes.c_longlong
    return function


def _in_cpp(
    order_start: Ints,
    line_sku: Ints,
    holders: Sparse,
    slots: Ints,
    open_orders: int,
    pods_wait: bool = True,
) -> tuple[WallVisits, Ints]:
    """The visits, and [lines] the one that serves each."""
    orders = len(order_start) - 1
    skus, pods = holders.shape
    lines = len(line_sku)
    copies = np.diff(holders.indptr)
    common = common_skus(np.bincount(line_sku, minlength=skus) * copies, copies)
    common_bit = np.zeros(skus + 1, np.int64)  # the last is for an empty slot
    common_bit[common] = 1 << np.arange(len(common))
    pod_mix = np.bitwise_or.reduce(common_bit[slots], axis=1)
    first_with_mix = np.full(1 << len(common), -1)
    present, first = np.unique(pod_mix, return_index=True)
    first_with_mix[present] = first
    fields = {  # of the struct `Wall`, in its order
        "order_start": order_start,
        "line_sku": line_sku,
        "line_order": np.repeat(np.arange(orders), np.diff(order_start)),
        "holder_start": holders.indptr,
        "holders": holders.indices,
        "pod_start": np.append(0, (slots >= 0).sum(1).cumsum()),
        "pod_skus": slots[slots >= 0],
        "common_bit": common_bit,
        "pod_mix": pod_mix,
        "first_with_mix": first_with_mix,
        "left": np.zeros(orders, np.int64),  # open lines of each order
        "offer": np.zeros(pods, np.int64),  # open lines of rarer SKUs that each pod could serve
        "mix_offer": np.zeros_like(first_with_mix),  # and those of common SKUs, for each mix
        "at_station": np.full(skus, -1),  # the last visit that brought each SKU
        "last_line": np.full(skus, -1),  # with `earlier_line`, a list of each SKU's open lines
        "earlier_line": np.empty(lines, np.int64),
        "line_visit": np.full(lines, -1),  # that serves each line
        "visit_order": np.empty(lines, np.int64),  # every visit serves a line, so these have room
        "visit_pod": np.empty(lines, np.int64),
        "visit_opened": np.empty(lines, np.int64),
    }
    arrays = {name: np.ascontiguousarray(array, np.int64) for name, array in fields.items()}
    addresses = [array.ctypes.data for array in arrays.values()]
    sizes = [orders, open_orders, pods_wait, len(first_with_mix)]
    wall = np.array([*sizes, *addresses], np.uint64)
    visits = _compiled_replay()(wall.ctypes.data)
    made = WallVisits(
        pod=arrays["visit_pod"][:visits],
        order=arrays["visit_order"][:visits],
        lines=np.bincount(arrays["line_visit"], minlength=visits),
        opened=arrays["visit_opened"][:visits],
    )
    return made, arrays["line_visit"]


def _in_python(
    order_start: Ints, line_sku: Ints, holders: Sparse, slots: Ints, open_orders: int
) -> WallVisits:
    pods = len(slots)
    pods_of = [row.tolist() for row in np.split(holders.indices, holders.indptr[1:-1])]
    skus_of = [{sku for sku in pod if sku >= 0} for pod in slots.tolist()]
    skus = line_sku.tolist()
    starts = order_start.tolist()
    # A pod's open lines, times `pods`, less its number: so the highest is the one to fetch.
    rank = [-pod for pod in range(pods)]
    wanted_by: dict[int, list[int]] = {}  # the open orders that lack each SKU
    lacking: dict[int, set[int]] = {}  # the SKUs that each open order lacks, oldest order first
    at_station: set[int] = set()
    visit_pod: list[int] = []
    visit_order: list[int] = []
    served: list[int] = []
    opened: list[int] = []
    order = 0
    while True:
        while len(lacking) < open_orders and order < len(starts) - 1:
            ordered = skus[starts[order] : starts[order + 1]]
            if missing := set(ordered) - at_station:
                lacking[order] = missing
            if served:
                served[-1] += len(ordered) - len(missing)
            for sku in missing:
                wanted_by.setdefault(sku, []).append(order)
                for pod in pods_of[sku]:
                    rank[pod] += pods
            order += 1
        if served:
            opened.append(order)
        if not lacking:
            columns = visit_pod, visit_order, served, opened
            return WallVisits(*(np.array(column, np.int64) for column in columns))
        oldest = next(iter(lacking))
        best = -max([rank[pod] for sku in lacking[oldest] for pod in pods_of[sku]]) % pods
        visit_pod.append(best)
        visit_order.append(oldest)
        served.append((rank[best] + best) // pods)
        at_station = skus_of[best]
        for sku in wanted_by.keys() & at_station:
            waiting = wanted_by.pop(sku)
            for pod in pods_of[sku]:
                rank[pod] -= pods * len(waiting)
            for number in waiting:
                lacking[number].remove(sku)
                if not lacking[number]:
                    del lacking[number]
