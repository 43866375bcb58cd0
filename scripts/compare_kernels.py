"""Each kernel's local search beside the JAX path's, on the same device, as a Markdown table.

    python scripts/compare_kernels.py [--orders FILE] [--stages polish ...] [--device gpu]

At equal tries, both anneal the same population for the same steps: as many as JAX makes in the
given seconds. At equal time, each has its own defaults. Compiling is left out. A lead is the mean
over the seeds, and is positive where the kernel's result is better.
"""

import argparse
import dataclasses
from pathlib import Path

import numpy as np
from stages import stages

import rmfs_gpu
from rmfs_gpu.backends.kernel_use import kernel_use


@dataclasses.dataclass(frozen=True, kw_only=True)
class EqualTries(rmfs_gpu.Annealing):
    """A kernel's call otherwise makes more rounds than the array code's."""

    def search_space(self, problem):
        space = problem.search_space()
        space.operators = with_equal_rounds(space.operators)
        return space


def with_equal_rounds(operators):
    if hasattr(operators, "visits"):
        return dataclasses.replace(operators, visits=with_equal_rounds(operators.visits))
    if hasattr(operators, "kernel_rounds"):
        steps = operators.swap_steps if hasattr(operators, "swap_steps") else operators.steps
        return dataclasses.replace(operators, kernel_rounds=steps)
    return operators


def lead(problem, kernel_runs, jax_runs) -> str:
    ours, theirs = (np.mean([run.objective for run in runs]) for runs in (kernel_runs, jax_runs))
    return f"{(ours / theirs - 1) * (1 if problem.maximise else -1):+.2%}"


def row(problem, options: argparse.Namespace) -> list[str]:
    emulated = options.device == "emulated"
    sides = (
        {"backend": "cupy", "device": options.device},
        {"backend": "jax", "device": "cpu" if emulated else options.device},
    )

    def runs(solver, side, **budget):
        rmfs_gpu.solve(problem, solver, iterations=1, **side)  # compiles
        seeds = range(options.seeds)
        return [rmfs_gpu.solve(problem, solver, seed=seed, **budget, **side) for seed in seeds]

    timed = [runs("annealing", side, time_limit=options.seconds) for side in sides]
    solver = EqualTries(population=timed[1][0].statistics["population"])
    iterations = max(timed[1][0].iterations, 3)
    counted = [runs(solver, side, iterations=iterations) for side in sides]
    seconds = [sum(run.seconds - run.setup_seconds for run in side) for side in counted]
    speed = f"{seconds[1] / seconds[0]:.1f}"
    return [f"`{counted[0][0].kernel}`", lead(problem, *counted), speed, lead(problem, *timed)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--orders", type=Path, help="by default a generated log")
    parser.add_argument("--stages", nargs="+", choices=stages(None, False), metavar="STAGE")
    parser.add_argument("--device", choices=("emulated", "gpu"), default="emulated")
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    header = (
        "Stage",
        "Kernel",
        "Lead at equal tries",
        "Tries a second, over JAX's",
        "Lead at equal time",
    )
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for name, build in stages(options.orders, searched=True).items():
        if name in (options.stages or [name]):
            problem = build()
            use = kernel_use(problem.search_space().operators)
            if use and use.moves:
                print("| " + " | ".join([name, *row(problem, options)]) + " |", flush=True)


if __name__ == "__main__":
    main()
