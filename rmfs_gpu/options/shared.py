"""What several commands take: the options for reading tables, the floor, and a few single ones."""

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Protocol, TypeAlias, TypedDict

from rmfs_gpu.options.declaration import File, Group, Option, Text


class DataFrame(Protocol):
    """A pandas or polars frame."""

    @property
    def columns(self) -> Any: ...


FilePath: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = FilePath | DataFrame
Rows: TypeAlias = str | Sequence[str] | Mapping[str, str | Sequence[str]]
Day: TypeAlias = str | datetime.date
OneOrMore: TypeAlias = str | int | Sequence[str | int]

Seed: TypeAlias = Annotated[int, Option("for all random choices", 0)]
Device: TypeAlias = Annotated[
    str, Option("auto, cpu, gpu, or emulated: the CUDA kernels, built for this CPU", "auto")
]
Backend: TypeAlias = Annotated[
    str, Group("what runs the search", "auto", in_python="what runs the search: auto, jax or cupy")
]
Progress: TypeAlias = Annotated[
    bool, Option("show progress on standard error", True, affects_result=False)
]
_DueColumn: TypeAlias = Annotated[
    str | int | None, Text("the header of the due times; none ignores it")
]


def stock_file(text: str) -> File:
    """A stock table, for which a plan's folder may stand."""
    return File(text, in_folder="slots.csv")


def placement_file(text: str) -> File:
    """A table of where pods stand, for which a plan's folder may stand."""
    return File(text, in_folder="pods.csv")


class OrderColumns(TypedDict, total=False):
    """For example, `{"sku": "Article"}`."""

    order_id: Annotated[
        str | int | None,
        Text(
            "the header of that column in the orders, if it is an unusual one; if headerless, "
            "its number"
        ),
    ]
    sku: Annotated[str | int | None, Text("likewise; Style,Colour joins two")]
    quantity: Annotated[str | int | None, Text("likewise; none ignores it")]
    time: Annotated[str | int | None, Text("likewise; none takes the order of the rows instead")]


class SequenceColumns(OrderColumns, total=False):
    """For example, `{"sku": "Article", "priority": "Service"}`."""

    priority: Annotated[str | int | None, Text("the header of the priorities; none ignores it")]
    due: _DueColumn


class SimulateColumns(OrderColumns, total=False):
    """For example, `{"sku": "Article", "due": "Cut-off"}`."""

    due: _DueColumn


class StockColumns(TypedDict, total=False):
    """For example, `{"pod": "Aisle,Rack"}`."""

    pod: Annotated[
        str | None,
        Text(
            "the header of that column in the stock, if it is an unusual one; Aisle,Rack joins two"
        ),
    ]
    slot: Annotated[str | None, Text("likewise")]
    sku: Annotated[str | None, Text("likewise")]
    quantity: Annotated[str | None, Text("likewise; none ignores it")]
    size: Annotated[str | None, Text("likewise; none ignores it")]
    pinned: Annotated[str | None, Text("likewise; none ignores it")]


class _LogReading(TypedDict, total=False):
    """Each reaches the reader of orders through the field of `OrderOptions` that has its name."""

    orders_format: Annotated[
        str,
        Option(
            "lines (a table with a header), headerless, baskets (one order a line), wide (a "
            "column for each SKU), or auto",
            "auto",
        ),
    ]
    order_headers: Annotated[
        Table | None,
        File("a table with a row for each order, if the order lines lack its date or status"),
    ]
    drop_rows: Annotated[
        Rows | None,
        Text(
            "order lines to leave out, by any column, such as Status:Cancelled,Status:Void",
            in_python='order lines to leave out, as "Status:Cancelled" or `{"Status": ["Void"]}`',
        ),
    ]
    keep_rows: Annotated[Rows | None, Text("the only order lines to keep, such as Site:DC1")]
    since: Annotated[Day | None, Text("the first day whose orders count, such as 2025-01-31")]
    until: Annotated[Day | None, Text("the last such day")]
    time_format: Annotated[
        str | None,
        Text("such as %d.%m.%Y %H:%M, where the times are ambiguous; excel for day numbers"),
    ]
    exclude: Annotated[
        OneOrMore | None, Text("SKU codes to leave out of the orders, such as POST,DOT")
    ]
    order_ids: Annotated[
        str | None,
        Option("with several files or sheets: shared (one id is one order), per_file, or auto"),
    ]


class FileReading(TypedDict, total=False):
    """Each reaches the reader of every table through the field of `Source` that has its name."""

    encoding: Annotated[
        str | None,
        Text("of text files that are not Unicode, such as cp1251; by default Windows-1252"),
    ]
    sheet: Annotated[
        OneOrMore | None,
        Text("of a workbook: names, numbers from 1, or all; by default the one with the columns"),
    ]
    decimal: Annotated[
        str | None,
        Text("point or comma, for a number such as 1.250 in a column that does not show which"),
    ]


class Reading(_LogReading, FileReading, total=False):
    """Of every command that reads orders and stock."""

    columns: OrderColumns | None
    stock_columns: StockColumns | None


class ReadingWithPriority(_LogReading, FileReading, total=False):
    """In place of `Reading`, for a command that serves urgent orders first."""

    columns: SequenceColumns | None
    stock_columns: StockColumns | None


class ReadingWithDue(_LogReading, FileReading, total=False):
    """In place of `Reading`, for a command that tells which orders are late."""

    columns: SimulateColumns | None
    stock_columns: StockColumns | None


class Refills(TypedDict, total=False):
    """For example, `{"below": 5, "to": 40}`."""

    below: Annotated[int | None, Option("slots with fewer units than this are refilled")]
    to: Annotated[int, Option("the units that a refilled slot then holds", 25)]
    mode: Annotated[str, Option("with picking, or separate: before it", "concurrent")]
    stations: Annotated[int, Option("for refills, on a generated floor", 2)]


class FloorSize(TypedDict, total=False):
    """For example, `{"aisles": 12}`."""

    locations: Annotated[
        int | None, Option("of a generated floor; by default a fifth more than the pods")
    ]
    aisles: Annotated[int | None, Option("of a generated floor; by default it is about square")]
    stations: Annotated[
        int | None, Option("of a generated floor; by default one for every three aisles")
    ]


class FloorOptions(TypedDict, total=False):
    """Of every command that needs distances."""

    layout: Annotated[
        Table | None,
        File(
            "the floor: a table (id, kind, x, y, aisle) or a .map grid; by default it is generated"
        ),
    ]
    floor: FloorSize | None
