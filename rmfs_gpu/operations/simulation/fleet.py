"""Orders an hour against the size of the fleet, when all orders wait."""

import dataclasses
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from rmfs_gpu._utils.cores import cpu_threads
from rmfs_gpu._utils.deadline import overdue
from rmfs_gpu.operations.simulation.events import simulate
from rmfs_gpu.operations.simulation.site import MOST_ROBOTS, Demand, Rules, Site

_POINTS = 10  # of a curve
# A robot is on its way back for less time than it is coming, so more than these are never busy.
_ROBOTS_A_PLACE = 2


@dataclasses.dataclass
class FleetCurve:
    """Simulates each size of fleet once. After the deadline it tries no further ones.

    Attributes:
        site: The stock on its floor.
        demand: The orders, or a sample of them.
        rules: Whose fleet is varied.
        scale: The orders an hour of all the orders, over those of the sample.
        rates: Orders an hour by fleet, of those that have been simulated.
        complete: False if time ran out.
    """

    site: Site
    demand: Demand
    rules: Rules
    scale: float = 1.0
    rates: dict[int, float] = dataclasses.field(default_factory=dict)
    complete: bool = True

    @property
    def peak(self) -> float:
        return max(self.rates.values())

    @property
    def most_busy(self) -> int:
        """The most robots that could be busy."""
        places = min(len(self.site.stations) * self.rules.robots_per_station, len(self.site.slots))
        return min(_ROBOTS_A_PLACE * places, MOST_ROBOTS)

    def survey(self) -> None:
        """From `most_busy` down to one robot, closer where they are few."""
        fleets = np.rint(1 + (self.most_busy - 1) * np.linspace(1, 0, _POINTS) ** 2).astype(int)
        self.measure([self.rules.robots, *fleets.tolist()])

    def measure(self, fleets: Iterable[int]) -> None:
        """Adds their `rates`."""
        new = [fleet for fleet in dict.fromkeys(fleets) if fleet not in self.rates]
        threads = cpu_threads()
        for first in range(0, len(new), threads):
            if self.rates and overdue():
                self.complete = False
                return
            with ThreadPoolExecutor(threads) as pool:
                part = new[first : first + threads]
                self.rates |= dict(zip(part, pool.map(self._rate, part), strict=True))

    def smallest(self, rate: float) -> int | None:
        """The fewest robots found that finish so many orders an hour, where one fewer does not.

        A further robot can cost a little by chance, so a still smaller fleet is not ruled out.
        """
        while enough := [fleet for fleet, found in self.rates.items() if found >= rate]:
            high = min(enough)
            low = max((fleet for fleet in self.rates if fleet < high), default=0)
            if high - low == 1 or not self.complete:
                return high
            between = np.linspace(low, high, 4)[1:-1]  # not by the cores, so that answers repeat
            self.measure(np.clip(np.rint(between), low + 1, high - 1).astype(int).tolist())
        return None

    def _rate(self, robots: int) -> float:
        rules = dataclasses.replace(self.rules, robots=robots)
        return self.scale * simulate(self.site, self.demand, rules).orders_per_hour
