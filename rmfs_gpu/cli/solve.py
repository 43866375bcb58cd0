"""`rmfs solve`."""

import os
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.api import fulfil
from rmfs_gpu.backends.cluster import Cluster
from rmfs_gpu.cli.call import Call
from rmfs_gpu.cli.from_tables import Named, from_tables, numbered
from rmfs_gpu.cli.generate import generated
from rmfs_gpu.cli.inputs import READING_OPTIONS, settings
from rmfs_gpu.cli.printing import print_notices
from rmfs_gpu.cli.remembered_floor import layout_from_folder
from rmfs_gpu.io.instances import load_instance, load_solution, solution_bytes
from rmfs_gpu.io.output import check_writable
from rmfs_gpu.io.summary import check_same_command, write_results
from rmfs_gpu.io.tables import csv_bytes
from rmfs_gpu.request import CHECKPOINT_INTERVAL, Request
from rmfs_gpu.result import Result, search_facts
from rmfs_gpu.search.islands import Islands
from rmfs_gpu.search.monitor import Budget
from rmfs_gpu.solvers import SOLVERS

if TYPE_CHECKING:
    from rmfs_gpu.sweeps.records import Record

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
    solving = Solving(call)
    result = solving.search()
    if result.stop_reason == "peer_lost":
        call.notices.append("another process stopped answering; this is the best solution so far")
        print_notices(call.notices[-1:])
    solving.finish(result)
    if result.stop_reason == "peer_lost":
        sys.stdout.flush()
        os._exit(1)  # JAX's own exit would wait for the dead process


class Solving:
    """A solve whose options are checked, and whose instance is read."""

    def __init__(self, call: Call) -> None:
        budget = Budget(call["time_limit"], call["iterations"], call["stall"], call["target"])
        checks.flag("progress", call["progress"])
        interval = CHECKPOINT_INTERVAL if call["checkpoint"] is True else call["checkpoint"] or 0
        checks.number("checkpoint", interval, 0)
        cluster = Cluster(**call["cluster"])
        self._islands = Islands(**call["islands"], across_processes=cluster.wanted)
        check_writable(call.out, _FILES, call.inputs)
        check_same_command(call.out, "solve")
        self._call, self._named, self._reading = call, _instance(call), call.seconds
        problem, name = self._named.problem, call["solver"]["name"]
        kind = SOLVERS[problem.default_solver() if name == "auto" else name]
        solver = kind(**settings(call["solver"]))
        if mps := call["solver"].get("mps"):
            check_writable(Path(mps).parent, [Path(mps).name], call.inputs)
        start = call.path("initial")
        initial = None if start is None else load_solution(problem, start)
        if cluster.wanted:
            cluster.join(self._islands.peer_timeout)
        process = jax.process_index() if cluster.wanted else 0
        self._first = process == 0
        file = call.out / f"checkpoint{f'-{process}' if process else ''}.npz"
        wanted = call["checkpoint"] is not None and call["checkpoint"] is not False
        if wanted and not solver.resumes:
            call.notices.append(f"solver {solver.name} keeps no checkpoint, and starts anew if cut")
        self._checkpoint = file if solver.resumes and (wanted or file.exists()) else None
        if self._checkpoint:
            check_writable(call.out, [file.name], call.inputs)
        every = interval if wanted else CHECKPOINT_INTERVAL
        self.request = Request(
            problem, solver, budget, call["seed"], initial, self._checkpoint, every
        )

    def search(self) -> Result[Any]:
        call, limit = self._call, self.request.budget.time_limit
        print_notices(call.notices if self._first else [])
        return fulfil(
            self.request,
            time.perf_counter(),
            call["backend"]["name"],
            call["device"],
            self._islands,
            call["progress"] and self._first,
            time_limit=limit and max(limit - call.seconds, limit / 2),
        )

    def finish(self, result: Result[Any], record: "Record | None" = None) -> None:
        """The checkpoint goes last, so that a kill on the way loses no work."""
        cut = result.stop_reason in ("interrupted", "peer_lost")
        if self._first:
            _write(self._call, self._named, result, self._reading)
        if record is not None:
            record.write(self._call.out, status="interrupted" if cut else "finished", error=None)
        if self._checkpoint and not cut:
            self._checkpoint.unlink(missing_ok=True)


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
        "searches": [{"stage": problem.name, **search_facts(result)}],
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
        "layout_from_folder": layout_from_folder(call, call.out),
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
    if "resumed_at" in result.statistics:
        print(f"  resumed from iteration {result.statistics['resumed_at']:,}")
    print(f"  stopped by {result.stop_reason} after {result.iterations:,} iterations")
    print(f"Wrote {', '.join(written)} to {call.out}, in {call.seconds:.1f} s.")


def _instance(call: Call) -> Named:
    tables = [
        key for key in ("orders", "stock", "skus", "layout", "placement") if call[key] is not None
    ]
    if not tables:
        call.refuse(READING_OPTIONS, "no tables are given")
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
