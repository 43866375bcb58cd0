"""`evaluate`, as users call it. `evaluate_command.py` does the work."""

import threading
import time
from contextlib import nullcontext

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu.api.evaluate_command import Evaluation, replay_orders, write_evaluation
from rmfs_gpu.api.options.keywords import (
    Day,
    FilePath,
    FloorSize,
    OneOrMore,
    OrderColumns,
    Rows,
    StockColumns,
    Table,
    call_from_keywords,
    naming_misspelt_options,
)
from rmfs_gpu.search.runtime.interrupts import catch_interrupts

DEFAULTS = {  # None stands for these
    "sequencing": False,
    "backlog": 200,
    "seed": 0,
    "device": "auto",
    "progress": False,
    "orders_format": "auto",
}


@naming_misspelt_options
def evaluate(
    orders: Table,
    stock: Table,
    *,
    placement: Table | None = None,
    open_orders: int | None = None,
    before: Table | None = None,
    sequencing: bool = False,
    backlog: int | None = None,
    max_delay: int | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int | None = None,
    device: str | None = None,
    progress: bool | None = None,
    out: FilePath | None = None,
    orders_format: str = "auto",
    columns: OrderColumns | None = None,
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
) -> Evaluation:
    """Replay orders against a plan, or against the warehouse as it stands.

    A table is a path, or a pandas or polars frame. Only `sequencing` needs JAX.

    Args:
        orders: The order log, as for `plan`.
        stock: A table (pod, slot, sku), such as a plan's `slots`, or a plan's folder.
        placement: A table (pod, location), such as a plan's `pods`, for the robot metres. By
            default the `pods.csv` beside a `slots.csv`.
        open_orders: How many orders a station's put wall holds at once, often 8. By default
            orders are picked one by one.
        before: Another stock to compare with, such as the warehouse before a plan.
        sequencing: Replay with sequenced orders too. It needs `open_orders`.
        backlog: With `sequencing`: the orders that are sequenced at a time, by default 200.
        max_delay: With `sequencing`: the most places that an order may fall behind its arrival.
        time_limit: With `sequencing`: seconds for the whole call, by default up to 45.
        iterations: With `sequencing`: of each search. Without `time_limit`, it is repeatable.
        seed: With `sequencing`: for all random choices.
        device: With `sequencing`: "auto", "cpu", "gpu" or "emulated".
        progress: With `sequencing`: show progress on standard error.
        out: A folder for `summary.json`. By default nothing is written.
        orders_format: As for `plan`, like the options after it, which say how to read the tables
            and the floor.

    Raises:
        InputError: If a table or an option is wrong. It names the cause.
    """
    arguments = dict(locals())
    for name, table in ("orders", orders), ("stock", stock):
        checks.require(table is not None, f"{name} must be a path, or a pandas or polars frame")
    began = time.perf_counter()
    with catch_interrupts() if sequencing else nullcontext(threading.Event()) as interrupted:
        call = call_from_keywords(arguments, DEFAULTS, began, interrupted)
        with folder_lock(call.path("out")):
            evaluation, _ = replay_orders(call)
            if out is not None:
                write_evaluation(evaluation, call.out)
    return evaluation
