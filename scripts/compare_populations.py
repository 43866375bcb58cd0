"""What each part of a population solver is worth, and what width buys, as Markdown tables.

    python scripts/compare_populations.py ablation    # at equal time
    python scripts/compare_populations.py width       # at equal iterations

A figure is the lead over `annealing` in percent, so more is better: the mean over the seeds, and
its standard error. Each seed also draws the instance. Compiling is left out.
"""

import argparse
from collections.abc import Iterator

import numpy as np
from stages import rugged_pod_location

from rmfs_gpu import ALNS, GA, Annealing, Memetic, solve
from rmfs_gpu.problems.catalogue import PROBLEMS

SIZES = {
    "replenishment": {"skus": 150, "pods": 150, "slots_per_pod": 5, "empty_share": 0.4},
    "grouping": {"skus": 240, "group_size": 8},
    "pod_location": {"pods": 150},
    "joint": {"skus": 80, "pods": 40, "slots_per_pod": 5, "orders": 300},
    "scheduling": {"orders": 90, "stations": 5, "skus": 70, "robots": 40},
}
PARTITION = 0.25  # which is the default only from 4 s
ABLATION = {
    "`memetic`": Memetic(partition=PARTITION),
    "no crossover": Memetic(partition=PARTITION, crossover=0),
    "no selection": Memetic(partition=PARTITION, selection=0, tournament=1),
    "no partition": Memetic(partition=0),
    "`ga`": GA(),
    "`ga`, no crossover": GA(crossover=0),
    "`ga`, no selection": GA(tournament=1, elite=0),
    "`ga`, no local search": GA(local_search=0),
    "`alns`": ALNS(),
    "`alns`, no selection": ALNS(exchange_interval=10**9),
    "`alns`, no local search": ALNS(local_search=0),
}


def instance(name: str, seed: int):
    if name == "rugged":
        return rugged_pod_location(60, seed)
    return PROBLEMS[name].generate(**SIZES[name], seed=seed)


def objectives(name: str, solver, seeds: int, **budget) -> np.ndarray:
    found = []
    for seed in range(seeds):
        problem = instance(name, seed)
        for _ in range(2 * ("time_limit" in budget)):  # compiles; the first call may run out
            solve(problem, solver, **budget, callback=lambda progress: progress.iteration > 0)
        found.append(solve(problem, solver, seed=seed, **budget).objective)
    return np.array(found)


def lead(name: str, found: np.ndarray, annealed: np.ndarray) -> str:
    percent = 100 * (found / annealed - 1) * (1 if name in ("replenishment", "grouping") else -1)
    return f"{percent.mean():+.2f} ± {percent.std(ddof=1) / len(percent) ** 0.5:.2f}"


def ablation(options: argparse.Namespace) -> Iterator[list[str]]:
    names = options.problems
    budget = {"seeds": options.seeds, "time_limit": options.seconds}
    yield ["Solver", *names]
    annealed = {name: objectives(name, Annealing(), **budget) for name in names}
    for label, solver in ABLATION.items():
        row = [label]
        for name in names:
            applies = label != "no partition" or name == "replenishment"
            row += [
                lead(name, objectives(name, solver, **budget), annealed[name]) if applies else ""
            ]
        yield row


def width(options: argparse.Namespace) -> Iterator[list[str]]:
    """Every figure is over the best of the fewest chains, so that a row shows what more buy."""
    budget = {"seeds": options.seeds, "iterations": options.iterations}
    yield ["Problem", "Solver", *(f"Population {size}" for size in options.populations)]
    for name in options.problems:
        annealed, bred = (
            [objectives(name, kind(population=size), **budget) for size in options.populations]
            for kind in (Annealing, Memetic)
        )
        yield [name, "`annealing`", *(lead(name, found, annealed[0]) for found in annealed)]
        yield ["", "`memetic`", *(lead(name, found, annealed[0]) for found in bred)]


def main() -> None:
    tables = {"ablation": ablation, "width": width}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables)
    parser.add_argument("--problems", nargs="+", choices=[*SIZES, "rugged"], default=list(SIZES))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--iterations", type=int, default=30)
    parser.add_argument("--populations", type=int, nargs="+", default=[4, 32, 256])
    options = parser.parse_args()
    for number, row in enumerate(tables[options.table](options)):
        print("| " + " | ".join(row) + " |", flush=True)
        if number == 0:
            print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
