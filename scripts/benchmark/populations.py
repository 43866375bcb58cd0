"""What each part of a population solver is worth. Each run has one core."""

from cases import PAPER_METHODS
from figures import leads, spread
from ours import final_cost

from rmfs_gpu import ALNS, GA, Annealing, Memetic

PROBLEMS = (*PAPER_METHODS, "sequencing")
POPULATION = 32
ROUNDS = 48  # of local search, for each individual
GENERATIONS = 4


def ablation(bench):
    rounds = max(round(ROUNDS * bench.scale), GENERATIONS)
    wide = {"population": POPULATION}
    bred = wide | {"generation_length": rounds // GENERATIONS, "partition": 0}
    solvers = {
        None: (Annealing(**wide), rounds),
        "`annealing`, 2 chains": (Annealing(population=2), rounds),
        "`memetic`": (Memetic(**wide), rounds),
        f"`memetic`, {GENERATIONS} generations": (Memetic(**bred), rounds),
        "The same, no crossover": (Memetic(**bred, crossover=0), rounds),
        "`ga`": (GA(**wide), rounds // 2),
        "`alns`": (ALNS(**wide), rounds // 2),
    }
    calls = {
        (label, name): (final_cost, (name, "modest"), solver, {"iterations": iterations})
        for name in PROBLEMS
        for label, (solver, iterations) in solvers.items()
    }
    found = bench.results(calls, one_core=True)
    yield "Solver", *PROBLEMS
    for label in filter(None, solvers):
        shares = (leads(found[label, name], found[None, name]) for name in PROBLEMS)
        yield label, *(spread(share, "+z.2%") for share in shares)
