"""Where the robots', the pickers' and the pods' time goes, until the last order is finished."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.operations.simulation.site import Log, Site


@dataclasses.dataclass(frozen=True)
class Usage:
    """Shares of the time. Those of the robots add up to 1, and so do those of the pickers."""

    robots: dict[str, float]
    pickers: dict[str, float]
    busiest_pod: int
    busiest_pod_away: float  # from its place, or on a robot's list

    @classmethod
    def of(cls, log: Log, site: Site, robots: int) -> "Usage":
        trips = log.trips
        lift, present, _ = site.timing.steps
        stations = len(site.floor.stations)
        picking = trips.station < stations

        def spans(begin: Ints, end: Ints) -> Ints:
            return np.minimum(end, log.makespan) - np.minimum(begin, log.makespan)

        def share(times: Ints, among: int) -> float:
            return float(times.sum() / log.makespan / among)

        lifting = trips.lifted - lift * ~trips.taken_over
        putting = trips.free - lift * (1 - trips.handed_on)
        by_robots = {
            "driving empty": spans(trips.sent, lifting),
            "lifting": spans(lifting, trips.lifted) + spans(putting, trips.free),
            "carrying": spans(trips.lifted, trips.arrived) + spans(trips.end, putting),
            "queueing": spans(trips.arrived, trips.start),
            "at the picker": spans(trips.start, trips.end),
        }
        fleet = {name: share(times[picking], robots) for name, times in by_robots.items()}
        fleet["refilling"] = share(spans(trips.sent, trips.free)[~picking], robots)
        pickers = {
            "picking": share(spans(trips.start + present, trips.end)[picking], stations),
            "changing pods": share(spans(trips.start, trips.start + present)[picking], stations),
        }
        away = np.bincount(trips.pod, spans(trips.sent, trips.free)) / log.makespan
        return cls(
            fleet | {"idle": max(1 - sum(fleet.values()), 0.0)},
            pickers | {"waiting": max(1 - sum(pickers.values()), 0.0)},
            int(away.argmax()),
            float(away.max()),
        )

    @property
    def pickers_busy(self) -> float:
        return 1 - self.pickers["waiting"]
