"""Print the scheduling solvers side by side on ISG3 to ISG6, beside the paper's gaps.

python scripts/compare_scheduling.py --seeds 3 --seconds 10
"""

import argparse

import numpy as np

from rmfs_gpu import Scheduling, solve

SOLVERS = ("nearest", "three_stage", "revolving", None)
REPORTED = {  # mean makespans of the rule, the three-stage method and the revolving algorithm
    "ISG3": (None, 152.1, 75.3),
    "ISG4": (228.3, 209.3, 158.3),
    "ISG5": (543.2, 421.7, 329.2),
    "ISG6": (726.2, 573.0, 353.9),
}


def makespans(problem: Scheduling, seconds: float) -> list[float]:
    solve(problem, iterations=1)  # compiles
    found = [solve(problem, solver, time_limit=seconds).objective for solver in SOLVERS]
    return [*found, problem.bound()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=10)
    options = parser.parse_args()
    header = ["Group", "`nearest`", "`three_stage`", "`revolving`", "Default", "Bound"]
    header += [f"`{name}` over `revolving` (paper)" for name in SOLVERS[:2]]
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for group, reported in REPORTED.items():
        problems = (Scheduling.generate(group=group, seed=seed) for seed in range(options.seeds))
        means = np.mean([makespans(problem, options.seconds) for problem in problems], axis=0)
        cells = [group, *(f"{mean:.1f}" for mean in means)]
        for ours, theirs in zip(means[:2], reported[:2], strict=True):
            paper = "none" if theirs is None else f"{theirs / reported[2] - 1:.0%}"
            cells.append(f"{ours / means[2] - 1:.0%} ({paper})")
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
