"""The floor before and after, with each pod coloured by its visits."""

import dataclasses
import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize, PowerNorm
from matplotlib.ticker import FixedLocator, MaxNLocator
from scipy.spatial import KDTree

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.planning.evidence import Evidence, PodLoads
from rmfs_gpu.report import charts
from rmfs_gpu.report.charts import AFTER, FAINT, INK, Chart
from rmfs_gpu.warehouse.floor import Floor

_COLOURS = ListedColormap(colormaps["YlOrRd"](np.linspace(0.1, 1, 256)))
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
# Inches, of the map itself.
_ACROSS = 3.75
_LOWEST = 1.0
_HIGHEST = 3.75
_SMALLEST_POD = 0.014  # inches
_MOST_SHAPES = 300  # more are drawn as a bitmap, which keeps the page small
_SKEWED = 8  # the busiest pod's visits over the median, past which an even scale hides the rest


@dataclasses.dataclass(frozen=True)
class HeatMaps:
    before: Chart
    after: Chart
    uneven_scale: bool
    stretched: bool


@dataclasses.dataclass(frozen=True)
class _Frame:
    """The part of the plane that is drawn, and how large."""

    low: Floats  # x and y
    high: Floats
    inches: Floats
    pod: Floats  # a pod's width and depth
    stretched: bool

    @classmethod
    def around(cls, places: Floats, stations: Floats) -> "_Frame":
        distinct = np.unique(places, axis=0)
        every = np.vstack([places, stations])
        pitch = 1.0
        if len(distinct) > 1:
            sample = distinct[:: 1 + len(distinct) // 1000]
            pitch = float(np.median(KDTree(distinct).query(sample, 2, p=np.inf)[0][:, 1]))
        margin = np.maximum(0.8 * pitch, 0.035 * np.ptp(every, axis=0))
        low = every.min(0) - margin
        high = every.max(0) + margin
        true = (high - low) * np.min([_ACROSS, _HIGHEST] / (high - low))
        inches = np.maximum(true, _LOWEST)
        gap = 0.9 if len(places) <= 3000 else 1.0  # finer gaps would only show as stripes
        pod = np.maximum(gap * pitch, _SMALLEST_POD * (high - low) / inches)
        return cls(low, high, inches, pod, bool((inches > true).any()))


def heat_maps(evidence: Evidence, floor: Floor | None, titles: tuple[str, str]) -> HeatMaps:
    """With no floor, the pods stand in rows, in the order of their file."""
    sides = evidence.before, evidence.after
    visits = np.concatenate([side.visits for side in sides])
    most = int(visits.max(initial=1))
    uneven = bool(most > _SKEWED * np.median(visits[visits > 0]))
    scale = PowerNorm(0.5, 0, most) if uneven else Normalize(0, most)
    if floor is None:
        places = _rows(len(evidence.after.visits))
        frame = _Frame.around(places, places[:0])
    else:
        places = floor.points
        frame = _Frame.around(places, np.vstack([floor.stations, floor.refill_stations]))
    before, after = (
        _heat_map(side, places, floor, frame, scale, title)
        for side, title in zip(sides, titles, strict=True)
    )
    return HeatMaps(before, after, uneven, frame.stretched and floor is not None)


def _rows(pods: int) -> Floats:
    row, column = np.divmod(np.arange(pods), math.ceil(math.sqrt(1.6 * pods)))
    return np.stack([column, -row], axis=1).astype(np.float64)


def _heat_map(
    loads: PodLoads,
    places: Floats,
    floor: Floor | None,
    frame: _Frame,
    scale: Normalize,
    title: str,
) -> Chart:
    spare = (_ACROSS - frame.inches[0]) / 2
    left, bottom, top = (0.375, 0.85, 0.05) if floor is None else (0.6, 1.25, 0.35)
    height = frame.inches[1] + bottom + top
    right = charts.WIDTH - _ACROSS - left
    axes = charts.new_axes(height, left + spare, bottom, top, right + spare)
    at: Ints = np.arange(len(places)) if loads.location is None else loads.location
    order = np.argsort(loads.visits, kind="stable")  # the busiest on top, where pods overlap
    squares = places[at[order], None] + _CORNERS * frame.pod
    pods = PolyCollection(squares, array=loads.visits[order], cmap=_COLOURS, norm=scale, lw=0)
    pods.set(rasterized=len(at) > _MOST_SHAPES, zorder=2)
    axes.add_collection(pods, autolim=False)
    if floor is None:
        axes.set_axis_off()
    else:
        _draw_floor(axes, floor, np.delete(places, at, axis=0), frame)
    axes.set(xlim=(frame.low[0], frame.high[0]), ylim=(frame.low[1], frame.high[1]))
    _draw_key(axes, pods, height)
    alt = (
        f"{title}. A heat map of {counted(len(at), 'pod')}"
        f"{' in file order' if floor is None else ' on the floor, with its stations'}. "
        f"The busiest has {counted(int(loads.visits.max()), 'visit')}."
    )
    return Chart.of(axes, title, alt)


def _draw_floor(axes: Axes, floor: Floor, vacant: Floats, frame: _Frame) -> None:
    side = 72 * float(np.min(frame.pod * frame.inches / (frame.high - frame.low)))
    axes.plot(
        *vacant.T, "s", color=FAINT, ms=side, mew=0, zorder=1, rasterized=len(vacant) > _MOST_SHAPES
    )
    for points, marker, colour, label in (
        (floor.stations, "^", AFTER, "pick station"),
        (floor.refill_stations, "D", INK, "replenishment station"),
    ):
        if len(points):
            size = (8 if len(points) < 25 else 5) * (0.75 if marker == "D" else 1)
            (marks,) = axes.plot(*points.T, marker, color=colour, ms=size, mew=0, zorder=3)
            marks.set(label=label, rasterized=len(points) > _MOST_SHAPES)
    charts.legend_above(axes)
    axes.spines[["top", "right"]].set_visible(True)
    axes.set_xlabel("metres", labelpad=1, size=9.5)
    axes.tick_params(labelsize=9.5)
    for axis, inches in zip((axes.xaxis, axes.yaxis), frame.inches, strict=True):
        axis.set_major_locator(MaxNLocator(int(1 + inches), steps=[1, 2, 5, 10]))


def _draw_key(axes: Axes, pods: PolyCollection, height: float) -> None:
    strip = axes.figure.add_axes((0.12, 0.52 / height, 0.76, 0.13 / height))
    ticks = charts.count_ticks().tick_values(0, pods.get_clim()[1])
    key = axes.figure.colorbar(
        pods,
        strip,
        orientation="horizontal",
        ticks=FixedLocator(list(ticks)),
        format=charts.count_labels(),
        label="visits to a pod",
    )
    key.outline.set_visible(False)
