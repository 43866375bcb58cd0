"""Grouping from a user's orders."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.problems.common.tables import NamedProblem, Outputs, WarehouseTables
from rmfs_gpu.warehouse.correlation import co_orders

if TYPE_CHECKING:
    from rmfs_gpu.problems.grouping.model import Grouping


def build(
    kind: type["Grouping"], tables: WarehouseTables, settings: Mapping[str, Any]
) -> NamedProblem[Ints]:
    """An instance from the orders in `tables`: a pair's similarity is the orders that name both."""
    orders = tables.orders()
    problem = kind(co_orders(orders.lines), settings["group_size"], demand=orders.demand)

    def outputs(centroid: Ints) -> Outputs:
        columns = {"sku": orders.skus.tolist(), "centroid": orders.skus[centroid].tolist()}
        return {"groups.csv": columns}

    return NamedProblem(problem, outputs)
