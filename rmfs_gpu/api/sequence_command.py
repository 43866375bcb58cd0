"""The work of `sequence` and `rmfs sequence`: read, sequence, sum up and write."""

import dataclasses
import datetime
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import check_writable
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.searching import (
    backend_notice,
    check_search_options,
    plan_budget,
    run_facts,
    sequencing_solver,
    solver_of,
)
from rmfs_gpu.api.options.tables import UserTables
from rmfs_gpu.io.orders.open_orders import read_open_orders
from rmfs_gpu.io.orders.priorities import MOST_URGENT
from rmfs_gpu.io.results.summary import check_same_command, whole_summary, write_results
from rmfs_gpu.io.stock.slots import slots_table
from rmfs_gpu.io.tables.table import csv_bytes
from rmfs_gpu.operations.sequencing import listings
from rmfs_gpu.operations.sequencing.pipeline import Sequenced, Sequencer, Waiting
from rmfs_gpu.operations.simulation.site import Timing
from rmfs_gpu.report.sequence_page import sequence_html
from rmfs_gpu.report.shortages import shortages_table
from rmfs_gpu.warehouse.orders import Orders, in_code_order, positions
from rmfs_gpu.warehouse.traffic import Traffic, traffic

_TABLES = ("sequence", "picks", "shortages", "stock_after", "late")
_FILES = (*(f"{name}.csv" for name in _TABLES), "report.html", "summary.json")


@dataclasses.dataclass(frozen=True, kw_only=True)
class PickPlan:
    """The files of `rmfs sequence`, in memory.

    Attributes:
        sequence: A row for each order that goes ahead: station, position, order_id.
        picks: A row for each pick, in turn: station, visit, pod, slot, sku, quantity, order_id.
        shortages: A row for each line that holds an order back: order_id, sku, ordered,
            available, lacking.
        pod_visits: At all stations.
        oldest_first_visits: What the same orders need as they came, urgent ones first.
        stock_after: What is left after the picks. It can be given back as `stock`.
        late: With due times and a clock, a row for each order that would be late: order_id,
            station, and in seconds from the start, due, finished and late.
        summary: As `summary.json` has it.
        report: The page, as HTML.
    """

    sequence: pl.DataFrame
    picks: pl.DataFrame
    shortages: pl.DataFrame
    pod_visits: int
    oldest_first_visits: int
    stock_after: pl.DataFrame | None = dataclasses.field(default=None, repr=False)
    late: pl.DataFrame | None = None
    summary: dict[str, Any] = dataclasses.field(repr=False)
    report: str = dataclasses.field(repr=False)


def make_sequence(
    call: Call,
    show_reading: Callable[[Call], None] = lambda _: None,
    show_notices: Callable[[Sequence[str]], None] = lambda _: None,
) -> tuple[PickPlan, dict[str, Traffic]]:
    """Reads the tables and sequences. It checks `out`, and writes nothing.

    It also returns the traffic of each way to pick, by its label, if any order can be filled.
    `show_reading` is called before the search, and `show_notices` with the later notices after it.
    """
    sequencer = _checked_sequencer(call)
    budget = plan_budget(call, call["backend"]["name"])
    solver = solver_of(call, sequencing_solver(budget))
    tables = UserTables(call)
    stock = tables.stock()
    orders = tables.orders()
    checks.require(
        (positions(orders.skus, stock.skus) >= 0).any(),
        f"{call.source('stock')} holds none of the SKUs that are ordered",
    )
    if orders.priority is None:
        call.refuse("most_urgent", "the orders have no priorities")
    if orders.ids is None:
        call.notices.append("the orders have no ids, so they are numbered from 1")
    skus = in_code_order(orders.skus, stock.skus)
    orders = orders.over(skus)
    stock = stock.over(skus)
    placed = tables.placement_if_readable(stock)
    if placed is not None:
        placed[0].require_connected(placed[1])
    waiting = _waiting(call, orders, sequencer)
    reading_seconds = call.seconds
    notices_shown = len(call.notices)
    show_reading(call)

    done = sequencer.run(waiting, stock.slots, stock.quantity, solver, budget, call.notices)
    if call.interrupted.is_set():
        call.notices.append("the search was interrupted; this is the best sequence so far")
    show_notices([*call.notices[notices_shown:], backend_notice(budget)])

    filled = sum(map(len, done.work.orders))
    shape = len(orders), len(stock.pods)
    ways = {"oldest first": done.oldest_first, "sequenced": done.work} if filled else {}
    traffics = {way: traffic(work.visits(shape), placed, filled) for way, work in ways.items()}
    ids = orders.names
    late = None
    if waiting.due is not None and waiting.has_clock:
        late = listings.late_table(done.work, waiting.due, sequencer.timing, ids)
    summary = whole_summary(
        {
            "command": "sequence",
            **_figures(done, traffics, sequencer.timing),
            "late_orders": None if late is None else len(late),
            **run_facts(call, budget, reading_seconds, "sequencing"),
        }
    )
    picks = listings.picks_table(done.work.picks, ids, stock)
    shortages = shortages_table(done.shortages, ids, skus)
    plan = PickPlan(
        sequence=listings.sequence_table(done.work.orders, ids),
        picks=picks,
        shortages=shortages,
        pod_visits=done.work.visit_count,
        oldest_first_visits=done.oldest_first.visit_count,
        stock_after=slots_table(listings.stock_after(stock, done.work.picks)),
        late=late,
        summary=summary,
        report=sequence_html(summary, traffics, picks, shortages),
    )
    summary["timings"]["total"] = call.seconds
    return plan, traffics


def write_sequence(plan: PickPlan, folder: Path) -> list[str]:
    """Writes the files into `folder`, and returns their names."""
    tables = {f"{name}.csv": getattr(plan, name) for name in _TABLES}
    files = {name: csv_bytes(one.to_dict()) for name, one in tables.items() if one is not None}
    files["report.html"] = plan.report.encode()
    return write_results(folder, files, plan.summary, _FILES)


def _checked_sequencer(call: Call) -> Sequencer:
    """Refuses wrong options before anything is read."""
    checks.require(call.has("orders"), "give the orders that wait with orders=FILE")
    checks.require(
        call.has("stock"), "give the warehouse's stock, or a plan's folder, with stock=FILE"
    )
    check_search_options(call)
    checks.one_of("most_urgent", call["most_urgent"], MOST_URGENT)
    if (out := call.path("out")) is not None:
        check_writable(out, _FILES, call.inputs)
        check_same_command(out, "sequence")
    names = "open_orders", "stations", "backlog", "max_delay", "even_work"
    return Sequencer(**{name: call[name] for name in names}, timing=Timing(**call["timing"]))


def _waiting(call: Call, orders: Orders, sequencer: Sequencer) -> Waiting:
    open_at = None
    if source := call.source("open"):
        walls = sequencer.stations, sequencer.open_orders
        open_at = read_open_orders(source, orders.names, *walls, call.notices)
    if orders.origin is None:
        call.refuse("now", "the orders have no due dates")
    if orders.due is None:
        return Waiting(orders.units, orders.priority, open_at=open_at)
    start = _start(call, orders)
    due = np.nan_to_num(orders.due - (start or 0), nan=np.inf)
    return Waiting(orders.units, orders.priority, due, start is not None, open_at)


def _start(call: Call, orders: Orders) -> float | None:
    """When the work starts, on the clock of the due times, if that is known."""
    if call.has("now") and orders.origin is not None:
        try:
            now = datetime.datetime.fromisoformat(str(call["now"]))
        except ValueError:
            raise InputError(
                f"now={call['now']} is no time; write it as 2025-03-03T08:00"
            ) from None
        return now.replace(tzinfo=now.tzinfo or datetime.UTC).timestamp() - orders.origin
    if orders.seconds is not None:
        call.notices.append(
            "due times count from the newest order's time, unless now=TIME is given"
        )
        return float(orders.seconds.max())
    if orders.origin is None:
        return 0.0
    call.notices.append(
        "with no clock, an earlier due time is just a higher priority. now=TIME makes it a "
        "deadline, which leaves more to save"
    )
    return None


def _figures(done: Sequenced, traffics: dict[str, Traffic], timing: Timing) -> dict[str, Any]:
    work = done.work
    visits = work.visit_count
    before = done.oldest_first.visit_count
    stations = len(work.orders)
    figures = {way: dataclasses.asdict(one) for way, one in traffics.items()}
    return {
        "objective": visits,
        "bound": done.bound,
        "gap": 1 - done.bound / visits if visits else 0.0,
        "saving": 1 - visits / before if before else 0.0,
        "orders": sum(map(len, work.orders)),
        "short_orders": len(np.unique(done.shortages.order)),
        "longest_delay": done.longest_delay,
        "windows": done.waves,
        "unsearched_orders": done.unsearched,
        "ends": float(work.ends(timing).max()),
        "oldest_first_ends": float(done.oldest_first.ends(timing).max()),
        "sequenced": figures.get("sequenced"),
        "oldest_first": figures.get("oldest first"),
        "stations": [
            {
                "orders": len(orders),
                "picks": picks,
                "pod_visits": len(pods),
                "oldest_first_visits": len(simple),
                "seconds": timing.pod * len(pods) + timing.line * picks,
            }
            for orders, picks, pods, simple in zip(
                work.orders,
                np.bincount(work.picks.station, minlength=stations).tolist(),
                work.picks.pods(stations),
                done.oldest_first.picks.pods(stations),
                strict=True,
            )
        ],
    }
