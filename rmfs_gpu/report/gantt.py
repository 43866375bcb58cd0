"""A Gantt chart by station."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.report.pictures import png_bytes

_DPI = 110
_MARGIN = 1.3  # inches, for the stations' names
_LETTER_INCHES = 0.062  # the width allowed for a letter of a pod's name
_LONGEST_NAME = 24  # letters of a station's name; a longer one takes width from the bars
_VISIT_INCHES = 0.6  # of width, for each visit to the busiest station
_MIN_WIDTH = 9  # inches, so that the title fits
_MAX_WIDTH = 24  # inches, which bounds the picture's size
_MAX_HEIGHT = 40  # inches, likewise
_COLOURS = 20  # in the palette
_COLOUR_STRIDE = 7  # coprime to that, so all are used; neighbours in the palette look alike
_NO_EDGES_FROM = 150  # visits to a station, whose bars are so thin that edges would hide them


def gantt_png(
    station: Ints,
    pod: Ints,
    start: Floats,
    end: Floats,
    station_names: Sequence[str],
    pod_names: Sequence[str],
) -> bytes:
    """A bar for each visit, in its pod's colour, and with its pod's name where that fits.

    Args:
        station: [visits] indices into `station_names`.
        pod: [visits] indices into `pod_names`.
        start: [visits] seconds.
        end: [visits] seconds.
        station_names: [stations].
        pod_names: [pods].
    """
    makespan = float(end.max())
    busiest = int(np.bincount(station).max())
    width = float(np.clip(_VISIT_INCHES * busiest, _MIN_WIDTH, _MAX_WIDTH))
    height = min(1.4 + 0.38 * len(station_names), _MAX_HEIGHT)
    figure = Figure((width, height), _DPI, layout="constrained")
    axes = figure.subplots()
    palette = colormaps["tab20"](np.arange(_COLOURS))
    lightened = 0.45 + 0.55 * palette  # so that black names can be read on it
    colours = lightened[pod * _COLOUR_STRIDE % _COLOURS]
    edge = 0.5 if busiest < _NO_EDGES_FROM else 0
    for row in np.unique(station):
        in_row = station == row
        spans = list(zip(start[in_row], (end - start)[in_row], strict=True))
        axes.broken_barh(spans, (row - 0.36, 0.72), fc=colours[in_row], ec="0.25", lw=edge)
    bar_inches = (end - start) / makespan * (width - _MARGIN)
    name_inches = _LETTER_INCHES * np.array([len(pod_names[p]) + 0.5 for p in pod])
    for visit in np.flatnonzero(bar_inches > name_inches):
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
