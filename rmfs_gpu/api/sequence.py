"""`sequence`, as users call it. `sequence_command.py` does the work."""

import time

from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu.api.options.keywords import (
    Day,
    FilePath,
    FloorSize,
    OneOrMore,
    Rows,
    SequenceColumns,
    StockColumns,
    Table,
    call_from_keywords,
    naming_misspelt_options,
)
from rmfs_gpu.api.options.searching import default_solver_settings
from rmfs_gpu.api.sequence_command import PickPlan, make_sequence, write_sequence
from rmfs_gpu.search.runtime.interrupts import catch_interrupts

DEFAULTS = {  # None stands for these
    "stations": 1,
    "open_orders": 8,
    "most_urgent": "highest",
    "solver": "auto",
    "backend": "auto",
    "seed": 0,
    "device": "auto",
    "progress": False,
    "orders_format": "auto",
}


@naming_misspelt_options
def sequence(
    orders: Table,
    stock: Table,
    *,
    stations: int = 1,
    open_orders: int = 8,
    backlog: int | None = None,
    max_delay: int | None = None,
    most_urgent: str | None = None,
    placement: Table | None = None,
    out: FilePath | None = None,
    solver: str = "auto",
    backend: str = "auto",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    device: str = "auto",
    progress: bool = False,
    orders_format: str = "auto",
    columns: SequenceColumns | None = None,
    stock_columns: StockColumns | None = None,
    drop_rows: Rows | None = None,
    keep_rows: Rows | None = None,
    since: Day | None = None,
    until: Day | None = None,
    time_format: str | None = None,
    exclude: OneOrMore | None = None,
    order_ids: str | None = None,
    encoding: str | None = None,
    sheet: OneOrMore | None = None,
    decimal: str | None = None,
    layout: Table | None = None,
    floor: FloorSize | None = None,
) -> PickPlan:
    """Choose which station opens which order when, and the pods that it fetches.

    A table is a path, or a pandas or polars frame. Ctrl-C ends the search, and keeps its best.

    Args:
        orders: Those that wait, as for `plan`. A column `priority` puts urgent ones first.
        stock: A table (pod, slot, sku, and optionally quantity), or a plan's folder.
        stations: They share the orders evenly.
        open_orders: How many orders a station's put wall holds at once.
        backlog: Sequence so many orders at a time, oldest first. By default up to 500 a station.
        max_delay: The most places that an order may fall behind its arrival.
        most_urgent: Of priorities that are numbers: the "highest" (by default) or the "lowest".
        placement: A table (pod, location), for the robot metres. By default the `pods.csv` beside
            a `slots.csv`.
        out: A folder for the files. By default nothing is written.
        solver: "auto", "annealing", "memetic", "alns" or "ga".
        backend: "auto", "jax" or "cupy".
        time_limit: Seconds for the whole call. By default 10 to 45, and less for a few orders.
        iterations: Of each search. Without `time_limit`, the result is then repeatable.
        seed: For all random choices.
        device: "auto", "cpu", "gpu", or "emulated": the CUDA kernels, built for this CPU.
        progress: Show progress on standard error.
        orders_format: As for `plan`, like the options after it, which say how to read the tables
            and the floor.
        columns: As for `plan`, and a priority's header, such as `{"priority": "Service"}`.

    Raises:
        InputError: If a table or an option is wrong. It names the cause.
    """
    arguments = dict(locals())
    began = time.perf_counter()
    with catch_interrupts() as interrupted:
        call = call_from_keywords(arguments, DEFAULTS, began, interrupted, SequenceColumns)
        call.options["solver"] |= default_solver_settings(call["solver"]["name"])
        with folder_lock(call.path("out")):
            result, _ = make_sequence(call)
            if out is not None:
                write_sequence(result, call.out)
    return result
