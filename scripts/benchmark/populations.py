"""What width and each part of a population solver are worth. Each run has one core."""

from cases import PAPER_METHODS
from figures import leads, spread
from ours import final_cost

from rmfs_gpu import ALNS, GA, Annealing, Memetic

SECONDS = 4
ITERATIONS = 30
POPULATION = 32  # of the ablation
PROBLEMS = (*PAPER_METHODS, "sequencing")


def _leads(bench, reference, solvers, budget):
    calls = {
        (label, name): (final_cost, (name, "modest"), solver, budget)
        for name in PROBLEMS
        for label, solver in {None: reference, **solvers}.items()
    }
    found = bench.results(calls, one_core=True)
    yield "Solver", *PROBLEMS
    for label in solvers:
        shares = (leads(found[label, name], found[None, name]) for name in PROBLEMS)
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
    wide = {"population": POPULATION}
    solvers = {
        "`memetic`": Memetic(**wide),
        "`memetic`, no crossover": Memetic(crossover=0, **wide),
        "`memetic`, no resampling": Memetic(selection=0, **wide),
        "`ga`": GA(**wide),
        "`alns`": ALNS(**wide),
    }
    return _leads(bench, Annealing(**wide), solvers, {"time_limit": SECONDS * bench.scale})
