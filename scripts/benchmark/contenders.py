"""Each takes (problem, seconds, seed), and returns a `history` of (seconds, objective) or more."""

import contextlib
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from cases import PAPER_METHODS
from metaheuristics import alns_package, pymoo_ga
from ortools.linear_solver.python import model_builder
from scipy.optimize import quadratic_assignment

import rmfs_gpu
from rmfs_gpu._utils.cores import cpu_threads

LADDER = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 3, 1)  # shares of the longest budget


def default(problem, seconds, seed, solver=None):
    """The first call pays for compiling, which is reported apart."""
    brief = {"time_limit": seconds, "seed": seed, "callback": lambda step: step.iteration > 1}
    first = rmfs_gpu.solve(problem, solver, **brief)
    again = rmfs_gpu.solve(problem, solver, **brief)
    result = rmfs_gpu.solve(problem, solver, time_limit=seconds, seed=seed)
    return {"history": result.history, "compiling": first.seconds - again.seconds}


def ladder(problem, seconds, seed):
    """Cooling is fitted to the budget, so a short run is not the beginning of a long one."""
    longest = default(problem, seconds, seed)
    default(problem, LADDER[0] * seconds, seed)  # a short limit may have a smaller population
    shorter = (rmfs_gpu.solve(problem, time_limit=s * seconds, seed=seed) for s in LADDER[:-1])
    points = [point for result in shorter for point in result.history] + longest["history"]
    return longest | {"history": sorted(points)}


def paper(problem, seconds, seed):
    """A method that ends early starts again with another seed."""
    began = time.perf_counter()
    history = []
    ends = []
    while (spent := time.perf_counter() - began) < seconds:
        method = PAPER_METHODS[problem.name]
        fresh = 1000 * seed + len(ends)
        result = rmfs_gpu.solve(problem, method, time_limit=seconds - spent, seed=fresh)
        history += [(spent + at, objective) for at, objective in result.history]
        ends.append(result.objective)
        if ends[-3:] == [result.objective] * 3:  # it draws no random numbers
            break
    return {"history": history}


def highs(problem, seconds, seed):
    try:
        result = rmfs_gpu.solve(problem, "exact", time_limit=seconds, seed=seed)
    except rmfs_gpu.InputError:  # the model is too large
        return {"history": []}
    return {"history": result.history, "proven": result.stop_reason == "optimal"}


def cp_sat(problem, seconds, seed):
    """On HiGHS's model and from its start, with the eight workers that its portfolio needs."""
    try:
        formulation = problem.formulation()
    except rmfs_gpu.InputError:
        return {"history": []}
    model = model_builder.Model()
    solver = model_builder.Solver("sat")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.mps").write_bytes(formulation.model.mps())
        model.import_from_mps_file(str(Path(folder, "model.mps")))
    start = rmfs_gpu.solve(problem, iterations=0)
    for index, value in zip(*map(np.ravel, formulation.encode(start.solution)), strict=True):
        model.add_hint(model.var_from_index(int(index)), float(value))
    solver.set_time_limit_in_seconds(seconds)
    solver.set_solver_specific_parameters(f"num_workers:8 random_seed:{seed}")
    status = solver.solve(model)
    history = [(0.0, start.objective)]
    if status in (model_builder.SolveStatus.OPTIMAL, model_builder.SolveStatus.FEASIBLE):
        values = solver.values(model.get_variables()).to_numpy()
        with contextlib.suppress(rmfs_gpu.InputError):
            history.append((solver.wall_time, problem.objective(formulation.decode(values))))
    return {"history": history, "proven": status == model_builder.SolveStatus.OPTIMAL}


def scipy_faq(problem, seconds, seed):
    """Restarts from random doubly stochastic matrices, a thread on each core."""
    began = time.perf_counter()

    def restarts(thread):
        options = {"P0": "randomized", "rng": np.random.default_rng([seed, thread])}
        found = []
        while time.perf_counter() - began < seconds:
            result = quadratic_assignment(problem.relevance, problem.distance, options=options)
            if not found or result.fun < found[-1][1]:
                found.append((time.perf_counter() - began, result.fun, result.col_ind))
        return [(at, problem.objective(location)) for at, _, location in found]

    with ThreadPoolExecutor(cpu_threads()) as pool:
        runs = pool.map(restarts, range(cpu_threads()))
    return {"history": sorted(point for run in runs for point in run)}


CONTENDERS = {
    "rmfs-gpu": default,
    "ladder": ladder,
    "memetic": lambda *run: default(*run, "memetic"),
    "annealing": lambda *run: default(*run, "annealing"),
    "paper": paper,
    "pymoo": pymoo_ga,
    "alns": alns_package,
    "HiGHS": highs,
    "CP-SAT": cp_sat,
    "SciPy": scipy_faq,
}
