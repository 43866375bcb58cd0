"""Instances from a user's tables, and solutions written back under the user's names."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.checks import Ints
from rmfs_gpu.cli import scheduling
from rmfs_gpu.cli.call import Call
from rmfs_gpu.cli.inputs import FLOOR_OPTIONS, floor_from, orders_from, stock_from, with_listed_skus
from rmfs_gpu.errors import InputError
from rmfs_gpu.io.codes import code_order
from rmfs_gpu.io.floors import pods_csv
from rmfs_gpu.io.stock import read_sku_slots, slots_csv
from rmfs_gpu.io.tables import csv_bytes
from rmfs_gpu.planning.shelving import Shelving
from rmfs_gpu.problems.grouping.model import Grouping
from rmfs_gpu.problems.joint.model import Joint
from rmfs_gpu.problems.joint.reference import JointSolution, pod_visits
from rmfs_gpu.problems.pod_location.model import PodLocation, require_size
from rmfs_gpu.problems.replenishment.model import Replenishment
from rmfs_gpu.problems.scheduling.model import Scheduling
from rmfs_gpu.problems.stored import StoredProblem
from rmfs_gpu.report.schedules import Labels
from rmfs_gpu.warehouse.correlation import co_orders, jaccard
from rmfs_gpu.warehouse.orders import Names, positions
from rmfs_gpu.warehouse.picking import fewest_pods, heat_and_relevance
from rmfs_gpu.warehouse.slots import share_slots
from rmfs_gpu.warehouse.stock import Stock, serial_names

_CORRELATIONS = {"jaccard": jaccard, "co_orders": co_orders}


@dataclasses.dataclass(frozen=True)
class Named:
    problem: StoredProblem[Any]
    tables: Callable[[Any], dict[str, bytes]]  # a solution's CSV files


def from_tables(call: Call) -> Named:
    name = call["problem"]["name"]
    checks.require(name in _BUILDERS, f"{name} cannot be built from tables")
    build, used = _BUILDERS[name]
    call.refuse(
        rf"(?!({used})$)(stock|skus|layout|placement|robots|(floor|problem)\..*)",
        f"{name} from tables has no use for it",
    )
    return build(call)


def numbered(problem: StoredProblem[Any]) -> Named:
    """For an instance with no names, whose tables give indices from 0."""
    if isinstance(problem, Scheduling):
        return Named(problem, functools.partial(Labels().schedule_files, problem))

    def tables(solution: Any) -> dict[str, bytes]:
        slots = solution if isinstance(problem, Replenishment) else getattr(solution, "slots", None)
        at = solution if isinstance(problem, PodLocation) else getattr(solution, "location", None)
        files = {}
        if slots is not None:
            files["slots.csv"] = slots_csv(
                Stock.numbered(slots, serial_names(slots.max() + 1, 0), 0)
            )
        if isinstance(problem, Grouping):
            files["groups.csv"] = csv_bytes({"sku": np.arange(len(solution)), "centroid": solution})
        if at is not None:
            files["pods.csv"] = csv_bytes({"pod": np.arange(len(at)), "location": at})
        return files

    return Named(problem, tables)


def _sku_slots(call: Call) -> dict[str, int | None]:
    source = call.source("skus")
    return {} if source is None else read_sku_slots(source, call.notices)


def _all_names(*groups: Any) -> Names:
    return np.array(sorted(set().union(*groups), key=code_order), object)


def _replenishment(call: Call) -> Named:
    given = call["problem"]
    checks.one_of("problem.correlation", given["correlation"], _CORRELATIONS)
    orders, stock, wanted = orders_from(call), stock_from(call), _sku_slots(call)
    skus = _all_names(orders.skus, stock.skus, wanted)
    if not stock.exists.all():  # a further SKU, which goes with nothing, pads the smaller pods
        skus = np.append(skus, np.array([None]))
    if stock.quantity is not None:
        call.notices.append("a slot with no units counts as empty; quantities are not written back")
    orders = orders.over(skus)
    slots = np.where(
        stock.exists, np.append(positions(stock.skus, skus), -1)[stock.stocked], len(skus) - 1
    )
    demand: Ints = np.zeros(len(skus), np.int64)
    if call.has("skus"):
        demand[positions(wanted, skus)] = [
            1 if count is None else count for count in wanted.values()
        ]
    else:
        call.notices.append("no skus=FILE was given, so the empty slots are shared out by demand")
        demand = _refill(orders.demand, slots)
    correlation = _CORRELATIONS[given["correlation"]](orders.lines, partners=given["partners"])

    def tables(solution: Ints) -> dict[str, bytes]:
        return {"slots.csv": slots_csv(dataclasses.replace(stock, slots=solution, skus=skus))}

    return Named(Replenishment(correlation, slots, demand, paired=given["paired"]), tables)


def _refill(demand: Ints, slots: Ints) -> Ints:
    """A slot for each ordered SKU that has none, and the other empty ones by demand."""
    missing = (demand > 0) & (np.bincount(slots[slots >= 0], minlength=len(demand)) == 0)
    spare = int((slots < 0).sum() - missing.sum())
    counts = (
        f"{missing.sum():,} ordered SKUs have no slot, but only {(slots < 0).sum():,} are empty"
    )
    checks.require(spare >= 0, f"too few slots: {counts}")
    refill: Ints = missing + share_slots(demand, spare + len(demand)) - 1
    return refill


def _grouping(call: Call) -> Named:
    orders = orders_from(call)
    problem = Grouping(co_orders(orders.lines), call["problem"]["group_size"], demand=orders.demand)

    def tables(solution: Ints) -> dict[str, bytes]:
        names = {"sku": orders.skus.tolist(), "centroid": orders.skus[solution].tolist()}
        return {"groups.csv": csv_bytes(names)}

    return Named(problem, tables)


def _pod_location(call: Call) -> Named:
    given, orders, stock = call["problem"], orders_from(call), stock_from(call)
    most_exact = len(orders) if given["exact_orders"] is None else given["exact_orders"]
    checks.whole_number("problem.exact_orders", most_exact, 0)
    for sku in orders.skus[positions(orders.skus, stock.skus) < 0][:1]:
        raise InputError(f"{call['stock']}: no pod holds SKU {sku!r}, which is ordered")
    pods = len(stock.pods)
    floor = floor_from(call, pods)
    count = pods + pods // 2 + 8 if given["locations"] is None else given["locations"]
    checks.whole_number("problem.locations", count, pods)
    places = np.argsort(floor.station_distance, kind="stable")[:count]
    require_size(pods, len(places))
    if len(places) < len(floor.names):
        call.notices.append(
            f"the {count:,} locations nearest to a station are used; the bound is theirs"
        )
    visits, unproven = fewest_pods(orders.over(stock.skus), stock, most_exact)
    if unproven:
        call.notices.append(f"{unproven:,} orders keep a greedy choice of pods, not proven fewest")
    heat, relevance = heat_and_relevance(visits)
    near, distance = floor.station_distance[places], floor.distances(places)

    def tables(solution: Ints) -> dict[str, bytes]:
        return {"pods.csv": pods_csv(stock.pods, places[solution], heat.astype(np.int64), floor)}

    return Named(PodLocation(heat, relevance, near, distance, given["weights"]), tables)


def _joint(call: Call) -> Named:
    given, (orders, wanted) = call["problem"], with_listed_skus(call, orders_from(call))
    checks.whole_number("problem.slots_per_pod", given["slots_per_pod"], 1)
    checks.whole_number("problem.pods", given["pods"], 1)
    shelving = Shelving.for_skus(orders.skus, wanted, given["pods"], given["slots_per_pod"])
    floor = floor_from(call, given["pods"])
    workload = (
        floor.station_distance,
        floor.aisle,
        given["sigma"],
        given["delta"],
        given["hard_limit"],
    )

    def tables(solution: JointSolution) -> dict[str, bytes]:
        stock = Stock.numbered(solution.slots, orders.skus, first=1)
        places = pods_csv(stock.pods, solution.location, pod_visits(solution), floor)
        return {"slots.csv": slots_csv(stock), "pods.csv": places}

    copies = shelving.copies(orders.demand)
    return Named(Joint(orders.lines, copies, given["slots_per_pod"], *workload), tables)


def _scheduling(call: Call) -> Named:
    problem, labels = scheduling.from_tables(call).batch(call["problem"]["most_stops"])
    return Named(problem, functools.partial(labels.schedule_files, problem))


_BUILDERS = {  # with the options that each one uses
    "replenishment": (_replenishment, r"stock|skus|problem\.(correlation|partners|paired)"),
    "grouping": (_grouping, r"problem\.group_size"),
    "pod_location": (
        _pod_location,
        rf"stock|{FLOOR_OPTIONS}|problem\.(locations|weights|exact_orders)",
    ),
    "joint": (
        _joint,
        rf"skus|{FLOOR_OPTIONS}|problem\.(pods|slots_per_pod|sigma|delta|hard_limit)",
    ),
    "scheduling": (_scheduling, scheduling.TABLE_OPTIONS),
}
