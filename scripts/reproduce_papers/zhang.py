"""Zhang, Tian and Zhou (2024), tables 5 and 7, at 500 orders."""

from runs import DEFAULT, Runner, Runs
from tables import percent_over, spread, table

from rmfs_gpu import Joint

PUBLISHED = {  # by SKUs, pods, locations and aisles: the IGA, two-stage-1 and two-stage-2
    (20, 10, 16, 3): (528, 646, 769),
    (250, 200, 240, 7): (3941, 4839, 4546),
}
MEDIUM = (250, 200, 240, 7)
PUBLISHED_BALANCE = (3638, 4089)  # the IGA on the medium size, at sigma 0 and 0.7
LIMITS = {"iga": 5, "two_stage": 5, "two_stage_2": None, DEFAULT: 2}


def tables(runner: Runner) -> dict[str, str]:
    results = runner.compare(Joint, [instance(size) for size in PUBLISHED], LIMITS)
    rows = []
    for (size, (iga, *staged)), runs in zip(PUBLISHED.items(), results, strict=True):
        base = runs["iga"].objective
        row = [size[1], spread(base, 0)]
        for solver, figure in zip(("two_stage", "two_stage_2"), staged, strict=True):
            row += [f"{100 * (figure / iga - 1):.1f}", percent_over(runs[solver].objective, base)]
        rows.append([*row, percent_over(runs[DEFAULT].objective, base)])
    header = ["Pods", "`iga`", "Two-stage-1, paper, %", "`two_stage`, %"]
    header += ["Two-stage-2, paper, %", "`two_stage_2`, %", "Default, %"]
    medium = results[list(PUBLISHED).index(MEDIUM)]
    return {
        "zhang": table(header, rows, runner.caption(LIMITS)),
        "zhang_balance": _balance(runner, medium),
    }


def instance(size: tuple[int, ...], **options: object) -> dict[str, object]:
    """One instance a row, as in the paper. Each further one would be compiled anew."""
    return dict(zip(("skus", "pods", "locations", "aisles"), size, strict=True), seed=0, **options)


def _balance(runner: Runner, limited: dict[str, Runs]) -> str:
    (free,) = runner.compare(Joint, [instance(MEDIUM, sigma=0)], LIMITS)
    default_only = {DEFAULT: LIMITS[DEFAULT]}
    (hard,) = runner.compare(Joint, [instance(MEDIUM, hard_limit=True)], default_only)
    pairs = {f"`{s}`": (free[s], limited[s]) for s in LIMITS if s != DEFAULT}
    pairs["Default, with the penalty"] = (free[DEFAULT], limited[DEFAULT])
    pairs["Default, with `hard_limit`"] = (free[DEFAULT], hard[DEFAULT])
    low, high = PUBLISHED_BALANCE
    rows = [["The paper's IGA", f"{low:,}", f"{high:,}", f"{100 * (high / low - 1):.1f}"]]
    for name, pair in pairs.items():
        low, high = (runs.objective for runs in pair)
        rows.append([name, spread(low, 0), spread(high, 0), percent_over(high, low)])
    return table(["Method", "sigma = 0", "sigma = 0.7", "Rise, %"], rows, runner.caption(LIMITS))
