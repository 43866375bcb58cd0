"""What a plan is for: how its stations pick, what it minimises, and its limits."""

import dataclasses
import math
from typing import Self

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.operations.simulation.site import Rules, Timing
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.traffic import Traffic

MEASURES = ("visits", "metres")


@dataclasses.dataclass(frozen=True)
class Goal:
    """The options of these names in `rmfs plan`, checked."""

    open_orders: int | None = None
    minimise: str = "visits"
    max_aisle_share: float | None = None
    robots: int | None = None  # if given, the plan is for most orders an hour
    timing: Timing = dataclasses.field(default_factory=Timing)
    stations: int | None = None  # from the floor, if they are real or simulated; see `on`

    def __post_init__(self) -> None:
        if self.open_orders is not None:
            checks.whole_number("open_orders", self.open_orders, 1)
        checks.one_of("minimise", self.minimise, MEASURES)
        if self.max_aisle_share is not None:
            checks.number("max_aisle_share", self.max_aisle_share, 0, 1)
        if self.robots is not None:
            Rules(self.robots)

    def on(self, floor: Floor | None, is_users: bool) -> Self:
        """With the floor's stations, if they are real or simulated."""
        if floor is None or not (self.robots or (is_users and len(floor.stations) > 1)):
            return self
        return dataclasses.replace(self, stations=len(floor.stations))

    @property
    def in_metres(self) -> bool:
        return self.minimise == "metres"

    @property
    def unit(self) -> str:
        return "robot metres" if self.in_metres else "pod visits"

    @property
    def is_plain(self) -> bool:
        """Whether only the visits of orders picked one by one count, as the searches assume."""
        return self == Goal(timing=self.timing)

    def cost(self, traffic: Traffic) -> float:
        """What is minimised for each order, or with `robots`, just the pod visits."""
        if not self.in_metres:
            return traffic.pod_visits_per_order
        assert traffic.travel is not None
        return traffic.travel.robot_metres_per_order

    def check_floor(self, floor: Floor | None) -> None:
        """Refuses what cannot be done on `floor`, which is None if the pods' places are unknown."""
        if floor is None:
            needed = "needs placement=FILE, which says where the pods stand"
            checks.require(not self.in_metres, f"minimise=metres {needed}")
            checks.require(self.max_aisle_share is None, f"max_aisle_share {needed}")
            checks.require(self.robots is None, f"robots {needed}")
        elif self.max_aisle_share is not None:
            aisles = len(floor.aisle_names)
            checks.require(
                self.max_aisle_share >= 1 / aisles,
                f"max_aisle_share={self.max_aisle_share:g} cannot be met: the floor has "
                f"{counted(aisles, 'aisle')}, so the busiest has at least "
                f"{math.ceil(1000 / aisles) / 1000:g} of the visits",
            )
