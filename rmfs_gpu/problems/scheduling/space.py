"""The scheduling problem, prepared for the batched solvers."""

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.problems.common.padding import grown, power_of_two
from rmfs_gpu.problems.scheduling.batch import Batch, Picks
from rmfs_gpu.problems.scheduling.construction import construct, first_schedules
from rmfs_gpu.problems.scheduling.objective import NO_ROBOT, EncodedSchedule, SchedulingArrays
from rmfs_gpu.problems.scheduling.operators import SchedulingOperators
from rmfs_gpu.problems.scheduling.reference import Schedule, assemble, order_picks, pair_off
from rmfs_gpu.search.protocol import SearchSpace, Start

_FEW_LINES = 24  # up to here, every SKU gets spare picks, for splits that are not forced
_SPARE_PICKS_PER_HOLDER = 2  # in such a batch, for each of a SKU's pods but the first
_MOST_SPARE_PICKS = 3  # of those for one SKU, since a step's time grows with the picks
_FEWEST_PICKS = 48  # smaller batches are padded to this, and share their compiled programs
_SMALLEST_PADDING = 32  # the same for pods, robots and holders
_NEAR_ROBOTS = 32  # that the moves may give to a pod
_FAR_ROBOT_POWER = 8  # the last of those reach into a large fleet; a higher power makes them fewer
_MOST_HOLDERS = 128  # the moves offer a SKU's nearest pods only

_MOST_SMALL_LINES = 100  # with more, a CPU has time for few generations, so the search is cooler
# Hot and cold, as shares of a SKU's mean work. Hotter accepts worse neighbours, and settles later.
_SMALL_TEMPERATURES = (0.2, 0.025)
_LARGE_TEMPERATURES = (0.12, 0.018)
_FEW_LINES_HOTTER = 10  # a factor on hot, since each move then shifts much of the schedule
# The soft maximum's width. Wider rewards gains at more stations, but strays from the makespan.
_LEAST_SOFTNESS = 0.1  # as a share of a SKU's mean work
_SOFTNESS_PER_DEGREE = 3.0

_STEPS = 16  # in one call of `improve`; more spread its overhead, but cool in coarser stages
_LEAST_PATIENCE = 10  # calls of `improve` in the shortest annealing run
_CUBED_LINES_PER_CALL = 2500  # a run grows with the cube of the lines; less makes it longer
# Individuals for each core. More give variety, but each gets fewer steps.
_TINY_PER_CORE = 4
_SMALL_PER_CORE = 2
_MOST_RESAMPLED_LINES = 200  # up to here, selection among more makes up for their fewer steps

# An estimate of a step's working memory.
_NEIGHBOURS = 64
_BYTES_PER_PICK = 96  # of each neighbour
_BYTES_PER_POD = 32  # of each neighbour
_BYTES_PER_VISIT = 64  # of each possible one, shared by the neighbours


def _rounded_up(count: int) -> int:
    """To 1, 1.25 or 1.5 times a power of two: a step's time grows with the picks."""
    sizes = (power_of_two(count, _SMALLEST_PADDING) * eighths // 8 for eighths in (5, 6, 8))
    return next(size for size in sizes if size >= count)


class SchedulingSpace(SearchSpace[Schedule]):
    """Only ordered SKUs, and the pods that hold them, are searched.

    Args:
        batch: The instance.
        cover: Pods that hold all ordered units, no more than there are robots.
    """

    def __init__(self, batch: Batch, cover: Ints) -> None:
        self._batch = batch
        self._cover = cover
        self._skus = np.flatnonzero(batch.wanted)
        lines = (batch.demand[:, self._skus] > 0).sum(0)
        total_lines = int(lines.sum())
        self._run_lengths = lines + self._spare_picks(total_lines)  # [skus] picks
        self._run_starts = self._run_lengths.cumsum() - self._run_lengths
        self._picks = _rounded_up(max(int(self._run_lengths.sum()), _FEWEST_PICKS))
        self._pods = power_of_two(len(batch.useful), _SMALLEST_PADDING)
        self._robots = power_of_two(batch.robots, _SMALLEST_PADDING)
        self._time_origin = batch.time_origin

        sku_work = batch.sku_work
        small = total_lines <= _MOST_SMALL_LINES
        hot, cold = _SMALL_TEMPERATURES if small else _LARGE_TEMPERATURES
        self.hot = hot * sku_work
        self.cold = cold * sku_work
        if total_lines <= _FEW_LINES:
            self.hot *= _FEW_LINES_HOTTER
        softness = np.array([_LEAST_SOFTNESS * sku_work, _SOFTNESS_PER_DEGREE], np.float32)
        self.operators = SchedulingOperators(self._device_arrays(), softness, steps=_STEPS)
        self.patience = _LEAST_PATIENCE + total_lines**3 // _CUBED_LINES_PER_CALL
        if self._picks == _FEWEST_PICKS:
            self.per_core = _TINY_PER_CORE
        elif small:
            self.per_core = _SMALL_PER_CORE
        else:
            self.per_core = 1
            if total_lines <= _MOST_RESAMPLED_LINES:
                self.memetic_per_core = _SMALL_PER_CORE
        self.selection = batch.stations  # a move's gain counts every station's seconds
        neighbour_bytes = _BYTES_PER_PICK * self._picks + _BYTES_PER_POD * self._pods
        shared_bytes = _BYTES_PER_VISIT * self._pods * batch.stations
        self.footprint = _NEIGHBOURS * neighbour_bytes + shared_bytes

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        built = first_schedules(self._batch, self._cover, rng, count)
        distinct = [Start(self._encoded(schedule, picks), 1.0) for schedule, picks in built]
        return [distinct[number % len(distinct)] for number in range(count)]

    def encode(self, solution: Schedule) -> EncodedSchedule:
        return self._encoded(solution, order_picks(self._batch, solution))

    def decode(self, individual: EncodedSchedule) -> Schedule:
        batch = self._batch
        plan = EncodedSchedule(*map(np.asarray, individual))
        station = plan.station[: len(batch.demand)].astype(np.int64)
        live = np.flatnonzero(plan.units)
        pod = batch.useful[plan.pod[live]]
        sku = np.repeat(self._skus, self._run_lengths)[live]
        picks = batch.merged(station, Picks(plan.order[live], sku, pod, plan.units[live]))
        stops = np.stack([pod, station[plan.order[live]]], axis=1)
        visits, first = np.unique(stops, axis=0, return_index=True)
        robot = np.full(batch.pods, -1)
        robot[batch.useful] = plan.robot[: len(batch.useful)]
        in_turn = np.argsort(plan.time[live][first], kind="stable")
        return assemble(batch, station, robot, visits[in_turn], picks)

    def objective(self, cost: float) -> float:
        return cost + self._time_origin

    def _spare_picks(self, lines: int) -> Ints:
        """Enough to draw each SKU from its fullest pods, even if only the cover has robots."""
        batch = self._batch
        carried = batch.useful if batch.robots >= len(batch.useful) else self._cover
        fullest = -np.sort(-batch.stock[carried][:, self._skus], axis=0)
        forced: Ints = (fullest.cumsum(0) < batch.wanted[self._skus]).sum(0)
        if lines > _FEW_LINES:
            return forced
        other_holders = (batch.stock[:, self._skus] > 0).sum(0) - 1
        optional = np.minimum(_SPARE_PICKS_PER_HOLDER * other_holders, _MOST_SPARE_PICKS)
        spare: Ints = forced + optional
        return spare

    def _device_arrays(self) -> SchedulingArrays:
        batch = self._batch
        useful = batch.useful
        skus = self._skus
        stock = np.minimum(batch.stock, batch.wanted)[useful][:, skus]
        legs = np.zeros((self._pods + batch.stations, batch.stations))
        legs[: len(useful)] = batch.pod_to_station[useful]
        legs[self._pods :] = batch.station_to_station * (1 - np.eye(batch.stations))
        lift_time = batch.robot_to_pod[:, useful] - self._time_origin

        soonest = lift_time.min(0) + batch.pod_to_station[useful].min(1)
        by_arrival = np.argsort(soonest, kind="stable")
        holders_by_sku = [by_arrival[units[by_arrival] > 0] for units in stock.T]
        width = power_of_two(min(max(map(len, holders_by_sku)), _MOST_HOLDERS), _SMALLEST_PADDING)
        holders = np.array([np.resize(pods, width) for pods in holders_by_sku])

        by_distance = np.argsort(lift_time.T, axis=1, kind="stable")
        share = np.linspace(0, 1, _NEAR_ROBOTS, endpoint=False)
        near_rank = share * min(batch.robots, _NEAR_ROBOTS)
        far_rank = share**_FAR_ROBOT_POWER * batch.robots
        near_robots = by_distance[:, np.maximum(near_rank, far_rank).astype(int)]

        sku = np.repeat(np.arange(len(skus)), self._run_lengths)
        # The longest leg and all the work. A stop too many costs a multiple, so it does not pay.
        longest_stop = legs.max() + float(batch.work(slice(None), batch.demand).sum())
        padded_skus = self._picks
        integers = {
            "sku": grown(sku, (self._picks,), sku[-1]),
            "size": grown(batch.sku_size[skus][sku], (self._picks,), 1),
            "stock": grown(stock, (self._pods, padded_skus), 0),
            "holders": grown(holders, (padded_skus, width), 0),
            "near_robots": grown(near_robots, (self._pods, _NEAR_ROBOTS), 0),
            "least_orders": batch.quota[0],
            "most_orders": batch.quota[1],
            "most_stops": batch.stop_limit,
            "longest_run": self._run_lengths.max(),
            "real_picks": len(sku),
        }
        floats = {
            "legs": legs,
            "lift_time": grown(lift_time, (self._robots + 1, self._pods), NO_ROBOT),
            "ready": batch.station_ready - self._time_origin,
            "handling": batch.handling_time,
            "stop_penalty": 2 * batch.stations * longest_stop,
        }
        return SchedulingArrays(
            **{name: np.asarray(value, np.int32) for name, value in integers.items()},
            **{name: np.asarray(value, np.float32) for name, value in floats.items()},
        )

    def _encoded(self, schedule: Schedule, picks: Picks) -> EncodedSchedule:
        batch = self._batch
        robot = self._every_robot(schedule.robot)
        columns = np.zeros((3, self._picks), np.int32)
        for sku, first, run in zip(self._skus, self._run_starts, self._run_lengths, strict=True):
            of_sku = picks.sku == sku
            rows = picks.order[of_sku], picks.pod[of_sku], picks.units[of_sku]
            if of_sku.sum() > run:
                rows = self._from_fullest(int(sku), robot)
            if len(rows[0]) > run:  # a warm start whose pods are too scattered to be held
                return self._encoded(*construct(batch, self._cover, np.random.default_rng(0)))
            columns[:, first : first + len(rows[0])] = rows
        order, pod, units = columns
        turn = np.full((batch.pods, batch.stations), len(schedule.visits), np.float32)
        turn[tuple(schedule.visits.T)] = np.arange(len(schedule.visits))
        time = turn[pod, schedule.station[order]] * (units > 0)
        station = grown(schedule.station, (max(self._picks, len(batch.demand)),), batch.stations)
        source = (np.searchsorted(batch.useful, pod) * (units > 0)).astype(np.int32)
        return EncodedSchedule(
            station.astype(np.int32), robot.astype(np.int32), order, source, units, time
        )

    def _every_robot(self, given: Ints) -> Ints:
        """A permutation, in which the cover and then other pods get the nearest idle robots."""
        batch = self._batch
        robot: Ints = grown(given[batch.useful], (max(self._pods, self._robots),), -1)
        idle = ~np.isin(np.arange(batch.robots), robot)
        lift_time = batch.robot_to_pod[:, batch.useful]
        soonest = lift_time.min(0) + batch.pod_to_station[batch.useful].min(1)
        outside_cover = ~np.isin(batch.useful, self._cover)
        for pod in np.lexsort((soonest, outside_cover)):
            if robot[pod] < 0 and idle.any():
                robot[pod] = np.where(idle, lift_time[:, pod], np.inf).argmin()
                idle[robot[pod]] = False
        robot[robot < 0] = np.setdiff1d(np.arange(len(robot)), robot)
        return robot

    def _from_fullest(self, sku: int, robot: Ints) -> tuple[Ints, Ints, Ints]:
        """A SKU's picks (order, pod, units), drawn from the fullest pods that have robots."""
        batch = self._batch
        pods = batch.useful[robot[: len(batch.useful)] < batch.robots]
        pods = pods[np.argsort(-batch.stock[pods, sku], kind="stable")]
        orders = np.flatnonzero(batch.demand[:, sku])
        line, source, units = pair_off(batch.demand[orders, sku], batch.stock[pods, sku])
        return orders[line], pods[source], units
