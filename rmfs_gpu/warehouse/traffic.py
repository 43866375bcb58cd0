"""What replayed pod visits cost: trips, metres and aisle loads."""

import dataclasses

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.sparse_rows import as_ones, entry_rows
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import orders_with_lines


@dataclasses.dataclass(frozen=True)
class Travel:
    """How far robots drive, and how the visits spread over the aisles."""

    robot_metres_per_order: float
    loaded_metres_per_order: float  # to a station and back for each visit: the mean over stations
    empty_metres_per_order: float  # between the pods fetched for one order, in random sequence
    busiest_aisle: str
    busiest_aisle_share: float  # of all visits
    aisle_loads: dict[str, int]  # of the aisles that are visited


@dataclasses.dataclass(frozen=True)
class Traffic:
    """The totals of a replay."""

    orders: int  # with at least one line that could be picked
    pod_visits: int
    pod_visits_per_order: float
    travel: Travel | None  # if it is known where the pods stand
    lines_per_visit: float  # the pile-on


def fetched(visits: Sparse) -> Sparse:
    """`visits` [orders, pods] as 0/1."""
    return as_ones(visits)


def empty_legs(visits: Sparse, weight: Floats, pods: Ints | slice = slice(None)) -> Sparse:
    """[pods, pods] the trips to be expected between two pods. The diagonal means nothing.

    An order of k pods in random sequence shares k - 1 trips among its k (k - 1) / 2 pairs.

    Args:
        visits: [orders, pods], with an entry for each visit.
        weight: [orders] how much each counts.
        pods: Those to keep, by default all.
    """
    share = 2 * weight / np.maximum(np.diff(visits.indptr), 1)
    among = fetched(visits)[:, pods]
    return scipy.sparse.csr_array(among.T @ (scipy.sparse.diags_array(share) @ among))


def traffic(
    visits: Sparse, placed: tuple[Floor, Ints] | None, orders: int | None = None
) -> Traffic:
    """The totals of a replay.

    Args:
        visits: [orders, pods], which must not be empty.
        placed: The floor and each pod's location, if they are known.
        orders: How many were picked. By default those with a visit, which is all without a wall.
    """
    orders = orders or orders_with_lines(visits)
    travel = None if placed is None else _travel(visits, orders, *placed)
    lines_per_visit = float(visits.data.mean(dtype=np.float64))
    return Traffic(orders, int(visits.nnz), visits.nnz / orders, travel, lines_per_visit)


def _travel(visits: Sparse, orders: int, floor: Floor, location: Ints) -> Travel:
    order = entry_rows(visits)
    jitter = np.random.default_rng(0).random(len(order)) / 2  # shuffles within each order only
    sequence = np.argsort(order + jitter)
    stops = location[visits.indices[sequence]]
    legs = np.flatnonzero(order[1:] == order[:-1])
    empty = 0.0
    if len(legs):
        starts = floor.points[stops[legs]]
        ends = floor.points[stops[legs + 1]]
        empty = floor.metric.mean_leg(starts, ends) * len(legs) / orders
        if not np.isfinite(empty):
            floor.require_connected(stops)
    loaded = float(2 * floor.mean_distance[stops].sum() / orders)
    loads = np.bincount(floor.aisle[stops])
    return Travel(
        robot_metres_per_order=loaded + empty,
        loaded_metres_per_order=loaded,
        empty_metres_per_order=empty,
        busiest_aisle=floor.aisle_names[loads.argmax()],
        busiest_aisle_share=float(loads.max() / len(stops)),
        aisle_loads={floor.aisle_names[a]: int(loads[a]) for a in np.flatnonzero(loads)},
    )
