"""The chart of pod visits against the number of orders that are open at once."""

import numpy as np

from rmfs_gpu.report import charts
from rmfs_gpu.report.charts import AFTER, BEFORE, FAINT, Chart
from rmfs_gpu.warehouse.wall_sizes import WallSizes

_MARKERS = "s^D"  # tell the simple ways apart in grey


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
