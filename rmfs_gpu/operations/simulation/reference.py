"""The event loop in plain Python. It states the rules, and runs where there is no C++ compiler.

Events go by time, and then by robot; orders that arrive go first. After each, robots are sent while
one is idle and a station wants a stored pod. The station with fewest robots coming calls first, and
gets the idle robot that is nearest to its pod. A picker takes pods as they arrive. Every tie goes
to the first. With `policy=optimised`, `dispatching/policy.py` makes the choices instead.
"""

import collections
import heapq
import itertools

import numpy as np

from rmfs_gpu.operations.dispatching.policy import Policy, drive_of_nearest, nearest_robot
from rmfs_gpu.operations.dispatching.weights import Weights
from rmfs_gpu.operations.simulation.site import (
    NEVER_DUE,
    Demand,
    Log,
    Rules,
    Site,
    Transfers,
    Trips,
)
from rmfs_gpu.warehouse.state import Shelves, Wall, order_lines

_ARRIVES, _IS_SERVED, _IS_FREE = range(3)


def simulate(site: Site, demand: Demand, rules: Rules, weights: Weights) -> Log:
    """Until every order is finished and every pod is back."""
    return _Floor(site, demand, rules, weights).run()


class _Floor:
    def __init__(self, site: Site, demand: Demand, rules: Rules, weights: Weights) -> None:
        self.site, self.rules = site, rules
        self.lift, self.present, self.line = site.timing.steps
        units = demand.units
        self.orders = order_lines(units.indptr, units.indices, units.data)
        self.arrival = demand.arrival.tolist()
        self.shelves = Shelves(site.slots, units.shape[1], site.quantity)
        self.walls = [Wall(self.shelves) for _ in site.floor.stations]
        self.policy = None
        if rules.policy == "optimised":
            self.policy = Policy(site, rules, self.shelves, weights)
        self.due = [NEVER_DUE] * len(self.orders) if demand.due is None else demand.due.tolist()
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
        while opening := self.next_order():
            station, order = opening
            self.walls[station].open(order, self.orders[order])
            self.times[:2, order] = station, self.now
            self.opened += 1

    def next_order(self) -> tuple[int, int] | None:
        """A station, which is the one with the emptiest wall, and its order."""
        if policy := self.policy:
            while self.backlog and len(policy.visible) < self.rules.window:
                order = self.backlog.popleft()
                skus = (sku for sku, _ in self.orders[order])
                policy.see(order, policy.weighed(skus, self.due[order]))
            return policy.next_order(self.now)
        taken, station = min((len(wall.lacking), at) for at, wall in enumerate(self.walls))
        if not self.backlog or taken >= self.rules.open_orders:
            return None
        return station, self.best_match(self.walls[station])

    def best_match(self, wall: Wall) -> int:
        """Takes from the backlog the order with most covered lines, or the oldest if it is late."""
        late = self.opened - self.backlog[0] >= self.rules.max_delay
        seen = itertools.islice(self.backlog, 1 if late else min(self.rules.window, self.arrived))
        order = max(seen, key=lambda one: wall.covered(sku for sku, _ in self.orders[one]))
        self.backlog.remove(order)
        return order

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
        if self.refills_first:
            return None
        if self.policy:
            return self.policy.best_pod(station, self.now, drive_of_nearest(self.site, self.idle))
        pods = map(self.walls[station].best_pod, self.walls[station].lacking)
        return next((pod for pod in pods if pod is not None), None)

    def next_call(self) -> tuple[int, int] | None:
        """A station and its pod. One for refills goes first if it has fewer robots coming."""
        loads = self.policy.load if self.policy else self.coming.__getitem__
        picking = [(load, at) for at in range(len(self.walls)) if (load := loads(at)) is not None]
        refilling = [(self.coming[at], at) for at in range(len(self.walls), len(self.coming))]
        calls: list[tuple[int, int]] = []
        for stations in picking, refilling:
            wishes = ((at, self.wanted(at)) for _, at in sorted(stations))
            calls += itertools.islice(((at, pod) for at, pod in wishes if pod is not None), 1)
        return min(calls, key=lambda call: self.coming[call[0]], default=None)

    def send_robots(self) -> None:
        while self.idle and (call := self.next_call()):
            station, pod = call
            drive, robot = nearest_robot(self.site, self.idle, pod)
            del self.idle[robot]
            self.shelves.away.add(pod)
            if pod in self.low:
                self.low.remove(pod)
            lifted = self.now + drive + self.lift
            self.carry(robot, pod, station, lifted, int(self.site.to_stations[pod, station]))

    def carry(self, robot: int, pod: int, station: int, lifted: int, drive: int) -> None:
        if station < len(self.walls):
            self.walls[station].call(pod)
        self.coming[station] += 1
        heapq.heappush(self.events, (lifted + drive, robot, _ARRIVES, len(self.trips)))
        times = {"sent": self.now, "lifted": lifted, "arrived": lifted + drive}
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
            onward = None
            if station < len(self.walls):
                self.walls[station].release(pod)
                onward = self.policy.onward(station, pod) if self.policy else None
            else:
                self.refills_first = max(self.refills_first - 1, 0)
            trip |= {"end": self.now, "free": self.now, "handed_on": int(onward is not None)}
            if onward is None:
                trip["free"] += int(self.site.to_stations[pod, station]) + self.lift
                heapq.heappush(self.events, (trip["free"], robot, _IS_FREE, number))
            else:
                drive = int(self.site.between_stations[station, onward])
                self.carry(robot, pod, onward, self.now, drive)
        if queue and "start" not in (first := self.trips[queue[0]]):
            first["start"] = self.now
            served = self.now + self.present, first["robot"], _IS_SERVED, queue[0]
            heapq.heappush(self.events, served)

    def pick(self, trip: int) -> int:
        """Frees the place of a finished order, and serves the next. Returns the number of picks."""
        pod, wall = self.trips[trip]["pod"], self.walls[self.trips[trip]["station"]]
        for done in [order for order, lines in wall.lacking.items() if not lines]:
            wall.close(done)
            if self.policy:
                self.policy.forget(done)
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
