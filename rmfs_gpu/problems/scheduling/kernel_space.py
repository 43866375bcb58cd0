"""Scheduling, prepared for its kernel, `schedule_moves`."""

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.backends.launcher import Kernel
from rmfs_gpu.problems.common.kernel_operators import (
    Arrays,
    KernelOperators,
    KernelSpace,
    Layout,
    flat_arrays,
)
from rmfs_gpu.problems.common.padding import power_of_two
from rmfs_gpu.problems.scheduling.batch import Batch
from rmfs_gpu.problems.scheduling.construction import first_schedules
from rmfs_gpu.problems.scheduling.reference import Schedule, assemble
from rmfs_gpu.search.protocol import Start
from rmfs_gpu.warehouse.slots import copy_numbers

# These must agree with schedule_moves.cu and its headers.
KERNEL = Kernel("schedule_moves", warps=1)
_STATION_BITS = 10  # of a pick's source
_VISIT_BITS = 16  # of a visit in the list
_MOST_TRADED = 12
_WRITES_A_PICK = 24
_STEPS = 64

_LEAST_ROOM = 1024  # so that all small instances share their programs
_LEAST_TABLE = 16 * _LEAST_ROOM
_MOST_WORDS = 2**24  # of one lane's copy
_ROUNDS_A_CALL = (16, 40)  # by the lines; fewer would pay more for loading, and more delay a stop
_LEAST_PATIENCE = 10
_STEPS_PER_CUBED_LINE = 1  # in an annealing run, which would gain little from more
# A temperature is its number divided by the orders, within its limits, times `Batch.sku_work`.
_HOT, _HOT_LIMITS = 20, (0.1, 0.7)
_COLD, _COLD_LIMITS = 1.6, (0.016, 0.04)


def fits(batch: Batch) -> bool:
    """Whether the kernel's numbers can hold an instance."""
    holdings = np.count_nonzero(batch.stock[:, batch.wanted > 0])
    return bool(
        batch.stations <= 1 << _STATION_BITS
        and batch.pods < 1 << (31 - _VISIT_BITS)
        and holdings * batch.stations + batch.pods * batch.robots < _MOST_WORDS // 16
    )


class SchedulingKernelSpace(KernelSpace[Schedule]):
    """Only ordered SKUs, and the pods that hold them, are searched.

    Args:
        batch: The instance.
        cover: Pods that hold all ordered units, no more than there are robots.
    """

    def __init__(self, batch: Batch, cover: Ints) -> None:
        self._batch = batch
        self._cover = cover
        self._skus = skus = np.flatnonzero(batch.wanted)
        pods = batch.useful
        demand = batch.demand[:, skus]
        stock = np.minimum(batch.stock[pods][:, skus], batch.wanted[skus])
        self._held, self._holder = held, holder = np.nonzero(stock.T)
        line_order, line_sku = np.nonzero(demand)
        askers = np.bincount(line_sku)
        most_picks = np.minimum(askers, batch.stations) * np.bincount(held)
        self._first_pick = _firsts(np.minimum(most_picks, batch.wanted[skus]))
        lift = batch.robot_to_pod[:, pods].T
        self._time_origin = batch.time_origin
        sku_work = batch.sku_work
        self.hot = sku_work * float(np.clip(_HOT / len(demand), *_HOT_LIMITS))
        self.cold = sku_work * float(np.clip(_COLD / len(demand), *_COLD_LIMITS))

        counts, words = self._counts(int(np.bincount(line_order).max()), len(held))
        picks = int(self._first_pick[-1])
        longest = max(picks, len(line_sku), len(demand), len(pods), batch.stations)
        self._room = room = power_of_two(longest + 1, _LEAST_ROOM)
        legs = np.vstack([batch.pod_to_station[pods], batch.station_to_station])
        table = power_of_two(max(len(held), lift.size, legs.size), _LEAST_TABLE)
        # The longest leg and all the work. A stop too many costs a multiple, so it does not pay.
        longest_stop = legs.max() + float(batch.work(skus, demand).sum())
        rounds = int(np.clip(len(line_sku), *_ROUNDS_A_CALL))
        short = {
            "first_line": _firsts(np.bincount(line_order, minlength=len(demand))),
            "line_sku": line_sku,
            "line_units": demand[line_order, line_sku],
            "first_asker": _firsts(askers),
            "askers": line_order[np.argsort(line_sku, kind="stable")],
            "size": batch.sku_size[skus],
            "first_pick": self._first_pick,
            "first_holding": _firsts(np.bincount(held)),
            "first_of_pod": _firsts(np.bincount(holder)),
            "least_orders": batch.quota[0],
            "most_orders": batch.quota[1],
            "counts": counts,
            "rounds": rounds,
        }
        soonest = lift.min(1)[:, None] + batch.pod_to_station[pods]
        long = {
            "holder": holder,
            "held": held,
            "stock": stock[holder, held],
            "by_pod": np.argsort(holder, kind="stable"),
            "near_robots": np.argsort(lift, axis=1, kind="stable"),
            "near_pods": np.argsort(soonest.T, axis=1, kind="stable"),
        }
        seconds = batch.handling_time, sku_work, 2 * batch.stations * longest_stop
        times = {"ready": batch.station_ready - self._time_origin, "seconds": seconds}
        instance = flat_arrays(np.int32, room, short) | flat_arrays(np.int32, table, long)
        instance |= flat_arrays(np.float32, room, times)
        instance |= flat_arrays(np.float32, table, {"legs": legs, "lift": lift - self._time_origin})
        scratch = {"list": room, "starts": room, "start_of": table, "end": room}
        layout = Layout(
            KERNEL,
            destroyers=("orders", "picks", "units", "visit", "robot"),
            repairers=("nearest", "random"),
            inherited="station",
            compared=("station", "counts"),
            room=room,
            scratch=tuple(scratch.items()),
            lane_scratch=(("copies", power_of_two(words, _LEAST_TABLE)),),
        )
        self.operators = KernelOperators(instance, layout)
        steps = _STEPS_PER_CUBED_LINE * len(line_sku) ** 3
        self.patience = _LEAST_PATIENCE + steps // (_STEPS * rounds)
        self.selection = batch.stations  # a move's gain counts every station's seconds
        self.footprint = layout.footprint(6 * 2 * room)

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        built = first_schedules(self._batch, self._cover, rng, count, with_one_cover=1)
        distinct = [Start(self.encode(schedule), 1.0) for schedule, _ in built]
        return [distinct[number % len(distinct)] for number in range(count)]

    def encode(self, solution: Schedule) -> Arrays:
        pods = self._batch.useful
        pod, station, sku, units = solution.picks[np.argsort(solution.picks[:, 2], kind="stable")].T
        pod, sku = np.searchsorted(pods, pod), np.searchsorted(self._skus, sku)
        holding = np.searchsorted(self._held * len(pods) + self._holder, sku * len(pods) + pod)
        picks = np.zeros((2, self._room), np.int64)
        place = self._first_pick[sku] + copy_numbers(sku, np.arange(len(sku)))
        picks[:, place] = holding << _STATION_BITS | station, units
        visited, visited_station = solution.visits.T
        rows = {
            "station": solution.station,
            "robot": solution.robot[pods].clip(0),
            "pick_count": np.bincount(sku),
            "pick_source": picks[0],
            "pick_units": picks[1],
            "visits": np.searchsorted(pods, visited) << _VISIT_BITS | visited_station,
        }
        padded = flat_arrays(np.int32, self._room, rows)
        return {name: np.tile(row, 2) for name, row in padded.items()}

    def decode(self, individual: Arrays) -> Schedule:
        batch = self._batch
        plan = {name: np.asarray(array, np.int64) for name, array in individual.items()}
        sku = np.repeat(np.arange(len(self._skus)), plan["pick_count"][: len(self._skus)])
        place = self._first_pick[sku] + copy_numbers(sku, np.arange(len(sku)))
        holding, station = np.divmod(plan["pick_source"][place], 1 << _STATION_BITS)
        pod = batch.useful[self._holder[holding]]
        picks = np.stack([pod, station, self._skus[sku], plan["pick_units"][place]], axis=1)
        count = len(np.unique(pod * batch.stations + station))
        visited, visited_station = np.divmod(plan["visits"][:count], 1 << _VISIT_BITS)
        visits = np.stack([batch.useful[visited], visited_station], axis=1)
        robot = np.full(batch.pods, -1)
        robot[batch.useful] = plan["robot"][: len(batch.useful)]
        in_turn = picks[np.lexsort(picks.T[::-1])]
        return assemble(batch, plan["station"][: len(batch.demand)], robot, visits, in_turn)

    def objective(self, cost: float) -> float:
        return cost + self._time_origin

    def _counts(self, longest_order: int, holdings: int) -> tuple[list[int], int]:
        """The kernel's `Sizes` and the first word of each `Part`, and the words of all parts."""
        batch = self._batch
        orders, skus = len(batch.demand), len(self._skus)
        pods, stations, robots = len(batch.useful), batch.stations, batch.robots
        picks, visits = int(self._first_pick[-1]), pods * stations
        roster = int(batch.quota[1].max()) + _MOST_TRADED
        listed = 4 * (longest_order + _MOST_TRADED)
        logged = 3 * _WRITES_A_PICK * listed
        copy = [orders, orders, stations * roster, stations, skus, picks, picks, holdings]
        copy += [visits, visits, pods, pods, pods, robots, 4]
        working = [logged, logged, orders, visits, skus, 2 * _MOST_TRADED, 4 * listed]
        working += [listed, listed, pods, pods, stations, picks, picks]
        *firsts, words = _firsts(np.array(copy + working)).tolist()
        sizes = [orders, skus, pods, stations, robots, batch.stop_limit, roster, listed, logged]
        return sizes + firsts, words


def _firsts(counts: Ints) -> Ints:
    return np.append(0, counts.cumsum())
