"""The scheduling problem, prepared for the batched solvers."""

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.problems.common.padding import grown
from rmfs_gpu.problems.scheduling.batch import Batch, Picks
from rmfs_gpu.problems.scheduling.construction import construct
from rmfs_gpu.problems.scheduling.fleet import cover_without
from rmfs_gpu.problems.scheduling.objective import NO_ROBOT, EncodedSchedule, Tables
from rmfs_gpu.problems.scheduling.operators import SchedulingOperators
from rmfs_gpu.problems.scheduling.reference import Schedule, assemble, order_picks, pair_off
from rmfs_gpu.search.protocol import SearchSpace, Start

_BUILT_STARTS = 4  # each takes a dispatch, so a large population repeats them
_FEW_LINES = 24  # up to here, every SKU gets spare picks, for splits that are not forced
_FEWEST_PICKS = 48
_NEAR_ROBOTS = 32
_MOST_HOLDERS = 128  # the moves offer a SKU's nearest pods only


def _rounded_up(count: int) -> int:
    """To 1, 1.25 or 1.5 times a power of two: a step's time grows with the picks."""
    return next(size for k in (5, 6, 8) if (size := _power_of_two(count) * k // 8) >= count)


def _power_of_two(count: int) -> int:
    return max(1 << (count - 1).bit_length(), 32)


class SchedulingSpace(SearchSpace[Schedule]):
    """Only ordered SKUs, and the pods that hold them, are searched."""

    def __init__(self, batch: Batch, cover: Ints, bred: bool) -> None:
        """A `bred` batch is small enough for a hotter start, and for a population."""
        self._batch = batch
        self._cover = cover
        self._skus = np.flatnonzero(batch.wanted)
        lines = (batch.demand[:, self._skus] > 0).sum(0)
        self._runs = lines + self._spare_picks(int(lines.sum()))
        self._first = self._runs.cumsum() - self._runs
        self._picks = _rounded_up(max(int(self._runs.sum()), _FEWEST_PICKS))
        self._pods = _power_of_two(len(batch.useful))
        self._robots = _power_of_two(batch.robots)
        # Times count from the first arrival, which keeps float32 exact late in a long shift.
        self._zero = float(batch.robot_to_pod[:, batch.useful].min())
        self._zero = min(self._zero, float(batch.station_ready.min()))
        line = float(batch.work(slice(None), batch.wanted).sum() / len(self._skus))
        self.hot, self.cold = (0.2 * line, 0.025 * line) if bred else (0.12 * line, 0.018 * line)
        if lines.sum() <= _FEW_LINES:  # each move shifts much of the schedule
            self.hot *= 10
        softness = np.array([0.1 * line, 3.0], np.float32)
        self.operators = SchedulingOperators(self._tables(), softness, steps=16)
        self.patience = 10 + int(lines.sum()) ** 3 // 2500
        self.per_core = 4 if self._picks == _FEWEST_PICKS else 2 if bred else 1
        self.footprint = (
            64 * (96 * self._picks + 32 * self._pods) + 64 * self._pods * batch.stations
        )

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        batch = self._batch
        covers = [self._cover] * min(count, _BUILT_STARTS)
        if batch.robots < len(batch.useful):  # no one move replaces a pod whose lines must be split
            for start, pod in zip(
                range(1, len(covers)), rng.permutation(self._cover), strict=False
            ):
                other = cover_without(pod, batch.stock, batch.wanted, batch.robots)
                covers[start] = self._cover if other is None else other
        built = [construct(batch, cover, rng) for cover in covers]
        made = [Start(self._plan(schedule, picks), 1.0) for schedule, picks in built]
        return [made[number % len(made)] for number in range(count)]

    def encode(self, solution: Schedule) -> EncodedSchedule:
        return self._plan(solution, order_picks(self._batch, solution))

    def decode(self, individual: EncodedSchedule) -> Schedule:
        batch = self._batch
        plan = EncodedSchedule(*map(np.asarray, individual))
        station = plan.station[: len(batch.demand)].astype(np.int64)
        live = np.flatnonzero(plan.units)
        pod = batch.useful[plan.pod[live]]
        sku = np.repeat(self._skus, self._runs)[live]
        picks = batch.merged(station, Picks(plan.order[live], sku, pod, plan.units[live]))
        stops = np.stack([pod, station[plan.order[live]]], axis=1)
        visits, first = np.unique(stops, axis=0, return_index=True)
        robot = np.full(batch.pods, -1)
        robot[batch.useful] = plan.robot[: len(batch.useful)]
        in_turn = np.argsort(plan.time[live][first], kind="stable")
        return assemble(batch, station, robot, visits[in_turn], picks)

    def objective(self, cost: float) -> float:
        return cost + self._zero

    def _spare_picks(self, lines: int) -> Ints:
        """Enough to draw each SKU from its fullest pods, even if only the cover has robots."""
        batch = self._batch
        carried = batch.useful if batch.robots >= len(batch.useful) else self._cover
        fullest = -np.sort(-batch.stock[carried][:, self._skus], axis=0)
        forced = (fullest.cumsum(0) < batch.wanted[self._skus]).sum(0)
        others = (batch.stock[:, self._skus] > 0).sum(0) - 1
        spare: Ints = forced + (lines <= _FEW_LINES) * np.minimum(2 * others, 3)
        return spare

    def _tables(self) -> Tables:
        batch = self._batch
        useful = self._batch.useful
        skus = self._skus
        stock = np.minimum(batch.stock, batch.wanted)[useful][:, skus]
        legs = np.zeros((self._pods + batch.stations, batch.stations))
        legs[: len(useful)] = batch.pod_to_station[useful]
        legs[self._pods :] = batch.station_to_station * (1 - np.eye(batch.stations))
        lead = batch.robot_to_pod[:, useful] - self._zero
        soonest = lead.min(0) + batch.pod_to_station[useful].min(1)
        by_reach = np.argsort(soonest, kind="stable")
        ranked = [by_reach[column[by_reach] > 0] for column in stock.T]
        width = _power_of_two(min(max(map(len, ranked)), _MOST_HOLDERS))
        near = np.argsort(lead.T, axis=1, kind="stable")
        rank = np.linspace(0, 1, _NEAR_ROBOTS, endpoint=False)
        rank = np.maximum(rank * min(batch.robots, _NEAR_ROBOTS), rank**8 * batch.robots)
        sku = np.repeat(np.arange(len(skus)), self._runs)
        tour = legs.max() + float(batch.work(slice(None), batch.demand).sum())
        sku_room = self._picks
        whole = {
            "sku": grown(sku, (self._picks,), sku[-1]),
            "size": grown(batch.sku_size[skus][sku], (self._picks,), 1),
            "stock": grown(stock, (self._pods, sku_room), 0),
            "holders": grown(np.array([np.resize(r, width) for r in ranked]), (sku_room, width), 0),
            "near_robots": grown(near[:, rank.astype(int)], (self._pods, _NEAR_ROBOTS), 0),
            "least": batch.quota[0],
            "most": batch.quota[1],
            "most_stops": batch.most_stops or batch.stations,
            "longest_run": self._runs.max(),
            "real_picks": len(sku),
        }
        real = {
            "legs": legs,
            "lead": grown(lead, (self._robots + 1, self._pods), NO_ROBOT),
            "ready": batch.station_ready - self._zero,
            "handling": batch.handling_time,
            "breach": 2 * batch.stations * tour,
        }
        return Tables(
            **{name: np.asarray(value, np.int32) for name, value in whole.items()},
            **{name: np.asarray(value, np.float32) for name, value in real.items()},
        )

    def _plan(self, schedule: Schedule, picks: Picks) -> EncodedSchedule:
        batch = self._batch
        robot = self._every_robot(schedule.robot)
        columns = np.zeros((3, self._picks), np.int32)
        for sku, first, run in zip(self._skus, self._first, self._runs, strict=True):
            mine = picks.sku == sku
            rows = picks.order[mine], picks.pod[mine], picks.units[mine]
            if mine.sum() > run:
                rows = self._from_fullest(int(sku), robot)
            if len(rows[0]) > run:  # a warm start whose pods are too scattered to be held
                return self._plan(*construct(batch, self._cover, np.random.default_rng(0)))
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
        reach = batch.robot_to_pod[:, batch.useful]
        urgency = reach.min(0) + batch.pod_to_station[batch.useful].min(1)
        for pod in np.lexsort((urgency, ~np.isin(batch.useful, self._cover))):
            if robot[pod] < 0 and idle.any():
                robot[pod] = np.where(idle, reach[:, pod], np.inf).argmin()
                idle[robot[pod]] = False
        robot[robot < 0] = np.setdiff1d(np.arange(len(robot)), robot)
        return robot

    def _from_fullest(self, sku: int, robot: Ints) -> tuple[Ints, Ints, Ints]:
        batch = self._batch
        pods = batch.useful[robot[: len(batch.useful)] < batch.robots]
        pods = pods[np.argsort(-batch.stock[pods, sku], kind="stable")]
        orders = np.flatnonzero(batch.demand[:, sku])
        line, source, units = pair_off(batch.demand[orders, sku], batch.stock[pods, sku])
        return orders[line], pods[source], units
