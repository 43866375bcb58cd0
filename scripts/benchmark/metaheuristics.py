"""pymoo's GA and the `alns` package. Both begin from this package's own heuristic start."""

import time

import alns
import numba
import numpy as np
import seatings
from dispatching import SchedulingSeating
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from scipy.optimize import linear_sum_assignment

import rmfs_gpu

_SEATINGS = {
    "replenishment": seatings.ReplenishmentSeating,
    "grouping": seatings.GroupingSeating,
    "pod_location": seatings.PodLocationSeating,
    "joint": seatings.JointSeating,
    "scheduling": SchedulingSeating,
}
_POPULATION = 100  # pymoo's default
# Of the mean change that a random swap makes.
_HOT = 0.05
_COLD = 0.002
_MOST_REMOVED = 16
_CHECKPOINTS = 40


class Log:
    """The best permutations so far. They are rescored after the run, off the peer's clock."""

    def __init__(self, problem):
        self.problem = problem
        start = rmfs_gpu.solve(problem, iterations=0).solution
        self.seating = _SEATINGS[problem.name](problem, start)
        self.seating.cost(self.seating.start)  # these compile
        self.seating.offers(self.seating.start, np.arange(2))
        _cycle_cross(self.seating.start, self.seating.start, np.zeros(len(self.seating.start)))
        self.kept = {}
        self.best = np.inf
        self.began = time.perf_counter()

    @property
    def seconds(self):
        return time.perf_counter() - self.began

    def note(self, x, cost):
        if cost < self.best:
            self.best = cost
            span = int(_CHECKPOINTS * np.log10(self.seconds))
            self.kept[span] = self.seconds, x.copy()

    def history(self):
        score = self.problem.objective
        solution = self.seating.solution
        return [(seconds, score(solution(x))) for seconds, x in self.kept.values()]


class CycleCrossover(Crossover):
    """Every thing stays in a seat that it has in a parent. Order crossover is for tours."""

    def _do(self, problem, parents, *args, random_state, **kwargs):
        luck = random_state.random(parents.shape[1:])
        children = [_cycle_cross(*row) for row in zip(*parents, luck, strict=True)]
        return np.array(children).swapaxes(0, 1)


@numba.njit(cache=True)
def _cycle_cross(mother, father, luck):
    children = np.stack((mother, father))
    seat_of = np.empty_like(mother)
    seat_of[mother] = np.arange(len(mother))
    seen = mother == father
    for first in range(len(mother)):
        seat = first
        while not seen[seat]:
            if luck[first] < 0.5:
                children[0, seat] = father[seat]
                children[1, seat] = mother[seat]
            seen[seat] = True
            seat = seat_of[father[seat]]
    return children


class SwapMutation(Mutation):
    def _do(self, problem, children, *args, random_state, **kwargs):
        children, row = children.copy(), np.arange(len(children))
        one, other = random_state.integers(children.shape[1], size=(2, len(children)))
        children[row, one], children[row, other] = children[row, other], children[row, one]
        return children


def pymoo_ga(problem, seconds, seed):
    log = Log(problem)
    start = log.seating.start

    class Seated(Problem):
        def _evaluate(self, population, out, *args, **kwargs):
            out["F"] = costs = np.array([log.seating.cost(x) for x in population])
            log.note(population[costs.argmin()], costs.min())

    search = GA(
        pop_size=_POPULATION,
        sampling=np.tile(start, (_POPULATION, 1)),
        crossover=CycleCrossover(2, 2),
        mutation=SwapMutation(),
        eliminate_duplicates=False,  # comparing every pair would cost more than scoring
    )
    search.setup(Seated(n_var=len(start), vtype=int), termination=("time", seconds), seed=seed)
    while log.seconds < seconds:
        search.next()
    return log.history()


class State:
    def __init__(self, x, cost, removed=None):
        self.x = x
        self.cost = cost
        self.removed = removed

    def objective(self):
        return self.cost


def _destroyers(seats):
    def count(rng):
        return rng.integers(2, min(_MOST_REMOVED, seats) + 1)

    def scattered(state, rng):
        return State(state.x, None, rng.choice(seats, count(rng), replace=False))

    def few(state, rng):
        return State(state.x, None, rng.choice(seats, rng.integers(2, 4), replace=False))

    def neighbouring(state, rng):
        reach = min(3 * _MOST_REMOVED, seats)
        chosen = rng.integers(seats) + rng.choice(reach, count(rng), replace=False)
        return State(state.x, None, chosen % seats)

    return scattered, few, neighbouring


def _repairers(seating):
    def seated(state, order):
        x = state.x.copy()
        x[state.removed[order]] = state.x[state.removed]
        return State(x, seating.cost(x))

    def matched(state, rng):
        return seated(state, linear_sum_assignment(seating.offers(state.x, state.removed))[1])

    def noisy(state, rng):
        offers = seating.offers(state.x, state.removed)
        spread = (offers - offers.mean(0) - offers.mean(1, keepdims=True)).std()
        offers = offers + 0.5 * spread * rng.standard_normal(offers.shape)
        return seated(state, linear_sum_assignment(offers)[1])

    def rotated(state, rng):
        return seated(state, np.roll(np.arange(len(state.removed)), 1))

    return matched, noisy, rotated


def alns_package(problem, seconds, seed):
    """A short pilot run fits the cooling to the time that is left."""
    log = Log(problem)
    rng = np.random.default_rng(seed)
    seating = log.seating
    search = alns.ALNS(rng)
    destroyers = _destroyers(len(seating.start))
    repairers = _repairers(seating)
    for destroyer in destroyers:
        search.add_destroy_operator(destroyer)
    for repairer in repairers:
        search.add_repair_operator(repairer)
    search.on_best(lambda state, _: log.note(state.x, state.cost))
    start = State(seating.start, seating.cost(seating.start))
    log.note(start.x, start.cost)
    swaps = (
        repairers[-1](State(start.x, None, rng.choice(len(start.x), 2, replace=False)), rng)
        for _ in range(200)
    )
    change = np.mean([abs(swapped.cost - start.cost) for swapped in swaps])

    def run(state, accept, seconds):
        select = alns.select.RouletteWheel([25, 5, 1, 0.1], 0.99, len(destroyers), len(repairers))
        return search.iterate(state, select, accept, alns.stop.MaxRuntime(seconds))

    pilot = run(start, alns.accept.HillClimbing(), seconds / 30)
    left = max(seconds - log.seconds, 0)
    steps = len(pilot.statistics.objectives) * 0.9 * left / (seconds / 30) + 1
    cooling = _HOT * change, _COLD * change, (_COLD / _HOT) ** (1 / steps)
    with np.errstate(over="ignore"):  # in its test of a large gain
        run(pilot.best_state, alns.accept.SimulatedAnnealing(*cooling), left)
    return log.history()
