"""Pod visits in each aisle, before and after."""

import dataclasses

import numpy as np
from matplotlib.axes import Axes

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.planning.evidence import Comparison
from rmfs_gpu.report import charts
from rmfs_gpu.report.charts import AFTER, BEFORE, Chart
from rmfs_gpu.report.text import tick_label
from rmfs_gpu.warehouse.floor import Floor

_MOST_BARS = 16
_MOST_STEPS = 1000
_LISTED = 6


@dataclasses.dataclass(frozen=True)
class AisleLoads:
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
        first = np.argsort(-np.maximum(self.before, self.after), kind="stable")[:_LISTED]
        return [(self.names[at], int(self.before[at]), int(self.after[at])) for at in first]


def aisles_chart(loads: AisleLoads) -> Chart:
    axes = _bars(loads) if len(loads.names) <= _MOST_BARS else _steps(loads)
    charts.legend_above(axes)
    alt = (
        f"Pod visits in {counted(len(loads.names), 'aisle')}. The busiest aisle has "
        f"{loads.before.max():,} before and {loads.after.max():,} after."
    )
    return Chart.of(axes, "Pod visits in each aisle", alt)


def _bars(loads: AisleLoads) -> Axes:
    names = [tick_label(name, 12) for name in loads.names]
    rows = np.arange(len(loads.names))
    widest = max(len(name) * (1 if name.isascii() else 1.4) for name in names)
    axes = charts.new_axes(1.3 + 0.24 * len(names), left=0.45 + 0.105 * widest, top=0.35)
    axes.barh(rows - 0.19, loads.before, 0.38, color=BEFORE, label="before")
    axes.barh(rows + 0.19, loads.after, 0.38, color=AFTER, label="after")
    axes.set_yticks(rows, names)
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel="pod visits")
    axes.figure.text(0.01, 0.55, "aisle", rotation=90, va="center")
    axes.xaxis.set(major_locator=charts.count_ticks(), major_formatter=charts.count_labels())
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    return axes


def _steps(loads: AisleLoads) -> Axes:
    count = len(loads.names)
    axes = charts.new_axes(3.0, left=0.85, top=0.35, right=0.4)
    starts = np.arange(
        0, count, -(-count // _MOST_STEPS)
    )  # neighbours too thin to see share a step
    before, after = (np.maximum.reduceat(side, starts) for side in (loads.before, loads.after))
    edges = np.append(starts, count) - 0.5
    axes.stairs(before, edges, fill=True, color=BEFORE, alpha=0.6, lw=0, label="before")
    axes.stairs(after, edges, color=AFTER, lw=1.6 if count < 100 else 0.8, label="after")
    named = np.linspace(0, count - 1, 4).round().astype(int)
    axes.set_xticks(named, [tick_label(loads.names[at], 8) for at in named])
    axes.set(xlim=(-0.5, count - 0.5), xlabel="aisle", ylabel="pod visits")
    axes.yaxis.set(major_locator=charts.count_ticks(), major_formatter=charts.count_labels())
    axes.grid(axis="y")
    return axes
