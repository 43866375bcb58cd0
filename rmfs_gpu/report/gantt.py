"""A Gantt chart by station."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.report.pictures import png_bytes

# The latter in inches, for the stations' names.
_DPI = 110
_MARGIN = 1.3
_LETTER = 0.062  # inches, of a label
_LONGEST_NAME = 24


def gantt_png(
    station: Ints,
    pod: Ints,
    start: Floats,
    end: Floats,
    station_names: Sequence[str],
    pod_names: Sequence[str],
) -> bytes:
    """A bar for each visit, in its pod's colour, and with its pod's name where that fits."""
    makespan = float(end.max())
    busiest = int(np.bincount(station).max())
    width = float(np.clip(0.6 * busiest, 9, 24))
    figure = Figure((width, min(1.4 + 0.38 * len(station_names), 40)), _DPI, layout="constrained")
    axes = figure.subplots()
    palette = colormaps["tab20"](np.arange(20))
    colours = (0.45 + 0.55 * palette)[pod * 7 % 20]
    edge = 0.5 if busiest < 150 else 0
    for row in np.unique(station):
        mine = station == row
        spans = list(zip(start[mine], (end - start)[mine], strict=True))
        axes.broken_barh(spans, (row - 0.36, 0.72), fc=colours[mine], ec="0.25", lw=edge)
    inches = (end - start) / makespan * (width - _MARGIN)
    for visit in np.flatnonzero(
        inches > _LETTER * np.array([len(pod_names[p]) + 0.5 for p in pod])
    ):
        middle = (start[visit] + end[visit]) / 2
        name = pod_names[pod[visit]]
        axes.text(middle, station[visit], name, ha="center", va="center", size=7, parse_math=False)
    names = [name[:_LONGEST_NAME] for name in station_names]
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.axvline(makespan, color="firebrick", linewidth=1)
    axes.set(xlim=(0, 1.01 * makespan), ylim=(len(names) - 0.4, -0.6), xlabel="seconds")
    axes.set(ylabel="station")
    axes.set_title(
        f"{len(pod):,} visits by {len(set(pod)):,} pods; the last ends at {makespan:,.0f} s",
        loc="left",
    )
    axes.spines[["top", "right"]].set_visible(False)
    return png_bytes(figure)
