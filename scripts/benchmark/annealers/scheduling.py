"""The annealer of scheduling.cpp. It knows no `most_stops`."""

import numpy as np

from annealers.native import NativeChain
from rmfs_gpu.problems.scheduling.reference import assemble


class Trades(NativeChain):
    """A holding is one ordered SKU in one pod."""

    def __init__(self, problem, start):
        self.batch = batch = problem.batch
        order, sku = np.nonzero(batch.demand)
        self.holder, self.held = holder, held = np.nonzero(batch.stock * (batch.wanted > 0))
        holding = np.zeros_like(batch.stock)
        holding[holder, held] = np.arange(len(held))
        pod, station, picked, units = start.picks.T
        super().__init__(
            "scheduling",
            *(order, sku, batch.demand[order, sku], batch.sku_size, holder, held),
            *(batch.stock[holder, held], *batch.quota, start.station, start.robot),
            np.vstack([batch.pod_to_station, batch.station_to_station]),
            *(batch.robot_to_pod.T, batch.station_ready, batch.handling_time),
            np.stack([holding[pod, picked], station, units], axis=1),
            start.visits,
        )

    def solution(self, kept):
        batch = self.batch
        lengths = len(batch.demand), batch.pods, len(self.held) * batch.stations
        station, robot, taken, visits = np.split(kept, np.cumsum(lengths))
        holding, at = np.divmod(np.flatnonzero(taken), batch.stations)
        picks = np.stack([self.holder[holding], at, self.held[holding], taken[taken > 0]], axis=1)
        return assemble(batch, station, robot, visits.reshape(-1, 2), picks)
