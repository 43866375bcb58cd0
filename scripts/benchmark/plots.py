"""Quality against time."""

from pathlib import Path

import numpy as np
from cases import PAPER_METHODS
from matplotlib.figure import Figure

_LABELS = {"ladder": "rmfs-gpu", "paper": "the paper's method", "pymoo": "pymoo's GA"}
_COLOURS = {"ladder": "#0072b2", "paper": "#d55e00", "pymoo": "#009e73", "alns": "#cc79a7"}


def plot_race(table: dict[str, dict[str, list[dict]]], file: Path) -> None:
    """Each line is the mean over seeds, until the last improvement of any of them."""
    figure = Figure(figsize=(11, 6), layout="constrained")
    panels = figure.subplots(2, 3).ravel()
    for panel, (name, contenders) in zip(panels, table.items(), strict=False):
        sign = -1 if contenders["ladder"][0]["maximise"] else 1
        curves = {
            who: [np.array(sorted(map(tuple, found["history"]))) * (1, sign) for found in runs]
            for who, runs in contenders.items()
        }
        least = np.min([[curve[:, 1].min() for curve in runs] for runs in curves.values()], 0)
        for who, runs in curves.items():
            first, last = (max(curve[end, 0] for curve in runs) for end in (0, -1))
            times = np.geomspace(max(first, 0.01), max(last, 0.01), 200)
            costs = [[c[c[:, 0] <= at + 1e-9, 1].min() for c in runs] for at in times]
            gap = 100 * ((costs - least) / abs(least)).mean(1)
            style = {"color": _COLOURS[who], "marker": "o", "markevery": [-1], "markersize": 4}
            panel.plot(times, gap, label=_LABELS.get(who, who), **style)
        panel.set(title=f"{name} (paper: {PAPER_METHODS[name]})", xscale="log", xlim=(0.01, 80))
        panel.set_yscale("symlog", linthresh=0.1)
        panel.set_ylim(bottom=-0.02)
    for panel in panels[len(table) :]:
        panel.set_axis_off()
    panels[-1].legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.supxlabel("seconds on one CPU core, after compiling")
    figure.supylabel("% from the best found")
    figure.savefig(file, dpi=90)
