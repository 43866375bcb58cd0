"""The options of `rmfs plan`, other than those of re-slotting."""

import dataclasses
import math
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu.api.options import reslotting
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.tables import UserTables
from rmfs_gpu.planning.budget import DEFAULT_TIME_LIMIT, PlanBudget
from rmfs_gpu.planning.example import example_orders
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.pipeline import Planner
from rmfs_gpu.planning.reslotting.pipeline import Reslotter
from rmfs_gpu.problems.solvers import GENERAL_SOLVERS
from rmfs_gpu.search.by_width import ByWidth
from rmfs_gpu.search.protocol import Backend
from rmfs_gpu.search.runtime.monitor import Budget
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.shelving import Shelving

_REPORT_SECONDS = 1.0  # of the time limit, kept back for drawing the report
_REPORT_SHARE = 0.05  # the most that is kept back, so that a short limit still goes to the search
_MAX_HOLDOUT = 0.9  # some orders must be left to plan from


def check_options(call: Call) -> None:
    """Refuses wrong numbers before anything is read."""
    Budget(call["time_limit"], call["iterations"])
    checks.whole_number("seed", call["seed"], 0)
    checks.flag("progress", call["progress"])
    checks.number("holdout", call["holdout"], 0, _MAX_HOLDOUT)


def plan_budget(call: Call, backend: Backend) -> PlanBudget:
    """The time for all searches, counted from the start of the call."""
    stop_early = call["time_limit"] is None and call["iterations"] is None
    seconds = DEFAULT_TIME_LIMIT if stop_early else (call["time_limit"] or math.inf)
    return PlanBudget(
        deadline=call.began + seconds - min(_REPORT_SECONDS, _REPORT_SHARE * seconds),
        iterations=call["iterations"],
        stop_early=stop_early,
        seed=call["seed"],
        backend=backend,
        progress=call["progress"],
        interrupted=call.interrupted,
    )


def orders_and_planner(call: Call) -> tuple[Orders, Planner | Reslotter]:
    """Reads the tables. With a stock the warehouse is re-slotted, and else filled from nothing."""
    goal = Goal(call["open_orders"], call["minimise"], call["max_aisle_share"])
    if call.has("stock"):
        return reslotting.orders_and_reslotter(call, goal)
    call.refuse(reslotting.OPTIONS, "no stock=FILE says what the warehouse holds today")
    solver = _solver(call)
    checks.whole_number("slots_per_pod", call["slots_per_pod"], 1)
    if call["pods"] is not None:
        checks.whole_number("pods", call["pods"], 1)
    tables = UserTables(call)
    if call.has("orders"):
        orders = tables.orders()
    else:
        call.notices.append("no orders=FILE was given, so this is a small generated example")
        orders = example_orders()
    orders, set_slots = tables.with_listed_skus(orders, no_stock=True)
    shelving = Shelving.for_skus(orders.skus, set_slots, call["pods"], call["slots_per_pod"])
    return orders, Planner(orders.skus, shelving, tables.floor(shelving.shape[0]), solver, goal)


def default_solver_settings(name: str) -> dict[str, Any]:
    """Those that the command line's config gives the solver of that name."""
    return {field.name: field.default for field in dataclasses.fields(_solver_kind(name))}


def _solver(call: Call) -> Solver:
    solver: Solver = _solver_kind(call["solver"]["name"])(**call.settings("solver"))
    return solver


def _solver_kind(name: str) -> Any:
    if name == "auto":
        return ByWidth
    suited = {kind.name: kind for kind in GENERAL_SOLVERS}
    checks.require(name in suited, f"solver {name!r} cannot plan; choose from {', '.join(suited)}")
    return suited[name]
