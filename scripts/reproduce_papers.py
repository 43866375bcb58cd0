"""Print each paper's reported figures, beside its method here and the default solver.

python scripts/reproduce_papers.py [li] [kim] [zhang] [zhai]

The instances are this package's own draws of each paper's kind. The default solver gets the time
that the paper's method took, within a floor and a cap, and every run is compiled beforehand.
"""

import sys

import numpy as np

from rmfs_gpu import Grouping, Joint, PodLocation, Replenishment, solve

LI_METHODS = ("rnd", "ds", "cbs", "gch", "vns", "vns_sa", "avns", "li_alns")
LI_TABLES = {  # tables 6 and 9; the LCS column is the GCH column
    (500, 500, 5): (1096.8, 453.0, 1120.7, 1229.7, 1461.1, 1442.5, 1453.2, 1661.5),
    (1000, 1000, 7): (2809.5, 1058.7, 2821.7, 3050.1, 3459.0, 3460.0, 3465.9, 4005.2),
    (2000, 2000, 9): (3874.4, 1401.6, 3917.5, 4160.4, 4708.8, 4680.1, 4711.3, 5390.3),
}
KIM_GAPS = {10: 3.15, 30: 4.69, 50: 4.39, 100: 1.75, 500: 2.31}  # table IV, %
KIM_SPEED_UPS = {100: 6.7, 300: 14.8}  # table V
ZHANG_GAINS = {(20, 10, 16, 3): 22.35, (250, 200, 240, 7): 22.79}  # table 5, 500 orders, %
ZHANG_SIGMA = 100 * (4089 / 3638 - 1)  # table 7, medium: sigma 0.7 over sigma 0
ZHAI_LEADS = {(40, 52, 201): "2.2%", (416, 503, 9537): "2.5%"}  # tables 4 and 5
ZHANG_SECONDS = 8
LEAST_SECONDS = 0.25
MOST_SECONDS = 3


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def timed(problem, seconds: float, solver: str | None = None):
    for _ in range(2):  # compiling the start may use up the first call
        solve(problem, solver, time_limit=seconds, callback=lambda step: step.iteration > 0)
    return solve(problem, solver, time_limit=seconds)


def default(problem, seconds: float) -> float:
    return timed(problem, float(np.clip(seconds, LEAST_SECONDS, MOST_SECONDS))).objective


def li() -> None:
    for (skus, pods, slots), reported in LI_TABLES.items():
        problem = Replenishment.generate(skus=skus, pods=pods, slots_per_pod=slots)
        for method, figure in zip(LI_METHODS, reported, strict=True):
            result = solve(problem, method)
            ours = f"{result.objective:,.1f} ({result.objective / figure - 1:+.1%})"
            searches = method in ("vns", "li_alns")
            rival = f"{default(problem, result.seconds):,.1f}" if searches else ""
            row(f"Li {skus}-{pods}-{slots}, `{method}`", f"{figure:,.1f}", ours, rival)


def kim() -> None:
    for skus, figure in KIM_GAPS.items():
        gaps = []
        for size in (2, 5) if skus <= 100 else (5,):
            problem = Grouping.generate(skus=skus, group_size=size)
            published = solve(problem, "kim")
            found = [published.objective, default(problem, published.seconds)]
            proven = solve(problem, "exact", time_limit=3).bound if skus <= 100 else max(found)
            gaps.append(100 * (1 - np.array(found) / proven))
        against = "HiGHS's bound" if skus <= 100 else "the best found"
        cells = (f"{gap:.2f}%" for gap in (figure, *np.mean(gaps, axis=0)))
        row(f"Kim, {skus} SKUs, gap to {against}", *cells)
    for skus, figure in KIM_SPEED_UPS.items():
        problem = Grouping.generate(skus=skus, changed=True)
        old = solve(Grouping(problem.previous_similarity, 5), "kim").solution
        fresh = solve(problem, "kim")
        again = solve(problem, "kim_reoptimise", initial=old)
        ours = f"{fresh.seconds / again.seconds:.1f}, at {again.objective / fresh.objective:.1%}"
        row(f"Kim, {skus} SKUs, reoptimisation's speed-up", figure, f"{ours} of the objective", "")


def zhang() -> None:
    for (skus, pods, locations, aisles), figure in ZHANG_GAINS.items():
        sizes = {"skus": skus, "pods": pods, "locations": locations, "aisles": aisles}
        problem = Joint.generate(**sizes)
        staged, *joint = (timed(problem, ZHANG_SECONDS, s) for s in ("two_stage", "iga", None))
        gains = (f"{staged.objective / result.objective - 1:.1%}" for result in joint)
        row(f"Zhang, {pods} pods, two-stage over joint", f"{figure:.1f}%", *gains)
    effects = []
    for solver, hard in ("iga", False), (None, True):
        limits = (Joint.generate(**sizes, sigma=sigma, hard_limit=hard) for sigma in (0, 0.7))
        free, limited = (timed(problem, ZHANG_SECONDS, solver).objective for problem in limits)
        effects.append(f"{limited / free - 1:+.1%}" + " (hard limit)" * hard)
    row(f"Zhang, {pods} pods, sigma 0.7 over sigma 0", f"{ZHANG_SIGMA:+.1f}%", *effects)


def zhai() -> None:
    for (pods, locations, orders), figure in ZHAI_LEADS.items():
        problem = PodLocation.generate(pods=pods, locations=locations, orders=orders)
        memetic, ipga = (solve(problem, s, time_limit=20) for s in ("zhai_memetic", "ipga"))
        found = memetic.objective, default(problem, memetic.seconds)
        leads = (f"{ipga.objective / cost - 1:.1%}" for cost in found)
        row(f"Zhai, {pods} pods, IPGA over memetic", figure, *leads)


if __name__ == "__main__":
    papers = {paper.__name__: paper for paper in (li, kim, zhang, zhai)}
    if unknown := set(sys.argv[1:]) - set(papers):
        sys.exit(f"unknown paper {unknown.pop()!r}; choose from {', '.join(papers)}")
    row("Figure", "Reported", "The paper's method here", "Default solver")
    print("|---" * 4 + "|")
    for name in sys.argv[1:] or papers:
        papers[name]()
