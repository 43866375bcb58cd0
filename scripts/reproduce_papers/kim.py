"""Kim, Pais and Shen (2020), tables I to III and V."""

import numpy as np
from runs import DEFAULT, Runner
from tables import percent_over, spread, table

from rmfs_gpu import Grouping

PUBLISHED_GAPS = {  # %, by SKUs and group size
    (10, 2): 0.67,
    (10, 5): 3.89,
    (30, 2): 2.21,
    (30, 5): 5.08,
    (50, 5): 5.03,
    (100, 5): 1.54,
}
PUBLISHED_DRIFT = {50: (4.39, 4.12), 100: (2.01, 1.90), 300: (2.30, 1.90)}  # afresh, reoptimised
LIMITS = {"kim": None, "exact": 4, DEFAULT: 0.5}
DRIFT_LIMITS = {"kim": None, "kim_reoptimise": None}


def tables(runner: Runner) -> dict[str, str]:
    return {"kim": _gaps(runner), "kim_reoptimise": _reoptimisation(runner)}


def _gaps(runner: Runner) -> str:
    instances = [{"skus": skus, "group_size": size} for skus, size in PUBLISHED_GAPS]
    results = runner.compare(Grouping, instances, LIMITS)
    rows = []
    for (size, figure), runs in zip(PUBLISHED_GAPS.items(), results, strict=True):
        exact = runs["exact"]
        gaps = [spread(100 * (1 - runs[s].objective / exact.bound), 2) for s in ("kim", DEFAULT)]
        proven = f"{np.sum(exact.stop_reason == 'optimal')} of {len(runner.seeds)}"
        rows.append([*size, f"{figure:.2f}", *gaps, proven])
    header = ["SKUs", "Group size", "Paper, %", "`kim`, %", "Default, %", "Bounds that are optima"]
    return table(header, rows, runner.caption(LIMITS))


def _reoptimisation(runner: Runner) -> str:
    instances = [{"skus": skus, "changed": True} for skus in PUBLISHED_DRIFT]
    results = runner.compare(Grouping, instances, DRIFT_LIMITS)
    rows = []
    for (skus, (afresh, again)), runs in zip(PUBLISHED_DRIFT.items(), results, strict=True):
        published = 100 * ((100 - again) / (100 - afresh) - 1)
        here = percent_over(runs["kim_reoptimise"].objective, runs["kim"].objective)
        rows.append([skus, f"{published:.1f}", here])
    return table(["SKUs", "Paper, %", "Here, %"], rows, runner.caption(DRIFT_LIMITS))
