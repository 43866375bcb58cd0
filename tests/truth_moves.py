"""A warehouse worker, in plain Python: carries out `moves.csv` row by row, checking as they go."""

import itertools

import truth


def breaches(held, slots, sizes, groups, apart):
    """`held` and `slots` are keyed by (pod, slot); `slots` gives each one's size and pin."""
    found = [
        place
        for place, sku in held.items()
        if sizes.get(sku) and slots[place]["size"] not in (None, sizes[sku])
    ]
    for (one, first), (other, second) in itertools.combinations(held.items(), 2):
        if one[0] == other[0] and {groups.get(first), groups.get(second)} in apart:
            found.append(one)
    return found


def visits(held, orders):
    pods = {}
    for (pod, _), sku in held.items():
        pods.setdefault(pod, []).append(sku)
    stocked = set(held.values())
    return sum(
        len(truth.greedy_pods(list(pods.values()), [sku for sku in order if sku in stocked]))
        for order in orders
    )


def carry_out(held, rows, unit="group"):
    """Yields each unit's rows, with the slots after it. One thing at most is ever in hand."""
    held, in_hand = dict(held), None
    for _, group in itertools.groupby(rows, key=lambda row: row[unit]):
        group = [row for row in group if row["sku"] is not None]
        for row in group:
            source, target = ((row[f"{end}_pod"], row[f"{end}_slot"]) for end in ("from", "to"))
            if row["action"] in ("move", "set aside"):
                assert held[source] == row["sku"]
                held[source] = None
            if row["action"] == "set aside":
                assert in_hand is None
                in_hand = row["sku"]
                continue
            if row["action"] == "put back":
                assert in_hand == row["sku"]
                in_hand = None
            assert held[target] is None
            held[target] = row["sku"]
        assert in_hand is None
        if group:
            yield group, dict(held)


def move_pods(location, rows):
    location = dict(location)
    for row in (row for row in rows if row["pod"] is not None):
        assert location[row["pod"]] == row["from_location"]
        assert row["to_location"] is None or row["to_location"] not in location.values()
        location[row["pod"]] = row["to_location"]
    return location


def robot_metres(visits, floor, location):
    """Round trips and mean empty legs, for boolean `visits` [orders, pods] on a block floor."""
    total = 0
    for places in (location[order] for order in visits):
        legs = [abs(a - b).sum() for a, b in itertools.permutations(floor.points[places], 2)]
        loaded = 2 * abs(floor.points[places, None] - floor.stations).sum(2).mean(1).sum()
        total += loaded + sum(legs) / max(len(places), 1)
    return total
