"""Which order opens where, which pod comes next, and where a pod goes on to.

Nothing is fixed ahead. Each time a place or a robot comes free, every choice is scored one step on,
against the open orders and the `backlog` oldest that wait. `policy.hpp` is the compiled twin.

A line *weighs* the share of a pod visit that it takes: less if its order has more lines there,
or if its SKU is in many pods. Scores are whole numbers, in which `ONE` stands for a visit.
"""

import collections
import dataclasses
from collections.abc import Callable, Iterable, Iterator

from rmfs_gpu.operations.dispatching.weights import MOST_COPIES, MOST_NEAR, NEAR_STEP, ONE, Weights
from rmfs_gpu.operations.simulation.site import MOST_DELAY, NEVER_DUE, Rules, Site
from rmfs_gpu.warehouse.state import Shelves, Wall

FEW_IDLE = 4  # robots; of more, one is near any pod
_FEW_COPIES = 4  # of a SKU; with more, it says little of which pod will come
_MOST_COUNTED = 16  # waiting orders that want a SKU
_MOST_AGE = 64  # in turnovers of all walls
_URGENT = 1024 * ONE


@dataclasses.dataclass
class Seen:
    """An order that is visible, or open."""

    weights: dict[int, int]  # of its lines, by SKU
    due: int  # milliseconds, or `NEVER_DUE`
    turn: int = -1  # how many had left the backlog before it

    def __post_init__(self) -> None:
        self.size = sum(self.weights.values())


class Policy:
    """Orders go by their numbers of arrival. It reads the shelves and walls, and changes neither.

    Attributes:
        visible: The orders that it may open, oldest first.
        open: Those that it has opened, until `forget`.
        gone: How many have left the backlog.
        robots: The fleet that is at work.
    """

    def __init__(self, site: Site, rules: Rules, shelves: Shelves, weights: Weights) -> None:
        self.visible: dict[int, Seen] = {}
        self.open: dict[int, Seen] = {}
        self.gone = 0
        self.robots = rules.robots
        self._site, self._shelves = site, shelves
        self._walls: list[Wall] = shelves.walls
        self._places = min(rules.open_orders, MOST_DELAY)
        self._max_delay = min(rules.max_delay, MOST_DELAY)
        self._most_coming = min(rules.robots_per_station, rules.robots)
        self._by = weights.whole
        self._ease, self._near = weights.ease.tolist(), weights.near.tolist()
        lift, self._present, self._line = site.timing.steps
        self._cycle = 3 * site.trip + 2 * lift + self._present
        self._mean_drive: list[int] = site.mean_drive.tolist()
        self._waiting = [0] * len(shelves.holders)  # visible orders that want each SKU
        self._short_orders = self._waiting.copy()  # likewise, but a small order counts for more

    def weighed(self, skus: Iterable[int], due: int) -> Seen:
        """An order, as the stock now stands."""
        holders = {sku: self._shelves.holders[sku] for sku in skus}
        few = {sku: pods for sku, pods in holders.items() if len(pods) <= _FEW_COPIES}
        lines = collections.Counter(pod for pods in few.values() for pod in pods)
        together = {sku: max((lines[pod] for pod in pods), default=1) for sku, pods in few.items()}
        return Seen({sku: self._rarity(sku) // together.get(sku, 1) + 1 for sku in holders}, due)

    def see(self, order: int, seen: Seen) -> None:
        """Makes it visible."""
        self.visible[order] = seen
        self._count(seen, 1)

    def forget(self, order: int) -> None:
        """It is finished or cancelled. If it was never opened, it counts as gone."""
        if order in self.visible:
            self._count(self.visible.pop(order), -1)
        self.gone += self.open.pop(order, None) is None

    def next_order(self, now: int) -> tuple[int, int] | None:
        """A station and the order that it opens now, if any does.

        The wall with room and fewest lines gets the oldest order if `max_delay` says so, else the
        soonest due if any is at risk, and else the best. So that the stations end together, none
        gets more than its share of the lines in sight, and a large order does not wait for the end.
        """
        lines = [sum(map(len, wall.lacking.values())) for wall in self._walls]
        with_room = [at for at, wall in enumerate(self._walls) if len(wall.lacking) < self._places]
        if not self.visible or not with_room:
            return None
        station = min(with_room, key=lines.__getitem__)
        sizes = {order: len(seen.weights) for order, seen in self.visible.items()}
        spare = (sum(lines) + sum(sizes.values())) // len(lines) - lines[station]
        oldest, largest = next(iter(sizes)), max(sizes, key=sizes.__getitem__)
        order = oldest if self.gone - oldest >= self._max_delay else self._most_urgent(now)
        if order is None and lines[station] == min(lines) and 2 * sizes[largest] >= spare:
            order = largest
        if order is None:
            fitting = [order for order, size in sizes.items() if size <= spare]
            if not fitting:
                return None
            order = self._best_order(self._walls[station], fitting)
        self.open[order] = seen = self.visible.pop(order)
        self._count(seen, -1)
        seen.turn = self.gone
        self.gone += 1
        return station, order

    def load(self, station: int) -> int | None:
        """Lower for a station that should get a robot sooner. None if it has enough for now."""
        wall = self._walls[station]
        coming = len(wall.called)
        if coming >= self._most_coming:
            return None
        held = (self._shelves.held[pod].items() for pod in wall.called)
        lines = sum(wall.wanted(sku) * len(slots) for pod in held for sku, slots in pod)
        time = coming * self._present + lines * self._line
        if coming > 1 and time > self._by["lead"] * self._cycle >> 10:
            return None
        return time + (self._by["coming"] * self._site.trip * coming >> 10)

    def best_pod(self, station: int, now: int, to_robot: Callable[[int], int]) -> int | None:
        """Most worth for its time. `to_robot` gives the nearest idle robot's drive to a pod."""
        wall, shelves, by, trip = self._walls[station], self._shelves, self._by, self._site.trip
        values: dict[int, int] = collections.defaultdict(int)
        needed: set[int] = set()  # pods that alone hold a SKU
        for sku, worth in self._worth_of_skus(wall, now).items():
            for pod in shelves.holders[sku]:
                if pod not in shelves.away:
                    values[pod] += worth
            needed.update(shelves.holders[sku] if len(shelves.holders[sku]) == 1 else ())

        def score(pod: int) -> tuple[int, int]:
            follow_on = hot = 0
            for sku, slots in shelves.held[pod].items():
                if self._waiting[sku] and not wall.covers(sku):
                    follow_on += len(slots) * (self._short_orders[sku] * self._rarity(sku) >> 10)
                    hot += len(slots) * self._waiting[sku] * self._rarity(sku)
            mean = self._mean_drive[pod]
            drives = by["empty_leg"] * to_robot(pod)
            drives += by["detour"] * (int(self._site.to_stations[pod, station]) - mean)
            drives += 0 if pod in needed else by["distance"] * (mean - trip)
            cost = max(trip + (drives >> 10), trip // 8) * ONE // trip + (by["defer"] * hot >> 14)
            return (values[pod] + (by["follow_on"] * follow_on >> 14)) * ONE // cost, -pod

        return max(values, key=score, default=None)

    def onward(self, station: int, pod: int) -> int | None:
        """The station to which a pod goes straight on from this one, if that needs a robot too."""
        by, trip = self._by, self._site.trip
        loads = {at: load for at in range(len(self._walls)) if (load := self.load(at)) is not None}
        costs = []
        for at, load in loads.items():
            if at != station and (lines := self._walls[at].offer(pod)):
                drive = int(self._site.between_stations[station, at]) - 2 * self._mean_drive[pod]
                saved = by["hand_on_lines"] * trip * min(lines, 4)
                costs.append((load + (by["hand_on_drive"] * drive - saved >> 10), at))
        if costs and min(costs)[0] <= min(loads.values()) + (by["hand_on_slack"] * trip >> 10):
            return min(costs)[1]
        return None

    def _rarity(self, sku: int) -> int:
        rarity: int = self._ease[min(len(self._shelves.holders[sku]), MOST_COPIES)]
        return rarity

    def _count(self, seen: Seen, sign: int) -> None:
        part = ONE * ONE // (seen.size + ONE)
        for sku in seen.weights:
            self._waiting[sku] += sign
            self._short_orders[sku] += sign * part

    def _work(self, weight: int, lines: int) -> int:
        """The time that these lines take of the whole floor, if they share no visit."""
        picking = lines * self._line
        by_robots = (weight * self._cycle // ONE + picking) // max(self.robots, 1)
        return max(by_robots, (weight * self._present // ONE + picking) // len(self._walls))

    def _most_urgent(self, now: int) -> int | None:
        """The soonest due, if opening them all in that sequence leaves one too little margin."""
        soonest = sorted((one.due, at) for at, one in self.visible.items() if one.due < NEVER_DUE)
        ahead = 0
        for due, order in soonest:
            own = self._work(self.visible[order].size, len(self.visible[order].weights))
            ahead += own
            if now + 2 * (ahead + len(self._walls) * own) + 6 * self._cycle >= due:
                return soonest[0][1]
        return None

    def _best_order(self, wall: Wall, orders: list[int]) -> int:
        """Most visits shared with the pods that come or are needed anyway, for what it adds."""
        by, holders = self._by, self._shelves.holders
        need: dict[int, int] = collections.defaultdict(int)
        for _, sku in _uncovered(wall):
            for pod in holders[sku] if len(holders[sku]) <= _FEW_COPIES else ():
                need[pod] += ONE // len(holders[sku])
        chances: dict[int, int] = {}
        for pod in sorted(need, key=need.__getitem__):
            chances |= dict.fromkeys(
                self._shelves.held[pod], by["needed"] * min(need[pod], ONE) >> 10
            )
        chances |= {sku: by["wanted"] for lines in wall.lacking.values() for sku in lines}
        chances |= {sku: ONE for pod in wall.called for sku in self._shelves.held[pod]}

        def score(order: int) -> int:
            seen = self.visible[order]
            shared = hot_shared = hot = 0
            for sku, weight in seen.weights.items():
                part = weight * chances.get(sku, 0) >> 10
                others = min(self._waiting[sku] - 1, _MOST_COUNTED)
                shared += part
                hot_shared += part * others
                hot += weight * others
            fresh = seen.size - shared
            gain = ONE * shared - by["new_pod"] * fresh + ONE * by["any_order"]
            gain += by["hot_shared"] * hot_shared + by["hot_new"] * (hot - hot_shared) >> 4
            room = fresh + (by["size"] * seen.size >> 10) + by["base_size"] + 1
            late = max(self.gone - order, 0) * ONE // max(self._max_delay, 1)
            ratio = 16 * abs(gain) // room
            return (ratio if gain >= 0 else -ratio) + (by["order_age"] * late >> 6)

        return max(orders, key=score)

    def _worth_of_skus(self, wall: Wall, now: int) -> dict[int, int]:
        """Of the uncovered lines: more for orders that are nearly done, long open, or at risk."""
        by, stations = self._by, len(self._walls)
        skus: dict[int, list[int]] = collections.defaultdict(list)
        for order, sku in _uncovered(wall):
            skus[order].append(sku)
        left = {
            order: sum(map(self.open[order].weights.__getitem__, skus[order])) for order in skus
        }
        worths: dict[int, int] = collections.defaultdict(int)
        for order, own in skus.items():
            seen = self.open[order]
            age = min((self.gone - seen.turn) // (stations * self._places), _MOST_AGE)
            worth = by["any_pod"] + self._near[min(left[order] // NEAR_STEP, MOST_NEAR)]
            worth += by["pod_age"] * age >> 4
            if seen.due < NEVER_DUE:
                sooner = (other for other in skus if self.open[other].due <= seen.due)
                ahead = sum(self._work(left[other], len(skus[other])) for other in sooner)
                worth += _URGENT * (now + 3 * stations * ahead + 8 * self._cycle >= seen.due)
            for sku in own:
                worths[sku] += (seen.weights[sku] + by["any_line"]) * worth >> 10
        return worths


def _uncovered(wall: Wall) -> Iterator[tuple[int, int]]:
    """The open lines that no called pod holds, as order and SKU."""
    for order, lines in wall.lacking.items():
        yield from ((order, sku) for sku in lines if not wall.covers(sku))


def nearest_robot(site: Site, idle: dict[int, int], pod: int) -> tuple[int, int]:
    """Its drive to the pod, and its number. Each `idle` one is at a pod's place, or a station's.

    Stations are numbered from -1 down.
    """
    to_stations, from_pods = site.to_stations[pod], site.from_pod(pod)
    return min(
        (int(from_pods[place] if place >= 0 else to_stations[-1 - place]), robot)
        for robot, place in idle.items()
    )


def drive_of_nearest(site: Site, idle: dict[int, int]) -> Callable[[int], int]:
    """For `Policy.best_pod`, with `idle` as for `nearest_robot`."""
    if len(idle) > FEW_IDLE:
        return lambda _: 0
    rows = [site.from_pod(at) if at >= 0 else site.to_stations[:, -1 - at] for at in idle.values()]
    return lambda pod: int(min(row[pod] for row in rows))
