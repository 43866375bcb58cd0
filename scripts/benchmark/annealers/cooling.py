"""Geometric cooling by the clock, one chain on each core, at temperatures that a pilot fits."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from annealers import grouping, joint, pod_location, replenishment, scheduling, sequencing
from rmfs_gpu._utils.cores import cpu_threads

CHAINS = {  # from which the pilot chooses
    "replenishment": (replenishment.Swaps, replenishment.TabledSwaps),
    "grouping": (grouping.Swaps,),
    "pod_location": (pod_location.Swaps, pod_location.NearSwaps),
    "joint": (joint.Moves,),
    "scheduling": (scheduling.Trades,),
    "sequencing": (sequencing.Windows, sequencing.FewerTurns),
}
_SLICE_SECONDS = 5e-4  # between looks at the clock
_QUENCH = 0.97  # of the time; after it no rise is accepted
_PILOT_SHARE = 0.1  # of the time, for each trial
_FIRST_TEMPERATURES = (1, 0.3, 0.1, 0.03, 0.01)  # of the mean change that a move makes


class Cooling(NamedTuple):
    chain: type
    hot: float
    fall: float  # the first temperature over the last


def cool(chain, cooling, seconds):
    """The best solution that the chain passes."""
    began = time.perf_counter()
    best, kept = chain.score(), chain.kept()
    count = 1
    while (spent := time.perf_counter() - began) < seconds:
        share = spent / seconds
        chain.run(cooling.hot / cooling.fall**share if share < _QUENCH else 0.0, count)
        if (score := chain.score()) < best:
            best, kept = score, chain.kept()
        quick = time.perf_counter() - began - spent < _SLICE_SECONDS
        count = 2 * count if quick else max(3 * count // 4, 1)
    return chain.solution(kept)


def on_each_core(problem, search):
    """(cost, solution) of `search(core)` for each core, best first, by the product's objective."""
    with ThreadPoolExecutor(cpu_threads()) as pool:
        solutions = list(pool.map(search, range(cpu_threads())))
    sign = -1 if problem.maximise else 1
    return sorted(((sign * problem.objective(one), one) for one in solutions), key=lambda p: p[0])


def _chains(problem, start, cooling, seconds, seed):
    """Tables are built off the clock."""
    chains = [cooling.chain(problem, start).seed(seed, core) for core in range(cpu_threads())]
    chains[0].run(0.0, 0)  # compiles
    return on_each_core(problem, lambda core: cool(chains[core], cooling, seconds))


def _mean_change(chain):
    changes = []
    for _ in range(300):
        chain.run(1e30, 1)
        changes.append(chain.change)
    steps = np.abs(np.diff(changes))
    return float(steps[steps > 0].mean()) if steps.any() else 1.0


def pilot(problem, start, seconds):
    """The best cooling. One setting is varied at a time."""
    kinds = CHAINS[problem.name]
    tried = {}

    def best_of(coolings):
        for cooling in coolings:
            tried[cooling] = _chains(problem, start, cooling, _PILOT_SHARE * seconds, 0)
        return min(tried, key=lambda cooling: sum(cost for cost, _ in tried[cooling]))

    scale = _mean_change(kinds[0](problem, start).seed(0))
    best = best_of(Cooling(kinds[0], share * scale, 6) for share in _FIRST_TEMPERATURES)
    best = best_of(best._replace(chain=kind) for kind in kinds[1:])
    best = best_of(best._replace(fall=fall) for fall in (2.5, 25))
    return best_of(best._replace(hot=best.hot * factor) for factor in (0.6, 1.7))


def anneal(problem, start, cooling, seconds, seed):
    """The best solution of any chain, or the start if none is better."""
    found = _chains(problem, start, cooling, seconds, seed)[0][1]
    return (max if problem.maximise else min)(start, found, key=problem.objective)
