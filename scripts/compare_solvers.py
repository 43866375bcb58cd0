"""Print a Markdown table of the batched solvers on generated instances, at equal time.

python scripts/compare_solvers.py replenishment --seconds 10
"""

import argparse

import rmfs_gpu

CASES = {
    "replenishment": [
        {"skus": 500, "pods": 500, "slots_per_pod": 5},
        {"skus": 2000, "pods": 1000, "slots_per_pod": 7},
        {"skus": 10_000, "pods": 5000, "slots_per_pod": 9},
        {"skus": 1200, "pods": 350, "slots_per_pod": 9, "empty_share": 1},
    ],
    "pod_location": [{"pods": 100}, {"pods": 416}],
    "joint": [{"skus": 250, "pods": 200, "orders": 500}],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", choices=CASES)
    parser.add_argument("--solvers", nargs="+", default=["ga", "memetic", "alns"])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    kind = getattr(rmfs_gpu, options.problem.title().replace("_", ""))
    print("| " + " | ".join(["Instance", "Start", *options.solvers, "Bound"]) + " |")
    print("|---" * (len(options.solvers) + 3) + "|")
    for case in CASES[options.problem]:
        problem, results = kind.generate(**case, seed=options.seed), []
        for solver in options.solvers:
            rmfs_gpu.solve(problem, solver, iterations=1)  # compiles
            results.append(
                rmfs_gpu.solve(problem, solver, time_limit=options.seconds, seed=options.seed)
            )
        starts = [result.history[0].objective for result in results]
        start = max(starts) if problem.maximise else min(starts)
        figures = [start, *(result.objective for result in results), results[0].bound]
        cells = [repr(problem).strip("<>").split(": ")[1], *(f"{x:,.1f}" for x in figures)]
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
