"""The options of `rmfs simulate`."""

from typing import Annotated, TypedDict

from rmfs_gpu.options.declaration import File, Option, Text
from rmfs_gpu.options.shared import (
    FilePath,
    FloorOptions,
    ReadingWithDue,
    Refills,
    Table,
    placement_file,
    stock_file,
)

_FILES = "trips.csv, picks.csv, order_times.csv, report.html and summary.json"


class Timings(TypedDict, total=False):
    """For example, `{"speed": 1.5, "line": 8}`."""

    speed: Annotated[float, Option("of a robot, in metres a second", 1.0)]
    lift: Annotated[float, Option("seconds to lift a pod, or to put it down", 3.0)]
    pod: Annotated[float, Option("a picker's seconds for each pod", 5.0)]
    line: Annotated[float, Option("a picker's seconds for each order line", 10.0)]


class SimulateTables(TypedDict):
    orders: Annotated[
        Table,
        File("the orders: CSV, Excel, Parquet, baskets, or a pattern, with any due times"),
    ]
    stock: Annotated[
        Table, stock_file("a table (pod, slot, sku, and optionally quantity), or a plan's folder")
    ]


class SimulateOptions(ReadingWithDue, FloorOptions, total=False):
    robots: Annotated[int | None, Option("the fleet; it must be given")]
    target: Annotated[
        float | None,
        Option("orders an hour for which the smallest fleet is sought; by default 90% of the peak"),
    ]
    before: Annotated[
        Table | None,
        stock_file("another stock to compare with, such as the warehouse before a plan"),
    ]
    placement: Annotated[
        Table | None,
        placement_file(
            "a table (pod, location); by default the pods.csv beside a slots.csv, or else the "
            "busiest pods stand nearest"
        ),
    ]
    policy: Annotated[
        str,
        Option(
            "optimised, the dispatcher; oldest_first; or pod_match, which opens the order with "
            "most lines on the pods that are coming",
            "optimised",
        ),
    ]
    backlog: Annotated[int, Option("how many of the oldest orders a policy sees", 200)]
    max_delay: Annotated[int, Option("how many places late a policy may open an order", 200)]
    open_orders: Annotated[int, Option("how many orders a station's put wall holds at once", 8)]
    robots_per_station: Annotated[
        int, Option("the most robots that head for one station, or stand at it", 8)
    ]
    arrivals: Annotated[
        str | None, Option("log lets orders arrive at the log's times; by default all wait at once")
    ]
    timing: Timings | None
    refill: Refills | None
    out: Annotated[
        FilePath | None,
        Text(
            f"the folder for {_FILES}",
            "simulation",
            in_python=f"a folder for {_FILES}; by default nothing is written",
        ),
    ]
    seed: Annotated[int, Option("accepted as by the other commands; no policy is random", 0)]
    time_limit: Annotated[
        float | None,
        Option(
            "seconds for the whole command, after which no more fleets are tried; by default 45"
        ),
    ]
