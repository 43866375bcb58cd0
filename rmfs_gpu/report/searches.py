"""How each stage of a plan's search improved with time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from rmfs_gpu._utils.samples import evenly_spread
from rmfs_gpu.report import charts
from rmfs_gpu.report.charts import AFTER, BEFORE, Chart
from rmfs_gpu.report.text import percent
from rmfs_gpu.search.runtime.monitor import Improvement

_STAGES = {  # a stage's title, what it improves, and whether that rises or falls
    "pod contents": ("Pod contents: SKUs that sell together", "rise in affinity", 1),
    "polish": ("Polish: fewer pod visits", "fall in pod visits", -1),
    "pod places": ("Pod places: less driving", "fall in metres", -1),
}
_MAX_POINTS = 300  # of a line; a longer history is thinned, which keeps the page small
_FLAT_RANGE = 0.01  # of the vertical axis, if no run improved
_Run = tuple[Mapping[str, Any], Sequence[Improvement]]


def search_charts(
    searches: Sequence[Mapping[str, Any]],
    histories: Sequence[Sequence[Improvement]],
    held_out: bool,
) -> list[Chart]:
    """One for each stage that ran. Trials only choose settings, and are left out.

    Args:
        searches: As a plan's summary lists them.
        histories: The improvements of each of those.
        held_out: Whether a plan was first tested on orders that it had not seen.
    """
    stages: dict[str, list[_Run]] = {stage: [] for stage in _STAGES}
    for search, history in zip(searches, histories, strict=True):
        if history and search["stage"] in stages:
            stages[search["stage"]].append((search, history))
    return [_chart(stage, runs, held_out) for stage, runs in stages.items() if runs]


def _labels(count: int, held_out: bool) -> list[str]:
    if held_out and count == 2:
        return ["older orders", "all orders"]
    if count == 1:  # with a holdout, nothing records which of the two plans went without
        return ["the only run" if held_out else "all orders"]
    return [f"run {number + 1}" for number in range(count)]


def _chart(stage: str, runs: list[_Run], held_out: bool) -> Chart:
    title, measure, sign = _STAGES[stage]
    legend_rows = -(-len(runs) // 2)
    axes = charts.new_axes(2.6, left=0.95, top=charts.LEGEND_HEIGHT * (1 + 2 * legend_rows) / 3)
    descriptions = []
    max_gain = 0.0
    for label, (search, history) in zip(_labels(len(runs), held_out), runs, strict=True):
        kept = evenly_spread(len(history), _MAX_POINTS).tolist()
        seconds, objective = np.array([history[at] for at in kept]).T
        scale = abs(objective[0]) or abs(objective[-1]) or 1
        gain = sign * (objective - objective[0]) / scale
        # The line goes on, level, to the end of the search.
        seconds = np.append(seconds, max(search["seconds"], seconds[-1]))
        gain = np.append(gain, gain[-1])
        is_last_run = search is runs[-1][0]
        colour, line = (AFTER, "-") if is_last_run else (BEFORE, "--")
        axes.step(seconds, gain, f"{line}o", where="post", c=colour, label=label, markevery=[-1])
        descriptions.append(f"{label} {percent(gain[-1])}")
        max_gain = max(max_gain, gain[-1])
    max_gain = max_gain or _FLAT_RANGE
    axes.set(
        xlabel="seconds", ylabel=measure, xlim=(0, None), ylim=(-0.06 * max_gain, 1.1 * max_gain)
    )
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set(
        major_locator=MaxNLocator(4, steps=[1, 2, 5, 10]), major_formatter=charts.percent_labels()
    )
    axes.grid(axis="y")
    charts.legend_above(axes)
    return Chart.of(axes, title, f"The {measure} during the search: {', '.join(descriptions)}.")
