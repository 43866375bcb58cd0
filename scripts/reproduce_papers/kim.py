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
GROUP_SIZES = (2, 3, 4, 5, 10, 15, 20, 25, 50, 100, 150)  # table V has those up to half the SKUs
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
    rows = []
    for skus, (afresh, again) in PUBLISHED_DRIFT.items():
        sizes = np.array([size for size in GROUP_SIZES if size <= skus / 2])
        instances = [{"skus": skus, "group_size": int(size), "changed": True} for size in sizes]
        ratios = np.array(
            [
                runs["kim_reoptimise"].objective / runs["kim"].objective
                for runs in runner.compare(Grouping, instances, DRIFT_LIMITS)
            ]
        )
        published = 100 * ((100 - again) / (100 - afresh) - 1)
        parts = sizes > 0, sizes <= 5, (sizes > 5) & (sizes <= 20), sizes > 20
        rows.append(
            [skus, f"{published:.1f}", *(percent_over(ratios[at].mean(0), 1) for at in parts)]
        )
    header = ["SKUs", "Paper, %", "Here, %", "Groups of up to 5", "10 to 20", "Over 20"]
    return table(header, rows, runner.caption(DRIFT_LIMITS))
