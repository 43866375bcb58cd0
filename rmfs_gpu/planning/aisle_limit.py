"""Keeping the busiest aisle's share of the visits within a limit."""

import numpy as np

from rmfs_gpu._utils.checks import Bools, Floats, Ints
from rmfs_gpu._utils.deadline import GRACE_SECONDS, overdue, until_overdue
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.samples import evenly_spread
from rmfs_gpu.warehouse.floor import Floor

_TOLERANCE = 1e-12  # for rounding in a sum of shares
_MOST_SOURCES = 24  # pods of an overloaded aisle that are tried in one step
_MOST_TARGETS = 500  # locations elsewhere, likewise
_MOST_TRADES = 2000
_SHAKEN_PODS = 3000  # over all tries, so a large floor gets none
_PODS_A_SHAKE = 4
_LEAST_RELIEF = 0.25  # of the most that a trade could bring; smaller ones would take many steps
_EMPTY_TRAVEL = 0.5  # metres a visit, for each metre that a pod moves from the pods it works with


def busiest_share(visits: Ints, floor: Floor, location: Ints) -> float:
    """The busiest aisle's share of the `visits` [pods], where the pods stand at `location`."""
    return float(np.bincount(floor.aisle[location], visits).max() / max(visits.sum(), 1))


def is_within(visits: Ints, floor: Floor, location: Ints, limit: float | None) -> bool:
    """Whether no aisle has more than `limit` of the `visits` [pods]. None is no limit."""
    return limit is None or busiest_share(visits, floor, location) <= limit


def unmet(limit: float | None, most_pod_moves: int | None, share: float) -> InputError:
    """The error if `limit` is not met, and the most even plan leaves an aisle that `share`."""
    within = "" if most_pod_moves is None else f" within max_pod_moves={most_pod_moves}"
    remedy = "; a longer time_limit may help" if overdue() else ""
    return InputError(
        f"max_aisle_share={limit:g} could not be met{within}: in the most even plan that was "
        f"found, the busiest aisle has {share:.4f} of the visits{remedy}"
    )


def relieving_trades(
    shares: Floats,
    floor: Floor,
    location: Ints,
    limit: float,
    most_moves: int | None = None,
    once_each: bool = False,
) -> list[tuple[int, int]]:
    """Pairs of locations whose pods trade places, in turn, to bring the aisles within `limit`.

    They stop short if no trade helps any more, or time is up.

    Args:
        shares: [spans, pods] each pod's share of the visits, in each span of orders that counts.
        floor: The locations and their aisles.
        location: [pods] where each stands now.
        limit: For each aisle, in each span.
        most_moves: If given, pods are really moved: then few trades matter more than few metres.
        once_each: Whether a location may take part in one trade at most.
    """
    share = np.zeros((len(shares), len(floor.names)))
    share[:, location] = shares
    taken = np.zeros(len(floor.names), np.int64)
    taken[location] = 1
    moves_left = 2 * _MOST_TRADES if most_moves is None else most_moves
    usable = np.ones(len(floor.names), bool)
    trades: list[tuple[int, int]] = []
    for _ in until_overdue(range(_MOST_TRADES), GRACE_SECONDS):
        affordable = taken < moves_left  # a trade moves one pod more if its target is taken
        trade = _best_trade(
            share, floor, limit, usable, usable & affordable, most_moves is not None
        )
        if trade is None:
            break
        pair = list(trade)
        moves_left -= int(taken[pair].sum())
        share[:, pair] = share[:, pair[::-1]]
        taken[pair] = taken[pair[::-1]]
        usable[pair] = not once_each
        trades.append(trade)
    return trades


def after_relief(shares: Floats, floor: Floor, location: Ints, limit: float) -> Ints:
    """[pods] locations once the `relieving_trades` are made."""
    pod = np.full(len(floor.names), -1)
    pod[location] = np.arange(len(location))
    for source, target in relieving_trades(shares, floor, location, limit):
        pod[[source, target]] = pod[[target, source]]
    taken = np.flatnonzero(pod >= 0)
    moved = np.empty_like(location)
    moved[pod[taken]] = taken
    return moved


def shaken_into_limit(visits: Ints, floor: Floor, location: Ints, limit: float) -> Ints:
    """The most even [pods] locations found, by relief after random trades, until within `limit`.

    Where aisles have few pods, a tight limit can need several trades that help only together.
    """
    rng = np.random.default_rng(0)
    shares = visits[None] / visits.sum()
    busiest = busiest_share(visits, floor, location)
    hopeless = shares.max() > limit
    for _ in range(0 if hopeless else _SHAKEN_PODS // len(location)):
        if busiest <= limit or overdue():
            break
        pods = rng.permutation(len(location))[:_PODS_A_SHAKE]
        shaken = location.copy()
        shaken[pods] = location[np.roll(pods, 1)]
        shaken = after_relief(shares, floor, shaken, limit)
        if (share := busiest_share(visits, floor, shaken)) <= busiest:
            location = shaken
            busiest = share
    return location


def _best_trade(
    share: Floats, floor: Floor, limit: float, sources: Bools, targets: Bools, fewest_trades: bool
) -> tuple[int, int] | None:
    """For the most overloaded aisle that can be relieved.

    `share` is [spans, locations], and `sources` and `targets` [locations] say which may trade.
    """
    load = np.array([np.bincount(floor.aisle, row) for row in share], np.float64)

    def overload(load: Floats) -> Floats:
        """Squared, so that it also pays to pass load on to an aisle that is less overloaded."""
        squares: Floats = (np.maximum(load - limit - _TOLERANCE, 0) ** 2).sum(0)
        return squares

    before = overload(load)
    heat = share.mean(0)
    for aisle in np.argsort(-before, kind="stable")[: np.count_nonzero(before)]:
        inside = floor.aisle == aisle
        source = _spread(np.flatnonzero(sources & inside & (heat > 0)), heat, _MOST_SOURCES)
        target = _spread(np.flatnonzero(targets & ~inside), heat, _MOST_TARGETS)
        moved = share[:, source, None] - share[:, None, target]
        after = overload(load[:, aisle, None, None] - moved)
        after += overload(load[:, None, floor.aisle[target]] + moved)
        relief = before[aisle] + before[floor.aisle[target]] - after
        most = relief.max(initial=0)
        if most <= _TOLERANCE * before.max():
            continue
        farther = floor.mean_distance[target] - floor.mean_distance[source, None]
        apart = np.abs(floor.points[source, None] - floor.points[target]).sum(2)
        metres = 2 * moved.mean(0) * farther + _EMPTY_TRAVEL * np.abs(moved.mean(0)) * apart
        useful = relief >= (1.0 if fewest_trades else _LEAST_RELIEF) * most
        price = np.where(useful, metres / np.maximum(relief, _LEAST_RELIEF * most), np.inf)
        row, column = np.unravel_index(price.argmin(), price.shape)
        return int(source[row]), int(target[column])
    return None


def _spread(locations: Ints, heat: Floats, most: int) -> Ints:
    """At most so many of `locations`, evenly from the busiest to the quietest."""
    ranked = locations[np.argsort(-heat[locations], kind="stable")]
    return np.take(ranked, evenly_spread(len(ranked), most))
