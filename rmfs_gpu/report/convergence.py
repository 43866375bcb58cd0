"""How far each solver is behind the best known, against time."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator

from rmfs_gpu._utils.checks import Floats
from rmfs_gpu.report.pictures import png_bytes

Curves = Mapping[str, Sequence[Floats]]  # for each label, runs of [points, (seconds, share behind)]

_COLOURS = 10  # in Matplotlib's cycle
_MAX_LINES = 2 * _COLOURS  # each colour solid, then dashed; more could not be told apart
_DPI = 110
_TIME_POINTS = 300  # at which the runs are compared; fewer make coarser steps
_MIN_SECONDS = 1e-3  # a logarithmic axis cannot start at 0
_LINEAR_BELOW = 0.1  # per cent; the scale is logarithmic above, yet has to show 0


def convergence_png(panels: Mapping[str, Curves]) -> bytes:
    """The median of each label's runs, in a band from the first quartile to the third.

    `panels` has the curves of each panel, by its title.
    """
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    figure = Figure((7.5 * columns, 4.2 * rows), _DPI, layout="constrained")
    for number, (title, curves) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, number)
        times = np.concatenate([run[:, 0] for runs in curves.values() for run in runs])
        times = times.clip(_MIN_SECONDS)
        grid = np.geomspace(times.min(), 1.05 * times.max(), _TIME_POINTS)
        for line, (label, runs) in enumerate(list(curves.items())[:_MAX_LINES]):
            # From when every run has a result, each run's latest at each time.
            seconds = grid[grid >= max(run[0, 0] for run in runs)]
            behind = [run[np.searchsorted(run[:, 0], seconds, "right") - 1, 1] for run in runs]
            low, median, high = 100 * np.quantile(behind, [0.25, 0.5, 0.75], axis=0)
            style: dict[str, Any] = {
                "color": f"C{line % _COLOURS}",
                "linestyle": "-" if line < _COLOURS else "--",
            }
            axes.step(seconds, median, where="post", label=label.replace("$", r"\$"), **style)
            axes.fill_between(
                seconds, low, high, step="post", alpha=0.15, lw=0, color=style["color"]
            )
        axes.set_xscale("log")
        axes.set_yscale("symlog", linthresh=_LINEAR_BELOW)
        axes.set(xlabel="seconds", ylabel="% behind the best found", ylim=(-0.005, None))
        # Powers of ten alone often leave an axis with one label.
        axes.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if grid[-1] < 1e3 * grid[0] else (1,))
        )
        steps = np.outer(10.0 ** np.arange(-1, 6), (1, 2, 5)).ravel()
        axes.set_yticks([tick for tick in (0, 0.05, *steps) if tick <= axes.get_ylim()[1]])
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        shown = f" (the first {_MAX_LINES} of {len(curves)})" if len(curves) > _MAX_LINES else ""
        axes.set_title(title + shown, loc="left", parse_math=False)
        axes.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
        axes.spines[["top", "right"]].set_visible(False)
    return png_bytes(figure)
