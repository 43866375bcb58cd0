"""`report.html`: one page, with no script and nothing to fetch."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib

from rmfs_gpu.planning.evidence import Outcome
from rmfs_gpu.report import listings
from rmfs_gpu.report.aisles import AisleLoads, aisles_chart
from rmfs_gpu.report.charts import report_style
from rmfs_gpu.report.gains import curve_chart, labelled_ways, visits_chart, walls_chart
from rmfs_gpu.report.heat_map import heat_maps
from rmfs_gpu.report.searches import search_charts
from rmfs_gpu.report.templating import template
from rmfs_gpu.report.verdict import Verdict
from rmfs_gpu.search.runtime.monitor import Improvement


def report_html(
    outcome: Outcome,
    summary: Mapping[str, Any],
    histories: Sequence[Sequence[Improvement]],
    descriptions: Mapping[str, str] | None = None,
) -> str:
    """The page of a plan.

    Args:
        outcome: The plan, and its comparison with the simple ways to store.
        summary: As `summary.json` has it.
        histories: The improvements of each of `summary["searches"]`.
        descriptions: The products' names, by SKU.
    """
    comparison = outcome.evidence.comparison
    floor = outcome.floor
    moves = outcome.moves
    ways = labelled_ways(comparison)
    titles = f"Before: {ways[comparison.best_simple]}", f"After: {ways['plan']}"
    aisles = None if floor is None else AisleLoads.of(comparison, floor)
    sizes = comparison.wall_sizes
    planned = comparison.goal.open_orders or 1
    with report_style():
        charts = {
            "visits": visits_chart(comparison),
            "walls": None if sizes is None else walls_chart(sizes, ways, planned),
            "curve": curve_chart(comparison.curve),
            "floor": heat_maps(outcome.evidence, floor, titles),
            "aisles": None if aisles is None else aisles_chart(aisles),
            "searches": search_charts(summary["searches"], histories, comparison.held_out),
        }
    return template("report.html").render(
        outcome=outcome,
        verdict=Verdict(outcome),
        summary=summary,
        comparison=comparison,
        ways=ways,
        charts=charts,
        planned=planned,
        descriptions=descriptions or {},
        aisles=aisles,
        milestones=listings.milestones(comparison.curve),
        leading_notices=listings.leading_notices(summary["notices"]),
        groups=[] if moves is None else listings.first_groups(moves),
        group_count=0 if moves is None else moves["group"].n_unique(),
        busiest_pods=listings.busiest_pods(outcome),
        settings=listings.settings(summary["options"], with_stock=moves is not None),
        versions={**summary["versions"], "matplotlib": matplotlib.__version__},
    )
