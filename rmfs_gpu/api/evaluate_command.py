"""The work of `evaluate` and `rmfs evaluate`: read, replay and write."""

import dataclasses
import math
from pathlib import Path
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.files import check_writable, write_files
from rmfs_gpu.api.evaluate_ways import check_options, compared_ways
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.tables import UserTables
from rmfs_gpu.io.results.summary import check_same_command, summary_bytes, whole_summary
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.warehouse.replay import lines_for, orders_with_lines, replay
from rmfs_gpu.warehouse.traffic import Traffic, traffic
from rmfs_gpu.warehouse.wall_sizes import WallSizes


@dataclasses.dataclass(frozen=True, kw_only=True)
class Evaluation:
    """What some orders ask of a stock.

    Attributes:
        orders: Those with a line that is in stock.
        pod_visits: That they need in all.
        pod_visits_per_order: `pod_visits` divided by `orders`.
        lines_per_visit: The pile-on: the lines in stock, divided by `pod_visits`.
        robot_metres_per_order: None if it is not known where the pods stand.
        lines: Of all orders.
        unstocked_lines: Those that name a SKU in no pod, and are left out.
        ways: With `sequencing` or `before`, the pod visits of each way to store and to pick.
        summary: As `summary.json` has it, with the aisles' figures and the notices.
    """

    orders: int
    pod_visits: int
    pod_visits_per_order: float
    lines_per_visit: float = math.nan  # the default keeps earlier callers working
    robot_metres_per_order: float | None
    lines: int
    unstocked_lines: int
    ways: dict[str, int] = dataclasses.field(default_factory=dict)
    summary: dict[str, Any] = dataclasses.field(repr=False)


def replay_orders(call: Call) -> tuple[Evaluation, Traffic]:
    """Reads the tables and replays the orders. It checks `out`, and writes nothing."""
    checks.require(
        call.has("stock"), "give a plan's slots.csv, or the warehouse's stock, with stock=FILE"
    )
    open_orders = Goal(call["open_orders"]).open_orders
    check_options(call)
    out = call.path("out")
    if out is not None:
        check_writable(out, ["summary.json"], call.inputs)
        check_same_command(out, "evaluate")
    tables = UserTables(call)
    stock = tables.stock()
    orders = tables.orders()
    if stock.quantity is not None:
        call.notices.append("a slot with any units counts as stocked for every order")
    lines = lines_for(orders.over(stock.skus).lines, stock.stocked)
    checks.require(lines.nnz, f"{call.source('stock')} holds none of the SKUs that are ordered")
    unstocked = int(orders.units.nnz - lines.nnz)
    visits = replay(lines, stock.stocked, open_orders)
    replayed = traffic(visits, tables.placement_if_readable(stock), orders_with_lines(lines))
    wall_sizes = WallSizes.replayed(lines, {"current": stock.stocked}, open_orders)
    ways = compared_ways(call, tables, orders, stock)
    summary = {
        "command": "evaluate",
        "objective": replayed.pod_visits_per_order,
        "bound": None,
        "gap": None,
        "seed": call["seed"] if call["sequencing"] else None,
        "device": "cpu",
        **(ways.ran_on if ways else {}),
        **dataclasses.asdict(replayed),
        "lines": orders.units.nnz,
        "unstocked_lines": unstocked,
        "wall_sizes": dataclasses.asdict(wall_sizes),
        "ways": ways and dataclasses.asdict(ways),
        "timings": {"total": call.seconds},
        "read": call.read,
        "notices": call.notices,
        "options": call.options,
    }
    evaluation = Evaluation(
        orders=replayed.orders,
        pod_visits=replayed.pod_visits,
        pod_visits_per_order=replayed.pod_visits_per_order,
        lines_per_visit=replayed.lines_per_visit,
        robot_metres_per_order=replayed.travel.robot_metres_per_order if replayed.travel else None,
        lines=orders.units.nnz,
        unstocked_lines=unstocked,
        ways=ways.pod_visits if ways else {},
        summary=whole_summary(summary),
    )
    return evaluation, replayed


def write_evaluation(evaluation: Evaluation, folder: Path) -> None:
    """Writes `summary.json` into `folder`."""
    write_files(folder, {"summary.json": summary_bytes(evaluation.summary)})
