"""What slot moves are measured in: pod visits, or the metres or seconds of those visits."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.wall_model import estimated_visits
from rmfs_gpu.warehouse.replay import replay
from rmfs_gpu.warehouse.traffic import fetched


@dataclasses.dataclass(frozen=True)
class Measure:
    """By default, the visits of orders that are picked one by one."""

    open_orders: int | None = None
    window: float | None = None  # orders that one visit spans; see `wall_model.py`
    trip: Floats | None = None  # [pods] metres to a station and back, if those are measured
    in_seconds: bool = False  # `trip` is a robot's time for a visit instead

    @property
    def unit(self) -> str:
        if self.trip is None:
            return "pod visits"
        return "robot seconds" if self.in_seconds else "loaded metres"

    def costs(self, visits: Sparse) -> Floats:
        """[orders], of `visits` [orders, pods]."""
        if self.trip is None:
            return np.asarray(np.diff(visits.indptr), np.float64)
        metres: Floats = fetched(visits) @ self.trip
        return metres

    def replayed(self, lines: Sparse, slots: Ints) -> Floats:
        """[orders] the cost of each, in a replay of `lines` on `slots` [pods, slots]."""
        return self.costs(replay(lines, slots, self.open_orders))

    def estimate(self, pod: int, needed_by: int, orders: int) -> float:
        """The cost of a pod that so many of `orders` need."""
        visits = estimated_visits(needed_by, self.window or 1, orders)
        return visits if self.trip is None else visits * float(self.trip[pod])
