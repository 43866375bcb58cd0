"""Against compiled annealers, a tabu search and SciPy, at equal time on all cores."""

import functools
import time

import numpy as np
from cases import MDG_BEST_KNOWN, best_known_cost, instance, title
from figures import leads, seeds_worse, spread
from ours import cost, final_cost, heuristic_start
from scipy.optimize import quadratic_assignment

SECONDS = 3
QAP_SECONDS = 2
GENERATED = {
    "replenishment": ("medium", "large", "empty"),
    "grouping": ("large", "wide"),
    "pod_location": ("large",),
    "joint": ("medium",),
    "scheduling": ("medium", "large"),
    "sequencing": ("medium",),
}


@functools.cache
def _start(case):
    return heuristic_start(instance(case))


@functools.cache
def _cooling(case, seconds):
    from annealers.cooling import pilot

    return pilot(instance(case), _start(case), seconds)


def annealer(case, seconds, seed):
    from annealers.cooling import anneal

    problem = instance(case)
    solution = anneal(problem, _start(case), _cooling(case, seconds), seconds, seed)
    return cost(problem, problem.objective(solution))


def tabu(case, seconds, seed):
    from annealers.tabu import tabu_search

    problem = instance(case)
    return cost(problem, problem.objective(tabu_search(problem, _start(case), seconds, seed)))


def scipy_faq(case, seconds, seed):
    """Restarts from random doubly stochastic matrices, a thread on each core."""
    from annealers.cooling import on_each_core

    problem = instance(case)

    def restarts(core):
        options = {"P0": "randomized", "rng": np.random.default_rng([seed, core])}
        began = time.perf_counter()
        found = []
        while time.perf_counter() - began < seconds:
            found.append(quadratic_assignment(problem.relevance, problem.distance, options=options))
        return min(found, key=lambda result: result.fun).col_ind

    return on_each_core(problem, restarts)[0][0]


def default(case, seconds, seed):
    return final_cost(case, None, {"time_limit": seconds}, seed)


def _contest(bench, cases, rivals, seconds):
    """For each case, our costs and then each rival's."""
    sides = default, *rivals
    calls = {(case, side): (side, case, seconds * bench.scale) for case in cases for side in sides}
    found = bench.results(calls)
    return {case: [found[case, side] for side in sides] for case in cases}


def annealers(bench):
    cases = [(name, size) for name, sizes in GENERATED.items() for size in sizes]
    yield "Instance", "rmfs-gpu", "Annealer", "Our lead", "Seeds lost"
    for case, sides in _contest(bench, cases, [annealer], SECONDS).items():
        objectives = (spread(map(abs, side), ",.1f") for side in sides)
        yield title(case), *objectives, spread(leads(*sides), "+.2%"), seeds_worse(*sides)


def _gaps(bench, cases, rivals, seconds):
    yield "Instance", "rmfs-gpu", *rivals, "Seeds lost"
    every = []
    for case, sides in _contest(bench, cases, rivals.values(), seconds).items():
        known = best_known_cost(case)
        every.append((np.array(sides) - known) / abs(known))
        yield f"`{title(case)}`", *(spread(gaps, "z.3%") for gaps in every[-1]), seeds_worse(*sides)
    yield "Mean", *(spread(gaps, "z.3%") for gaps in np.mean(every, 0)), ""


def qaplib(bench):
    cases = [("qap", file) for file in bench.files("qaplib/*.qap")]
    return _gaps(bench, cases, {"Annealer": annealer, "SciPy": scipy_faq}, QAP_SECONDS)


def hard_qap(bench):
    cases = [("qap", file) for file in bench.files("qap_hard/*.qap")]
    return _gaps(bench, cases, {"Annealer": annealer, "Tabu search": tabu}, QAP_SECONDS)


def mdgplib(bench):
    files = bench.files(*(f"mdgplib/{name}.txt*" for name in MDG_BEST_KNOWN))
    return _gaps(bench, [("mdg", file) for file in files], {"Annealer": annealer}, SECONDS)
