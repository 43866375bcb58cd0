"""A shift, as users state it."""

import time
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.deadline import deadline
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.api.solve import solve
from rmfs_gpu.problems.scheduling import generator
from rmfs_gpu.problems.scheduling.inputs import checked_goods, require_stock, seconds, top_up, units
from rmfs_gpu.problems.scheduling.model import Scheduling
from rmfs_gpu.problems.scheduling.reference import Schedule
from rmfs_gpu.search.runtime.display import display
from rmfs_gpu.search.runtime.interrupts import catch_interrupts
from rmfs_gpu.search.runtime.monitor import DEFAULT_TIME_LIMIT, Budget
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.shifts import mishaps, refills
from rmfs_gpu.shifts.batches import Batcher
from rmfs_gpu.shifts.clock import Clock
from rmfs_gpu.shifts.site import Site, Timetable, between, evenly
from rmfs_gpu.warehouse.floor import Rectilinear

_ORDERS_A_SECOND = 40  # sets the default time limit
_MIN_BATCH_SECONDS = 1e-3  # a batch's time limit must be positive, even once all time is spent


class Shift:
    """Orders that arrive over time, outnumber the robots, or need pods refilled.

    Args:
        demand: As for `Scheduling`.
        stock: Likewise.
        sku_size: Likewise.
        handling_time: Likewise.
        travel: [places, places] seconds.
        pod_at: [pods] the place of each pod.
        robot_at: [robots] the place of each robot.
        stations: The places of the pick stations.
        release: [orders] when each becomes known. By default all are at 0.
        spare: Free storage places, to which pods may return.
        refill: [pods, skus] units that are to be stowed.
        refill_stations: The places where that is done.
    """

    def __init__(
        self,
        demand: Any,
        stock: Any,
        sku_size: ArrayLike,
        travel: ArrayLike,
        pod_at: ArrayLike,
        robot_at: ArrayLike,
        stations: ArrayLike,
        handling_time: float = 5.0,
        release: ArrayLike | None = None,
        spare: ArrayLike = (),
        refill: Any = None,
        refill_stations: ArrayLike = (),
    ) -> None:
        ordered, stocked, size = checked_goods(demand, stock, sku_size)
        empty_orders = np.flatnonzero(~ordered.any(1))
        if len(empty_orders):
            raise InputError(f"order {empty_orders[0]} is empty")
        times = seconds("travel", travel, ("places", "places"))
        checks.same_length("a row of travel", times.shape[1], "travel", len(times))
        checks.require(not times.diagonal().any(), "travel from a place to itself must be 0")
        checks.number("handling_time", handling_time, 0)
        if release is None:
            release_times: Floats = np.zeros(len(ordered))
        else:
            release_times = seconds("release", release, ("orders",))
        checks.same_length("release", len(release_times), "demand", len(ordered))
        stowed = np.zeros_like(stocked) if refill is None else units("refill", refill, "pods")
        checks.require(stowed.shape == stocked.shape, "refill must have the shape of stock")
        require_stock(ordered.sum(0), stocked.sum(0) + stowed.sum(0))

        def places(name: str, given: ArrayLike) -> Ints:
            indices = checks.integers(name, given, ("places",), least=0)
            highest = indices.max(initial=0)
            checks.require(
                highest < len(times), f"{name} names place {highest}, which travel lacks"
            )
            return indices

        site = Site(
            demand=ordered,
            stock=stocked,
            sku_size=size,
            travel=times,
            pod_at=places("pod_at", pod_at),
            robot_at=places("robot_at", robot_at),
            stations=places("stations", stations),
            handling_time=float(handling_time),
            release=release_times,
            spare=places("spare", spare),
            refill=stowed,
            refill_stations=places("refill_stations", refill_stations),
        )
        self.site = site
        checks.same_length("pod_at", len(site.pod_at), "stock", len(stocked))
        repeated = np.flatnonzero(np.bincount(np.append(site.pod_at, site.spare)) > 1)
        if len(repeated):
            raise InputError(f"place {repeated[0]} is given twice in pod_at and spare")
        checks.require(len(site.stations), "there is no pick station")
        checks.require(len(site.robot_at), "too few robots: there are 0")
        checks.require(
            len(site.refill_stations) or not stowed.any(),
            "pods are to be refilled, but there is no replenishment station",
        )

    def __repr__(self) -> str:
        site = self.site
        return (
            f"<Shift: {len(site.demand):,} orders, {counted(len(site.stations), 'station')}, "
            f"{len(site.stock):,} pods, {len(site.robot_at):,} robots>"
        )

    @classmethod
    def generate(
        cls,
        *,
        arrival_seconds: float = 0.0,
        refill_below: int | None = None,
        refill_to: int = generator.MOST_UNITS,
        refill_stations: int = 2,
        handling_time: float = 5.0,
        **sizes: Any,
    ) -> Self:
        """A random shift.

        Args:
            arrival_seconds: Orders arrive evenly over this time.
            refill_below: A slot with fewer units is refilled. By default none is.
            refill_to: The units that such a slot then holds.
            refill_stations: How many there are. They stand along the far side of the floor.
            handling_time: Seconds for each SKU of a visit.
            sizes: As for `Scheduling.generate`.
        """
        checks.whole_number("refill_stations", refill_stations, 1)
        warehouse = generator.warehouse(**sizes)
        far_side = generator.along(["back"], refill_stations)
        groups = (warehouse.pods, warehouse.robots, warehouse.stations, warehouse.spare, far_side)
        travel, (pods, robots, stations, spare, refilling) = between(groups, Rectilinear())
        release = evenly(len(warehouse.demand), arrival_seconds)
        refill = top_up(warehouse.stock, warehouse.stock > 0, refill_below, refill_to)
        return cls(
            warehouse.demand,
            warehouse.stock,
            warehouse.sku_size,
            travel,
            pods,
            robots,
            stations,
            handling_time,
            release,
            spare,
            refill,
            refilling,
        )

    def schedule(
        self,
        solver: str | Solver | None = None,
        *,
        batch: int = 400,
        interval: float | None = None,
        most_stops: int | None = None,
        refilling: str = "concurrent",
        time_limit: float | None = None,
        iterations: int | None = None,
        seed: int = 0,
        backend: str = "auto",
        device: str = "auto",
        progress: bool = False,
    ) -> Timetable:
        """Solve batch after batch, each on top of the work that is already fixed.

        Args:
            solver: For each batch; by default annealing.
            batch: The most orders in one. It takes fewer if the robots or `most_stops` need that.
            interval: Orders wait for a multiple of these seconds. By default they do not wait.
            most_stops: The most stations on a pod's tour.
            refilling: "concurrent" with picking, or "separate" and before it.
            time_limit: Seconds for all batches. By default one for 40 orders, and at least 10.
            iterations: For each batch.
            seed: As for `solve`, like `backend`, `device` and `progress`.
        """
        site = self.site
        began = time.perf_counter()
        checks.whole_number("batch", batch, 1)
        checks.one_of("refilling", refilling, ("concurrent", "separate"))
        checks.positive("interval", 1 if interval is None else interval)
        default_limit = max(DEFAULT_TIME_LIMIT, len(site.demand) / _ORDERS_A_SECOND)
        limit = Budget(time_limit, iterations).or_default(default_limit).time_limit
        release = site.release if interval is None else np.ceil(site.release / interval) * interval
        variants = refills.refilled_before_picking(site, refilling == "separate")
        timetables: list[Timetable] = []

        def solve_batch(problem: Scheduling, waiting: int) -> Schedule:
            spent = time.perf_counter() - began
            # Each variant that is still to come schedules all orders again.
            waiting += len(site.demand) * (len(variants) - len(timetables) - 1)
            share = len(problem.demand) / waiting
            result = solve(
                problem,
                "annealing" if solver is None else solver,
                time_limit=limit and max((limit - spent) * share, _MIN_BATCH_SECONDS),
                iterations=iterations,
                seed=seed,
                backend=backend,
                device=device,
            )
            done = 1 - (waiting - len(problem.demand)) / len(site.demand) / len(variants)
            show(time.perf_counter() - began, done, result.objective)
            return result.solution

        with (
            catch_interrupts() as interrupted,
            deadline(limit, interrupted),
            display("batches" if progress else None) as show,
        ):
            for refilled_first in variants:
                clock = Clock(site, refilling == "separate", carry_on=most_stops is None)
                refills.add_refills(site, clock, refilled_first)
                stock = site.stock.copy()
                stock[refilled_first] += site.refill[refilled_first]
                picks = Batcher(site, clock, stock, most_stops, solve_batch).run(release, batch)
                refilled_later = np.setdiff1d(np.flatnonzero(site.refill.any(1)), refilled_first)
                refills.add_refills(site, clock, refilled_later)
                timetables.append(clock.timetable(picks))
        return min(timetables, key=lambda timetable: timetable.makespan)

    def rescore(
        self, timetable: Timetable, *, slowdown: float = 1.0, missing_robots: Sequence[int] = ()
    ) -> Timetable:
        """What becomes of a timetable of this shift when travel takes `slowdown` times as long.

        The pods of `missing_robots` go to robots that have finished their own work in that batch.
        """
        checks.positive("slowdown", slowdown)
        missing = checks.integers("missing_robots", missing_robots, ("robots",), 0)
        robots = len(self.site.robot_at)
        checks.require(
            missing.max(initial=0) < robots, f"there is no robot {missing.max(initial=0)}"
        )
        checks.require(len(set(missing)) < robots, f"too few robots: all {robots} are missing")
        return mishaps.rescore(self.site, timetable, slowdown, missing)
