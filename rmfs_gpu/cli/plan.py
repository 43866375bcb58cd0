"""`rmfs plan`."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu import checks
from rmfs_gpu.cli import reslot
from rmfs_gpu.cli.call import Call
from rmfs_gpu.cli.inputs import floor_from, orders_from, settings, with_listed_skus
from rmfs_gpu.cli.printing import print_notices, traffic_table
from rmfs_gpu.cli.remembered_floor import layout_from_folder
from rmfs_gpu.devices import choose_backend
from rmfs_gpu.io.floors import pods_table
from rmfs_gpu.io.output import check_writable
from rmfs_gpu.io.stock import slots_table
from rmfs_gpu.io.summary import check_same_command, whole_summary, write_results
from rmfs_gpu.io.tables import csv_bytes
from rmfs_gpu.planning.effort import DEFAULT_TIME_LIMIT, Effort
from rmfs_gpu.planning.evidence import LABELS, visit_counts
from rmfs_gpu.planning.example import example_orders
from rmfs_gpu.planning.outcome import Outcome
from rmfs_gpu.planning.pipeline import Planner
from rmfs_gpu.planning.shelving import Shelving
from rmfs_gpu.plurals import counted
from rmfs_gpu.report.page import report_html
from rmfs_gpu.reslotting.pipeline import Reslotter
from rmfs_gpu.search.monitor import Budget
from rmfs_gpu.search.protocol import Backend
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.solvers import SOLVERS
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.traffic import traffic

_FILES = ("slots.csv", "pods.csv", "moves.csv", "report.html", "summary.json")
_REPORT_SECONDS = 1.0


@dataclasses.dataclass(frozen=True, kw_only=True)
class Plan:
    """The files of `rmfs plan`, in memory."""

    slots: pl.DataFrame
    pods: pl.DataFrame
    moves: pl.DataFrame | None  # if there was a stock to start from
    summary: dict[str, Any] = dataclasses.field(repr=False)
    report: str = dataclasses.field(repr=False)  # the page, as HTML


def run(call: Call) -> None:
    outcome, plan = planned(call, call.out, talk=True)
    written = save(plan, call.out)
    rows = outcome.evidence.comparison.traffic
    table = traffic_table({LABELS[name]: found for name, found in rows.items()})
    print(outcome.headline, "", table, "", *outcome.caveats, sep="\n")
    pods, width = outcome.stock.slots.shape
    print(
        f"Wrote {', '.join(written)} to {call.out}: {counted(plan.summary['skus'], 'SKU')} in "
        f"{counted(pods, 'pod')} of {counted(width, 'slot')}, in {call.seconds:.0f} s."
    )


def save(plan: Plan, folder: Path) -> list[str]:
    tables = {"slots.csv": plan.slots, "pods.csv": plan.pods, "moves.csv": plan.moves}
    files = {name: csv_bytes(t.to_dict()) for name, t in tables.items() if t is not None}
    return write_results(
        folder, files | {"report.html": plan.report.encode()}, plan.summary, _FILES
    )


def planned(call: Call, out: Path | None, talk: bool) -> tuple[Outcome, Plan]:
    effort = _effort(call)
    if out is not None:
        check_writable(out, _FILES, call.inputs)
        check_same_command(out, "plan")
    backend = choose_backend(effort.backend, effort.device)
    orders, planner = _orders_and_planner(call)
    reading, told = call.seconds, len(call.notices)
    print_notices(call.notices * talk)
    outcome = planner.run(orders.lines, call["holdout"], effort, call.notices)
    if call.interrupted.is_set():
        call.notices.append("the search was interrupted; this is the best plan so far")
    where = _where(backend, effort.searches)
    ran = f"ran {where['backend']} on {where['device']}: {where['backend_reason']}"
    print_notices([*call.notices[told:], ran] * talk)
    summary = whole_summary(
        {
            "command": "plan",
            **_figures(outcome),
            "seed": effort.seed,
            **where,
            "interrupted": call.interrupted.is_set(),
            "searches": effort.searches,
            "timings": {"reading": reading, "planning": call.seconds - reading},
            "notices": call.notices,
            "options": call.options,
            "layout_from_folder": layout_from_folder(call, out),
        }
    )
    stock, visits = outcome.stock, visit_counts(outcome.visits)
    plan = Plan(
        slots=slots_table(stock),
        pods=pods_table(stock.pods, outcome.location, visits, outcome.floor),
        moves=outcome.moves,
        summary=summary,
        report=report_html(outcome, summary, effort.histories),
    )
    summary["timings"]["total"] = call.seconds
    return outcome, plan


def _where(backend: Backend, searches: list[dict[str, Any]]) -> dict[str, str]:
    """As for the first search with a kernel, if one had any. Each has its own choice on a CPU."""
    if not searches:
        return {
            "backend": backend.name,
            "device": backend.device_name,
            "backend_reason": backend.reason,
        }
    first = next((search for search in searches if search["kernel"]), searches[0])
    return {fact: first[fact] for fact in ("backend", "device", "backend_reason")}


def _figures(outcome: Outcome) -> dict[str, Any]:
    floor, location, comparison = outcome.floor, outcome.location, outcome.evidence.comparison
    placed = None if floor is None or location is None else (floor, location)
    written, slots = traffic(outcome.visits, placed), outcome.stock.slots
    lines = outcome.visits.sum(axis=1, dtype=np.float64)
    bound = float(np.ceil(lines[lines > 0] / slots.shape[1]).mean())
    return {
        "objective": written.pod_visits_per_order,
        "bound": bound,
        "gap": 1 - bound / written.pod_visits_per_order,
        "skus": len(np.unique(slots[slots >= 0])),
        "pods": len(slots),
        "placed": placed is not None,
        "work": None if outcome.moves is None else outcome.work,
        "written_plan": dataclasses.asdict(written),
        "comparison": dataclasses.asdict(comparison)
        | {"best_simple": comparison.best_simple, "gain": comparison.gain},
        "recipe": dataclasses.asdict(outcome.recipe),
    }


def _effort(call: Call) -> Effort:
    time_limit, iterations = call["time_limit"], call["iterations"]
    Budget(time_limit, iterations)
    checks.whole_number("seed", call["seed"], 0)
    checks.flag("progress", call["progress"])
    checks.number("holdout", call["holdout"], 0, 0.9)
    thrifty = time_limit is None and iterations is None
    seconds = DEFAULT_TIME_LIMIT if thrifty else time_limit or math.inf
    return Effort(
        deadline=call.began + seconds - min(_REPORT_SECONDS, seconds / 20),
        iterations=iterations,
        thrifty=thrifty,
        seed=call["seed"],
        backend=call["backend"]["name"],
        device=call["device"],
        progress=call["progress"],
        interrupted=call.interrupted,
    )


def _solver(call: Call) -> Solver:
    name = call["solver"]["name"].replace("auto", "annealing")
    suited = [name for name, kind in SOLVERS.items() if kind.problems is None]
    checks.require(name in suited, f"solver {name!r} cannot plan; choose from {', '.join(suited)}")
    return SOLVERS[name](**settings(call["solver"]))


def _orders_and_planner(call: Call) -> tuple[Orders, Planner | Reslotter]:
    if call.has("stock"):
        return reslot.orders_and_reslotter(call)
    call.refuse(reslot.OPTIONS, "no stock=FILE says what the warehouse holds today")
    solver = _solver(call)
    checks.whole_number("slots_per_pod", call["slots_per_pod"], 1)
    if call["pods"] is not None:
        checks.whole_number("pods", call["pods"], 1)
    if call.has("orders"):
        orders = orders_from(call)
    else:
        call.notices.append("no orders=FILE was given, so this is a small generated example")
        orders = example_orders()
    orders, set_slots = with_listed_skus(call, orders, no_stock=True)
    shelving = Shelving.for_skus(orders.skus, set_slots, call["pods"], call["slots_per_pod"])
    return orders, Planner(orders.skus, shelving, floor_from(call, shelving.shape[0]), solver)
