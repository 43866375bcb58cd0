"""Many small instances, solved together and in a loop, on all cores."""

import functools
import time
from statistics import mean

from figures import median_spread, spread

import rmfs_gpu

INSTANCES = 24
ITERATIONS = 50


def _objectives(together, iterations, seed):
    problems = [rmfs_gpu.PodLocation.generate(pods=19 + k % 8, seed=k) for k in range(INSTANCES)]
    solver = rmfs_gpu.Memetic(population=4)
    began = time.perf_counter()
    if together:
        runs = rmfs_gpu.solve_many(problems, solver, seeds=seed, iterations=iterations)
        results = [run.result for run in runs]
    else:
        results = [rmfs_gpu.solve(p, solver, seed=seed, iterations=iterations) for p in problems]
    return time.perf_counter() - began, mean(result.objective for result in results)


_warm_up = functools.cache(_objectives)


def timed(together, iterations, seed):
    _warm_up(together, iterations, 0)
    return _objectives(together, iterations, seed)


def batching(bench):
    iterations = max(round(ITERATIONS * bench.scale), 1)
    ways = {"`solve_many`": True, "A loop over `solve`": False}
    found = bench.results({way: (timed, together, iterations) for way, together in ways.items()})
    yield "Way", "Seconds", "Mean objective"
    for way, runs in found.items():
        seconds, objectives = zip(*runs, strict=True)
        yield way, median_spread(seconds, ".1f"), spread(objectives, ",.1f")
