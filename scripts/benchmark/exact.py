"""Against HiGHS and CP-SAT, on the same integer program, start and cores."""

import contextlib
import functools
import tempfile
from pathlib import Path

import numpy as np
from cases import PAPER_METHODS, instance, title
from figures import reaches, seeds_worse, spread
from ours import cost, heuristic_start, solved

import rmfs_gpu
from rmfs_gpu._utils.cores import cpu_threads

SECONDS = 2
# The other sizes' models are too large to build.
CASES = [(name, "small") for name in PAPER_METHODS] + [
    *((name, "medium") for name in ("grouping", "pod_location", "joint", "scheduling")),
    *((name, "large") for name in ("grouping", "scheduling")),
]
_CP_SAT_SUITS = ("grouping", "joint", "scheduling")  # their costs are whole numbers, or nearly


@functools.cache
def _prepared(case):
    problem = instance(case)
    return problem, problem.formulation(), heuristic_start(problem)


def _outcome(case, values, proven):
    problem, formulation, start = _prepared(case)
    found = [cost(problem, problem.objective(start))]
    if values is not None:
        with contextlib.suppress(rmfs_gpu.InputError):  # feasible only within a tolerance
            found.append(cost(problem, problem.objective(formulation.decode(values))))
    return {"cost": min(found), "proven": bool(proven)}


def highs(case, settings, seconds, seed):
    _, formulation, start = _prepared(case)
    solver = formulation.model.highs(formulation.model.scale())
    solver.resetGlobalScheduler(True)  # or the first run's threads would stay
    for name, value in {**settings, "time_limit": float(seconds), "random_seed": seed}.items():
        solver.setOptionValue(name, value)
    variables, values = map(np.ravel, formulation.encode(start))
    solver.setSolution(len(variables), variables.astype(np.int32), values * 1.0)
    solver.run()
    found = solver.getSolution()
    proven = solver.modelStatusToString(solver.getModelStatus()) == "Optimal"
    return _outcome(case, np.array(found.col_value) if found.value_valid else None, proven)


@functools.cache
def _cp_sat_model(case):
    from ortools.linear_solver.python import model_builder

    _, formulation, start = _prepared(case)
    model = model_builder.Model()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.mps").write_bytes(formulation.model.mps())
        model.import_from_mps_file(str(Path(folder, "model.mps")))
    for index, value in zip(*map(np.ravel, formulation.encode(start)), strict=True):
        model.add_hint(model.var_from_index(int(index)), float(value))
    return model


def cp_sat(case, settings, seconds, seed):
    from ortools.linear_solver.python import model_builder

    model = _cp_sat_model(case)
    solver = model_builder.Solver("sat")
    solver.set_time_limit_in_seconds(seconds)
    solver.set_solver_specific_parameters(f"{_shown(settings)} random_seed:{seed}")
    status = solver.solve(model)
    proven = status == model_builder.SolveStatus.OPTIMAL
    feasible = proven or status == model_builder.SolveStatus.FEASIBLE
    values = solver.values(model.get_variables()).to_numpy() if feasible else None
    return _outcome(case, values, proven)


def default(case, optimum, seconds, seed):
    """It stops at a proven optimum, which it could not better."""
    problem = instance(case)
    target = None if optimum is None else cost(problem, optimum)
    return cost(problem, solved(problem, None, seed, target, time_limit=seconds).objective)


def _shown(settings):
    return " ".join(f"{name}:{value}" for name, value in settings.items())


def _best_settings(bench, seconds):
    """{(solver, problem): settings}, from a trial on another seed. The first wins a tie."""
    cores = cpu_threads()
    choices = {
        highs: [{"threads": cores, "parallel": "on"}, {"threads": 1, "mip_heuristic_effort": 0.5}],
        cp_sat: [{"num_workers": workers * cores} for workers in (1, 2, 4)],
    }
    calls = {}
    for name in PAPER_METHODS:
        case = (name, "medium") if (name, "medium") in CASES else (name, "small")
        for solver in (highs, cp_sat) if name in _CP_SAT_SUITS else (highs,):
            for number, settings in enumerate(choices[solver]):
                calls[solver, name, number] = solver, case, settings, seconds
    trial = bench.results(calls, seeds=[0])
    chosen = {}
    for solver, name, number in sorted(trial, key=lambda key: trial[key][0]["cost"]):
        chosen.setdefault((solver, name), choices[solver][number])
    return chosen


def exact(bench):
    seconds = SECONDS * bench.scale
    settings = _best_settings(bench, seconds)
    found = bench.results(
        {
            (case, solver): (solver, case, chosen, seconds)
            for case in CASES
            for (solver, name), chosen in settings.items()
            if name == case[0]
        }
    )
    optima = {key[0]: run["cost"] for key, runs in found.items() for run in runs if run["proven"]}
    ours = bench.results({case: (default, case, optima.get(case), seconds) for case in CASES})
    yield (
        *("Instance", "rmfs-gpu", "HiGHS", "CP-SAT", "Seeds lost"),
        *("Seeds at the proven optimum", "Their settings"),
    )
    for case, mine in ours.items():
        solvers = [solver for solver in (highs, cp_sat) if (case, solver) in found]
        theirs = [[run["cost"] for run in found[case, solver]] for solver in solvers]
        yield (
            title(case),
            *(spread(map(abs, side), ",.1f") for side in (mine, *theirs)),
            *[""] * (2 - len(solvers)),
            seeds_worse(mine, *theirs),
            sum(reaches(one, optima[case]) for one in mine) if case in optima else "no proof",
            "; ".join(f"`{_shown(settings[solver, case[0]])}`" for solver in solvers),
        )
