"""`rmfs tune`."""

import contextlib
import dataclasses
import functools
import json
import math
import statistics
import sys
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.digest import digest
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import check_writable
from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu.api.auto_solver import auto_solver
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.instances import generator_settings
from rmfs_gpu.api.solve import solve
from rmfs_gpu.cli.config import compose
from rmfs_gpu.cli.grid import alternatives
from rmfs_gpu.cli.printing import print_notices
from rmfs_gpu.cli.tuning_space import search_space
from rmfs_gpu.io.results.configs import config_bytes
from rmfs_gpu.io.results.instances import load_instance
from rmfs_gpu.io.results.summary import check_same_command, write_results
from rmfs_gpu.io.tables.table import csv_bytes
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.common.stored import StoredProblem, instance_arrays
from rmfs_gpu.problems.solvers import choose_solver, solver_settings
from rmfs_gpu.search.runtime.monitor import Budget
from rmfs_gpu.sweeps.scoring import Case, TrialScorer, relative_loss
from rmfs_gpu.sweeps.shares import shares
from rmfs_gpu.sweeps.study import NAME, Settings, Study, stored_solvers
from rmfs_gpu.sweeps.supervisor import wait_for

_FILES = ("best.yaml", "trials.csv", "comparison.csv", "summary.json")
_DEFAULT_SOLVE_TIME = 2.0  # seconds for each solve; more leaves time for fewer trials
_HOLDOUT_ROUNDING = 1e-9  # or 0.28 * 25, a little over 7 in floats, would be rounded up to 8
_MAX_CAUSES_SHOWN = 3  # if no instance can be read
_BAD_INPUT = 2  # a worker's exit status


def run(given: Mapping[str, str], began: float, interrupted: threading.Event) -> int:
    """Runs the trials that are left, reports the best settings, and returns the exit status.

    Args:
        given: The options as they were typed, by name.
        began: When the command started, on `time.perf_counter`.
        interrupted: Set by Ctrl-C.
    """
    tuning = Tuning(given, began, interrupted)
    call = tuning.call
    print_notices(call.notices)

    def seconds_left() -> Any:
        limit = call["time_limit"]
        return None if limit is None else limit - call.seconds - tuning.comparison_seconds

    if call["workers"] == 1 or len(tuning.study.ended()) >= call["trials"]:
        tuning.search(seconds_left())
    else:
        use_gpus = call["device"] in ("auto", "gpu")
        children = []
        for number, share in enumerate(shares(call["workers"], use_gpus)):
            arguments = {"given": given, "seconds": seconds_left(), "worker": number}
            children.append(share.start("tune", json.dumps(arguments)))
        codes = [wait_for(child, interrupted.is_set) for child in children]
        if _BAD_INPUT in codes:  # this process meets the same fault, and reports it once
            tuning.search(seconds_left())
        if lost := sum(code != 0 for code in codes):
            call.notices.append(f"workers that ended with an error: {lost}")
            print_notices(call.notices[-1:])
    with contextlib.suppress(InterruptedError):
        if not interrupted.is_set():
            return tuning.conclude()
    print("rmfs: stopped; the same command carries on", file=sys.stderr)
    return 1


def work(
    given: dict[str, str], seconds: float | None, worker: int, interrupted: threading.Event
) -> None:
    """Runs trials in the process of worker number `worker`, for at most `seconds` if given."""
    try:
        tuning = Tuning(given, time.perf_counter(), interrupted, worker)
        tuning.search(seconds and seconds - tuning.call.seconds)
    except InputError:
        sys.exit(_BAD_INPUT)


class Tuning:
    """A study whose options are checked, and whose instances are read.

    The arguments are those of `run`. `worker` makes each process draw other trials.
    """

    def __init__(
        self, given: Mapping[str, str], began: float, interrupted: threading.Event, worker: int = 0
    ) -> None:
        options = {key: value for key, value in given.items() if key.split(".")[0] != "solver"}
        call = Call("tune", compose("tune", options), list(given), began, interrupted)
        self.call = call
        for key in "trials", "workers", "seeds":
            checks.whole_number(key, call[key], 1)
        checks.whole_number("seed", call["seed"], 0)
        checks.number("holdout", call["holdout"], 0, 1)
        checks.flag("progress", call["progress"])
        if call["solve_time"] is not None:
            checks.positive("solve_time", call["solve_time"])
        Budget(call["time_limit"], call["iterations"])  # checks them
        budget = Budget(call["solve_time"], call["iterations"]).or_default(_DEFAULT_SOLVE_TIME)
        check_writable(call.out, [*_FILES, NAME], call.inputs)
        check_same_command(call.out, "tune")
        instances = _instances(call, given.get("instance"))
        self._tuning_cases, self._holdout_cases = _split(instances, call["holdout"], call["seeds"])
        first_problem = self._tuning_cases[0].problem
        asked = alternatives("solver", given.get("solver", "auto"))
        automatic = auto_solver(first_problem, call["device"])
        # A study goes on with the solver that another release or device chose.
        stored = stored_solvers(call.out) if asked == ["auto"] else []
        if stored in (["annealing"], ["memetic"]):
            automatic = stored[0]
        asked = [automatic if name == "auto" else name for name in asked]
        solvers = list(dict.fromkeys(choose_solver(name, first_problem).name for name in asked))
        for problem in instances.values():
            for name in solvers:
                choose_solver(name, problem)
        ranges = {
            key.removeprefix("solver."): value
            for key, value in given.items()
            if key.startswith("solver.")
        }
        self._space = search_space(solvers, ranges)
        default_solver = solvers[0] if len(solvers) == 1 else automatic
        defaults = {"name": default_solver, **self._space.fixed.get(default_solver, {})}
        solve_one = functools.partial(solve, backend=call["backend"]["name"], device=call["device"])
        identity = {key: call[key] for key in ("seeds", "holdout", "iterations")}
        identity |= {"solve_time": budget.time_limit, **self._space.facts()}
        identity |= {
            f"instance {name}": digest(instance_arrays(one)) for name, one in instances.items()
        }
        self.study = Study(call.out, identity, call["seed"], worker)
        self._scorer = TrialScorer(self.study, defaults, budget, solve_one)
        # Each held-out case is solved with the defaults, and with the winner.
        self.comparison_seconds = 2 * len(self._holdout_cases) * (budget.time_limit or 0)

    def search(self, seconds: float | None) -> None:
        """Runs trials until the study has enough, or the next solve would not end in `seconds`."""
        deadline = math.inf if seconds is None else time.perf_counter() + seconds

        def loss(case: Case, settings: Settings) -> float:
            if time.perf_counter() + (self._scorer.budget.time_limit or 0) > deadline:
                raise InterruptedError
            return self._scorer.loss(case, settings)

        losses = [functools.partial(loss, case) for case in self._tuning_cases]
        with contextlib.suppress(InterruptedError):
            while len(self.study.ended()) < self.call["trials"]:
                trial = self.study.try_one(self._space, losses)
                if self.call["progress"]:
                    outcome = _verdict(trial.value) if trial.state.name == "COMPLETE" else "pruned"
                    print(f"trial {trial.number}: {outcome}", file=sys.stderr, flush=True)

    def conclude(self) -> int:
        """Tests the winner on the held-out instances, reports it, and returns the exit status."""
        call = self.call
        scorer = self._scorer
        best = self.study.best()
        if best is None or best.value is None:
            print("rmfs: no trial has finished; run again, with more time", file=sys.stderr)
            return 1
        winner = best.user_attrs["settings"] if best.value < 0 else scorer.defaults
        rows: list[dict[str, Any]] = []
        for case in self._holdout_cases:
            baseline = scorer.cached_objective(case, scorer.defaults)
            tuned = scorer.cached_objective(case, winner)
            rows.append(
                {
                    "instance": case.name,
                    "seed": case.seed,
                    "defaults": baseline,
                    "tuned": tuned,
                    "loss": relative_loss(case, tuned, baseline),
                }
            )
        losses = [row["loss"] for row in rows]
        unseen_loss = statistics.fmean(losses) if rows else None
        solver: Any = solver_settings(**winner)
        config = {"name": solver.name, **dataclasses.asdict(solver)}
        trials = [
            {"trial": one.number, "state": one.state.name.lower(), "loss": one.value} | one.params
            for one in self.study.ended()
        ]
        files = {"best.yaml": config_bytes(config), "trials.csv": _rows_csv(trials)}
        if rows:
            files["comparison.csv"] = _rows_csv(rows)
        summary = {
            "command": "tune",
            "objective": min(best.value, 0),
            "bound": None,
            "gap": None,
            "unseen_loss": unseen_loss,
            "winner": config,
            "trials": len(trials),
            "seed": call["seed"],
            "device": call["device"],
            "timings": {"total": call.seconds},
            "notices": call.notices,
            "options": call.options,
        }
        with folder_lock(call.out, wait=True):  # several nodes may share the study
            written = write_results(call.out, files, summary, _FILES)
        print(f"{len(trials):,} trials, of which {self.study.pruned():,} were pruned.")
        if best.value >= 0:
            print("None was better than the defaults, so those are the winner.")
        else:
            settings = ", ".join(f"{key}={_short(value)}" for key, value in winner.items())
            print(f"The winner: {settings}")
            print(f"  on the instances that it was tuned on: {_verdict(best.value)}")
        if unseen_loss is not None and best.value < 0:
            wins = sum(one < 0 for one in losses)
            defeats = sum(one > 0 for one in losses)
            tally = f"better in {wins} solves and worse in {defeats}, of {len(losses)}"
            print(f"  on the others: {_verdict(unseen_loss)} ({tally})")
        print(
            f"Wrote {', '.join(written)} to {call.out}. Use it with solver={call.out / 'best.yaml'}"
        )
        return 0


def _instances(call: Call, files: str | None) -> dict[str, StoredProblem[Any]]:
    if files is None or call["instance"] is None:
        checks.whole_number("instances", call["instances"], 1)
        kind = PROBLEMS[call["problem"]["name"]]
        settings = generator_settings(call)
        checks.whole_number("problem.seed", settings["seed"], 0)
        seeds = range(settings["seed"], settings["seed"] + call["instances"])
        return {f"{kind.name}-{seed}": kind.generate(**settings | {"seed": seed}) for seed in seeds}
    call.refuse(r"instances|problem\..*", "the instances come from files")
    loaded: dict[str, StoredProblem[Any]] = {}
    for path in dict.fromkeys(Path(one).absolute() for one in alternatives("instance", files)):
        # As many folders as tell it apart, so that the study can be moved with its instances.
        min_depth = 2 if path.name == "instance.npz" else 1
        tails = [str(Path(*path.parts[-depth:])) for depth in range(min_depth, len(path.parts) + 1)]
        name = next(tail for tail in tails if tail not in loaded)
        try:
            loaded[name] = load_instance(path)
        except InputError as error:
            call.notices.append(f"left out: {error}")
    checks.require(loaded, "; ".join(call.notices[:_MAX_CAUSES_SHOWN]).removeprefix("left out: "))
    return loaded


def _split(
    instances: Mapping[str, StoredProblem[Any]], holdout: float, seeds: int
) -> tuple[list[Case], list[Case]]:
    """Held-out instances are spread evenly, since files often sort by size."""
    names = list(instances)
    holdout_count = math.ceil(holdout * len(instances) - _HOLDOUT_ROUNDING)
    enough = holdout_count < len(names)
    checks.require(
        enough, f"holdout={holdout} leaves none of the {len(names)} instances to tune on"
    )
    # The middle of each of that many equal stretches.
    middles = [(2 * k + 1) * len(names) // (2 * holdout_count) for k in range(holdout_count)]
    held_out = {names[middle] for middle in middles}
    cases = [Case(name, instances[name], seed) for seed in range(seeds) for name in names]
    tuning_cases = [case for case in cases if case.name not in held_out]
    holdout_cases = [case for case in cases if case.name in held_out]
    return tuning_cases, holdout_cases


def _rows_csv(rows: list[dict[str, Any]]) -> bytes:
    names = dict.fromkeys(name for row in rows for name in row)
    return csv_bytes({name: [row.get(name) for row in rows] for name in names})


def _verdict(loss: Any) -> str:
    if not loss:
        return "equal to the defaults"
    return f"{abs(loss):.3%} {'better' if loss < 0 else 'worse'} than the defaults"


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
