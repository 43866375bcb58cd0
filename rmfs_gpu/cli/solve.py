"""`rmfs solve`."""

import os
import sys
from pathlib import Path
from typing import Any

import jax
import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.api import Result, solve
from rmfs_gpu.backends.cluster import Cluster
from rmfs_gpu.cli.config import Call
from rmfs_gpu.cli.from_tables import Named, from_tables, numbered
from rmfs_gpu.cli.generate import generated
from rmfs_gpu.cli.inputs import settings
from rmfs_gpu.cli.printing import print_notices
from rmfs_gpu.io.instances import load_instance, load_solution, solution_bytes
from rmfs_gpu.io.output import check_writable
from rmfs_gpu.io.summary import check_same_command, write_results
from rmfs_gpu.io.tables import csv_bytes
from rmfs_gpu.search.islands import Islands
from rmfs_gpu.search.monitor import Budget
from rmfs_gpu.solvers import SOLVERS

_FILES = (
    "slots.csv",
    "pods.csv",
    "groups.csv",
    "schedule.csv",
    "picks.csv",
    "gantt.png",
    "solution.npz",
    "history.csv",
    "summary.json",
)


def run(call: Call) -> None:
    budget = Budget(call["time_limit"], call["iterations"], call["stall"], call["target"])
    checks.flag("progress", call["progress"])
    cluster = Cluster(**call["cluster"])
    islands = Islands(**call["islands"], across_processes=cluster.wanted)
    start = call.path("initial")
    check_writable(call.out, _FILES, call.inputs)
    check_same_command(call.out, "solve")
    named = _instance(call)
    problem, reading = named.problem, call.seconds
    name = call["solver"]["name"]
    solver = SOLVERS[problem.default_solver() if name == "auto" else name](
        **settings(call["solver"])
    )
    budget = budget.or_default(solver.default_time_limit)
    if mps := call["solver"].get("mps"):
        check_writable(Path(mps).parent, [Path(mps).name], call.inputs)
    initial = None if start is None else load_solution(problem, start)
    if cluster.wanted:
        cluster.join(islands.peer_timeout)
    first = not cluster.wanted or jax.process_index() == 0
    print_notices(call.notices if first else [])
    result = solve(
        problem,
        solver,
        time_limit=budget.time_limit
        and max(budget.time_limit - call.seconds, budget.time_limit / 2),
        iterations=budget.iterations,
        stall=budget.stall,
        target=budget.target,
        seed=call["seed"],
        backend=call["backend"]["name"],
        device=call["device"],
        initial=initial,
        progress=call["progress"] and first,
        islands=islands,
    )
    if result.stop_reason == "peer_lost":
        call.notices.append("another process stopped answering; this is the best solution so far")
        print_notices(call.notices[-1:])
    if first:
        _write(call, named, result, reading)
    if result.stop_reason == "peer_lost":
        sys.stdout.flush()
        os._exit(1)  # JAX's own exit would wait for the dead process


def _write(call: Call, named: Named, result: Result[Any], reading: float) -> None:
    problem = named.problem
    facts = (
        "objective",
        "bound",
        "gap",
        "solver",
        "backend",
        "device",
        "stop_reason",
        "iterations",
    )
    summary = {
        "command": "solve",
        "problem": problem.name,
        **{
            fact: getattr(result, fact)
            for fact in (*facts, "backend_reason", "details", "statistics")
        },
        "maximise": problem.maximise,
        "seed": call["seed"],
        "timings": {
            "reading": reading,
            "setup": result.setup_seconds,
            "search": result.seconds - result.setup_seconds,
            "total": call.seconds,
        },
        "notices": call.notices,
        "options": call.options,
    }
    seconds, objective = np.transpose(result.history)
    files = named.tables(result.solution) | {
        "solution.npz": solution_bytes(problem, result.solution),
        "history.csv": csv_bytes({"seconds": seconds, "objective": objective}),
    }
    written = write_results(call.out, files, summary, _FILES)
    print(f"{problem!r}, by {result.solver}")
    print(f"  ran {result.backend} on {result.device}: {result.backend_reason}")
    print(
        f"  objective: {result.objective:.12g} ({'maximised' if problem.maximise else 'minimised'})"
    )
    if result.bound is not None:
        print(f"  proven bound: {result.bound:.12g} (gap {result.gap:.2%})")
    for fact, value in result.details.items():
        print(f"  {fact.replace('_', ' ')}: {value}")
    print(f"  stopped by {result.stop_reason} after {result.iterations:,} iterations")
    print(f"Wrote {', '.join(written)} to {call.out}, in {call.seconds:.1f} s.")


def _instance(call: Call) -> Named:
    tables = [
        key for key in ("orders", "stock", "skus", "layout", "placement") if call[key] is not None
    ]
    if not tables:
        call.refuse(r"(floor|columns)\..*|orders_format|time_format", "no tables are given")
    if (path := call.path("instance")) is None:
        return from_tables(call) if tables else numbered(generated(call))
    call.refuse("robots", f"{path} is the whole instance")
    checks.require(not tables, f"give either instance or {' and '.join(tables)}, not both")
    problem, asked = load_instance(path), call["problem"]["name"]
    checks.require(
        "problem" not in call.given or asked == problem.name,
        f"{path} is a {problem.name} instance, but problem={asked}",
    )
    call.refuse(r"problem\..*", f"{path} is the whole instance")
    call.options["problem"] = {"name": problem.name}
    return numbered(problem)
