"""Print a Markdown table of the batched solvers on generated instances, at equal time.

python scripts/compare_solvers.py --problems replenishment --seconds 10
"""

import argparse
import functools

import rmfs_gpu
from rmfs_gpu.problems.catalogue import PROBLEMS

CASES = {
    "replenishment": [
        {"skus": 500, "pods": 500, "slots_per_pod": 5},
        {"skus": 2000, "pods": 1000, "slots_per_pod": 7},
        {"skus": 10_000, "pods": 5000, "slots_per_pod": 9},
        {"skus": 1200, "pods": 350, "slots_per_pod": 9, "empty_share": 1},
    ],
    "grouping": [{"skus": 500, "group_size": 5}],
    "pod_location": [{"pods": 100}, {"pods": 416}],
    "joint": [{"skus": 250, "pods": 200, "orders": 500}],
    "scheduling": [{"group": "ISG3"}, {"group": "ISG6"}],
}


def row(problem, backend: str, device: str, options: argparse.Namespace) -> list[str]:
    where = {"backend": backend, "device": device, "seed": options.seed}
    results = []
    for solver in options.solvers:
        run = functools.partial(
            rmfs_gpu.solve, problem, solver, time_limit=options.seconds, **where
        )
        run(callback=lambda progress: progress.iteration > 0)  # compiles
        results.append(run())
    starts = [result.history[0].objective for result in results]
    start = max(starts) if problem.maximise else min(starts)
    figures = [start, *(result.objective for result in results), results[0].bound]
    names = [repr(problem).strip("<>"), f"{backend} on {results[0].device}"]
    return names + [f"{figure:,.1f}" for figure in figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--solvers", nargs="+", default=["ga", "memetic", "alns"])
    parser.add_argument("--on", nargs="+", default=["jax:cpu"], metavar="BACKEND:DEVICE")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    header = ["Instance", "Back end", "Start", *options.solvers, "Bound"]
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for name in options.problems:
        for case in CASES[name]:
            problem = PROBLEMS[name].generate(**case, seed=options.seed)
            for backend, device in (where.split(":") for where in options.on):
                print("| " + " | ".join(row(problem, backend, device, options)) + " |", flush=True)


if __name__ == "__main__":
    main()
