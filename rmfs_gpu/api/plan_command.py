"""The work of `plan` and `rmfs plan`: read, plan, sum up and write."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu._utils.checks import Sparse
from rmfs_gpu._utils.files import check_writable
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.planning import check_options, orders_and_planner
from rmfs_gpu.api.options.remembered_floor import layout_from_folder
from rmfs_gpu.api.options.searching import backend_notice, plan_budget, run_facts
from rmfs_gpu.io.results.summary import check_same_command, whole_summary, write_results
from rmfs_gpu.io.stock.floors import pods_table
from rmfs_gpu.io.stock.slots import slots_table
from rmfs_gpu.io.tables.numbers import amounts
from rmfs_gpu.io.tables.table import csv_bytes
from rmfs_gpu.planning.evidence import Outcome, visit_counts
from rmfs_gpu.planning.pipeline import orders_in_time
from rmfs_gpu.report.page import report_html
from rmfs_gpu.report.verdict import Verdict
from rmfs_gpu.warehouse.replay import fewest_visits, lines_for, orders_with_lines
from rmfs_gpu.warehouse.traffic import traffic

_TABLES = ("slots", "pods", "moves", "left_over", "idle_stock")
_FILES = (*(f"{name}.csv" for name in _TABLES), "report.html", "summary.json")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Plan:
    """The files of `rmfs plan`, in memory.

    Attributes:
        slots: A row for each slot: pod, slot, sku, and any units. It can be given back as `stock`.
        pods: A row for each pod: pod, location, x, y, visits.
        moves: What to carry where, if there was a stock to start from.
        left_over: With `receipts`, what does not fit: sku, quantity.
        idle_stock: With `stock`, any SKUs in it that no longer sell: sku, slots, any quantity,
            and days_since_order.
        summary: As `summary.json` has it.
        report: The page, as HTML.
    """

    slots: pl.DataFrame
    pods: pl.DataFrame
    moves: pl.DataFrame | None
    left_over: pl.DataFrame | None = None
    idle_stock: pl.DataFrame | None = None
    summary: dict[str, Any] = dataclasses.field(repr=False)
    report: str = dataclasses.field(repr=False)


def make_plan(
    call: Call,
    show_reading: Callable[[Call], None] = lambda _: None,
    show_notices: Callable[[Sequence[str]], None] = lambda _: None,
) -> tuple[Plan, Outcome]:
    """Reads the tables and plans. It checks `out`, and writes nothing.

    `show_reading` is called before the search, and `show_notices` with the later notices after it.
    """
    check_options(call)
    out = call.path("out")
    if out is not None:
        check_writable(out, _FILES, call.inputs)
        check_same_command(out, "plan")
    budget = plan_budget(call, call["backend"]["name"])
    with budget.as_deadline():
        orders, planner = orders_and_planner(call)
    reading_seconds = call.seconds
    notices_shown = len(call.notices)
    show_reading(call)

    with budget.as_deadline():
        lines = orders_in_time(
            orders.lines, planner.rules.stock.slots.size, planner.goal, call.notices
        )
        outcome = planner.run(lines, call["holdout"], budget, call.notices)
    if call.interrupted.is_set():
        call.notices.append("the search was interrupted; this is the best plan so far")
    show_notices([*call.notices[notices_shown:], backend_notice(budget)])

    summary = whole_summary(
        {
            "command": "plan",
            **_figures(outcome, lines),
            **run_facts(call, budget, reading_seconds, "planning"),
            "layout_from_folder": layout_from_folder(call, out),
        }
    )
    visits = visit_counts(outcome.visits)
    plan = Plan(
        slots=slots_table(outcome.stock),
        pods=pods_table(outcome.stock.pods, outcome.location, visits, outcome.floor),
        moves=outcome.moves,
        left_over=_left_over_table(outcome),
        idle_stock=outcome.idle_stock,
        summary=summary,
        report=report_html(outcome, summary, budget.histories, orders.descriptions),
    )
    summary["timings"]["total"] = call.seconds
    return plan, outcome


def write_plan(plan: Plan, folder: Path) -> list[str]:
    """Writes the plan's files into `folder`, and returns their names."""
    tables = {f"{name}.csv": getattr(plan, name) for name in _TABLES}
    files = {name: csv_bytes(t.to_dict()) for name, t in tables.items() if t is not None}
    files["report.html"] = plan.report.encode()
    return write_results(folder, files, plan.summary, _FILES)


def _left_over_table(outcome: Outcome) -> pl.DataFrame | None:
    if (units := outcome.left_over) is None:
        return None
    skus = pl.Series(outcome.stock.skus[units > 0].tolist(), dtype=pl.String)
    return pl.DataFrame({"sku": skus, "quantity": amounts(units[units > 0])})


def _figures(outcome: Outcome, lines: Sparse) -> dict[str, Any]:
    floor = outcome.floor
    location = outcome.location
    comparison = outcome.evidence.comparison
    placed = None if floor is None or location is None else (floor, location)
    goal = comparison.goal
    slots = outcome.stock.slots
    lines = lines_for(lines, slots)
    written = traffic(outcome.visits, placed, orders_with_lines(lines))
    objective = goal.cost(written)
    bound = fewest_visits(lines, slots.shape[1], goal.open_orders) / written.orders
    if goal.in_metres and floor is not None:
        bound *= 2 * float(floor.mean_distance.min())
    return {
        "verdict": " ".join(Verdict(outcome).sentences),
        "objective": objective,
        "bound": bound,
        "gap": 1 - bound / objective if objective else 0.0,
        "skus": len(np.unique(slots[slots >= 0])),
        "pods": len(slots),
        "placed": placed is not None,
        "work": None if outcome.moves is None else outcome.work,
        "labour": outcome.labour and dataclasses.asdict(outcome.labour),
        "stations_fed": outcome.feed and outcome.feed.stations,
        "busiest_pod_share": outcome.feed and outcome.feed.share,
        "written_plan": dataclasses.asdict(written),
        "comparison": dataclasses.asdict(comparison)
        | {"gain": comparison.gain, "metres_gain": comparison.metres_gain},
        "recipe": dataclasses.asdict(outcome.settings),
    }
