"""`sequence`, as users call it. `sequence_command.py` does the work."""

import time
from typing import Unpack

from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu.api.options.keywords import call_from_keywords, with_declared_keywords
from rmfs_gpu.api.options.searching import default_solver_settings
from rmfs_gpu.api.sequence_command import PickPlan, make_sequence, write_sequence
from rmfs_gpu.options.planning import SequenceOptions
from rmfs_gpu.options.shared import Table
from rmfs_gpu.search.runtime.interrupts import catch_interrupts


@with_declared_keywords
def sequence(orders: Table, stock: Table, **options: Unpack[SequenceOptions]) -> PickPlan:
    """Choose which station opens which order when, and the pods that it fetches.

    A table is a path, or a pandas or polars frame. Ctrl-C ends the search, and keeps its best.

    Raises:
        InputError: If a table or an option is wrong. It names the cause.

    Examples:
        >>> import polars as pl
        >>> orders = pl.DataFrame({"order_id": [1, 1, 2, 2, 3, 3], "sku": list("ACBDAC")})
        >>> stock = pl.DataFrame({"pod": [1, 1, 2, 2], "sku": list("ABCD")})
        >>> rmfs_gpu.sequence(orders, stock, open_orders=3, iterations=5).pod_visits
        2
    """
    began = time.perf_counter()
    arguments = {"orders": orders, "stock": stock, **options}
    with catch_interrupts() as interrupted:
        call = call_from_keywords("sequence", arguments, began, interrupted)
        call.options["solver"] |= default_solver_settings(call["solver"]["name"])
        with folder_lock(call.path("out")):
            result, _ = make_sequence(call)
            if call.has("out"):
                write_sequence(result, call.out)
    return result
