"""Whether a simulation's tables could have happened. It knows no policy, and not the package."""

import itertools
import math
from collections import Counter, defaultdict

SLACK = 1e-6  # seconds or units


class ImpossibleError(AssertionError):
    pass


def require(holds, what):
    if not holds:
        raise ImpossibleError(what)


def most_overlapping(spans):
    edges = sorted([(end, -1) for _, end in spans] + [(begin, 1) for begin, _ in spans])
    return max(itertools.accumulate(step for _, step in edges), default=0)


def grouped(rows, key):
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return groups


def check(log, given, metres=None):
    """`log` has the rows of each file by its name, and `given` the keywords of `simulate`."""
    places = {row["id"]: row for row in given["layout"].to_dicts()}
    homes = {row["pod"]: row["location"] for row in given["placement"].to_dicts()}
    timing = {"speed": 1, "lift": 3, "pod": 5, "line": 10} | given.get("timing", {})

    def drive(a, b):
        a, b = ((places[name]["x"], places[name]["y"]) for name in (a, b))
        return (metres(a, b) if metres else math.dist(a[:1], b[:1]) + abs(a[1] - b[1])) / timing[
            "speed"
        ]

    check_robots(log["trips"], given, places, homes, drive, timing["lift"])
    check_stations(log, given, places, timing)
    check_stock(log, given)
    check_orders(log, given, timing["line"])


def check_robots(trips, given, places, homes, drive, lift):
    pickers = [name for name, place in places.items() if place["kind"] == "pick"]
    require(all(1 <= t["robot"] <= given["robots"] for t in trips), "a robot that does not exist")
    for robot, own in grouped(trips, "robot").items():
        at, free, load = pickers[(robot - 1) % len(pickers)], 0, None
        for trip in own:
            home, station = homes[trip["pod"]], trip["station"]
            require(free <= trip["sent"] and load in (None, trip["pod"]), "a robot on two trips")
            legs = [
                (trip["lifted"] - trip["sent"], 0 if load else drive(at, home) + lift),
                (trip["arrived"] - trip["lifted"], drive(at if load else home, station)),
                (trip["free"] - trip["end"], drive(station, home) + lift if trip["put"] else 0),
            ]
            # A drive is rounded up to a millisecond, and no robot dawdles.
            require(
                all(-SLACK < took - need < 0.001 + SLACK for took, need in legs), "a wrong drive"
            )
            require(trip["put"] in (home, None), "a pod away from home")
            at, free = trip["put"] or station, trip["free"]
            load = None if trip["put"] else trip["pod"]
        require(load is None, "a pod that is never put down")
    for own in grouped(trips, "pod").values():
        require(most_overlapping([(t["sent"], t["free"]) for t in own]) <= 1, "a pod in two places")


def check_stations(log, given, places, timing):
    work = {
        kind: grouped(log[name], "trip")
        for kind, name in (("pick", "picks"), ("replenish", "refills"))
    }
    for station, own in grouped(log["trips"], "station").items():
        kind = places[station]["kind"]
        coming = most_overlapping([(trip["sent"], trip["end"]) for trip in own])
        require(coming <= given.get("robots_per_station", 8), "too many robots at a station")
        require(
            most_overlapping([(t["start"], t["end"]) for t in own]) <= 1, "two pods at a picker"
        )
        for trip in own:
            require(trip["arrived"] <= trip["start"], "a pod served before it is there")
            clock = trip["start"] + timing["pod"]
            for row in work[kind].pop(trip["trip"], []):
                require(clock + timing["line"] <= row["time"] + SLACK, "a picker too quick")
                clock = row["time"]
            require(clock <= trip["end"] + SLACK, "a pod that leaves too soon")
    require(not any(work.values()), "work at the wrong kind of station")


def check_stock(log, given):
    slots = {(row["pod"], row["slot"]): row for row in given["stock"].to_dicts()}
    trips = {trip["trip"]: trip for trip in log["trips"]}
    changes = [(row, -1) for row in log["picks"]] + [(row, 1) for row in log["refills"]]
    for row, sign in sorted(changes, key=lambda change: trips[change[0]["trip"]]["start"]):
        slot = slots.get((trips[row["trip"]]["pod"], row["slot"]))
        require(
            slot and slot["sku"] == row["sku"] and row["quantity"] > 0, "a SKU that is not there"
        )
        before = slot.get("quantity", math.inf)
        slot["quantity"] = before + sign * row["quantity"]
        require(slot["quantity"] > -SLACK, "more units than the slot has")
        if sign > 0:
            rule = given["refill"]
            is_due = before < rule["below"] and abs(slot["quantity"] - rule["to"]) < SLACK
            require(is_due, "a refill against the rule")


def check_orders(log, given, line):
    stations = {trip["trip"]: trip["station"] for trip in log["trips"]}
    lines, picks = (
        grouped(given["orders"].to_dicts(), "order_id"),
        grouped(log["picks"], "order_id"),
    )
    times = {row["order_id"]: row for row in log["order_times"]}
    short = {row["order_id"] for row in log["shortages"]}
    require(
        sorted([*times, *short]) == sorted(lines) and picks.keys() == times.keys(), "a lost order"
    )
    began = min(row.get("time", 0) for rows in lines.values() for row in rows)
    for order, row in times.items():
        lacking = Counter({one["sku"]: one["quantity"] for one in lines[order]})
        for pick in picks[order]:
            lacking[pick["sku"]] -= pick["quantity"]
            require(stations[pick["trip"]] == row["station"], "an order at two stations")
            require(row["opened"] + line <= pick["time"] + SLACK, "a pick for an order not open")
        require(all(abs(units) < SLACK for units in lacking.values()), "an order not as ordered")
        require(row["finished"] == picks[order][-1]["time"], "a wrong end of an order")
        if given.get("arrivals"):
            require(
                lines[order][0]["time"] - began <= row["opened"], "an order opened before it came"
            )
    for own in grouped(times.values(), "station").values():
        spans = [(row["opened"], row["finished"]) for row in own]
        require(most_overlapping(spans) <= given.get("open_orders", 8), "too many open orders")
    turns = sorted(range(len(times)), key=[row["opened"] for row in times.values()].__getitem__)
    window = 1 if given.get("policy") == "oldest_first" else given.get("backlog", 200)
    for turn, order in enumerate(turns):
        require(-window < turn - order <= given.get("max_delay", 200), "an order out of turn")
