"""`plan`, as users call it. `plan_command.py` does the work."""

import time
from collections.abc import Sequence

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.locks import folder_lock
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
from rmfs_gpu.api.options.searching import default_solver_settings
from rmfs_gpu.api.plan_command import Plan, make_plan, write_plan
from rmfs_gpu.search.runtime.interrupts import catch_interrupts

# None stands for these. Some apply only with or only without a stock, and are refused otherwise.
DEFAULTS = {
    "slots_per_pod": 8,
    "holdout": 0.2,
    "minimise": "visits",
    "fill": "all",
    "move_unordered": False,
    "seed": 0,
    "solver": "auto",
    "backend": "auto",
    "device": "auto",
    "progress": False,
    "orders_format": "auto",
}


@naming_misspelt_options
def plan(
    orders: Table,
    *,
    out: FilePath | None = None,
    pods: int | None = None,
    slots_per_pod: int | None = None,
    holdout: float = 0.2,
    open_orders: int | None = None,
    minimise: str = "visits",
    max_aisle_share: float | None = None,
    skus: Table | None = None,
    stock: Table | None = None,
    max_moves: int | None = None,
    max_pod_moves: int | None = None,
    placement: Table | None = None,
    cover_days: float | None = None,
    max_pod_weight: float | None = None,
    slot_sizes: OneOrMore | None = None,
    receipts: Table | None = None,
    apart: str | Sequence[str] | Sequence[Sequence[str]] | None = None,
    fill: str | None = None,
    move_unordered: bool | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    device: str = "auto",
    progress: bool = False,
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
    solver: str = "auto",
    backend: str = "auto",
) -> Plan:
    """Plan a warehouse from its orders, or re-slot it if `stock` is given.

    A table is a path, or a pandas or polars frame. Ctrl-C returns the best plan so far.

    Args:
        orders: The order log: a table (order_id, sku, quantity, time), a file with one basket a
            line, or a pattern such as "orders/*.csv".
        out: A folder for the plan's files. By default nothing is written.
        pods: Without a stock. By default, just enough for every SKU; spare slots go by demand.
        slots_per_pod: Without a stock. By default 8.
        holdout: The share of newest orders on which a plan is tested first.
        open_orders: How many orders a station's put wall holds at once, often 8. By default
            orders are picked one by one.
        minimise: "visits" of pods to stations, or robot "metres".
        max_aisle_share: The most that one aisle may have of all visits, such as 0.15.
        skus: A table (sku, slots, size, group, units_per_slot, unit_weight) of further SKUs, or
            of what is set for them.
        stock: The warehouse as it stands (pod, slot, sku, size, pinned), or a plan's folder.
        max_moves: With a stock: the most slots whose contents are carried elsewhere.
        max_pod_moves: With a stock and a placement: the most pods that go to another location.
        placement: With a stock: where pods stand (pod, location). By default the `pods.csv`
            beside a `slots.csv`.
        cover_days: Give each SKU the slots for so many days of its demand.
        max_pod_weight: The most that the goods in a pod may weigh, in the unit of `unit_weight`.
        slot_sizes: Without a stock: the sizes of a pod's slots, or "none". By default they are
            fitted to the SKUs' sizes.
        receipts: With a stock: a delivery (sku, quantity) to put away.
        apart: Groups that share no pod, such as `["food", "chemicals"]`, or several
            such lists.
        fill: With a stock: "all" (the default) fills every empty slot, "new" only places new
            SKUs, and "none" does neither.
        move_unordered: With a stock: whether SKUs with no orders may be moved out of the way. By
            default they may not.
        time_limit: Seconds for the whole call. By default up to 45, and less for a small log.
        iterations: Of each search. Without `time_limit`, the plan is then repeatable.
        seed: For all random choices.
        device: "auto", "cpu", "gpu", or "emulated": the CUDA kernels, built for this CPU.
        progress: Show progress on standard error.
        orders_format: "lines" (a table with a header), "headerless", "baskets" (one order a
            line), "wide" (a column for each SKU), or "auto".
        columns: The orders' headers, where they are unusual, such as `{"sku": "Article"}`.
        stock_columns: Likewise for the stock, such as `{"pod": "Aisle,Rack"}`.
        drop_rows: Order lines to leave out, as "Status:Cancelled" or `{"Status": ["Void"]}`.
        keep_rows: Likewise, the only ones to keep.
        since: The first day whose orders count, such as "2025-01-31".
        until: The last such day.
        time_format: Such as "%d.%m.%Y %H:%M", where times are ambiguous; "excel" for day numbers.
        exclude: SKU codes to leave out of the orders.
        order_ids: With several files or sheets: "shared" (one id is one order), "per_file" or
            "auto".
        encoding: Of text files that are not Unicode. By default Windows-1252.
        sheet: Of a workbook: names, numbers from 1, or "all". By default the one with the columns.
        decimal: "point" or "comma", for a column of numbers that does not show which.
        layout: The floor: a table (id, kind, x, y, aisle) or a `.map` grid. By default it is
            generated.
        floor: The `locations`, `aisles` and `stations` of a generated floor.
        solver: For the search of pod contents: "annealing", "memetic", "alns" or "ga". "auto"
            is memetic where the device suits two or more individuals, and else annealing.
        backend: "auto", "jax" or "cupy".

    Raises:
        InputError: If a table or an option is wrong. It names the cause.
    """
    arguments = dict(locals())
    began = time.perf_counter()
    checks.require(orders is not None, "orders must be a path, or a pandas or polars frame")
    with catch_interrupts() as interrupted:
        call = call_from_keywords(arguments, DEFAULTS, began, interrupted)
        call.options["solver"] |= default_solver_settings(call["solver"]["name"])
        with folder_lock(call.path("out")):
            result, _ = make_plan(call)
            if out is not None:
                write_plan(result, call.out)
    return result
