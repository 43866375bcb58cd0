"""From groups of slot moves to a way to store: which of them are made, and which pods then move."""

import dataclasses

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.comparing import Way
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.moves.groups import Group, layouts
from rmfs_gpu.planning.moves.pod_moves import after_trades, best_trades
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import replay

_FEWER_GROUPS = (0.75, 0.5, 0.25, 0.0)  # shares that are tried, if all overload an aisle


@dataclasses.dataclass(frozen=True)
class Mover:
    """Makes moves from the warehouse as it stands."""

    stored: Ints  # [pods, slots]
    location: Ints | None  # [pods], if there is a floor
    floor: Floor | None
    goal: Goal
    most_pod_moves: int | None

    def slots_after(self, groups: list[Group]) -> Ints:
        """[pods, slots] once all are made."""
        return next(layouts(self.stored, [Group.joined(groups)]))

    def way(self, lines: Sparse, groups: list[Group], count: int | None = None) -> Way:
        """With the first `count` groups, or all. Another number only to keep the aisles' limit."""
        count = len(groups) if count is None else count
        wanted = self._with_trades(lines, groups[:count])
        if wanted.keeps_limit(self.goal, self.floor):
            return wanted
        needed = sum(group.needed for group in groups)
        fewer = {needed + int(share * (count - needed)) for share in _FEWER_GROUPS}
        # The last groups gain nothing, but may split a pod that is too busy for any aisle.
        for other_count in sorted({len(groups), *fewer} - {count}, reverse=True):
            way = self._with_trades(lines, groups[:other_count])
            if way.keeps_limit(self.goal, self.floor):
                return way
        return wanted

    def with_needed_trades(self, way: Way) -> Way:
        """Without the pod moves that only save metres."""
        if self.location is None:
            return way
        trades = [trade for trade in way.trades if trade.needed]
        return dataclasses.replace(way, location=after_trades(self.location, trades), trades=trades)

    def _with_trades(self, lines: Sparse, groups: list[Group]) -> Way:
        slots = self.slots_after(groups)
        visits = replay(lines, slots, self.goal.open_orders)
        if self.floor is None or self.location is None:
            return Way(slots, None, visits, groups)
        limits = self.most_pod_moves, self.goal.max_aisle_share
        trades = best_trades(visits, self.floor, self.location, *limits)
        return Way(slots, after_trades(self.location, trades), visits, groups, trades)
