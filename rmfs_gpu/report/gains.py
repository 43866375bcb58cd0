"""Charts of what a plan saves."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.planning.evidence import LABELS, Comparison, Milestone, Saving
from rmfs_gpu.report import charts
from rmfs_gpu.report.charts import AFTER, BEFORE, FAINT, INK, Chart
from rmfs_gpu.report.text import percent
from rmfs_gpu.warehouse.wall_sizes import WallSizes

_LETTER_INCHES = 0.08  # the width allowed for a letter of a bar's label
_MARKERS = "s^D"  # tell the simple ways apart in grey


def labelled_ways(comparison: Comparison) -> dict[str, str]:
    """The ways to store, from the most pod visits to the fewest, but with the plan last."""
    simple = [way for way in comparison.traffic if way != "plan"]
    simple.sort(key=lambda way: -comparison.traffic[way].pod_visits)
    return {way: LABELS[way] for way in [*simple, "plan"]}


def visits_chart(comparison: Comparison) -> Chart:
    """A bar of pod visits per order for each way to store. The plan's has its 95% interval."""
    ways = labelled_ways(comparison)
    saving = comparison.saving
    visits = [comparison.traffic[way].pod_visits_per_order for way in ways]
    longest_label = max(map(len, ways.values()))
    axes = charts.new_axes(0.75 + 0.45 * len(ways), left=0.25 + _LETTER_INCHES * longest_label)
    axes.barh(range(len(ways)), visits, 0.62, color=[BEFORE] * (len(ways) - 1) + [AFTER])
    ends = list(visits)  # where each bar's number is written
    if saving.low is not None and saving.high is not None and saving.low < saving.high:
        before = comparison.traffic[comparison.best_simple].pod_visits_per_order
        fewest = before * (1 - saving.high)
        ends[-1] = before * (1 - saving.low)
        axes.plot([fewest, ends[-1]], [len(ways) - 1] * 2, "|-", color=INK, ms=9, mew=1.3)
    for row, (value, end) in enumerate(zip(visits, ends, strict=True)):
        axes.annotate(f"{value:.2f}", (end, row), (5, 0), textcoords="offset points", va="center")
    axes.set_yticks(range(len(ways)), list(ways.values()))
    axes.set(xlim=(0, 1.2 * max(ends)), ylim=(len(ways) - 0.4, -0.6), xlabel="pod visits per order")
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.tick_params(axis="y", length=0)
    description = ", ".join(
        f"{ways[way]} {value:.2f}" for way, value in zip(ways, visits, strict=True)
    )
    return Chart.of(axes, "Pod visits per order", f"Bars of pod visits per order: {description}.")


def curve_chart(curve: list[Milestone]) -> Chart | None:
    """The saving against the number of slot moves made, or None if no slot is moved."""
    if not curve or not curve[-1].moves:
        return None
    points = list(curve)
    if curve[0].moves > 0:
        points.insert(0, Milestone(0, Saving(0, 0, 0)))
    moves = [point.moves for point in points]
    share, low, high = np.array(
        [(point.saving.share, point.saving.low, point.saving.high) for point in points], float
    ).T
    axes = charts.new_axes(3.2, left=0.85, top=charts.LEGEND_HEIGHT)
    axes.axhline(0, color=BEFORE, lw=0.8)
    axes.plot(moves, share, "o-", color=AFTER, ms=3.5, label="saving")
    if curve[-1].saving.low is not None:
        axes.fill_between(moves, low, high, color=AFTER, alpha=0.18, lw=0, label="95% interval")
    axes.set(xlabel="slot moves made", ylabel="pod visits saved")
    axes.xaxis.set(major_locator=charts.count_ticks(), major_formatter=charts.count_labels())
    axes.yaxis.set(
        major_locator=MaxNLocator(5, steps=[1, 2, 5, 10]), major_formatter=charts.percent_labels()
    )
    axes.grid(axis="y")
    charts.legend_above(axes)
    alt = (
        f"A line of pod visits saved against slot moves, from {percent(share[0])} with no move to "
        f"{percent(share[-1])} after {counted(moves[-1], 'move')}."
    )
    return Chart.of(axes, "Pod visits saved as the moves are made", alt)


def walls_chart(sizes: WallSizes, ways: dict[str, str], planned: int) -> Chart:
    """A line for each of `ways`, which maps names to labels. The `planned` size is shaded."""
    axes = charts.new_axes(3.4, bottom=0.7, top=charts.LEGEND_HEIGHT * (len(ways) + 1) / 3)
    columns = np.arange(len(sizes.open_orders))
    marked = sizes.open_orders.index(planned)
    axes.axvspan(marked - 0.3, marked + 0.3, color=FAINT, lw=0)
    descriptions = []
    for number, (way, label) in enumerate(ways.items()):
        visits = np.array(sizes.pod_visits[way]) / sizes.orders
        if way == "plan":
            axes.plot(columns, visits, "o-", color=AFTER, ms=4.5, lw=2, label=label)
        else:
            marker = _MARKERS[number % len(_MARKERS)]
            axes.plot(columns, visits, marker=marker, color=BEFORE, ms=4, lw=1, label=label)
        descriptions.append(f"{label} from {visits[0]:.2f} to {visits[-1]:.2f}")
    labels = [f"{size:,}" for size in sizes.open_orders]
    labels[marked] += "\nplanned for"
    axes.set_xticks(columns, labels)
    axes.set(xlabel="open orders", ylabel="pod visits per order", ylim=(0, None))
    axes.grid(axis="y")
    charts.legend_above(axes)
    alt = f"Lines of pod visits per order, as open orders rise: {', '.join(descriptions)}."
    return Chart.of(axes, "Pod visits by the size of the put wall", alt)
