"""First the stations' workloads are annealed, and then the dispatch of pods to them."""

import numpy as np
from dispatching import SchedulingSeating, dispatch, schedule_of

from annealers.chain import Chain, accepts, below, compiled, inlined, uniform

_MEAN_WEIGHT = 0.3  # of the stations' mean end, since the makespan alone is flat for most moves
_MOST_BIAS = 25.0  # seconds by which a pod may be preferred or put off


@inlined
def _swap(one, other, station, needs, loads, first_line, sku, units, work):
    """Swaps two orders' stations, and returns the change in the sum of squared workloads."""
    here, there = station[one], station[other]
    before = loads[here] ** 2 + loads[there] ** 2
    for order, source, target in (one, here, there), (other, there, here):
        station[order] = target
        for line in range(first_line[order], first_line[order + 1]):
            for place, amount in (source, -units[line]), (target, units[line]):
                loads[place] -= work[sku[line], needs[place, sku[line]]]
                needs[place, sku[line]] += amount
                loads[place] += work[sku[line], needs[place, sku[line]]]
    return loads[here] ** 2 + loads[there] ** 2 - before


@inlined
def _swap_robots(one, other, robot, arrival, to_pod):
    for pod, new in (one, robot[other]), (other, robot[one]):
        arrival[pod] += to_pod[new, pod] - to_pod[robot[pod], pod]
        robot[pod] = new


@compiled
def _workloads(tables, state, rng, temperature, count):
    first_line, sku, units, work = tables[:4]
    station, _, needs, _, loads, _, _ = state
    change = 0.0
    for _ in range(count):
        one, other = below(rng, len(station)), below(rng, len(station))
        if station[one] != station[other]:
            rise = _swap(one, other, station, needs, loads, first_line, sku, units, work)
            if accepts(rng, rise, temperature):
                change += rise
            else:
                _swap(one, other, station, needs, loads, first_line, sku, units, work)
    return change


@compiled
def _dispatches(tables, state, rng, temperature, count):
    first_line, sku, units, work, stock, to_pod, between, holder, first_holder = tables
    station, bias, needs, arrival, loads, robot, ends = state
    change = 0.0
    for _ in range(count):
        place = ends.argmax() if below(rng, 2) else below(rng, len(ends))
        pod = below(rng, len(bias))
        former = bias[pod, place]
        one = other = 0
        partner = pod
        kind = below(rng, 3)
        if kind == 0:
            partner = below(rng, len(bias))
            _swap_robots(pod, partner, robot, arrival, to_pod)
        elif kind == 1:
            bias[pod, place] = _MOST_BIAS * (2 * uniform(rng) - 1)
        else:  # a dispatch is dear, so only a swap that adds little work is tried
            for _ in range(200):
                one, other = below(rng, len(station)), below(rng, len(station))
                if station[one] == place and station[other] != place:
                    before = loads.sum()
                    _swap(one, other, station, needs, loads, first_line, sku, units, work)
                    if loads.sum() <= before + 3 * uniform(rng):
                        break
                    _swap(one, other, station, needs, loads, first_line, sku, units, work)
                other = one
        after = dispatch(needs, stock, arrival, bias, between, work, holder, first_holder)[0]
        rise = after.max() - ends.max() + _MEAN_WEIGHT * (after.mean() - ends.mean())
        if accepts(rng, rise, temperature):
            ends[:] = after
            change += rise
        else:
            bias[pod, place] = former
            _swap_robots(pod, partner, robot, arrival, to_pod)
            if one != other:
                _swap(one, other, station, needs, loads, first_line, sku, units, work)
    return change


class Workloads(Chain):
    """A move is scored from the two orders' lines, as if one pod gave all units of a SKU."""

    KEPT = 6
    moves = staticmethod(_workloads)

    def __init__(self, problem, start):
        self.seating = seating = SchedulingSeating(problem, start)
        work = seating.work.astype(np.float64)
        first_line = np.searchsorted(seating.order, np.arange(len(start.station) + 1))
        self.tables = (
            *(first_line, seating.sku, seating.units, work, seating.stock, problem.robot_to_pod),
            *(problem.station_to_station, seating.holder, seating.first_holder),
        )
        needs = seating.needs(seating.start)
        loads = work[np.arange(len(work)), needs].sum(1)
        bias = np.zeros_like(seating.arrival)
        arrival, robot = seating.arrival.copy(), seating.robot.copy()
        ends = seating.dispatched(needs, arrival, bias)[0]
        self.state = start.station.copy(), bias, needs, arrival, loads, robot, ends

    def solution(self, kept):
        station, bias, needs, arrival, _, robot = kept
        return schedule_of(station, robot, self.seating.dispatched(needs, arrival, bias)[1])


class Dispatches(Workloads):
    """A move swaps two orders or robots, or biases a station's pods. It is dispatched in full."""

    moves = staticmethod(_dispatches)

    def score(self):
        return self.state[-1].max()
