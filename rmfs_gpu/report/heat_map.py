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
_MAP_WIDTH = 3.75  # inches at most; the rest of the chart's width is margin
_MAP_HEIGHT = 3.75  # inches at most
_MIN_MAP_SIDE = 1.0  # inches; a narrower floor is stretched to this
_SMALLEST_POD = 0.014  # inches; a smaller square would hardly show
_PITCH_SAMPLE = 1000  # the most places whose nearest neighbour is looked up; more take longer
_MARGIN_PITCHES = 0.8  # over a half, so that the outermost pods are drawn whole
_MARGIN_SHARE = 0.035  # of the floor's extent, so that a large floor has a margin too
_POD_SHARE = 0.9  # of the pitch, which leaves a gap between neighbours
_MAX_PLACES_WITH_GAPS = 3000  # finer gaps would only show as stripes
_ROWS_ASPECT = 1.6  # width over height, of pods that are drawn in rows
_SMALL_MARKS_FROM = 25  # stations of one kind, whose large marks would crowd the map
_POINTS_PER_INCH = 72
_MAX_SHAPES = 300  # more are drawn as a bitmap, which keeps the page small
_SKEWED = 8  # the busiest pod's visits over the median, past which an even scale hides the rest


@dataclasses.dataclass(frozen=True)
class HeatMaps:
    """Two maps with one colour scale."""

    before: Chart
    after: Chart
    uneven_scale: bool  # the colours go by the square root of the visits
    stretched: bool  # the floor's short side is not to scale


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
        all_points = np.vstack([places, stations])
        pitch = 1.0  # the usual distance from a place to the next
        if len(distinct) > 1:
            sample = distinct[:: 1 + len(distinct) // _PITCH_SAMPLE]
            distances, _ = KDTree(distinct).query(sample, 2, p=np.inf)
            pitch = float(np.median(distances[:, 1]))  # the nearest of all is the place itself
        margin = np.maximum(_MARGIN_PITCHES * pitch, _MARGIN_SHARE * np.ptp(all_points, axis=0))
        low = all_points.min(0) - margin
        high = all_points.max(0) + margin
        extent = high - low
        inches_to_scale = extent * np.min([_MAP_WIDTH, _MAP_HEIGHT] / extent)
        inches = np.maximum(inches_to_scale, _MIN_MAP_SIDE)
        pod_share = _POD_SHARE if len(places) <= _MAX_PLACES_WITH_GAPS else 1.0
        pod = np.maximum(pod_share * pitch, _SMALLEST_POD * extent / inches)
        return cls(low, high, inches, pod, bool((inches > inches_to_scale).any()))


def heat_maps(evidence: Evidence, floor: Floor | None, titles: tuple[str, str]) -> HeatMaps:
    """The pods' visits before and after, under those two `titles`.

    With no `floor`, the pods stand in rows, in the order of their file.
    """
    sides = evidence.before, evidence.after
    visits = np.concatenate([side.visits for side in sides])
    max_visits = int(visits.max(initial=1))
    uneven = bool(max_visits > _SKEWED * np.median(visits[visits > 0]))
    scale = PowerNorm(0.5, 0, max_visits) if uneven else Normalize(0, max_visits)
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
    row, column = np.divmod(np.arange(pods), math.ceil(math.sqrt(_ROWS_ASPECT * pods)))
    return np.stack([column, -row], axis=1).astype(np.float64)


def _heat_map(
    loads: PodLoads,
    places: Floats,
    floor: Floor | None,
    frame: _Frame,
    scale: Normalize,
    title: str,
) -> Chart:
    padding = (_MAP_WIDTH - frame.inches[0]) / 2
    # Margins in inches. A floor also has axis labels and a legend.
    left, bottom, top = (0.375, 0.85, 0.05) if floor is None else (0.6, 1.25, charts.LEGEND_HEIGHT)
    height = frame.inches[1] + bottom + top
    right = charts.WIDTH - _MAP_WIDTH - left
    axes = charts.new_axes(height, left + padding, bottom, top, right + padding)
    location: Ints = np.arange(len(places)) if loads.location is None else loads.location
    order = np.argsort(loads.visits, kind="stable")  # the busiest on top, where pods overlap
    squares = places[location[order], None] + _CORNERS * frame.pod
    pods = PolyCollection(squares, array=loads.visits[order], cmap=_COLOURS, norm=scale, lw=0)
    pods.set(rasterized=len(location) > _MAX_SHAPES, zorder=2)
    axes.add_collection(pods, autolim=False)
    if floor is None:
        axes.set_axis_off()
    else:
        _draw_floor(axes, floor, np.delete(places, location, axis=0), frame)
    axes.set(xlim=(frame.low[0], frame.high[0]), ylim=(frame.low[1], frame.high[1]))
    _draw_key(axes, pods, height)
    alt = (
        f"{title}. A heat map of {counted(len(location), 'pod')}"
        f"{' in file order' if floor is None else ' on the floor, with its stations'}. "
        f"The busiest has {counted(int(loads.visits.max()), 'visit')}."
    )
    return Chart.of(axes, title, alt)


def _draw_floor(axes: Axes, floor: Floor, vacant: Floats, frame: _Frame) -> None:
    side = _POINTS_PER_INCH * float(np.min(frame.pod * frame.inches / (frame.high - frame.low)))
    axes.plot(
        *vacant.T, "s", color=FAINT, ms=side, mew=0, zorder=1, rasterized=len(vacant) > _MAX_SHAPES
    )
    for points, marker, colour, label in (
        (floor.stations, "^", AFTER, "pick station"),
        (floor.refill_stations, "D", INK, "replenishment station"),
    ):
        if len(points):
            size: float = 8 if len(points) < _SMALL_MARKS_FROM else 5
            if marker == "D":  # a diamond is drawn larger than a triangle of the same size
                size *= 0.75
            (marks,) = axes.plot(*points.T, marker, color=colour, ms=size, mew=0, zorder=3)
            marks.set(label=label, rasterized=len(points) > _MAX_SHAPES)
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
