"""`rmfs plan`."""

import dataclasses
import math
from typing import Any

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.cli.call import Call
from rmfs_gpu.cli.inputs import floor_from, orders_from, settings, with_listed_skus
from rmfs_gpu.cli.printing import print_notices, traffic_table
from rmfs_gpu.devices import choose_backend
from rmfs_gpu.io.floors import pods_csv
from rmfs_gpu.io.output import check_writable, write_files
from rmfs_gpu.io.stock import slots_csv
from rmfs_gpu.io.summary import check_same_command, summary_bytes
from rmfs_gpu.planning.effort import DEFAULT_TIME_LIMIT, Effort
from rmfs_gpu.planning.example import example_orders
from rmfs_gpu.planning.pipeline import Comparison, Planner
from rmfs_gpu.planning.shelving import Shelving
from rmfs_gpu.search.monitor import Budget
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.solvers import SOLVERS
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.stock import Stock
from rmfs_gpu.warehouse.traffic import traffic

_FILES = ("slots.csv", "pods.csv", "summary.json")
_LABELS = {
    "plan": "this plan",
    "random": "at random",
    "sales_rank": "by sales rank",
    "sku_code": "in SKU-code order",
}


def run(call: Call) -> None:
    effort, solver = _effort(call), _solver(call)
    check_writable(call.out, _FILES, call.inputs)
    check_same_command(call.out, "plan")
    backend = choose_backend(effort.backend, effort.device)
    orders, shelving = _orders_and_shelving(call)
    floor = floor_from(call, shelving.shape[0])
    reading, lines, told = call.seconds, orders.lines, len(call.notices)
    print_notices(
        [*call.notices, f"running {backend.name} on {backend.device_name}: {backend.reason}"]
    )
    planner = Planner(shelving, floor, solver)
    plan, recipe, comparison = planner.run(lines, call["holdout"], effort, call.notices)
    if call.interrupted.is_set():
        call.notices.append("the search was interrupted; this is the best plan so far")
    print_notices(call.notices[told:])

    stock = Stock.numbered(plan.slots, orders.skus, first=1)
    written = traffic(plan.visits, (floor, plan.location))
    bound = float(np.ceil(np.diff(lines.indptr) / shelving.shape[1]).mean())
    summary: dict[str, Any] = {
        "command": "plan",
        "objective": written.pod_visits_per_order,
        "bound": bound,
        "gap": 1 - bound / written.pod_visits_per_order,
        "seed": effort.seed,
        "backend": backend.name,
        "device": backend.device_name,
        "backend_reason": backend.reason,
        "interrupted": call.interrupted.is_set(),
        "skus": len(orders.skus),
        "pods": shelving.shape[0],
        "written_plan": dataclasses.asdict(written),
        "comparison": dataclasses.asdict(comparison)
        | {"best_simple": comparison.best_simple, "gain": comparison.gain},
        "recipe": dataclasses.asdict(recipe),
        "searches": effort.searches,
        "timings": {"reading": reading, "planning": call.seconds - reading, "total": call.seconds},
        "notices": call.notices,
        "options": call.options,
    }
    visits = np.bincount(plan.visits.indices, minlength=len(plan.slots))
    places = pods_csv(stock.pods, plan.location, visits, floor)
    contents = slots_csv(stock), places, summary_bytes(summary)
    write_files(call.out, dict(zip(_FILES, contents, strict=True)))
    print(_report(comparison, len(orders)))
    print(
        f"Wrote {', '.join(_FILES)} to {call.out}: {len(orders.skus):,} SKUs in "
        f"{len(plan.slots):,} pods of {shelving.shape[1]} slots, in {call.seconds:.0f} s."
    )


def _effort(call: Call) -> Effort:
    time_limit, iterations = call["time_limit"], call["iterations"]
    Budget(time_limit, iterations)
    checks.whole_number("seed", call["seed"], 0)
    checks.flag("progress", call["progress"])
    checks.number("holdout", call["holdout"], 0, 0.9)
    checks.whole_number("slots_per_pod", call["slots_per_pod"], 1)
    if call["pods"] is not None:
        checks.whole_number("pods", call["pods"], 1)
    thrifty = time_limit is None and iterations is None
    return Effort(
        deadline=call.began + (DEFAULT_TIME_LIMIT if thrifty else time_limit or math.inf),
        iterations=iterations,
        thrifty=thrifty,
        seed=call["seed"],
        backend=call["backend"]["name"],
        device=call["device"],
        progress=call["progress"],
        interrupted=call.interrupted,
    )


def _solver(call: Call) -> Solver:
    name = call["solver"]["name"].replace("auto", "annealing")
    suited = [name for name, kind in SOLVERS.items() if kind.problems is None]
    checks.require(name in suited, f"solver {name!r} cannot plan; choose from {', '.join(suited)}")
    return SOLVERS[name](**settings(call["solver"]))


def _orders_and_shelving(call: Call) -> tuple[Orders, Shelving]:
    if call["orders"] is None:
        call.notices.append("no orders=FILE was given, so this is a small generated example")
        orders = example_orders()
    else:
        orders = orders_from(call)
    orders, set_slots = with_listed_skus(call, orders)
    return orders, Shelving.for_skus(orders.skus, set_slots, call["pods"], call["slots_per_pod"])


def _report(comparison: Comparison, orders: int) -> str:
    more = "fewer" if comparison.gain >= 0 else "more"
    lines = [
        f"{abs(comparison.gain):.1%} {more} pod visits than the best simple way to store "
        f"({_LABELS[comparison.best_simple]}).",
        "",
        traffic_table({_LABELS[name]: found for name, found in comparison.traffic.items()}),
        "",
    ]
    newest = f"the newest {comparison.replayed_orders:,} orders"
    if comparison.held_out:
        lines += [
            f"The figures are for a plan made from the oldest {comparison.planning_orders:,} "
            f"orders, replayed on {newest}.",
            f"{comparison.unseen_sku_lines:,} of those {comparison.replayed_lines:,} held-out "
            "lines name a SKU that the plan never saw, and are left out of every row.",
            f"The written plan carries on from it with all {orders:,} orders.",
        ]
    else:
        lines += [
            f"The figures are for the written plan, replayed on {newest}.",
            "None was held out, so new orders will gain less.",
        ]
    return "\n".join(lines)
