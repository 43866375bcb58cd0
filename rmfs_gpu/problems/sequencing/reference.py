"""The instance and its rules, in plain NumPy and Python."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.errors import InputError

EVEN_ENOUGH = 1.01  # times the mean work


@dataclasses.dataclass(frozen=True)
class PickSequence:
    """What each station does, in turn.

    Attributes:
        orders: For each station, the orders in the sequence in which it opens them.
        visits: For each station, the pods in the sequence in which they come.
    """

    orders: Sequence[Ints]
    visits: Sequence[Ints]


@dataclasses.dataclass(frozen=True)
class Backlog:
    """An instance, in which only the SKUs that are ordered have numbers."""

    lines: Sparse  # [orders, skus]
    slots: Ints  # [pods, slots]; -1 is empty, or holds a SKU that no order names
    open_orders: int
    stations: int
    earliest: Ints  # [orders] the first position at a station that each may have
    latest: Ints  # [orders] and the last
    open_at: Ints  # [orders] the station at which each is open already, or -1
    work: Floats | None = None  # [orders] of a picker, in pod visits, if it is to be even

    @functools.cached_property
    def open_counts(self) -> Ints:
        """[stations] the orders that are open already."""
        return np.bincount(self.open_at[self.open_at >= 0], minlength=self.stations)

    @functools.cached_property
    def shares(self) -> Ints:
        """[stations] how many orders each gets."""
        return even_shares(self.lines.shape[0], self.open_counts)

    @property
    def limits(self) -> tuple[Ints, Ints]:
        """`earliest` and `latest`, but the first positions for orders that are open already."""
        is_open = self.open_at >= 0
        last = self.open_counts[self.open_at] - 1
        return np.where(is_open, 0, self.earliest), np.where(is_open, last, self.latest)

    @property
    def is_free(self) -> bool:
        """Whether any order may go anywhere."""
        limited = self.earliest.any() or self.latest.min() < self.shares.max() - 1
        return not (limited or self.open_counts.any())

    def cost(self, solution: PickSequence) -> float:
        """The visits, and with `work` the time of all stations until the busiest has ended."""
        visits = np.array([len(pods) for pods in solution.visits])
        if self.work is None:
            return float(visits.sum())
        work = visits + [self.work[orders].sum() for orders in solution.orders]
        return float(visits.sum() + max(len(work) * work.max() - EVEN_ENOUGH * work.sum(), 0))


def even_shares(orders: int, least: Ints) -> Ints:
    """[stations] as even as `least` [stations] allows. The first ones may have one more."""
    levels = np.sort(least)
    sharing = len(least)
    while sharing > 1 and levels[sharing - 1] * sharing > orders - levels[sharing:].sum():
        sharing -= 1
    level = (orders - levels[sharing:].sum()) // sharing
    shares: Ints = np.maximum(least, level)
    shares[np.flatnonzero(shares == level)[: orders - shares.sum()]] += 1
    return shares


def free_cells(shares: Ints, taken: Ints) -> tuple[Ints, Ints]:
    """The position and the station of each turn, after the first `taken` [stations] positions."""
    positions = np.arange(shares.max())[:, None]
    position, station = np.nonzero((taken <= positions) & (positions < shares))
    return position, station


class Replay(NamedTuple):
    """A station's work, with its orders numbered by position and its visits in turn."""

    opened: Ints  # [positions] the visit during which each order opens
    place_of: Ints  # [positions] the position whose place on the wall it takes, or -1
    served: Ints  # [lines] the visit that serves each, or -1


def replay(lines: Sparse, slots: Ints, open_orders: int, visits: Ints) -> Replay:
    """One station's `lines` [positions, skus], picked from its `visits` to `slots` [pods, slots].

    An order opens as soon as the wall has a free place. A pod serves every open order, and each
    order that opens while it is there.
    """
    starts = lines.indptr.tolist()
    skus = lines.indices.tolist()
    lacking = np.diff(lines.indptr).tolist()
    served = [-1] * len(skus)
    opened: list[int] = []
    place_of: list[int] = []
    free_places = [-1] * min(open_orders, len(lacking))  # each by its last position
    wanted_by: dict[int, list[tuple[int, int]]] = {}  # the open lines of a SKU, and their positions

    def serve(line: int, position: int, visit: int) -> None:
        served[line] = visit
        lacking[position] -= 1
        if not lacking[position]:
            free_places.insert(0, position)

    for visit, held in enumerate(slots[visits].tolist()):
        for sku in held:
            for line, position in wanted_by.pop(sku, ()):
                serve(line, position, visit)
        while free_places and len(opened) < len(lacking):
            position = len(opened)
            opened.append(visit)
            place_of.append(free_places.pop())
            for line in range(starts[position], starts[position + 1]):
                if skus[line] in held:
                    serve(line, position, visit)
                else:
                    wanted_by.setdefault(skus[line], []).append((line, position))
    return Replay(*(np.array(column, np.int64) for column in (opened, place_of, served)))


def checked(solution: Any, backlog: Backlog) -> PickSequence:
    """A copy in NumPy arrays. Raises `InputError`, naming the rule, if it is infeasible."""
    orders = _for_each_station(solution, "orders", backlog.stations)
    visits = _for_each_station(solution, "visits", backlog.stations)
    count = backlog.lines.shape[0]
    every_order = np.concatenate(orders)
    checks.require(
        every_order.max(initial=0) < count, f"there is no order {every_order.max(initial=0)}"
    )
    times = np.bincount(every_order, minlength=count)
    if len(wrong := np.flatnonzero(times != 1)):
        raise InputError(f"order {wrong[0]} is opened {times[wrong[0]]} times, and not once")
    shares = [len(sequence) for sequence in orders]
    checks.require(
        sorted(shares) == sorted(backlog.shares),
        f"stations must share the orders evenly, but have from {min(shares)} to {max(shares)}",
    )
    position = np.empty(count, np.int64)
    position[every_order] = np.concatenate([np.arange(share) for share in shares])
    earliest, latest = backlog.limits
    if len(wrong := np.flatnonzero((position < earliest) | (position > latest))):
        order = wrong[0]
        raise InputError(
            f"order {order} is at position {position[order]}, and must be from "
            f"{earliest[order]} to {latest[order]}"
        )
    if backlog.open_counts.any():
        checks.require(shares == backlog.shares.tolist(), f"the shares must be {backlog.shares}")
    for station, sequence in enumerate(orders):
        if len(moved := sequence[~np.isin(backlog.open_at[sequence], (-1, station))]):
            raise InputError(f"order {moved[0]} is open at station {backlog.open_at[moved[0]]}")
    for sequence, pods in zip(orders, visits, strict=True):
        highest = pods.max(initial=0)
        checks.require(highest < len(backlog.slots), f"there is no pod {highest}")
        lines = backlog.lines[sequence]
        served = replay(lines, backlog.slots, backlog.open_orders, pods).served
        if len(unserved := lines.tocoo().row[served < 0]):
            raise InputError(f"order {sequence[unserved[0]]} is not finished")
    return PickSequence(orders, visits)


def visit_count(solution: PickSequence) -> int:
    """At all stations."""
    return sum(len(pods) for pods in solution.visits)


def _for_each_station(solution: Any, name: str, stations: int) -> list[Ints]:
    try:
        rows = list(getattr(solution, name))
    except (AttributeError, TypeError):
        raise InputError(f"a solution needs `{name}`, a list with one entry a station") from None
    checks.same_length(name, len(rows), "stations", stations)
    return [
        checks.integers(f"{name}[{station}]", row, ("turns",), least=0)
        for station, row in enumerate(rows)
    ]
