"""Zhen, Tan, de Koster and Wang (2023), tables 3 and 4."""

from runs import DEFAULT, Runner
from tables import percent_over, spread, table

from rmfs_gpu import Scheduling

PUBLISHED = {  # means of five instances: the revolving algorithm, the rule, the three-stage method
    "ISG3": (75.3, None, 152.1),
    "ISG4": (158.3, 228.3, 209.3),
    "ISG5": (329.2, 543.2, 421.7),
    "ISG6": (353.9, 726.2, 573.0),
}
LIMITS = dict.fromkeys(("nearest", "three_stage", "revolving"), 3)
DEFAULT_LIMITS = dict.fromkeys(("revolving", DEFAULT), 2)


def tables(runner: Runner) -> dict[str, str]:
    return {"zhen": _methods(runner), "zhen_default": _default(runner)}


def _methods(runner: Runner) -> str:
    results = runner.compare(Scheduling, [{"group": group} for group in PUBLISHED], LIMITS)
    rows = []
    for (group, (revolving, *rivals)), runs in zip(PUBLISHED.items(), results, strict=True):
        base = runs["revolving"].objective
        row = [group, revolving, spread(base)]
        for solver, figure in zip(("nearest", "three_stage"), rivals, strict=True):
            row.append("" if figure is None else f"{100 * (figure / revolving - 1):.0f}")
            row.append(percent_over(runs[solver].objective, base, 0))
        rows.append(row)
    header = ["Group", "Revolving, paper", "`revolving`", "Rule, paper, %", "`nearest`, %"]
    header += ["Three-stage, paper, %", "`three_stage`, %"]
    return table(header, rows, runner.caption(LIMITS))


def _default(runner: Runner) -> str:
    """One instance a group, since the default solver is compiled anew for each."""
    instances = [{"group": group, "seed": 0} for group in PUBLISHED]
    results = runner.compare(Scheduling, instances, DEFAULT_LIMITS)
    rows = [
        [
            group,
            *(spread(runs[s].objective) for s in DEFAULT_LIMITS),
            f"{runs[DEFAULT].bound[0]:.1f}",
        ]
        for group, runs in zip(PUBLISHED, results, strict=True)
    ]
    header = ["Group", "`revolving`", "Default", "Lower bound"]
    return table(header, rows, runner.caption(DEFAULT_LIMITS))
