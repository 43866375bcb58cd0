"""How each stage of a plan's search improved with time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from rmfs_gpu.report import charts
from rmfs_gpu.report.charts import AFTER, BEFORE, Chart
from rmfs_gpu.report.text import percent
from rmfs_gpu.search.runtime.monitor import Improvement

_AIMS = {  # a stage's title, what it improves, and whether that rises or falls
    "pod contents": ("Pod contents: SKUs that sell together", "rise in affinity", 1),
    "polish": ("Polish: fewer pod visits", "fall in pod visits", -1),
    "pod places": ("Pod places: less driving", "fall in metres", -1),
}
_MOST_POINTS = 300
_Run = tuple[Mapping[str, Any], Sequence[Improvement]]


def search_charts(
    searches: Sequence[Mapping[str, Any]],
    histories: Sequence[Sequence[Improvement]],
    held_out: bool,
) -> list[Chart]:
    """One for each stage that ran. Trials only choose settings, and are left out."""
    runs = [run for run in zip(searches, histories, strict=True) if run[1]]
    stages = {stage: [run for run in runs if run[0]["stage"] == stage] for stage in _AIMS}
    return [_chart(stage, found, held_out) for stage, found in stages.items() if found]


def _labels(count: int, held_out: bool) -> list[str]:
    if held_out and count == 2:
        return ["tested plan", "written plan"]
    if count == 1:  # with a holdout, nothing records which of the two plans went without
        return ["the only run" if held_out else "written plan"]
    return [f"run {number + 1}" for number in range(count)]


def _chart(stage: str, runs: list[_Run], held_out: bool) -> Chart:
    title, measure, sign = _AIMS[stage]
    axes = charts.new_axes(2.6, left=0.95, top=0.35)
    said = []
    most = 0.0
    for label, (search, history) in zip(_labels(len(runs), held_out), runs, strict=True):
        kept = np.linspace(0, len(history) - 1, min(len(history), _MOST_POINTS)).round()
        seconds, objective = np.array([history[int(at)] for at in kept]).T
        better = sign * (objective - objective[0]) / (abs(objective[0]) or abs(objective[-1]) or 1)
        seconds = np.append(seconds, max(search["seconds"], seconds[-1]))
        colour, line = (AFTER, "-") if search is runs[-1][0] else (BEFORE, "--")
        better = np.append(better, better[-1])
        axes.step(seconds, better, f"{line}o", where="post", c=colour, label=label, markevery=[-1])
        said.append(f"{label} {percent(better[-1])}")
        most = max(most, better[-1])
    most = most or 0.01
    axes.set(xlabel="seconds", ylabel=measure, xlim=(0, None), ylim=(-0.06 * most, 1.1 * most))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set(
        major_locator=MaxNLocator(4, steps=[1, 2, 5, 10]), major_formatter=charts.percent_labels()
    )
    axes.grid(axis="y")
    charts.legend_above(axes)
    return Chart.of(axes, title, f"The {measure} during the search: {', '.join(said)}.")
