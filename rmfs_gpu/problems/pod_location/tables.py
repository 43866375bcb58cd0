"""Pod location from a user's orders, stock and floor."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.deadline import overdue
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.problems.common.tables import NamedProblem, Outputs, PodPlaces, WarehouseTables
from rmfs_gpu.problems.pod_location.reference import require_size
from rmfs_gpu.warehouse.orders import positions
from rmfs_gpu.warehouse.picking import fewest_pods, heat_and_relevance

if TYPE_CHECKING:
    from rmfs_gpu.problems.pod_location.model import PodLocation


def build(
    kind: type["PodLocation"], tables: WarehouseTables, settings: Mapping[str, Any]
) -> NamedProblem[Ints]:
    """Heat and relevance come from the fewest pods that serve each order."""
    orders = tables.orders()
    stock = tables.stock()
    most_exact = len(orders) if settings["exact_orders"] is None else settings["exact_orders"]
    checks.whole_number("problem.exact_orders", most_exact, 0)
    unstocked = orders.skus[positions(orders.skus, stock.skus) < 0]
    if len(unstocked):
        where = tables.name("stock")
        raise InputError(f"{where}: no pod holds SKU {unstocked[0]!r}, which is ordered")
    pods = len(stock.pods)
    floor = tables.floor(pods)
    count = settings["locations"]
    if count is None:  # the table of costs grows with the locations, and far ones are not used
        count = pods + pods // 2 + 8
    checks.whole_number("problem.locations", count, pods)
    places = np.argsort(floor.station_distance, kind="stable")[:count]
    require_size(pods, len(places))
    if len(places) < len(floor.names):
        tables.notices.append(
            f"the {count:,} locations nearest to a station are used; the bound is theirs"
        )
    visits, unproven = fewest_pods(orders.over(stock.skus), stock, most_exact)
    if unproven:
        remedy = "; a longer time_limit may prove more" if overdue() else ""
        tables.notices.append(
            f"{unproven:,} orders keep a greedy choice of pods, not proven fewest{remedy}"
        )
    heat, relevance = heat_and_relevance(visits)
    station_distance = floor.station_distance[places]
    problem = kind(heat, relevance, station_distance, floor.distances(places), settings["weights"])

    def outputs(location: Ints) -> Outputs:
        return {"pods.csv": PodPlaces(stock.pods, places[location], heat.astype(np.int64), floor)}

    return NamedProblem(problem, outputs)
