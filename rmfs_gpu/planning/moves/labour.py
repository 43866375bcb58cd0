"""What a list of moves takes in pods brought to a station and in hours, and when that pays."""

import dataclasses

from rmfs_gpu._utils import checks

_GROUP_SECONDS = 2 * 3600  # a group is done in one go, so it should fit between a shift's breaks
_MOST_SECONDS = 1e6


@dataclasses.dataclass(frozen=True)
class Effort:
    """Seconds of a worker at a station."""

    load: float = 60.0  # to move, fill or top up one slot
    trip: float = 5.0  # for each pod that is brought

    def __post_init__(self) -> None:
        checks.number("timing.move", self.load, 0, _MOST_SECONDS)

    def hours(self, loads: int, trips: int) -> float:
        return (loads * self.load + trips * self.trip) / 3600

    @property
    def most_loads(self) -> int:
        """Of a group, if each takes a trip."""
        return max(int(_GROUP_SECONDS / max(self.load + self.trip, 1)), 1)


@dataclasses.dataclass(frozen=True)
class Labour:
    """Of a whole list. The payback is None if it saves no time, or only puts a delivery away."""

    trips: int
    hours: float
    payback_orders: float | None = None
    payback_days: float | None = None  # if the log has times

    def paid_back(self, seconds_an_order: float, orders_a_day: float | None) -> "Labour":
        """By saving so much of the pickers' time."""
        if seconds_an_order <= 0:
            return self
        orders = 3600 * self.hours / seconds_an_order
        return Labour(self.trips, self.hours, orders, orders_a_day and orders / orders_a_day)
