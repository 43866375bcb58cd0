"""The `report.html` of a sequenced backlog, and the sentences that open it."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.report import listings
from rmfs_gpu.report.templating import template
from rmfs_gpu.report.text import duration
from rmfs_gpu.warehouse.traffic import Traffic

_MAX_ROWS = 30  # of each table, so that the page stays small
_UNEVEN = 1.2  # the busiest station's seconds over the mean, from which that is said


def headline(summary: Mapping[str, Any]) -> str:
    """What the sequence saves."""
    if not summary["orders"]:
        return "The stock can fill none of the orders."
    orders = counted(summary["orders"], "order")
    visits = counted(summary["objective"], "pod visit")
    before = summary["oldest_first"]["pod_visits"]
    if summary["unsearched_orders"] == summary["orders"]:
        return (
            f"There was no time to search: {visits} for {orders}, against {before:,} oldest first."
        )
    if before == summary["objective"]:
        return f"{visits} for {orders}, as many as oldest first needs."
    saving = f"{summary['saving']:.1%} fewer than the {before:,} of oldest first"
    return f"{visits} for {orders}: {saving}."


def caveats(summary: Mapping[str, Any]) -> list[str]:
    """What an operator should know before using it."""
    lines = []
    if short := summary["short_orders"]:
        lines.append(
            f"{counted(short, 'order')} cannot be filled; shortages.csv says what is missing."
        )
    if late := summary["late_orders"]:
        lines.append(f"{counted(late, 'order')} would be late; late.csv lists them.")
    if summary["orders"]:
        lines.append(
            f"The last station ends after {duration(summary['ends'])} of picking, against "
            f"{duration(summary['oldest_first_ends'])} oldest first, if no picker waits for a pod."
        )
        delay = counted(summary["longest_delay"], "place")
        remedy = "; max_delay caps that" if summary["options"]["max_delay"] is None else ""
        lines.append(f"No order opens more than {delay} behind its arrival{remedy}.")
        seconds = [station["seconds"] for station in summary["stations"]]
        if max(seconds) > _UNEVEN * sum(seconds) / len(seconds):
            lines.append(
                f"The work is uneven: the first station ends after {duration(min(seconds))}."
            )
    return lines


def sequence_html(
    summary: Mapping[str, Any],
    traffics: Mapping[str, Traffic],
    picks: pl.DataFrame,
    shortages: pl.DataFrame,
) -> str:
    """The page. `traffics` are by label, and the tables are as their files have them."""
    return template("sequence.html").render(
        summary=summary,
        headline=headline(summary),
        caveats=caveats(summary),
        traffics=traffics,
        picks=picks.head(_MAX_ROWS).to_dicts(),
        shortages=shortages.head(_MAX_ROWS).to_dicts(),
        shortage_count=len(shortages),
        max_rows=_MAX_ROWS,
        leading_notices=listings.leading_notices(summary["notices"]),
        settings=listings.settings(summary["options"], with_stock=True),
        versions=summary["versions"],
    )
