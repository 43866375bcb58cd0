"""Scheduling as a permutation, as in `seatings`: orders are dealt to stations, then dispatched."""

import numba
import numpy as np
from scipy.optimize import linear_sum_assignment

from rmfs_gpu import Schedule
from rmfs_gpu.problems.scheduling.batch import pick_time

_SECONDS_A_LINE = 3.0  # that a pod may come later for each further line that it serves


class SchedulingSeating:
    def __init__(self, problem, start):
        self.problem = problem
        self.start = np.argsort(start.station, kind="stable")
        self.station = np.sort(start.station)
        self.stations = len(problem.station_ready)
        self.robot = linear_sum_assignment(problem.robot_to_pod.T**2)[1]
        lifted = problem.robot_to_pod[self.robot, np.arange(len(self.robot))]
        self.arrival = lifted[:, None] + problem.pod_to_station
        self.no_bias = np.zeros_like(self.arrival)
        self.stock = problem.stock.astype(np.int16)  # since each dispatch copies it
        amounts = np.arange(problem.demand.sum(0).max() + 1)
        self.work = pick_time(problem.sku_size[:, None], amounts) + problem.handling_time
        self.work[:, 0] = 0
        sku, self.holder = np.nonzero(problem.stock.T)
        self.first_holder = np.searchsorted(sku, np.arange(len(problem.sku_size) + 1))
        self.order, self.sku = np.nonzero(problem.demand)
        self.units = problem.demand[self.order, self.sku]

    def cost(self, x):
        ends = self.dispatched(self.needs(x), self.arrival, self.no_bias)[0]
        return ends.max() + 0.3 * ends.mean()  # the makespan alone is flat for most moves

    def offers(self, x, seats):
        problem = self.problem
        needs = self.needs(x)
        skus = np.arange(len(self.work))
        np.subtract.at(needs, self.station[seats], problem.demand[x[seats]])
        joined = problem.demand[x[seats], None] + needs[self.station[seats]]
        return self.work[skus, joined].sum(2) ** 2

    def solution(self, x):
        picks = self.dispatched(self.needs(x), self.arrival, self.no_bias)[1]
        return schedule_of(self.station[np.argsort(x)], self.robot, picks)

    def needs(self, x):
        needs = np.zeros((self.stations, len(self.work)), np.int64)
        np.add.at(needs, (self.station[np.argsort(x)[self.order]], self.sku), self.units)
        return needs

    def dispatched(self, needs, arrival, bias):
        tables = self.problem.station_to_station, self.work, self.holder, self.first_holder
        return dispatch(needs, self.stock, arrival, bias, *tables)


def schedule_of(station, robot, picks):
    first = np.sort(np.unique(picks[:, :2], axis=0, return_index=True)[1])
    return Schedule(station, robot, picks[first, :2], picks)


@numba.njit(cache=True, nogil=True)
def dispatch(needs, stock, arrival, bias, between, work, holder, first_holder):
    """The station that is free first calls the pod that can start soonest, and takes all it can.

    `bias` [pods, stations] is added to the start when pods are compared.
    """
    needs, stock, arrival = needs.copy(), stock.copy(), arrival.copy()
    ends = np.zeros(len(needs))
    picks = np.empty((needs.sum(), 4), np.int64)
    count = 0
    lines = np.zeros(len(stock))
    left = needs.sum(1)
    while left.any():
        station = np.where(left > 0, ends, np.inf).argmin()
        open_skus = np.nonzero(needs[station])[0]
        lines[:] = 0
        for sku in open_skus:
            for pod in holder[first_holder[sku] : first_holder[sku + 1]]:
                if stock[pod, sku]:
                    lines[pod] += 1 if stock[pod, sku] >= needs[station, sku] else 1e-3
        best = -1
        soonest = np.inf
        for pod in np.nonzero(lines)[0]:
            start = max(arrival[pod, station], ends[station]) - _SECONDS_A_LINE * lines[pod]
            start += bias[pod, station]
            if start < soonest:
                best = pod
                soonest = start
        ends[station] = max(arrival[best, station], ends[station])
        for sku in open_skus:
            units = min(stock[best, sku], needs[station, sku])
            if units > 0:
                stock[best, sku] -= units
                needs[station, sku] -= units
                ends[station] += work[sku, units]
                picks[count] = (best, station, sku, units)
                count = count + 1
        left[station] = needs[station].sum()
        arrival[best] = ends[station] + between[station]
    return ends, picks[:count]
