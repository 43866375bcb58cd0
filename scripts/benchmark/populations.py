"""What width and each part of a population solver are worth. Each run has one core."""

from cases import PAPER_METHODS
from figures import leads, spread
from ours import final_cost

from rmfs_gpu import ALNS, GA, Annealing, Memetic

SECONDS = 1
ITERATIONS = 30
_PARTITION = 0.25  # which is the default only for longer runs


def _leads(bench, reference, solvers, budget):
    calls = {
        (label, name): (final_cost, (name, "modest"), solver, budget)
        for name in PAPER_METHODS
        for label, solver in {None: reference, **solvers}.items()
    }
    found = bench.results(calls, one_core=True)
    yield "Solver", *PAPER_METHODS
    for label in solvers:
        shares = (leads(found[label, name], found[None, name]) for name in PAPER_METHODS)
        yield label, *(spread(share, "+z.2%") for share in shares)


def width(bench):
    solvers = {
        "`memetic`, 4": Memetic(population=4),
        "`annealing`, 32": Annealing(population=32),
        "`memetic`, 32": Memetic(population=32),
    }
    budget = {"iterations": max(round(ITERATIONS * bench.scale), 1)}
    return _leads(bench, Annealing(population=4), solvers, budget)


def ablation(bench):
    solvers = {
        "`memetic`": Memetic(partition=_PARTITION),
        "`memetic`, no crossover": Memetic(partition=_PARTITION, crossover=0),
        "`ga`": GA(),
        "`ga`, no local search": GA(local_search=0),
        "`alns`": ALNS(),
    }
    return _leads(bench, Annealing(), solvers, {"time_limit": SECONDS * bench.scale})
