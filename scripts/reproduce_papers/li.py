"""Li, Deng and Ma (2024), tables 6 and 9."""

import numpy as np
from runs import DEFAULT, Runner
from tables import percent_over, spread, table

from rmfs_gpu import Replenishment, solve

METHODS = ("rnd", "ds", "cbs", "gch", "vns", "vns_sa", "avns", "li_alns")
PUBLISHED = {  # by SKUs, pods and slots; the LCS column is the GCH column
    (500, 500, 5): (1096.8, 453.0, 1120.7, 1229.7, 1461.1, 1442.5, 1453.2, 1661.5),
    (2000, 2000, 9): (3874.4, 1401.6, 3917.5, 4160.4, 4708.8, 4680.1, 4711.3, 5390.3),
}
PUBLISHED_DS = {  # the most and the least scattered instance of each size in table 9
    (500, 500, 5): 453.0,
    (1000, 500, 5): 779.3,
    (1000, 1000, 7): 1058.7,
    (2000, 1000, 7): 1751.7,
    (2000, 2000, 9): 1401.6,
    (3000, 2000, 9): 2001.4,
}
LIMITS = dict.fromkeys(METHODS) | {DEFAULT: 2}


def tables(runner: Runner) -> dict[str, str]:
    return {"li": _methods(runner), "li_dedicated": _dedicated(runner)}


def _instance(skus: int, pods: int, slots: int) -> dict[str, object]:
    return {"skus": skus, "pods": pods, "slots_per_pod": slots, "correlations": "mean_of_two"}


def _methods(runner: Runner) -> str:
    results = runner.compare(Replenishment, [_instance(*size) for size in PUBLISHED], LIMITS)
    rows = []
    for (size, figures), runs in zip(PUBLISHED.items(), results, strict=True):
        label = "-".join(map(str, size))
        alns = runs["li_alns"].objective
        for method, figure in zip((*METHODS, DEFAULT), (*figures, None), strict=True):
            found = runs[method].objective
            name = "**Default**" if figure is None else f"`{method}`"
            published = "" if figure is None else f"{figure:,.1f}"
            over = "" if figure is None else percent_over(found, figure)
            lead = "" if method == "li_alns" else percent_over(found, alns)
            rows.append([label, name, published, spread(found), over, lead])
    header = ["SKUs-pods-slots", "Method", "Paper", "Here"]
    header += ["Over the paper, %", "Over `li_alns` here, %"]
    return table(header, rows, runner.caption(LIMITS))


def _dedicated(runner: Runner) -> str:
    rows = []
    for size, figure in PUBLISHED_DS.items():
        readings = np.transpose([_readings_of_ds(size, seed) for seed in runner.seeds])
        rows.append(["-".join(map(str, size)), f"{figure:,.1f}", *map(spread, readings)])
    header = ["SKUs-pods-slots", "Paper", "`ds`", "All stock by SKU", "And every copy counted"]
    return table(header, rows, runner.caption({}))


def _readings_of_ds(size: tuple[int, int, int], seed: int) -> tuple[float, float, float]:
    """`ds`, then the whole warehouse in SKU order: by equation 2, and with every copy counted."""
    problem = Replenishment.generate(**_instance(*size), seed=seed)
    result = solve(problem, "ds", seed=seed)
    slots = np.sort(result.solution, axis=None).reshape(problem.stock.shape)
    new = problem.stock < 0
    demand = np.bincount(slots[new], minlength=len(problem.demand))
    by_sku = Replenishment(problem.correlation, np.where(new, -1, slots), demand)
    pairs = problem.correlation[slots[:, :, None], slots[:, None]]
    every_copy = pairs[new[:, :, None] | new[:, None]].sum() / 2
    return result.objective, by_sku.objective(slots), float(every_copy)
