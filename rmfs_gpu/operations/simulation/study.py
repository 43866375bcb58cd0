"""From a stock and its orders to answers: orders an hour, what binds, and the fleet needed."""

import dataclasses
import time

import numpy as np
from scipy.special import stdtrit

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.deadline import seconds_left
from rmfs_gpu._utils.samples import evenly_spread
from rmfs_gpu.operations.shortages import Shortages, shortages
from rmfs_gpu.operations.simulation.events import is_compiled, simulate
from rmfs_gpu.operations.simulation.fleet import FleetCurve
from rmfs_gpu.operations.simulation.site import POLICIES, Demand, Log, Rules, Site
from rmfs_gpu.operations.simulation.usage import Usage
from rmfs_gpu.warehouse.replay import newest, replay

NEAR_PEAK = 0.9  # of the most orders an hour, for which the smallest fleet is sought
_ROBOTS_BIND = 0.95  # of the peak; below it, more robots would clearly help
_BUSY = 0.8  # of the pickers' or of a pod's time
_SATURATED = 0.97  # such pickers bind, though a pod in their queue is always away
_SOUGHT_TRIPS = 3  # a pod with fewer is away for long only because the log is short
_SAMPLE_LINES = 150_000  # on which other fleets are tried, if the log has many more
_SAMPLE_LINES_IN_PYTHON = 3_000
_SAMPLE_WALLS = 30  # a sample fills each wall so many times at least, or its end would weigh much
_SPANS = 10  # of consecutive orders, for the interval of a comparison
_SPAN_WALLS = 3  # as for a sample
_QUANTILE = 0.975  # of Student's t, for a two-sided 95% interval


@dataclasses.dataclass(frozen=True)
class Gain:
    """The share of orders an hour that a stock gains on another, with any 95% interval."""

    share: float
    low: float | None
    high: float | None
    spans: int


@dataclasses.dataclass(frozen=True)
class Run:
    """One stock, with the fleet that was asked for and with others."""

    site: Site
    log: Log
    seconds: float  # that it took to compute
    usage: Usage
    capacity: float  # orders an hour if all wait from the start
    curves: dict[str, FleetCurve]  # by policy, the one that was asked for first
    binds: str  # "robots", "pickers", "pod", "stations" or "arrivals"
    smallest_fleet: int | None  # None if no fleet meets the target

    @property
    def curve(self) -> FleetCurve:
        return next(iter(self.curves.values()))


def unfillable(site: Site, units: Sparse) -> Shortages:
    """The lines of `units` [orders, skus] that hold their orders back, all in `PARTS` of a unit.

    Without refills, older orders claim the stock first. With them, a line may ask for as much as
    its SKU's slots hold at once: a larger one would stay on the wall for refill after refill.
    """
    quantity = np.full(site.slots.shape, np.inf) if site.quantity is None else site.quantity
    if site.refill is None:
        return shortages(units, site.slots, quantity, np.arange(units.shape[0]))
    filled = site.slots >= 0
    room = np.maximum(quantity, site.refill.to)[filled]
    available = np.bincount(site.slots[filled], room, units.shape[1])
    lines = units.tocoo()
    short = lines.data > available[lines.col]
    return Shortages(
        lines.row[short], lines.col[short], lines.data[short], available[lines.col[short]]
    )


def busiest_nearest(slots: Ints, lines: Sparse, distance: Floats, open_orders: int) -> Ints:
    """[pods] locations by `distance` [locations], for the visits of the newest `lines`."""
    visits = replay(newest(lines), slots, open_orders)
    rank = np.argsort(np.argsort(-np.bincount(visits.indices, minlength=len(slots)), kind="stable"))
    location: Ints = np.argsort(distance, kind="stable")[rank]
    return location


def study(
    site: Site, demand: Demand, rules: Rules, target: float | None, notices: list[str]
) -> Run:
    """Simulates the orders, and then other fleets and the other policies, as far as time allows.

    `target` is the orders an hour for which the smallest fleet is sought, in place of `NEAR_PEAK`.
    """
    is_compiled()  # so that a first build is not timed
    began = time.perf_counter()
    log = simulate(site, demand, rules)
    seconds = time.perf_counter() - began
    waiting = demand.part(slice(None))
    is_timed = demand.arrival.any() or (demand.due is not None and rules.policy == "optimised")
    saturated = simulate(site, waiting, rules) if is_timed else log
    capacity = saturated.orders_per_hour
    sample = _sample(site, waiting, rules)
    scale = 1.0 if sample is waiting else capacity / simulate(site, sample, rules).orders_per_hour
    curve = FleetCurve(site, sample, rules, scale, {rules.robots: capacity})
    curve.survey()
    smallest = curve.smallest(target or NEAR_PEAK * curve.peak)
    if sample is not waiting and target:  # the user will buy by this figure, so all orders check it
        whole = FleetCurve(site, waiting, rules, rates={rules.robots: capacity})
        near = smallest or max(curve.rates, key=curve.rates.__getitem__)
        whole.measure([max(near - 1, 1), near])
        if whole.peak < target:
            whole.survey()
        smallest = whole.smallest(target)
        curve.rates |= whole.rates
        curve.complete &= whole.complete
    elif not target:  # the search for it may have raised the peak
        smallest = curve.smallest(NEAR_PEAK * curve.peak)
    curves = {rules.policy: curve}
    for policy in POLICIES:
        if policy != rules.policy and seconds_left() > 0:
            curves[policy] = FleetCurve(
                site, sample, dataclasses.replace(rules, policy=policy), scale
            )
            curves[policy].survey()
    if sample is not waiting:
        notices.append(
            f"other fleets were tried on {sample.units.shape[0]:,} orders, spread evenly over the "
            f"log, and scaled to the whole log's rate with {rules.robots:,} robots"
        )
    if len(curves) < len(POLICIES) or not all(one.complete for one in curves.values()):
        notices.append(
            "the search among fleets was cut short, so the peak may be higher and the smallest "
            "fleet another; give a longer time_limit"
        )
    usage = Usage.of(log, site, rules.robots)
    if demand.arrival.any() and log.orders_per_hour < NEAR_PEAK * capacity:
        binds = "arrivals"
    elif capacity < _ROBOTS_BIND * curve.peak:
        binds = "robots"
    else:
        binds = _beyond_robots(usage, log)
    return Run(site, log, seconds, usage, capacity, curves, binds, smallest)


def gain(share: float, before: Site, after: Site, demand: Demand, rules: Rules) -> Gain:
    """`share`, found with all orders waiting, in an interval from spans that are run alone."""
    orders = demand.units.shape[0]
    spans = min(_SPANS, orders // (_SPAN_WALLS * _places(after, rules)))
    ratios: list[float] = []
    for span in np.array_split(np.arange(orders), spans) if spans > 1 else []:
        if seconds_left() <= 0 and len(ratios) > 1:
            break
        first, second = (simulate(site, demand.part(span), rules) for site in (before, after))
        ratios.append(first.makespan / second.makespan)
    if not ratios:
        return Gain(share, None, None, 0)
    error = np.std(ratios, ddof=1) / len(ratios) ** 0.5
    margin = float(stdtrit(len(ratios) - 1, _QUANTILE) * error)
    return Gain(share, share - margin, share + margin, len(ratios))


def _places(site: Site, rules: Rules) -> int:
    return len(site.floor.stations) * rules.open_orders


def _sample(site: Site, demand: Demand, rules: Rules) -> Demand:
    """`demand` itself, unless a sample would have under half of its orders."""
    orders = demand.units.shape[0]
    most_lines = _SAMPLE_LINES if is_compiled() else _SAMPLE_LINES_IN_PYTHON
    count = orders * most_lines // demand.units.nnz
    count = max(count, _SAMPLE_WALLS * _places(site, rules))
    return demand if 2 * count > orders else demand.part(evenly_spread(orders, count))


def _beyond_robots(usage: Usage, log: Log) -> str:
    """What binds where more robots would not help."""
    is_sought = (log.trips.pod == usage.busiest_pod).sum() >= _SOUGHT_TRIPS
    pod_away = usage.busiest_pod_away if is_sought else 0.0
    if usage.pickers_busy < _SATURATED and pod_away >= max(usage.pickers_busy, _BUSY):
        return "pod"
    return "pickers" if usage.pickers_busy >= _BUSY else "stations"
