"""`simulate`, as users call it. `simulate_command.py` does the work."""

import time
from typing import Unpack

from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu.api.options.keywords import call_from_keywords, with_declared_keywords
from rmfs_gpu.api.simulate_command import Simulation, make_simulation, write_simulation
from rmfs_gpu.options.shared import Table
from rmfs_gpu.options.simulating import SimulateOptions
from rmfs_gpu.search.runtime.interrupts import catch_interrupts


@with_declared_keywords
def simulate(orders: Table, stock: Table, **options: Unpack[SimulateOptions]) -> Simulation:
    """Run orders on a floor with a clock: orders an hour, what binds, and the robots needed.

    A table is a path, or a pandas or polars frame. `robots` must be given. Ctrl-C ends the search
    among other fleets, and keeps what it has found.

    Raises:
        InputError: If a table or an option is wrong. It names the cause.

    Examples:
        >>> import polars as pl
        >>> orders = pl.DataFrame({"order_id": [1, 1, 2, 2, 3, 3], "sku": list("ACBDAC")})
        >>> stock = pl.DataFrame({"pod": [1, 1, 2, 2], "sku": list("ABCD")})
        >>> run = rmfs_gpu.simulate(orders, stock, robots=2)
        >>> sorted(run.order_times["order_id"]), run.orders_per_hour > 0
        (['1', '2', '3'], True)
    """
    began = time.perf_counter()
    arguments = {"orders": orders, "stock": stock, **options}
    with catch_interrupts() as interrupted:
        call = call_from_keywords("simulate", arguments, began, interrupted)
        with folder_lock(call.path("out")):
            result = make_simulation(call)
            if call.has("out"):
                write_simulation(result, call.out)
    return result
