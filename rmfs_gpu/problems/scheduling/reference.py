"""The rules and the makespan of model M_Batch, in float64."""

import dataclasses
from typing import Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.problems.scheduling.batch import Batch, Picks


@dataclasses.dataclass(frozen=True)
class Schedule:
    """Where each order is picked, who carries each pod, and what the pods give, in turn.

    Attributes:
        station: [orders] where each is picked.
        robot: [pods] who carries each, or -1 for a pod that stays where it is.
        visits: Rows of (pod, station), by start time.
        picks: Rows of (pod, station, sku, units).
    """

    station: Ints
    robot: Ints
    visits: Ints
    picks: Ints


def assemble(batch: Batch, station: Ints, robot: Ints, visits: Ints, picks: Ints) -> Schedule:
    """A `Schedule` of these fields, with robots for fetched pods only, and visits by start."""
    fetched = np.isin(np.arange(batch.pods), visits[:, 0])
    schedule = Schedule(station, np.where(fetched, robot, -1), visits, picks)
    by_start = np.argsort(visit_times(batch, schedule)[:, 1], kind="stable")
    return dataclasses.replace(schedule, visits=visits[by_start])


def visit_times(batch: Batch, schedule: Schedule) -> Floats:
    """Rows (arrival, start, end). Routes and queues both follow the order of the visits."""
    work = batch.visit_work(schedule.picks)
    pod_free = batch.lift_times(schedule.robot)
    free = batch.station_ready.copy()
    at = np.full(batch.pods, -1)  # each pod's last station
    times = []
    for pod, station in schedule.visits.tolist():
        legs = batch.pod_to_station[pod] if at[pod] < 0 else batch.station_to_station[at[pod]]
        arrival = pod_free[pod] + legs[station]
        start = max(arrival, free[station])
        end = start + work[pod, station]
        free[station] = end
        pod_free[pod] = end
        at[pod] = station
        times.append((arrival, start, end))
    return np.array(times)


def makespan(batch: Batch, schedule: Schedule) -> float:
    """When the last visit of a checked schedule ends."""
    return float(visit_times(batch, schedule)[:, 2].max())


def order_picks(batch: Batch, schedule: Schedule) -> Picks:
    """A station's units of a SKU go to its orders in turn, from its pods in turn."""
    turn = np.zeros((batch.pods, batch.stations), np.int64)
    turn[tuple(schedule.visits.T)] = np.arange(len(schedule.visits))
    pod, station, sku, units = schedule.picks.T
    given = np.lexsort((turn[pod, station], station, sku))
    order, item = np.nonzero(batch.demand)
    asked = np.lexsort((order, schedule.station[order], item))
    line, pick, amount = pair_off(batch.demand[order, item][asked], units[given])
    return Picks(order[asked][line], item[asked][line], pod[given][pick], amount)


def pair_off(asked: Ints, given: Ints) -> tuple[Ints, Ints, Ints]:
    """Two queues of amounts, matched from the front until all that is asked is given.

    Returns, for each match, its index in `asked`, its index in `given`, and its amount.
    """
    ends = np.union1d(asked.cumsum(), given.cumsum())
    ends = ends[(ends > 0) & (ends <= asked.sum())]
    asked_index = np.searchsorted(asked.cumsum(), ends)
    given_index = np.searchsorted(given.cumsum(), ends)
    return asked_index, given_index, np.diff(ends, prepend=0)


def checked(batch: Batch, solution: Any) -> Schedule:
    """`solution` as a `Schedule`, or an `InputError` that names the first rule it breaks."""
    fields = [field.name for field in dataclasses.fields(Schedule)]
    complete = all(hasattr(solution, name) for name in fields)
    checks.require(complete, f"a schedule must have {', '.join(fields)}")
    schedule = Schedule(
        checks.integers("station", solution.station, ("orders",), least=0),
        checks.integers("robot", solution.robot, ("pods",), least=-1),
        checks.integers("visits", solution.visits, ("visits", "2"), least=0),
        checks.integers("picks", solution.picks, ("picks", "4"), least=0),
    )
    _check_indices(batch, schedule)
    counts = np.bincount(schedule.station, minlength=batch.stations)
    least, most = batch.quota
    uneven = np.flatnonzero((counts < least) | (counts > most))
    if len(uneven):
        station = uneven[0]
        raise InputError(
            f"stations must share the orders evenly, but station {station} has {counts[station]}"
        )
    picks = _checked_picks(batch, schedule)
    _check_visits(batch, schedule.robot, schedule.visits, picks)
    return dataclasses.replace(schedule, picks=picks)


def _check_indices(batch: Batch, schedule: Schedule) -> None:
    checks.same_length("station", len(schedule.station), "demand", len(batch.demand))
    checks.same_length("robot", len(schedule.robot), "stock", batch.pods)
    checks.require(schedule.visits.shape[1] == 2, "a row of visits is (pod, station)")
    checks.require(schedule.picks.shape[1] == 4, "a row of picks is (pod, station, sku, units)")
    stops = np.concatenate([schedule.visits, schedule.picks[:, :2]])
    for name, used, count in (
        ("station", np.append(schedule.station, stops[:, 1]), batch.stations),
        ("pod", stops[:, 0], batch.pods),
        ("robot", schedule.robot, batch.robots),
        ("SKU", schedule.picks[:, 2], len(batch.sku_size)),
    ):
        highest = used.max(initial=0)
        checks.require(highest < count, f"there is no {name} {highest}; there are {count}")


def _check_visits(batch: Batch, robot: Ints, visits: Ints, picks: Ints) -> None:
    made = np.zeros((batch.pods, batch.stations), np.int64)
    np.add.at(made, tuple(visits.T), 1)
    needed = batch.visit_work(picks) > 0
    mismatched = np.argwhere(made != needed)
    if len(mismatched):
        pod, station = mismatched[0]
        raise InputError(
            f"pod {pod} visits station {station} {made[pod, station]} times; it must do so "
            "once if it is picked from there, and else not at all"
        )
    stops = made.sum(1)
    without_robot = np.flatnonzero((stops > 0) & (robot < 0))
    if len(without_robot):
        raise InputError(f"pod {without_robot[0]} is picked from, but has no robot")
    overloaded = np.flatnonzero(np.bincount(robot[stops > 0]) > 1)
    if len(overloaded):
        raise InputError(f"robot {overloaded[0]} carries more than one pod")
    too_long = np.flatnonzero(stops > batch.stop_limit)
    if len(too_long):
        pod = too_long[0]
        raise TourTooLong(
            f"pod {pod} stops at {stops[pod]} stations, but most_stops is {batch.most_stops}"
        )


def _checked_picks(batch: Batch, schedule: Schedule) -> Ints:
    """With rows that repeat added up."""
    pod, station, sku, units = schedule.picks.T
    checks.require(units.all(), "a pick must take at least one unit")
    taken = np.zeros_like(batch.stock)
    lacking = np.zeros((batch.stations, len(batch.sku_size)), int)
    np.add.at(taken, (pod, sku), units)
    overdrawn = np.argwhere(taken > batch.stock)
    if len(overdrawn):
        source, item = overdrawn[0]
        raise InputError(
            f"{taken[source, item]} units of SKU {item} are picked from pod {source}, "
            f"which holds {batch.stock[source, item]}"
        )
    order, ordered = np.nonzero(batch.demand)
    np.add.at(lacking, (schedule.station[order], ordered), batch.demand[order, ordered])
    np.subtract.at(lacking, (station, sku), units)
    unmet = np.argwhere(lacking)
    if len(unmet):
        place, item = unmet[0]
        raise InputError(
            f"station {place} gets {abs(lacking[place, item])} units of SKU {item} "
            f"too {'few' if lacking[place, item] > 0 else 'many'}"
        )
    return batch.merged(np.arange(batch.stations), Picks(station, sku, pod, units))


class TourTooLong(InputError):
    """The one rule that a search may fail to meet, and that a smaller batch makes easier."""
