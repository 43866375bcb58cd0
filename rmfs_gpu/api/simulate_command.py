"""The work of `simulate` and `rmfs simulate`: read, simulate, sum up and write."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.deadline import deadline
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import check_writable
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.simulating import Warehouse, checked_rules, orders_and_warehouses
from rmfs_gpu.io.results.summary import check_same_command, whole_summary, write_results
from rmfs_gpu.io.tables.table import csv_bytes
from rmfs_gpu.operations.simulation import listings
from rmfs_gpu.operations.simulation.events import is_compiled
from rmfs_gpu.operations.simulation.site import NEVER_DUE, Demand
from rmfs_gpu.operations.simulation.study import Run, gain, study, unfillable
from rmfs_gpu.report.shortages import shortages_table
from rmfs_gpu.report.simulation_page import simulation_html
from rmfs_gpu.report.throughput import answers
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.state import MOST_UNITS, PARTS, in_parts

_TABLES = ("trips", "picks", "order_times", "shortages", "refills")
_FILES = (*(f"{name}.csv" for name in _TABLES), "report.html", "summary.json")
_DEFAULT_TIME_LIMIT = 45.0
_WRITING_SHARE = 0.15  # of the time limit, kept back for the tables and the report


@dataclasses.dataclass(frozen=True, kw_only=True)
class Simulation:
    """The files of `rmfs simulate`, in memory. Times are seconds from the start.

    Attributes:
        orders_per_hour: The orders that were filled, over the time until the last was finished.
        binds: What holds that back: "robots", "pickers", "pod", "stations" or "arrivals".
        smallest_fleet: The fewest robots for `target`, or else for 90% of the peak. None if no
            fleet meets the target.
        trips: A row for each: trip, robot, pod, station, sent, lifted, arrived, start, end, put,
            free.
        picks: A row for each: trip, time, order_id, sku, slot, quantity.
        order_times: A row for each order that was filled: order_id, station, opened, finished, and
            where they apply, arrived, due and late.
        shortages: A row for each line that holds an order back: order_id, sku, ordered,
            available, lacking.
        refills: With `refill.below`, a row for each: trip, time, sku, slot, quantity.
        summary: As `summary.json` has it.
        report: The page, as HTML.
    """

    orders_per_hour: float
    binds: str
    smallest_fleet: int | None
    trips: pl.DataFrame = dataclasses.field(repr=False)
    picks: pl.DataFrame = dataclasses.field(repr=False)
    order_times: pl.DataFrame = dataclasses.field(repr=False)
    shortages: pl.DataFrame = dataclasses.field(repr=False)
    refills: pl.DataFrame | None = dataclasses.field(repr=False)
    summary: dict[str, Any] = dataclasses.field(repr=False)
    report: str = dataclasses.field(repr=False)


def make_simulation(
    call: Call,
    show_reading: Callable[[Call], None] = lambda _: None,
    show_notices: Callable[[Sequence[str]], None] = lambda _: None,
) -> Simulation:
    """Reads the tables and simulates. It checks `out`, and writes nothing.

    `show_reading` is called before simulating, and `show_notices` with the later notices after it.
    """
    rules = checked_rules(call)
    if (out := call.path("out")) is not None:
        check_writable(out, _FILES, call.inputs)
        check_same_command(out, "simulate")
    orders, warehouses = orders_and_warehouses(call)
    filled, demand, shortages = _fillable(call, orders, warehouses)
    reading_seconds = call.seconds
    notices_shown = len(call.notices)
    show_reading(call)

    if not is_compiled():
        call.notices.append("with no C++ compiler, the simulation runs in Python, far slower")
    seconds = (1 - _WRITING_SHARE) * (call["time_limit"] or _DEFAULT_TIME_LIMIT)
    runs: dict[str, Run] = {}
    notices: list[str] = []
    for name, warehouse in warehouses.items():
        shares = len(warehouses) - len(runs) + ("before" in warehouses)  # one is for the spans
        with deadline((seconds - call.seconds) / shares, call.interrupted):
            runs[name] = study(warehouse.site, demand, rules, call["target"], notices)
    with deadline(seconds - call.seconds, call.interrupted):
        gained = None
        if before := runs.get("before"):
            share = runs["stock"].capacity / before.capacity - 1
            gained = gain(share, before.site, runs["stock"].site, demand, rules)
    call.notices.extend(dict.fromkeys(notices))
    show_notices(call.notices[notices_shown:])

    run, stock = runs["stock"], warehouses["stock"].stock
    ids = orders.names[filled]
    arrival = demand.arrival if call.has("arrivals") else None
    due = None if orders.due is None else orders.due[filled]
    order_times = listings.order_times_table(run.log, run.site, ids, arrival, due)
    picks, refills = listings.transfers_tables(run.log, stock, ids)
    figures = {name: _figures(one, warehouses[name]) for name, one in runs.items()}
    summary = whole_summary(
        {
            "command": "simulate",
            "objective": run.log.orders_per_hour,
            **dict.fromkeys(("bound", "gap", "seed")),
            "device": "cpu",
            **figures["stock"],
            "orders": len(filled),
            "short_orders": len(orders) - len(filled),
            **_waits(order_times),
            "before": figures.get("before"),
            "gain": gained and dataclasses.asdict(gained),
            "interrupted": call.interrupted.is_set(),
            "timings": {
                "reading": reading_seconds,
                "first_run": run.seconds,
                "simulating": call.seconds - reading_seconds,
            },
            "read": call.read,
            "notices": call.notices,
            "options": call.options,
        }
    )
    summary["verdict"] = " ".join(answers(summary))
    simulation = Simulation(
        orders_per_hour=run.log.orders_per_hour,
        binds=run.binds,
        smallest_fleet=run.smallest_fleet,
        trips=listings.trips_table(run.log, run.site, stock),
        picks=picks,
        order_times=order_times,
        shortages=shortages,
        refills=refills if run.site.refill else None,
        summary=summary,
        report=simulation_html(summary, run.site, run.log, stock.pods, shortages),
    )
    summary["timings"]["total"] = call.seconds
    return simulation


def write_simulation(simulation: Simulation, folder: Path) -> list[str]:
    """Writes the files into `folder`, and returns their names."""
    tables = {f"{name}.csv": getattr(simulation, name) for name in _TABLES}
    files = {name: csv_bytes(one.to_dict()) for name, one in tables.items() if one is not None}
    files["report.html"] = simulation.report.encode()
    return write_results(folder, files, simulation.summary, _FILES)


def _fillable(
    call: Call, orders: Orders, warehouses: dict[str, Warehouse]
) -> tuple[Ints, Demand, pl.DataFrame]:
    """The orders that every stock can fill, their demand, and the lines that hold others back."""
    units = orders.units.astype(np.float64)
    totals = units.sum(axis=0)
    checks.require(
        totals.max() <= MOST_UNITS,
        f"the orders ask for {totals.max():g} of SKU {orders.skus[totals.argmax()]!r}, and at most "
        f"{MOST_UNITS:g} can be counted; correct it, or give columns.quantity=none",
    )
    units.data = np.maximum(in_parts(units.data), 1)
    filled = np.arange(len(orders))
    tables = []
    for _, site in warehouses.values():
        short = unfillable(site, units[filled])
        short = short._replace(ordered=short.ordered / PARTS, available=short.available / PARTS)
        tables.append(shortages_table(short, orders.names[filled], orders.skus))
        filled = np.delete(filled, short.order)
        if not len(filled):
            order, sku, ordered, available, _ = tables[-1].row(0)
            raise InputError(
                f"none of the orders can be filled: order {order!r}, for one, needs {ordered:g} of "
                f"SKU {sku!r}, and the stock has {available:g}"
            )
    site = warehouses["stock"].site
    if len(filled) < len(orders) and site.quantity is not None and site.refill is None:
        call.notices.append("slots run out, and are refilled only if refill.below is given")
    arrival = np.zeros(len(filled), np.int64)
    if orders.seconds is not None and call.has("arrivals"):
        arrival = np.rint(1000 * orders.seconds[filled]).astype(np.int64)
    due = None
    if orders.due is not None:
        milliseconds = np.nan_to_num(1000 * orders.due[filled], nan=NEVER_DUE)
        due = np.rint(milliseconds.clip(0, NEVER_DUE)).astype(np.int64)
    return filled, Demand(units[filled], arrival, due), pl.concat(tables)


def _figures(run: Run, warehouse: Warehouse) -> dict[str, Any]:
    log, usage = run.log, run.usage
    stations = len(run.site.floor.stations)
    visits = int((log.trips.station < stations).sum())
    curves = {policy: sorted(curve.rates.items()) for policy, curve in run.curves.items()}
    return {
        "orders_per_hour": log.orders_per_hour,
        "capacity": run.capacity,
        "peak": run.curve.peak,
        "smallest_fleet": run.smallest_fleet,
        "binds": run.binds,
        "makespan": log.makespan / 1000,
        "stations": stations,
        "pod_visits": visits,
        "refill_trips": len(log.trips.pod) - visits,
        "robot_time": usage.robots,
        "picker_time": usage.pickers,
        "busiest_pod": {
            "pod": warehouse.stock.pods[usage.busiest_pod],
            "away": usage.busiest_pod_away,
        },
        "fleets": {
            policy: [{"robots": robots, "orders_per_hour": rate} for robots, rate in points]
            for policy, points in curves.items()
        },
    }


def _waits(times: pl.DataFrame) -> dict[str, Any]:
    """Seconds from an order's arrival until it is finished, and the late ones, where they apply."""
    waits = late = None
    if "arrived" in times:
        taken = (times["finished"] - times["arrived"]).to_numpy()
        waits = {"median": float(np.median(taken)), "p95": float(np.quantile(taken, 0.95))}
    if "late" in times:
        late = {
            "with_due": times["due"].count(),
            "orders": int((times["late"] > 0).sum()),
            "longest": times["late"].max() or 0.0,
        }
    return {"lead_time": waits, "late": late}
