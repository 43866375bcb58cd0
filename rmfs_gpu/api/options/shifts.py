"""The shift that the options of `rmfs schedule` state: in tables, or to be generated."""

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.api.options.call import READING_OPTIONS, Call
from rmfs_gpu.api.options.instances import generator_settings
from rmfs_gpu.api.options.tables import UserTables
from rmfs_gpu.api.shift import Shift
from rmfs_gpu.problems.scheduling.labels import Labels
from rmfs_gpu.problems.scheduling.model import Scheduling
from rmfs_gpu.problems.scheduling.tables import read_tables
from rmfs_gpu.shifts.site import between, evenly

_TABLES = f"stock|skus|placement|layout|{READING_OPTIONS}"
_SEARCH = r"solver.*|backend|batch|interval|refill\.mode|time_limit|iterations|problem\.most_stops"


def shift_of(call: Call) -> tuple[Shift, Labels]:
    """With the user's names for its orders, pods and so on."""
    arrivals = call["arrivals"]
    refill = call["refill"]
    if arrivals != "log":
        checks.number("arrivals", arrivals, 0)
    if refill["below"] is None:
        call.refuse(r"refill\.(to|mode|stations)", "refill.below is not set")
    if call["rescore"] is not None:
        call.refuse(_SEARCH, "rescore keeps the earlier timetable")
    if call["orders"] is not None:
        of_generator = r"problem\..*|refill\.stations"
        call.refuse(of_generator, "the shift comes from tables", unless=Scheduling.table_options)
        return _from_tables(call)
    call.refuse(_TABLES, "no orders=FILE is given")
    checks.require(arrivals != "log", "arrivals=log needs orders=FILE")
    sizes = {key: value for key, value in generator_settings(call).items() if key != "most_stops"}
    rule = {f"refill_{key}": refill[key] for key in ("below", "to", "stations")}
    return Shift.generate(arrival_seconds=arrivals, **rule, **sizes), Labels()


def _from_tables(call: Call) -> tuple[Shift, Labels]:
    refill = call["refill"]
    tables = read_tables(UserTables(call), call["problem"]["speed"], refill["below"], refill["to"])
    floor = tables.floor
    groups = (
        floor.points[tables.location],
        floor.points[tables.spare],
        tables.robots,
        floor.stations,
        floor.refill_stations,
    )
    distance, (pods, spare, robots, stations, refill_stations) = between(groups, floor.metric)
    if call["arrivals"] != "log":
        release = evenly(len(tables.orders), call["arrivals"])
    elif tables.orders.seconds is None:
        raise InputError("arrivals=log, but the orders have no time column")
    else:
        release = tables.orders.seconds
    shift = Shift(
        demand=tables.orders.units,
        stock=tables.stock,
        sku_size=tables.sku_size,
        travel=tables.seconds(distance),
        pod_at=pods,
        robot_at=robots,
        stations=stations,
        handling_time=call["problem"]["handling_time"],
        release=release,
        spare=spare,
        refill=tables.refill,
        refill_stations=refill_stations,
    )
    places = floor.names[np.append(tables.location, tables.spare)]
    return shift, Labels({**tables.labels.names, "place": places})
