"""The options of the commands that run several searches: their time, back end and solver."""

import dataclasses
import math
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.problems.solvers import GENERAL_SOLVERS
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.by_width import ByWidth
from rmfs_gpu.search.runtime.monitor import Budget
from rmfs_gpu.search.runtime.stages import DEFAULT_TIME_LIMIT, PlanBudget
from rmfs_gpu.search.solver import Solver

_REPORT_SECONDS = 1.0  # of the time limit, kept back for drawing the report
_REPORT_SHARE = 0.05  # the most that is kept back, so that a short limit still goes to the search


def check_search_options(call: Call) -> None:
    """Refuses wrong numbers before anything is read."""
    Budget(call["time_limit"], call["iterations"])
    checks.whole_number("seed", call["seed"], 0)
    checks.flag("progress", call["progress"])


def plan_budget(call: Call, backend: str) -> PlanBudget:
    """That back end, and the time for all searches, counted from the start of the call."""
    stop_early = call["time_limit"] is None and call["iterations"] is None
    seconds = DEFAULT_TIME_LIMIT if stop_early else (call["time_limit"] or math.inf)
    return PlanBudget(
        deadline=call.began + seconds - min(_REPORT_SECONDS, _REPORT_SHARE * seconds),
        iterations=call["iterations"],
        stop_early=stop_early,
        seed=call["seed"],
        backend=choose_backend(backend, call["device"]),
        progress=call["progress"],
        interrupted=call.interrupted,
    )


def backend_facts(budget: PlanBudget) -> dict[str, str]:
    """Those of the first search with a kernel, if one had any. On a CPU each has its own."""
    backend = budget.backend
    chosen = {
        "backend": backend.name,
        "device": backend.device_name,
        "backend_reason": backend.reason,
    }
    searches = [search for search in budget.searches if search["kernel"]] + budget.searches
    return {fact: searches[0][fact] for fact in chosen} if searches else chosen


def backend_notice(budget: PlanBudget) -> str:
    return "ran {backend} on {device}: {backend_reason}".format(**backend_facts(budget))


def run_facts(call: Call, budget: PlanBudget, reading_seconds: float, work: str) -> dict[str, Any]:
    """For the summary. `work` names the time after reading."""
    return {
        "seed": budget.seed,
        **backend_facts(budget),
        "interrupted": call.interrupted.is_set(),
        "searches": budget.searches,
        "timings": {"reading": reading_seconds, work: call.seconds - reading_seconds},
        "read": call.read,
        "notices": call.notices,
        "options": call.options,
    }


def default_solver_settings(name: str) -> dict[str, Any]:
    """Those that the command line's config gives the solver of that name."""
    return {field.name: field.default for field in dataclasses.fields(_solver_kind(name, ByWidth))}


def solver_of(call: Call, auto: type[Solver]) -> Solver:
    """From the `solver` options. `auto` is what that name stands for."""
    solver: Solver = _solver_kind(call["solver"]["name"], auto)(**call.settings("solver"))
    return solver


def sequencing_solver(budget: PlanBudget) -> type[Solver]:
    """What `auto` stands for. A CPU's few chains gain nothing from selection."""
    return Annealing if budget.backend.devices[0].platform == "cpu" else ByWidth


def _solver_kind(name: str, auto: type[Solver]) -> Any:
    if name == "auto":
        return auto
    suited = {kind.name: kind for kind in GENERAL_SOLVERS}
    checks.require(name in suited, f"solver {name!r} cannot plan; choose from {', '.join(suited)}")
    return suited[name]
