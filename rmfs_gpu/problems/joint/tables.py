"""The joint problem from a user's orders and floor."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rmfs_gpu._utils import checks
from rmfs_gpu.problems.common.tables import NamedProblem, Outputs, PodPlaces, WarehouseTables
from rmfs_gpu.problems.joint.reference import JointSolution, pod_visits
from rmfs_gpu.warehouse.shelving import Shelving
from rmfs_gpu.warehouse.stock import Stock

if TYPE_CHECKING:
    from rmfs_gpu.problems.joint.model import Joint


def build(
    kind: type["Joint"], tables: WarehouseTables, settings: Mapping[str, Any]
) -> NamedProblem[JointSolution]:
    """An instance from the orders and the floor in `tables`, and the config's `settings`.

    Slots are shared out by demand, except where the `skus` table sets them.
    """
    orders, set_slots = tables.with_listed_skus(tables.orders())
    pods = settings["pods"]
    slots_per_pod = settings["slots_per_pod"]
    checks.whole_number("problem.slots_per_pod", slots_per_pod, 1)
    checks.whole_number("problem.pods", pods, 1)
    shelving = Shelving.for_skus(orders.skus, set_slots, pods, slots_per_pod)
    floor = tables.floor(pods)
    problem = kind(
        orders.lines,
        shelving.copies(orders.demand),
        slots_per_pod,
        floor.station_distance,
        floor.aisle,
        settings["sigma"],
        settings["delta"],
        settings["hard_limit"],
    )

    def outputs(solution: JointSolution) -> Outputs:
        stock = Stock.numbered(solution.slots, orders.skus, first=1)
        places = PodPlaces(stock.pods, solution.location, pod_visits(solution), floor)
        return {"slots.csv": stock, "pods.csv": places}

    return NamedProblem(problem, outputs)
