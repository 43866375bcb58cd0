"""The options of the commands that work on a warehouse's own tables.

A Python function takes its `...Tables` by position, and its `...Options` as keywords. Where a
type admits None, that is the default in the signature, and it stands for the declared default.
So an option that is refused in some cases, when it is given, needs such a type.
"""

from collections.abc import Sequence
from typing import Annotated, TypeAlias, TypedDict

from rmfs_gpu.options.declaration import File, Group, Option, Text
from rmfs_gpu.options.shared import (
    Backend,
    Device,
    FilePath,
    FloorOptions,
    OneOrMore,
    Progress,
    Reading,
    ReadingWithPriority,
    Seed,
    Table,
    placement_file,
    stock_file,
)
from rmfs_gpu.options.simulating import Timings

_FORMS = "CSV, Excel, Parquet, baskets, or a pattern such as 'orders/*.csv'"
_WALL = "how many orders a station's put wall holds at once"
_DELAY = "the most places that an order may fall behind its arrival"
_AnyWall: TypeAlias = Annotated[
    int | None, Option(f"{_WALL}, often 8; by default they are picked one by one")
]


def _out(files: str, default: str) -> Text:
    in_python = f"a folder for {files}; by default nothing is written"
    return Text(f"the folder for {files}", default, in_python=in_python)


def _solver(text: str) -> Group:
    return Group(text, "auto", in_python=f"annealing, memetic, alns or ga, {text}")


class PlanTimings(Timings, total=False):
    """For example, `{"speed": 1.5, "move": 90}`."""

    move: Annotated[float, Option("with stock: seconds of labour to move one slot's load", 60.0)]


class PlanTables(TypedDict):
    orders: Annotated[
        Table,
        File(
            f"the order log: {_FORMS}; without one, a small example is planned",
            in_python=f"the order log (order_id, sku, quantity, time): {_FORMS}",
        ),
    ]


class PlanOptions(Reading, FloorOptions, total=False):
    out: Annotated[
        FilePath | None,
        _out("slots.csv, pods.csv, moves.csv, report.html and summary.json", "plan"),
    ]
    pods: Annotated[
        int | None,
        Option("without stock: how many; by default just enough for every SKU"),
    ]
    slots_per_pod: Annotated[int | None, Option("without stock: the slots in every pod", 8)]
    holdout: Annotated[
        float, Option("the share of newest orders on which a plan is tested first", 0.2)
    ]
    robots: Annotated[
        int | None,
        Option("plan for most orders an hour with this fleet, and by default 8 open orders"),
    ]
    timing: PlanTimings | None
    open_orders: _AnyWall
    minimise: Annotated[
        str, Option("visits (of pods to stations), or metres (of robots)", "visits")
    ]
    max_aisle_share: Annotated[
        float | None, Option("the most that one aisle may have of all visits, such as 0.15")
    ]
    skus: Annotated[
        Table | None,
        File(
            "a table (sku, slots, size, group, units_per_slot, unit_weight) of further SKUs, or "
            "of what is set for them"
        ),
    ]
    stock: Annotated[
        Table | None,
        stock_file(
            "the warehouse as it stands (pod, slot, sku, size, pinned), or an earlier plan's folder"
        ),
    ]
    max_moves: Annotated[
        int | None, Option("with stock: the most slots whose contents are carried elsewhere")
    ]
    max_pod_moves: Annotated[
        int | None, Option("with stock and placement: the most pods that go to another location")
    ]
    placement: Annotated[
        Table | None,
        placement_file(
            "with stock: where pods stand (pod, location); by default a pods.csv beside slots.csv"
        ),
    ]
    cover_days: Annotated[
        float | None,
        Option("give each SKU the slots for so many days of its demand; it needs units_per_slot"),
    ]
    max_pod_weight: Annotated[
        float | None,
        Option("the most that the goods in a pod may weigh, in the unit of unit_weight"),
    ]
    slot_sizes: Annotated[
        OneOrMore | None,
        Text(
            "without stock: the sizes of a pod's slots, such as S,S,M,L, or none; by default "
            "fitted to the SKUs"
        ),
    ]
    receipts: Annotated[Table | None, File("with stock: a delivery (sku, quantity) to put away")]
    apart: Annotated[
        str | Sequence[str] | Sequence[Sequence[str]] | None,
        Text(
            "categories that share no pod, as food,chemicals or as pairs a:b,a:c",
            in_python='categories that share no pod: `["food", "chemicals"]`, or several lists',
        ),
    ]
    fill: Annotated[
        str | None,
        Option(
            "with stock: all fills every empty slot, new only places new SKUs, none does neither",
            "all",
        ),
    ]
    move_unordered: Annotated[
        bool | None,
        Option("with stock: whether SKUs with no orders may be moved out of the way", False),
    ]
    idle_days: Annotated[
        float | None,
        Option("with stock: after so many days with no order, a SKU counts as no longer sold", 90),
    ]
    time_limit: Annotated[
        float | None,
        Option("seconds for the whole command; by default up to 45, and less if the gain flattens"),
    ]
    iterations: Annotated[
        int | None, Option("of each search; without time_limit, the plan is then repeatable")
    ]
    seed: Seed
    device: Device
    progress: Progress
    solver: Annotated[
        str,
        _solver(
            "for the search of pod contents; auto is memetic, or annealing for a population of 1"
        ),
    ]
    backend: Backend


class SequenceTables(TypedDict):
    orders: Annotated[
        Table,
        File(
            "the orders that wait: CSV, Excel, Parquet, baskets, or a pattern; columns priority "
            "and due put urgent ones first"
        ),
    ]
    stock: Annotated[
        Table, stock_file("a table (pod, slot, sku, and optionally quantity), or a plan's folder")
    ]


class SequenceOptions(ReadingWithPriority, FloorOptions, total=False):
    stations: Annotated[int, Option("the pick stations, which share the orders evenly", 1)]
    open_orders: Annotated[int, Option(_WALL, 8)]
    open: Annotated[
        Table | None, File("a table (station, order_id) of the orders that are on a wall already")
    ]
    even_work: Annotated[bool, Option("keep each station's picker seconds near the mean", True)]
    timing: Timings | None
    now: Annotated[
        str | None,
        Text("with due dates: when work starts, as 2025-03-03T08:00; by default the newest order"),
    ]
    backlog: Annotated[
        int | None,
        Option("sequence so many orders at a time, oldest first; by default up to 500 a station"),
    ]
    max_delay: Annotated[int | None, Option(_DELAY)]
    most_urgent: Annotated[
        str | None, Option("of priorities that are numbers: the highest, or the lowest", "highest")
    ]
    placement: Annotated[
        Table | None,
        placement_file(
            "a table (pod, location), for robot metres; by default the pods.csv beside a slots.csv"
        ),
    ]
    out: Annotated[
        FilePath | None,
        _out("sequence.csv, picks.csv, stock_after.csv, report.html and more", "sequence"),
    ]
    time_limit: Annotated[
        float | None,
        Option("seconds for the whole command; by default 10 to 45, and less for a few orders"),
    ]
    iterations: Annotated[
        int | None, Option("of each search; without time_limit, the result is then repeatable")
    ]
    seed: Seed
    device: Device
    progress: Progress
    solver: Annotated[
        str, _solver("for the search; auto is annealing on a CPU, and memetic on a GPU")
    ]
    backend: Backend


class EvaluateTables(TypedDict):
    orders: Annotated[Table, File(f"the orders to replay: {_FORMS}")]
    stock: Annotated[
        Table,
        stock_file("a table (pod, slot, sku), such as a plan's slots.csv, or a plan's folder"),
    ]


class EvaluateOptions(Reading, FloorOptions, total=False):
    placement: Annotated[
        Table | None,
        placement_file("a table (pod, location); by default the pods.csv beside a slots.csv"),
    ]
    open_orders: _AnyWall
    before: Annotated[
        Table | None,
        stock_file("another stock to compare with, such as the warehouse before a plan"),
    ]
    sequencing: Annotated[
        bool, Option("replay with sequenced orders too; it needs open_orders", False)
    ]
    backlog: Annotated[
        int | None, Option("with sequencing: the orders that are sequenced at a time", 200)
    ]
    max_delay: Annotated[int | None, Option(f"with sequencing: {_DELAY}")]
    time_limit: Annotated[
        float | None, Option("with sequencing: seconds for the whole command; by default up to 45")
    ]
    iterations: Annotated[
        int | None,
        Option("with sequencing: of each search; without time_limit, it is then repeatable"),
    ]
    seed: Annotated[int | None, Option("with sequencing: for all random choices", 0)]
    device: Annotated[str | None, Option("with sequencing: auto, cpu, gpu or emulated", "auto")]
    progress: Annotated[
        bool | None, Option("with sequencing: show progress on standard error", False)
    ]
    out: Annotated[
        FilePath | None, Text("a folder for summary.json; by default nothing is written")
    ]


class InspectOptions(ReadingWithPriority, total=False):
    orders: Annotated[str, File(f"an order log: {_FORMS}")]
    stock: Annotated[str, stock_file("a table (pod, slot, sku), or a plan's folder")]
