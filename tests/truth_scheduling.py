"""Schedules replayed event by event, and the best one by enumeration. No product code is used."""

import heapq
import itertools
import math
from collections import Counter

import numpy as np


def seconds_to_pick(size, units, handling):
    return handling + {1: 1, 2: math.ceil(units / 2), 3: 2 * units}[size]


def replay(problem, schedule):
    """The makespan, with every rule asserted on the way."""
    stations = problem.pod_to_station.shape[1]
    totals = np.bincount(schedule.station, minlength=stations) + problem.orders_held
    assert all(totals[station] <= totals.min() + 1 for station in schedule.station)
    visits = [tuple(visit) for visit in schedule.visits.tolist()]
    assert len(set(visits)) == len(visits)
    route, queue, stock, lacking = {}, {}, problem.stock.copy(), Counter()
    for pod, station in visits:
        route.setdefault(pod, []).append(station)
        queue.setdefault(station, []).append(pod)
    for station, order in zip(schedule.station, problem.demand, strict=True):
        lacking.update({(station, sku): units for sku, units in enumerate(order)})
    carriers = [schedule.robot[pod] for pod in route]
    assert min(carriers) >= 0
    assert len(set(carriers)) == len(carriers)
    assert max(map(len, route.values())) <= (problem.most_stops or stations)
    events = [(problem.station_ready[station], "free", -1, station) for station in queue]
    for pod, (first, *_) in route.items():
        lifted = problem.robot_to_pod[schedule.robot[pod], pod]
        events.append((lifted + problem.pod_to_station[pod, first], "arrives", pod, first))
    heapq.heapify(events)
    waiting, free, last = set(), set(), 0
    while events:
        now, what, pod, station = heapq.heappop(events)
        if what == "arrives":
            waiting.add((pod, station))
        else:
            free.add(station)
        if station in free and queue[station] and (queue[station][0], station) in waiting:
            pod, done = queue[station].pop(0), now
            free.remove(station)
            for *visit, sku, units in schedule.picks.tolist():
                if visit == [pod, station]:
                    stock[pod, sku] -= units
                    lacking[station, sku] -= units
                    done += seconds_to_pick(problem.sku_size[sku], units, problem.handling_time)
            assert done > now
            assert stock.min() >= 0
            assert route[pod].pop(0) == station
            heapq.heappush(events, (done, "free", pod, station))
            for onward in route[pod][:1]:
                arrival = done + problem.station_to_station[station, onward]
                heapq.heappush(events, (arrival, "arrives", pod, onward))
            last = max(last, done)
    assert not any(queue.values())
    assert not any(lacking.values())
    return last


def every_schedule(problem):
    """(makespan with the best sequence, stations, robots by pod, visits), for all other choices."""
    pods, stations = problem.pod_to_station.shape
    for placed in itertools.product(range(stations), repeat=len(problem.demand)):
        totals = np.bincount(placed, minlength=stations) + problem.orders_held
        if any(totals[station] > totals.min() + 1 for station in placed):
            continue
        draws = [_draws(problem, placed, sku) for sku in range(len(problem.sku_size))]
        for work in {frozenset(sum(one, Counter()).items()) for one in itertools.product(*draws)}:
            stops = Counter(pod for (pod, _), _ in work)
            if max(stops.values()) > (problem.most_stops or stations):
                continue
            for chosen in itertools.permutations(range(len(problem.robot_to_pod)), len(stops)):
                robot = dict(zip(stops, chosen, strict=True))
                best = min(_in_turn(problem, robot, turn) for turn in itertools.permutations(work))
                yield best, placed, [robot.get(pod, -1) for pod in range(pods)], dict(work)


def _draws(problem, placed, sku):
    """Each way to take one SKU from the pods, as seconds of work for each (pod, station)."""
    units = [n for n, order in zip(placed, problem.demand, strict=True) for _ in range(order[sku])]
    held, size = problem.stock[:, sku], problem.sku_size[sku]
    ways = {
        frozenset(Counter(zip(sources, units, strict=True)).items())
        for sources in itertools.product(np.flatnonzero(held), repeat=len(units))
        if all(sources.count(pod) <= held[pod] for pod in sources)
    }
    return [
        Counter({visit: seconds_to_pick(size, n, problem.handling_time) for visit, n in way})
        for way in ways
    ]


def _in_turn(problem, robot, visits):
    free, left, last = list(problem.station_ready), {}, 0
    for (pod, station), work in visits:
        if pod in left:
            arrival = left[pod][0] + problem.station_to_station[left[pod][1], station]
        else:
            arrival = problem.robot_to_pod[robot[pod], pod] + problem.pod_to_station[pod, station]
        free[station] = max(arrival, free[station]) + work
        left[pod], last = (free[station], station), max(last, free[station])
    return last


def replay_shift(site, made, slowdown=1.0, most_stops=None):
    """Walks through a timetable's visits by start time, and asserts that they can be made."""
    travel, places, tiny = site.travel * slowdown + 0.0, site.every_station, 1e-6
    stock, lacking, due = site.stock.copy(), site.demand.copy(), site.refill.copy()
    station_free, order_station = Counter(), {}
    robots = {robot: (0.0, place, None) for robot, place in enumerate(site.robot_at)}
    pods = {pod: (0.0, place, None) for pod, place in enumerate(site.pod_at)}
    stays = {pod: [[place, 0.0, math.inf]] for pod, place in enumerate(site.pod_at)}
    trips = Counter()
    for visit in np.argsort(made.start, kind="stable"):
        pod, robot, station = made.pod[visit], made.robot[visit], made.station[visit]
        here, lifted = places[station], made.lifted[visit]
        (robot_free, robot_at, robot_last), (pod_free, home, pod_last) = robots[robot], pods[pod]
        if pod_last is not None and pod_last == robot_last and made.lifted[pod_last] == lifted:
            left, came_from = made.end[pod_last], places[made.station[pod_last]]
            assert left >= made.release[visit] - tiny
            stays[pod].pop()
        else:
            setting_out = max(robot_free, made.release[visit])
            assert lifted >= max(setting_out + travel[robot_at, home], pod_free) - tiny
            left, came_from, stays[pod][-1][2] = lifted, home, lifted
        assert made.arrival[visit] >= left + travel[came_from, here] - tiny
        assert made.start[visit] >= max(made.arrival[visit], station_free[station]) - tiny
        handled = Counter()
        if station >= len(site.stations):
            handled.update(+Counter(dict(enumerate(due[pod]))))
            stock[pod], due[pod] = stock[pod] + due[pod], 0
        for _, order, sku, units in made.picks[made.picks[:, 0] == visit]:
            assert order_station.setdefault(order, station) == station < len(site.stations)
            assert made.release[visit] >= site.release[order]
            assert not (made.refill_first and due.any())
            stock[pod, sku] -= units
            lacking[order, sku] -= units
            handled[sku] += units
        assert handled
        assert stock.min() >= 0
        work = sum(
            seconds_to_pick(site.sku_size[s], n, site.handling_time) for s, n in handled.items()
        )
        assert abs(made.end[visit] - made.start[visit] - work) < tiny
        station_free[station] = made.end[visit]
        back = made.end[visit] + travel[here, made.home[visit]]
        robots[robot] = pods[pod] = (back, made.home[visit], visit)
        stays[pod].append([made.home[visit], back, math.inf])
        trips[pod, lifted] += 1
    assert not lacking.any()
    assert not due.any()
    assert max(trips.values()) <= (most_stops or math.inf)
    assert np.ptp(np.bincount(list(order_station.values()), minlength=len(site.stations))) <= 1
    # A robot waits at a place until the pod before has been lifted, so lifts must come in turn.
    every_stay = sorted(itertools.chain(*stays.values()))
    for (place, _, lifted), (next_place, _, next_lifted) in itertools.pairwise(every_stay):
        assert place != next_place or lifted < next_lifted
    assert {stay[0] for stay in every_stay} <= {*site.pod_at, *site.spare}
    return max(station_free.values())
