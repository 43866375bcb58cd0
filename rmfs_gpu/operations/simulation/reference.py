"""The event loop in plain Python. It states the rules, and runs where there is no C++ compiler.

Events go by time, and then by robot; orders that arrive go first. After each, robots are sent while
one is idle and a station wants a stored pod. The station with fewest robots coming calls first, and
gets the idle robot that is nearest to its pod. A picker takes pods as they arrive. Every tie goes
to the first.
"""

import collections
import heapq
import itertools

import numpy as np

from rmfs_gpu.operations.simulation.site import Demand, Log, Rules, Site, Transfers, Trips
from rmfs_gpu.warehouse.state import Shelves, Wall, order_lines

_ARRIVES, _IS_SERVED, _IS_FREE = range(3)


def simulate(site: Site, demand: Demand, rules: Rules) -> Log:
    """Until every order is finished and every pod is back."""
    return _Floor(site, demand, rules).run()


class _Floor:
    def __init__(self, site: Site, demand: Demand, rules: Rules) -> None:
        self.site, self.rules = site, rules
        self.lift, self.present, self.line = site.timing.steps
        units = demand.units
        self.orders = order_lines(units.indptr, units.indices, units.data)
        self.arrival = demand.arrival.tolist()
        self.shelves = Shelves(site.slots, units.shape[1], site.quantity)
        self.walls = [Wall(self.shelves) for _ in site.floor.stations]
        self.coming = [0] * len(site.stations)
        self.queues = [collections.deque[int]() for _ in site.stations]  # of trips
        self.backlog = collections.deque[int]()
        # An idle robot stands at a pod's place, or at first at a station, numbered from -1 down.
        self.idle = {robot: -1 - robot % len(self.walls) for robot in range(rules.robots)}
        self.events: list[tuple[int, int, int, int]] = []  # time, robot, kind, trip
        self.low = collections.deque(filter(self.low_slots, range(len(site.slots))))
        self.refills_first = len(self.low) if site.refill and site.refill.first else 0
        self.trips: list[dict[str, int]] = []
        self.transfers: list[tuple[int, int, int, int, float]] = []
        self.times = np.zeros((3, len(self.orders)), np.int64)  # station, opened, finished
        self.now = self.arrived = self.opened = self.finished = 0

    def run(self) -> Log:
        count = len(self.orders)
        while self.events or self.arrived < count:
            next_event = self.events[0][0] if self.events else np.inf
            if self.arrived < count and self.arrival[self.arrived] <= next_event:
                self.now = self.arrival[self.arrived]
                while self.arrived < count and self.arrival[self.arrived] == self.now:
                    self.backlog.append(self.arrived)
                    self.arrived += 1
                self.open_orders()
            else:
                self.now, robot, kind, trip = heapq.heappop(self.events)
                self.handle(robot, kind, trip)
            self.send_robots()
        assert self.finished == count
        trips = np.array([[trip[name] for name in Trips._fields] for trip in self.trips])
        return Log(Trips(*trips.T), Transfers(*np.array(self.transfers, np.int64).T), *self.times)

    def open_orders(self) -> None:
        """The emptiest wall gets the order with most lines on its pods, or the oldest if late."""
        while self.backlog:
            taken, station = min((len(wall.lacking), at) for at, wall in enumerate(self.walls))
            if taken >= self.rules.open_orders:
                return
            wall = self.walls[station]
            late = self.opened - self.backlog[0] >= self.rules.max_delay
            seen = itertools.islice(
                self.backlog, 1 if late else min(self.rules.window, self.arrived)
            )
            order = max(seen, key=lambda one: wall.covered(sku for sku, _ in self.orders[one]))
            self.backlog.remove(order)
            wall.open(order, self.orders[order])
            self.times[:2, order] = station, self.now
            self.opened += 1

    def low_slots(self, pod: int) -> list[int]:
        if self.site.refill is None:
            return []
        low = (self.site.slots[pod] >= 0) & (self.shelves.quantity[pod] < self.site.refill.below)
        return np.flatnonzero(low).tolist()

    def wanted(self, station: int) -> int | None:
        """The pod for its oldest order that a stored pod can help, or the first to run low."""
        if self.coming[station] >= self.rules.robots_per_station:
            return None
        if station >= len(self.walls):
            return self.low[0] if self.low and self.finished < len(self.orders) else None
        wall = self.walls[station]
        pods = map(wall.best_pod, () if self.refills_first else wall.lacking)
        return next((pod for pod in pods if pod is not None), None)

    def send_robots(self) -> None:
        while self.idle:
            stations = sorted(range(len(self.coming)), key=self.coming.__getitem__)
            calls = ((station, self.wanted(station)) for station in stations)
            station, pod = next((call for call in calls if call[1] is not None), (0, None))
            if pod is None:
                return
            to_stations, from_pods = self.site.to_stations[pod], self.site.from_pod(pod)
            drive, robot = min(
                (int(from_pods[place] if place >= 0 else to_stations[-1 - place]), robot)
                for robot, place in self.idle.items()
            )
            del self.idle[robot]
            self.shelves.away.add(pod)
            if pod in self.low:
                self.low.remove(pod)
            if station < len(self.walls):
                self.walls[station].call(pod)
            self.coming[station] += 1
            lifted = self.now + drive + self.lift
            arrived = lifted + int(to_stations[station])
            heapq.heappush(self.events, (arrived, robot, _ARRIVES, len(self.trips)))
            times = {"sent": self.now, "lifted": lifted, "arrived": arrived}
            self.trips.append({"robot": robot, "pod": pod, "station": station, **times})

    def handle(self, robot: int, kind: int, number: int) -> None:
        trip = self.trips[number]
        pod, station = trip["pod"], trip["station"]
        queue = self.queues[station]
        if kind == _IS_FREE:
            self.idle[robot] = pod
            self.shelves.away.remove(pod)
            if self.low_slots(pod):
                self.low.append(pod)
            return
        if kind == _ARRIVES:
            queue.append(number)
        elif steps := self.pick(number) if station < len(self.walls) else self.stow(number):
            heapq.heappush(self.events, (self.now + steps * self.line, robot, _IS_SERVED, number))
            return
        else:
            queue.popleft()
            self.coming[station] -= 1
            if station < len(self.walls):
                self.walls[station].release(pod)
            else:
                self.refills_first = max(self.refills_first - 1, 0)
            free = self.now + int(self.site.to_stations[pod, station]) + self.lift
            trip |= {"end": self.now, "free": free}
            heapq.heappush(self.events, (free, robot, _IS_FREE, number))
        if queue and "start" not in (first := self.trips[queue[0]]):
            first["start"] = self.now
            served = self.now + self.present, first["robot"], _IS_SERVED, queue[0]
            heapq.heappush(self.events, served)

    def pick(self, trip: int) -> int:
        """Frees the place of a finished order, and serves the next. Returns the number of picks."""
        pod, wall = self.trips[trip]["pod"], self.walls[self.trips[trip]["station"]]
        for done in [order for order, lines in wall.lacking.items() if not lines]:
            wall.close(done)
            self.times[2, done] = self.now
            self.finished += 1
        self.open_orders()
        if (order := wall.next_served(pod)) is None:
            return 0
        picks = wall.serve(order, pod)
        for count, (slot, units) in enumerate(picks, 1):
            self.transfers.append((trip, self.now + count * self.line, order, slot, units))
        return len(picks)

    def stow(self, trip: int) -> int:
        """Fills the pod's low slots, and returns their number."""
        pod, refill = self.trips[trip]["pod"], self.site.refill
        assert refill is not None
        slots = self.low_slots(pod)
        for count, slot in enumerate(slots, 1):
            units = refill.to - self.shelves.quantity[pod, slot]
            self.shelves.refill(pod, slot, units)
            self.transfers.append((trip, self.now + count * self.line, -1, slot, units))
        return len(slots)
