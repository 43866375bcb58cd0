"""The work of `rmfs solve`: from its options to a folder of results. Sweeps run it too."""

import contextlib
import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.deadline import deadline
from rmfs_gpu._utils.files import check_writable
from rmfs_gpu.api.auto_solver import auto_solver
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.instances import instance_of
from rmfs_gpu.api.options.remembered_floor import layout_from_folder
from rmfs_gpu.api.outputs import output_files
from rmfs_gpu.api.solve import CHECKPOINT_INTERVAL, backend_for, make_request
from rmfs_gpu.backends.cluster import Cluster
from rmfs_gpu.backends.platforms import start_jax
from rmfs_gpu.io.results.checkpoints import CheckpointFile
from rmfs_gpu.io.results.instances import load_solution, solution_bytes
from rmfs_gpu.io.results.summary import check_same_command, write_results
from rmfs_gpu.io.tables.table import csv_bytes
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.common.contracts import WithTables
from rmfs_gpu.problems.solvers import SOLVERS
from rmfs_gpu.search.result import Result, search_facts
from rmfs_gpu.search.runtime.islands import Islands
from rmfs_gpu.search.runtime.monitor import Budget

if TYPE_CHECKING:
    from rmfs_gpu.sweeps.records import Record

_FILES = (
    *(
        name
        for kind in PROBLEMS.values()
        if issubclass(kind, WithTables)
        for name in kind.output_files
    ),
    "solution.npz",
    "history.csv",
    "summary.json",
)


class SolveCommand:
    """A solve whose options are checked, and whose instance is read."""

    def __init__(self, call: Call) -> None:
        budget = Budget(call["time_limit"], call["iterations"], call["stall"], call["target"])
        checks.flag("progress", call["progress"])
        # The option is a flag, or the seconds between saves.
        interval = CHECKPOINT_INTERVAL if call["checkpoint"] is True else (call["checkpoint"] or 0)
        checks.number("checkpoint", interval, 0)
        cluster = Cluster(**call["cluster"])
        islands = Islands(**call["islands"], across_processes=cluster.wanted)
        check_writable(call.out, _FILES, call.inputs)
        check_same_command(call.out, "solve")

        self.call = call
        # Processes that share a search, now or by a checkpoint, must all build the same instance.
        shared = cluster.wanted or _wants_checkpoints(call)
        shared |= os.path.exists(call.out / "checkpoint.npz")
        limit = budget.time_limit and budget.time_limit / 2 - call.seconds
        with contextlib.nullcontext() if shared else deadline(limit, call.interrupted):
            self._named = instance_of(call)
        self._reading_seconds = call.seconds
        problem = self._named.problem
        if mps := call["solver"].get("mps"):
            check_writable(Path(mps).parent, [Path(mps).name], call.inputs)
        start = call.path("initial")
        initial = None if start is None else load_solution(problem, start)

        if cluster.wanted:
            cluster.join(islands.peer_timeout)
            start_jax(call["device"])
        process = jax.process_index() if cluster.wanted else 0
        self.is_first_process = process == 0  # which alone writes and reports
        file = call.out / (f"checkpoint-{process}.npz" if process else "checkpoint.npz")
        name = call["solver"]["name"]
        if name == "auto":  # after joining, since it looks for GPUs
            name = auto_solver(problem, call["device"], file, call["solver"]["population"])
        solver = SOLVERS[name](**call.settings("solver"))
        self.request = make_request(problem, solver, budget, call["seed"], initial, islands)
        self._checkpoint = self._keep_checkpoints(file, interval)

    def search(self) -> Result[Any]:
        """Reading counts against the time limit, but takes at most half of it."""
        call = self.call
        began = time.perf_counter()
        limit = self.request.budget.time_limit
        seconds_left = limit and max(limit - call.seconds, limit / 2)
        backend = backend_for(self.request, call["backend"]["name"], call["device"])
        progress = call["progress"] and self.is_first_process
        return self.request.solve(backend, began, progress, time_limit=seconds_left)

    def finish(self, result: Result[Any], record: "Record | None" = None) -> list[str]:
        """Writes the results and a sweep's `record`, and returns the files' names.

        The checkpoint is removed last, so that a kill on the way loses no work.
        """
        cut_short = result.stop_reason in ("interrupted", "peer_lost")
        written = self._write(result) if self.is_first_process else []
        if record is not None:
            record.write(
                self.call.out, status="interrupted" if cut_short else "finished", error=None
            )
        if self._checkpoint and not cut_short:
            self._checkpoint.unlink(missing_ok=True)
        return written

    def _keep_checkpoints(self, file: Path, interval: float) -> Path | None:
        """If they are asked for, or if there is one to resume. Returns the file."""
        call = self.call
        solver = self.request.solver
        wanted = _wants_checkpoints(call)
        if wanted and not solver.resumes:
            call.notices.append(f"solver {solver.name} keeps no checkpoint, and starts anew if cut")
        if not (solver.resumes and (wanted or file.exists())):
            return None
        check_writable(call.out, [file.name], call.inputs)
        save_interval = interval if wanted else CHECKPOINT_INTERVAL
        self.request.checkpoints = CheckpointFile.for_request(self.request, file, save_interval)
        return file

    def _write(self, result: Result[Any]) -> list[str]:
        call = self.call
        problem = self._named.problem
        summary = {
            "command": "solve",
            "problem": problem.name,
            "objective": result.objective,
            "bound": result.bound,
            "gap": result.gap,
            "solver": result.solver,
            "backend": result.backend,
            "device": result.device,
            "stop_reason": result.stop_reason,
            "iterations": result.iterations,
            "backend_reason": result.backend_reason,
            "details": result.details,
            "statistics": result.statistics,
            "searches": [{"stage": problem.name, **search_facts(result)}],
            "maximise": problem.maximise,
            "seed": call["seed"],
            "timings": {
                "reading": self._reading_seconds,
                "setup": result.setup_seconds,
                "search": result.seconds - result.setup_seconds,
                "total": call.seconds,
            },
            "read": call.read,
            "notices": call.notices,
            "options": call.options,
            "layout_from_folder": layout_from_folder(call, call.out),
        }
        seconds, objective = np.transpose(result.history)
        files = output_files(self._named.outputs(result.solution))
        files["solution.npz"] = solution_bytes(problem, result.solution)
        files["history.csv"] = csv_bytes({"seconds": seconds, "objective": objective})
        return write_results(call.out, files, summary, _FILES)


def _wants_checkpoints(call: Call) -> bool:
    """An interval of 0 does, though it equals False."""
    return call["checkpoint"] is not None and call["checkpoint"] is not False
