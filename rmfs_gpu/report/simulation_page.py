"""The `report.html` of a simulation: its charts, and the first minutes on the floor."""

import base64
import hashlib
from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu.operations.simulation.site import Log, Site
from rmfs_gpu.report import charts, listings
from rmfs_gpu.report.charts import AFTER, BEFORE, INK, Chart
from rmfs_gpu.report.templating import template
from rmfs_gpu.report.text import rate, showable
from rmfs_gpu.report.throughput import answers, caveats, figure_rows, stocks_of
from rmfs_gpu.warehouse.grid_paths import GridPaths
from rmfs_gpu.warehouse.orders import Names

_MAX_ROWS = 30  # of the shortages, so that the page stays small
_REPLAY_SECONDS = 600
_MAX_TRIPS = 3000  # in the replay, which ends sooner if it would have more
_LINES = ("-", "--", ":")  # one for each policy


def simulation_html(
    summary: Mapping[str, Any], site: Site, log: Log, pods: Names, shortages: pl.DataFrame
) -> str:
    """The page. `pods` are the names of the site's pods, and `shortages` is as its file has it."""
    script = (resources.files(__package__) / "templates/replay.js").read_text(encoding="utf-8")
    with charts.report_style():
        pictures = {
            "fleet": _fleet_chart(summary),
            "robots": _time_chart(summary, "robot_time", "Where the robots' time goes"),
            "pickers": _time_chart(summary, "picker_time", "Where the pickers' time goes"),
        }
    return template("simulation.html").render(
        summary=summary,
        answers=answers(summary),
        caveats=caveats(summary),
        rows=figure_rows(summary),
        charts=pictures,
        replay=_replay(site, log, pods, summary["options"]["robots"]),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        shortages=shortages.head(_MAX_ROWS).to_dicts(),
        shortage_count=len(shortages),
        leading_notices=listings.leading_notices(summary["notices"]),
        settings=listings.settings(summary["options"], with_stock=True),
        versions=summary["versions"],
    )


def _fleet_chart(summary: Mapping[str, Any]) -> Chart:
    stocks = stocks_of(summary)
    axes = charts.new_axes(3.6, top=charts.LEGEND_HEIGHT * (1 + 2 * len(stocks)) / 3 + 0.05)
    descriptions = []
    for (stock, figures), colour in zip(stocks.items(), (AFTER, BEFORE), strict=False):
        for (policy, points), line in zip(figures["fleets"].items(), _LINES, strict=False):
            robots, rates = zip(*(point.values() for point in points), strict=True)
            label = policy.replace("_", " ") + (f", {stock}" if len(stocks) > 1 else "")
            axes.plot(robots, rates, line, marker=".", ms=4, color=colour, label=label)
            descriptions.append(f"{label} up to {rate(max(rates))}")
    axes.plot(summary["options"]["robots"], summary["capacity"], "o", ms=9, mfc="none", mec=INK)
    if target := summary["options"]["target"]:
        axes.axhline(target, color=INK, lw=0.8)
    axes.set(xlabel="robots", ylabel="orders an hour", xlim=(0, None), ylim=(0, None))
    axes.xaxis.set_major_locator(charts.count_ticks())
    axes.yaxis.set_major_formatter(charts.count_labels())
    axes.grid(axis="y")
    charts.legend_above(axes)
    alt = f"Lines of orders an hour as the fleet grows: {', '.join(descriptions)}."
    return Chart.of(axes, "Orders an hour by the size of the fleet", alt)


def _time_chart(summary: Mapping[str, Any], key: str, title: str) -> Chart:
    stocks = stocks_of(summary)
    uses = [use for use in summary[key] if use != "refilling" or summary["refill_trips"]]
    legend = charts.LEGEND_HEIGHT if len(stocks) > 1 else 0.05
    height = 0.4 + legend + len(uses) * (0.1 + 0.2 * len(stocks))
    axes = charts.new_axes(height, left=1.3, bottom=0.35, top=legend, right=0.45)
    thickness = 0.8 / len(stocks)
    for number, (stock, figures) in enumerate(stocks.items()):
        rows = np.arange(len(uses)) + (number - (len(stocks) - 1) / 2) * thickness
        shares = [figures[key][use] for use in uses]
        bars = axes.barh(rows, shares, thickness, color=(AFTER, BEFORE)[number], label=stock)
        axes.bar_label(bars, [f"{share:.0%}" for share in shares], padding=3)
    axes.set_yticks(range(len(uses)), uses)
    axes.set(xlim=(0, 1), ylim=(len(uses) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(charts.percent_labels())
    if len(stocks) > 1:
        charts.legend_above(axes)
    alt = ", ".join(f"{use} {summary[key][use]:.0%}" for use in uses)
    return Chart.of(axes, title, f"Bars of the share of the time: {alt}.")


def _replay(site: Site, log: Log, pods: Names, robots: int) -> dict[str, Any]:
    """What replay.js shows. Times are milliseconds, and it begins with the first trip."""
    trips = log.trips
    begin = int(trips.sent[0])
    end = min(begin + 1000 * _REPLAY_SECONDS, int(trips.free.max()))
    if len(trips.sent) > _MAX_TRIPS:
        end = min(end, int(trips.sent[_MAX_TRIPS]))
    shown = min(int(np.searchsorted(trips.sent, end, "right")), _MAX_TRIPS)
    metric = site.floor.metric
    rows = metric.passable.astype(int).astype(str) if isinstance(metric, GridPaths) else None
    used = np.unique(trips.pod[:shown]).tolist()
    return {
        "begin": begin,
        "end": max(end, begin + 1),
        "lift": site.timing.steps[0],
        "robots": min(robots, int(trips.robot[:shown].max()) + 1 + len(site.stations)),
        "pickStations": len(site.floor.stations),
        "stations": site.stations.tolist(),
        "stationNames": [showable(name) for name in site.floor.station_names[: len(site.stations)]],
        "homes": site.homes.round(2).tolist(),
        "podNames": {pod: showable(pods[pod]) for pod in used},
        "grid": None if rows is None else ["".join(row) for row in rows],
        "trips": np.stack([column[:shown] for column in trips], axis=1).tolist(),
        "finished": np.sort(log.finished[log.finished <= end]).tolist(),
    }
