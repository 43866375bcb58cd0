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
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.instances import generator_settings
from rmfs_gpu.api.solve import solve
from rmfs_gpu.cli.config import compose
from rmfs_gpu.cli.grid import alternatives
from rmfs_gpu.cli.printing import print_notices
from rmfs_gpu.cli.tuning_space import search_space
from rmfs_gpu.io.configs import config_bytes
from rmfs_gpu.io.instances import load_instance
from rmfs_gpu.io.summary import check_same_command, write_results
from rmfs_gpu.io.tables import csv_bytes
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.common.stored import StoredProblem, instance_arrays
from rmfs_gpu.problems.solvers import choose_solver, solver_settings
from rmfs_gpu.search.runtime.monitor import Budget
from rmfs_gpu.sweeps.scoring import Case, TrialScorer, relative_loss
from rmfs_gpu.sweeps.shares import shares
from rmfs_gpu.sweeps.study import NAME, Settings, Study
from rmfs_gpu.sweeps.supervisor import wait_for

_FILES = ("best.yaml", "trials.csv", "comparison.csv", "summary.json")
_SOLVE_TIME = 2.0
_BAD_INPUT = 2  # a worker's exit status


def run(given: Mapping[str, str], began: float, interrupted: threading.Event) -> int:
    tuning = Tuning(given, began, interrupted)
    call = tuning.call
    print_notices(call.notices)

    def seconds() -> Any:
        return call["time_limit"] and call["time_limit"] - call.seconds - tuning.reserve

    if call["workers"] == 1 or len(tuning.study.ended()) >= call["trials"]:
        tuning.search(seconds())
    else:
        children = [
            share.start(
                "tune", json.dumps({"given": given, "seconds": seconds(), "worker": number})
            )
            for number, share in enumerate(
                shares(call["workers"], call["device"] in ("auto", "gpu"))
            )
        ]
        codes = [wait_for(child, interrupted.is_set) for child in children]
        if _BAD_INPUT in codes:  # it meets the same fault here, and is reported once
            tuning.search(seconds())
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
    try:
        tuning = Tuning(given, time.perf_counter(), interrupted, worker)
        tuning.search(seconds and seconds - tuning.call.seconds)
    except InputError:
        sys.exit(_BAD_INPUT)


class Tuning:
    def __init__(
        self, given: Mapping[str, str], began: float, interrupted: threading.Event, worker: int = 0
    ) -> None:
        own = {key: value for key, value in given.items() if key.split(".")[0] != "solver"}
        call = self.call = Call(compose("tune", own), list(given), began, interrupted)
        for key in "trials", "workers", "seeds":
            checks.whole_number(key, call[key], 1)
        checks.whole_number("seed", call["seed"], 0)
        checks.number("holdout", call["holdout"], 0, 1)
        checks.flag("progress", call["progress"])
        if call["solve_time"] is not None:
            checks.positive("solve_time", call["solve_time"])
        Budget(call["time_limit"], call["iterations"])
        budget = Budget(call["solve_time"], call["iterations"]).or_default(_SOLVE_TIME)
        check_writable(call.out, [*_FILES, NAME], call.inputs)
        check_same_command(call.out, "tune")
        instances = _instances(call, given.get("instance"))
        self._tuned, self._unseen = _split(instances, call["holdout"], call["seeds"])
        first = self._tuned[0].problem
        asked = alternatives("solver", given.get("solver", "auto"))
        solvers = list(dict.fromkeys(choose_solver(name, first).name for name in asked))
        for problem in instances.values():
            for name in solvers:
                choose_solver(name, problem)
        ranges = {k.removeprefix("solver."): v for k, v in given.items() if k.startswith("solver.")}
        self._space = search_space(solvers, ranges)
        usual = solvers[0] if len(solvers) == 1 else first.default_solver()
        defaults = {"name": usual, **self._space.fixed.get(usual, {})}
        solve_one = functools.partial(solve, backend=call["backend"]["name"], device=call["device"])
        identity = {key: call[key] for key in ("seeds", "holdout", "iterations")}
        identity |= {"solve_time": budget.time_limit, **self._space.facts()}
        identity |= {
            f"instance {name}": digest(instance_arrays(one)) for name, one in instances.items()
        }
        self.study = Study(call.out, identity, call["seed"], worker)
        self._scorer = TrialScorer(self.study, defaults, budget, solve_one)
        self.reserve = 2 * len(self._unseen) * (budget.time_limit or 0)  # for the comparison

    def search(self, seconds: float | None) -> None:
        deadline = math.inf if seconds is None else time.perf_counter() + seconds

        def loss(case: Case, settings: Settings) -> float:
            if time.perf_counter() + (self._scorer.budget.time_limit or 0) > deadline:
                raise InterruptedError
            return self._scorer.loss(case, settings)

        losses = [functools.partial(loss, case) for case in self._tuned]
        with contextlib.suppress(InterruptedError):
            while len(self.study.ended()) < self.call["trials"]:
                trial = self.study.try_one(self._space, losses)
                if self.call["progress"]:
                    outcome = _verdict(trial.value) if trial.state.name == "COMPLETE" else "pruned"
                    print(f"trial {trial.number}: {outcome}", file=sys.stderr, flush=True)

    def conclude(self) -> int:
        call = self.call
        scorer = self._scorer
        best = self.study.best()
        if best is None or best.value is None:
            print("rmfs: no trial has finished; run again, with more time", file=sys.stderr)
            return 1
        winner = best.user_attrs["settings"] if best.value < 0 else scorer.defaults
        rows: list[dict[str, Any]] = []
        for case in self._unseen:
            usual = scorer.kept(case, scorer.defaults)
            tuned = scorer.kept(case, winner)
            rows.append({"instance": case.name, "seed": case.seed, "defaults": usual})
            rows[-1] |= {"tuned": tuned, "loss": relative_loss(case, tuned, usual)}
        losses = [row["loss"] for row in rows]
        unseen = statistics.fmean(losses) if rows else None
        solver: Any = solver_settings(**winner)
        config = {"name": solver.name, **dataclasses.asdict(solver)}
        trials = [
            {"trial": one.number, "state": one.state.name.lower(), "loss": one.value} | one.params
            for one in self.study.ended()
        ]
        files = {"best.yaml": config_bytes(config), "trials.csv": _rows_csv(trials)}
        files |= {"comparison.csv": _rows_csv(rows)} if rows else {}
        summary = {"command": "tune", "objective": min(best.value, 0), "bound": None, "gap": None}
        summary |= {"unseen_loss": unseen, "winner": config, "trials": len(trials)}
        summary |= {key: call[key] for key in ("seed", "device")}
        summary |= {"timings": {"total": call.seconds}, "notices": call.notices}
        written = write_results(call.out, files, summary | {"options": call.options}, _FILES)
        print(f"{len(trials):,} trials, of which {self.study.pruned():,} were pruned.")
        if best.value >= 0:
            print("None was better than the defaults, so those are the winner.")
        else:
            print("The winner: " + ", ".join(f"{key}={_short(to)}" for key, to in winner.items()))
            print(f"  on the instances that it was tuned on: {_verdict(best.value)}")
        if unseen is not None and best.value < 0:
            wins = sum(one < 0 for one in losses)
            defeats = sum(one > 0 for one in losses)
            tally = f"better in {wins} solves and worse in {defeats}, of {len(losses)}"
            print(f"  on the others: {_verdict(unseen)} ({tally})")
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
    found: dict[str, StoredProblem[Any]] = {}
    for path in dict.fromkeys(Path(one).absolute() for one in alternatives("instance", files)):
        # As many folders as tell it apart, so that the study can be moved with its instances.
        depths = range(1 + (path.name == "instance.npz"), len(path.parts) + 1)
        name = next(one for k in depths if (one := str(Path(*path.parts[-k:]))) not in found)
        try:
            found[name] = load_instance(path)
        except InputError as error:
            call.notices.append(f"left out: {error}")
    checks.require(found, "; ".join(call.notices[:3]).removeprefix("left out: "))
    return found


def _split(
    instances: Mapping[str, StoredProblem[Any]], holdout: float, seeds: int
) -> tuple[list[Case], list[Case]]:
    """Held-out instances are spread evenly, since files often sort by size."""
    names = list(instances)
    held = math.ceil(holdout * len(instances) - 1e-9)
    enough = held < len(names)
    checks.require(
        enough, f"holdout={holdout} leaves none of the {len(names)} instances to tune on"
    )
    unseen = {names[(2 * k + 1) * len(names) // (2 * held)] for k in range(held)}
    cases = [Case(name, instances[name], seed) for seed in range(seeds) for name in names]
    return [c for c in cases if c.name not in unseen], [c for c in cases if c.name in unseen]


def _rows_csv(rows: list[dict[str, Any]]) -> bytes:
    names = dict.fromkeys(name for row in rows for name in row)
    return csv_bytes({name: [row.get(name) for row in rows] for name in names})


def _verdict(loss: Any) -> str:
    return (
        f"{abs(loss):.3%} {'better' if loss < 0 else 'worse'} than the defaults"
        if loss
        else "equal to the defaults"
    )


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
