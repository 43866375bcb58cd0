"""The arithmetic of the tables. A history is a list of (seconds, cost), and less cost is better."""

import math
from statistics import mean, median

_TOLERANCE = 1e-6  # relative; a search's own estimates are in float32


def best(history):
    return min(cost for _, cost in history)


def reaches(cost, target):
    return cost <= target + _TOLERANCE * abs(target)


def seconds_to(history, target):
    """When `target` was first reached, which may be never."""
    return min((at for at, cost in history if reaches(cost, target)), default=math.inf)


def times_sooner(theirs, ours):
    """When the peer first had its best value, over when we first had it. 0 if we never did."""
    return seconds_to(theirs, best(theirs)) / seconds_to(ours, best(theirs))


def in_turn(runs):
    """One history from the (seconds taken, history) of runs that were made one after another."""
    spent = 0.0
    joined = []
    for seconds, history in runs:
        joined += [(spent + at, cost) for at, cost in history]
        spent += seconds
    return joined


def leads(ours, theirs):
    """For each seed, the share by which our cost is lower."""
    return [(other - one) / abs(other) for one, other in zip(ours, theirs, strict=True)]


def seeds_worse(ours, *rivals):
    """On how many seeds any rival's cost is lower."""
    return sum(not reaches(one, min(others)) for one, *others in zip(ours, *rivals, strict=True))


def spread(values, style, centre=mean):
    """The centre ± the distance to the furthest value, unless that prints as 0.

    `style` is a format spec.
    """
    values = list(values)
    middle = centre(values)
    furthest = format(max(abs(value - middle) for value in values), style).strip("+%")
    return format(middle, style) + f" ±{furthest}" * bool(furthest.strip("0."))


def median_spread(values, style):
    """For times and their ratios, of which one seed can dominate a mean."""
    return spread(values, style, median)
