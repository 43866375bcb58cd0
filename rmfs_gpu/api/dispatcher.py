"""`Dispatcher`: the decisions of `policy=optimised` for a control system, in its own names."""

import collections
import math
import threading
import time
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import user_path
from rmfs_gpu.api.options.keywords import call_from_keywords
from rmfs_gpu.api.options.misspelling import naming_misspelt_options
from rmfs_gpu.api.options.simulating import placed_warehouse
from rmfs_gpu.operations.dispatching import live
from rmfs_gpu.operations.dispatching.stored import load_floor, save_floor
from rmfs_gpu.operations.simulation.site import NEVER_DUE
from rmfs_gpu.options.shared import FilePath, FloorSize, StockColumns, Table
from rmfs_gpu.options.simulating import Timings
from rmfs_gpu.warehouse.state import MOST_UNITS, PARTS

_LAST_SECOND = 1e12


class Action(NamedTuple):
    """One thing to do. A field that does not apply is None.

    Attributes:
        kind: "open" or "close" an order at a station; "fetch" a pod to a station; "pick" from it
            for an order; and then "hand on" the pod to another station, or "store" it in its place.
        station: Its id in the layout.
        order_id: As it was given.
        robot: From 1.
        pod: Its name in the stock.
        picks: For "pick", each slot with its SKU and the units to take.
    """

    kind: str
    station: str | None
    order_id: str | None
    robot: int | None
    pod: str | None
    picks: tuple[tuple[str, str, float], ...]


class Dispatcher:
    """Tell it what has happened, and ask `decide` what to do.

    An impossible event raises `InputError`, and changes nothing. Use it from one thread at a time.

    Args:
        stock: A table of pod, slot, sku and any quantity, or a plan's folder.
        robots: How many. They are numbered from 1.
        placement: A table of each pod's location. It is needed, unless `stock` is a plan's folder.
        layout: The floor, as a table or a `.map` file.
        floor: Without a `layout`, the `locations`, `aisles` and `stations` of a generated one.
        open_orders: The places in each station's put wall.
        robots_per_station: The most that are at a station, or on their way to it.
        backlog: The oldest waiting orders, among which the next to open is chosen.
        max_delay: The most places that an order may fall behind its arrival.
        timing: `speed`, `lift`, `pod` and `line`, as for `simulate`.
        stock_columns: The header for a column of `stock`, where it is not recognised.
    """

    @naming_misspelt_options
    def __init__(
        self,
        stock: Table,
        *,
        robots: int,
        placement: Table | None = None,
        layout: Table | None = None,
        floor: FloorSize | None = None,
        open_orders: int = 8,
        robots_per_station: int = 8,
        backlog: int = 200,
        max_delay: int = 200,
        timing: Timings | None = None,
        stock_columns: StockColumns | None = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if name != "self"}
        call = call_from_keywords("simulate", given, time.perf_counter(), threading.Event())
        (held, site), rules = placed_warehouse(call)
        names = {
            "skus": held.skus.tolist(),
            "pods": held.pods.tolist(),
            "slots": held.slot_names.tolist(),
            "stations": site.floor.station_names[: len(site.floor.stations)].tolist(),
            "orders": [],
            "now": -_LAST_SECOND,
        }
        self._begin(live.LiveFloor(site, len(held.skus), rules), names)

    def order_arrived(
        self, order_id: str, lines: Mapping[str, float] | Iterable[str], due: float | None = None
    ) -> None:
        """`lines` are units by SKU, or SKUs. `due` is in seconds, on the clock of `decide`.

        The order is refused if the stock, less what other orders claim, cannot fill it.
        """
        checks.require(isinstance(order_id, str), f"an order's id must be text, not {order_id!r}")
        checks.require(order_id not in self._orders, f"order {order_id!r} has arrived already")
        is_list = isinstance(lines, Iterable) and not isinstance(lines, str)
        checks.require(
            is_list, f"order {order_id!r}: lines must be units by SKU, or a list of SKUs"
        )
        wanted: dict[int, float] = {}
        for name, units in (
            lines if isinstance(lines, Mapping) else collections.Counter(lines)
        ).items():
            sku = _number(self._skus, "SKU", name)
            wanted[sku] = _in_parts(f"order {order_id!r}: the units of SKU {name!r}", units)
            checks.require(
                wanted[sku] <= self._unclaimed[sku],
                f"order {order_id!r} needs {units:g} of SKU {name!r}, and the stock has "
                f"{self._unclaimed[sku] / PARTS:g} left",
            )
        checks.require(wanted, f"order {order_id!r} has no lines")
        deadline = NEVER_DUE if due is None else _milliseconds("due", due)
        for sku, parts in wanted.items():
            self._unclaimed[sku] -= parts
        self._orders[order_id] = number = self._floor.add_order(wanted, deadline)
        self._ids[number] = order_id

    def order_cancelled(self, order_id: str) -> None:
        """Whether it waits or is open. Units that were picked for it do not return to the stock."""
        number = _number(self._orders, "waiting or open order", order_id)
        for sku, parts in self._floor.cancel(number).items():
            self._unclaimed[sku] += parts
        del self._orders[order_id], self._ids[number]

    def pod_arrived(self, robot: int) -> None:
        """The robot has reached its station, after "fetch" or "hand on"."""
        self._floor.arrive(self._robot(robot, live.COMING))

    def pod_served(self, robot: int) -> None:
        """The picks of its last "pick" are made."""
        self._floor.serve(self._robot(robot, live.PICKING))

    def robot_free(self, robot: int) -> None:
        """It has put its pod down after "store", or it was lost and is back."""
        self._floor.free(self._robot(robot, live.STORING, live.LOST))

    def robot_lost(self, robot: int) -> None:
        """It gets no more work. Any pod that it has or was sent for is out until `pod_stored`."""
        self._floor.lose(self._robot(robot, *live.AT_WORK))

    def pod_stored(self, pod: str) -> None:
        """A lost robot's pod is in its place."""
        number = _number(self._pods, "pod", pod)
        is_carried = any(robot.pod == number for robot in self._floor.robots)
        is_out = number in self._floor.shelves.away and not is_carried
        checks.require(is_out, f"pod {pod!r} is not that of a lost robot")
        self._floor.shelves.away.remove(number)

    def slot_refilled(self, pod: str, slot: str, units: float) -> None:
        """So many units of its SKU were added to a slot of a pod that no robot has."""
        number = _number(self._pods, "pod", pod)
        slots = {name: at for at, name in enumerate(self._names["slots"][number]) if name}
        at = _number(slots, f"slot in pod {pod!r} that is", slot)
        parts, shelves = _in_parts("units", units), self._floor.shelves
        checks.require(shelves.slots[number, at] >= 0, f"slot {slot!r} of pod {pod!r} has no SKU")
        is_carried = any(robot.pod == number for robot in self._floor.robots)
        checks.require(not is_carried, f"a robot has pod {pod!r}")
        shelves.refill(number, at, parts)
        self._unclaimed[shelves.slots[number, at]] += parts

    def decide(self, now: float) -> list[Action]:
        """What to do at `now` seconds, on a clock that never goes back. Each is said once."""
        milliseconds = _milliseconds("now", now)
        last = self._names["now"]
        checks.require(now >= last, f"now={now!r} is before the last decision, at {last!r}")
        self._names["now"] = float(now)
        return [self._action(step) for step in self._floor.decide(milliseconds)]

    def save(self, path: FilePath) -> None:
        """Writes all of its state atomically to one `.npz` file, with a version and no pickle."""
        names = self._names | {"orders": list(self._orders.items())}
        save_floor(user_path(path), self._floor, names)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """One that decides just as the saved one would have."""
        dispatcher = cls.__new__(cls)
        dispatcher._begin(*load_floor(user_path(path)))
        return dispatcher

    def _begin(self, floor: live.LiveFloor, names: dict[str, Any]) -> None:
        self._floor, self._names = floor, names
        self._skus = {name: number for number, name in enumerate(names["skus"])}
        self._pods = {name: number for number, name in enumerate(names["pods"])}
        self._orders: dict[str, int] = dict(names.pop("orders"))
        self._ids = {number: name for name, number in self._orders.items()}
        slots, quantity = floor.shelves.slots, floor.shelves.quantity
        stocked = np.bincount(slots[slots >= 0], quantity[slots >= 0], len(self._skus))
        self._unclaimed: list[float] = stocked.tolist()
        for orders in floor.lacking, *(wall.lacking for wall in floor.walls):
            for sku, parts in (line for lines in orders.values() for line in lines.items()):
                self._unclaimed[sku] -= parts

    def _robot(self, robot: int, *allowed: str) -> int:
        checks.whole_number("robot", robot, 1)
        checks.require(robot <= len(self._floor.robots), f"there is no robot {robot}")
        doing = self._floor.robots[robot - 1].doing
        checks.require(doing in allowed, f"that cannot be: robot {robot} is {doing}")
        return int(robot) - 1

    def _action(self, step: live.Step) -> Action:
        names, slots = self._names, self._floor.shelves.slots
        order_id = self._ids.get(step.order)
        if step.kind == "close":
            del self._orders[self._ids.pop(step.order)]
        return Action(
            step.kind,
            names["stations"][step.station] if step.station >= 0 else None,
            order_id,
            step.robot + 1 if step.robot >= 0 else None,
            names["pods"][step.pod] if step.pod >= 0 else None,
            tuple(
                (
                    names["slots"][step.pod][slot],
                    names["skus"][slots[step.pod, slot]],
                    parts / PARTS,
                )
                for slot, parts in step.picks
            ),
        )


def _number(numbers: Mapping[str, int], kind: str, name: object) -> int:
    if not isinstance(name, str) or name not in numbers:
        hint = "" if isinstance(name, str) else "; names are text"
        raise InputError(f"there is no {kind} {name!r}{hint}")
    return numbers[name]


def _in_parts(name: str, units: float) -> float:
    checks.positive(name, units)
    checks.number(name, units, most=MOST_UNITS)
    return float(max(round(units * PARTS), 1))


def _milliseconds(name: str, seconds: float) -> int:
    checks.number(name, seconds, -_LAST_SECOND, _LAST_SECOND)
    return math.floor(1000 * seconds + 0.5)
