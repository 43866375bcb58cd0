"""This package as a contender. Results are costs, so a maximised objective is negated."""

from cases import instance

import rmfs_gpu

_MOST_WARM_UPS = 5
_warm = set()


def cost(problem, objective):
    return float(-objective if problem.maximise else objective)


def costs(problem, history):
    return [(float(at), cost(problem, objective)) for at, objective in history]


def warm_ups(problem, solver=None, **options):
    """Brief solves that compile. One may run out of time before it has compiled everything."""
    for _ in range(_MOST_WARM_UPS):
        result = rmfs_gpu.solve(problem, solver, callback=lambda at: at.iteration > 1, **options)
        yield result
        if result.stop_reason != "time_limit":
            return


def solved(problem, solver=None, seed=0, target=None, **options):
    """With compiling left out, but for a restart's, which can run beside the first seed."""
    key = problem, repr(solver), repr(options)
    if key not in _warm:
        if list(warm_ups(problem, solver, **options))[-1].iterations < 2:
            # A short limit can cut off the same compilation every time.
            rmfs_gpu.solve(problem, solver, **options | {"time_limit": None, "iterations": 2})
            list(warm_ups(problem, solver, **options))
        _warm.add(key)
    return rmfs_gpu.solve(problem, solver, seed=seed, target=target, **options)


def final_cost(case, solver, options, seed):
    problem = instance(case)
    return cost(problem, solved(problem, solver, seed, **options).objective)


def heuristic_start(problem):
    """From which every rival begins too."""
    return rmfs_gpu.solve(problem, iterations=0).solution
