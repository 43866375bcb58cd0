"""Taillard's robust tabu search for QAP (1991), with every swap scored in O(1) from a table."""

import time

import numpy as np

from annealers.chain import Chain, below, compiled
from annealers.cooling import on_each_core
from annealers.pod_location import symmetric_form

_STEPS = 100  # between looks at the clock
_FORCED_AFTER = 5  # times the squared size: a placement not tried for so many steps is forced


@compiled
def _steps(tables, state, rng, temperature, count):
    flow, distance = tables
    best_at, at, costs, banned_until, step, above_best = state
    size = len(at)
    change = 0.0
    for _ in range(count):
        step[0] += 1
        now = step[0]
        long_ago = now - _FORCED_AFTER * size * size
        one = other = -1
        least = 1e300
        aspired = False
        for first in range(size):
            here = at[first]
            for second in range(first + 1, size):
                there = at[second]
                rise = costs[first, there] - costs[first, here] + costs[second, here]
                rise += 2 * flow[first, second] * distance[here, there] - costs[second, there]
                mine, theirs = banned_until[first, there], banned_until[second, here]
                aspires = min(mine, theirs) < long_ago or above_best[0] + rise < 0
                if aspires:
                    better = not aspired or rise < least
                else:
                    better = rise < least and not aspired and min(mine, theirs) < now
                if better:
                    one, other, least, aspired = first, second, rise, aspires
        if one < 0:
            continue
        here, there = at[one], at[other]
        banned_until[one, here] = now + size * 9 // 10 + below(rng, size // 5 + 2)
        banned_until[other, there] = now + size * 9 // 10 + below(rng, size // 5 + 2)
        at[one], at[other] = there, here
        for pod in range(size):
            weight = flow[one, pod] - flow[other, pod]
            if weight:
                for place in range(size):
                    costs[pod, place] += weight * (distance[there, place] - distance[here, place])
        above_best[0] += least
        if above_best[0] < 0:
            change += above_best[0]
            above_best[0] = 0
            best_at[:] = at
    return change


class Tabu(Chain):
    """`costs` is what each pod would cost at each location. `change` is that of the best so far."""

    moves = staticmethod(_steps)

    def __init__(self, problem, start):
        heat, near, flow, distance, at = symmetric_form(problem, start)
        costs = np.outer(heat, near) + flow @ distance[at]
        banned_until = -np.arange(flow.size).reshape(flow.shape)  # so they are forced one by one
        self.pods = len(start)
        self.tables = flow, distance
        self.state = at.copy(), at, costs, banned_until, np.zeros(1, np.int64), np.zeros(1)

    def solution(self, kept):
        return kept[0][: self.pods]


def tabu_search(problem, start, seconds, seed):
    """The best solution of one search on each core."""
    Tabu(problem, start).seed(0).run(0.0, 0)  # compiles

    def search(core):
        chain = Tabu(problem, start).seed(seed, core)
        began = time.perf_counter()
        while time.perf_counter() - began < seconds:
            chain.run(0.0, _STEPS)
        return chain.solution(chain.kept())

    return on_each_core(problem, search)[0][1]
