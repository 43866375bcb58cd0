"""Pod visits in each aisle, before and after."""

import dataclasses
import math

import numpy as np
from matplotlib.axes import Axes

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu._utils.samples import evenly_spread
from rmfs_gpu.planning.evidence import Comparison
from rmfs_gpu.report import charts
from rmfs_gpu.report.charts import AFTER, BEFORE, Chart
from rmfs_gpu.report.text import tick_label
from rmfs_gpu.warehouse.floor import Floor

_MAX_BARS = 16  # aisles; each adds to the chart's height, so more are drawn as steps
_MAX_STEPS = 1000  # beyond this, neighbours too thin to see share a step
_THIN_LINE_FROM = 100  # aisles, whose steps a thick line would run together
_LISTED = 6  # aisles in the table beside the chart
_BAR_LABEL_LETTERS = 12  # a longer name takes width from the bars
_STEP_LABEL_LETTERS = 8  # these stand side by side, and must not overlap
_STEP_LABELS = 4  # aisles that are named under the steps
_LETTER_INCHES = 0.105  # the width allowed for a letter of an aisle's name
_NON_ASCII_WIDTH = 1.4  # times as much, since other scripts may be wider
_BAR_HEIGHT = 0.38  # of a row, which holds two bars and a gap


@dataclasses.dataclass(frozen=True)
class AisleLoads:
    """Each aisle's pod visits, with the best simple storage (before) and with the plan (after)."""

    names: list[str]
    before: Ints  # [aisles]
    after: Ints

    @classmethod
    def of(cls, comparison: Comparison, floor: Floor) -> "AisleLoads":
        names = floor.aisle_names.tolist()
        loads = []
        for way in comparison.best_simple, "plan":
            travel = comparison.traffic[way].travel
            assert travel is not None
            loads.append(np.array([travel.aisle_loads.get(name, 0) for name in names]))
        return cls(names, *loads)

    @property
    def busiest(self) -> list[tuple[str, int, int]]:
        """The name, and the visits before and after, of the aisles with the most in either."""
        first = np.argsort(-np.maximum(self.before, self.after), kind="stable")[:_LISTED]
        return [(self.names[at], int(self.before[at]), int(self.after[at])) for at in first]


def aisles_chart(loads: AisleLoads) -> Chart:
    """A pair of bars for each aisle, or steps if there are many."""
    axes = _bars(loads) if len(loads.names) <= _MAX_BARS else _steps(loads)
    charts.legend_above(axes)
    alt = (
        f"Pod visits in {counted(len(loads.names), 'aisle')}. The busiest aisle has "
        f"{loads.before.max():,} before and {loads.after.max():,} after."
    )
    return Chart.of(axes, "Pod visits in each aisle", alt)


def _bars(loads: AisleLoads) -> Axes:
    names = [tick_label(name, _BAR_LABEL_LETTERS) for name in loads.names]
    rows = np.arange(len(loads.names))
    widest = max(len(name) * (1 if name.isascii() else _NON_ASCII_WIDTH) for name in names)
    height = 1.3 + 0.24 * len(names)
    axes = charts.new_axes(height, left=0.45 + _LETTER_INCHES * widest, top=charts.LEGEND_HEIGHT)
    axes.barh(rows - _BAR_HEIGHT / 2, loads.before, _BAR_HEIGHT, color=BEFORE, label="before")
    axes.barh(rows + _BAR_HEIGHT / 2, loads.after, _BAR_HEIGHT, color=AFTER, label="after")
    axes.set_yticks(rows, names)
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel="pod visits")
    axes.figure.text(0.01, 0.55, "aisle", rotation=90, va="center")
    axes.xaxis.set(major_locator=charts.count_ticks(), major_formatter=charts.count_labels())
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    return axes


def _steps(loads: AisleLoads) -> Axes:
    count = len(loads.names)
    axes = charts.new_axes(3.0, left=0.85, top=charts.LEGEND_HEIGHT, right=0.4)
    aisles_per_step = math.ceil(count / _MAX_STEPS)
    starts = np.arange(0, count, aisles_per_step)
    before = np.maximum.reduceat(loads.before, starts)
    after = np.maximum.reduceat(loads.after, starts)
    edges = np.append(starts, count) - 0.5
    axes.stairs(before, edges, fill=True, color=BEFORE, alpha=0.6, lw=0, label="before")
    axes.stairs(
        after, edges, color=AFTER, lw=1.6 if count < _THIN_LINE_FROM else 0.8, label="after"
    )
    labelled = evenly_spread(count, _STEP_LABELS)
    axes.set_xticks(labelled, [tick_label(loads.names[at], _STEP_LABEL_LETTERS) for at in labelled])
    axes.set(xlim=(-0.5, count - 0.5), xlabel="aisle", ylabel="pod visits")
    axes.yaxis.set(major_locator=charts.count_ticks(), major_formatter=charts.count_labels())
    axes.grid(axis="y")
    return axes
