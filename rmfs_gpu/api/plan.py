"""`plan`, as users call it. `plan_command.py` does the work."""

import time
from typing import Unpack

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu.api.options.keywords import call_from_keywords, with_declared_keywords
from rmfs_gpu.api.options.searching import default_solver_settings
from rmfs_gpu.api.plan_command import Plan, make_plan, write_plan
from rmfs_gpu.options.planning import PlanOptions
from rmfs_gpu.options.shared import Table
from rmfs_gpu.search.runtime.interrupts import catch_interrupts


@with_declared_keywords
def plan(orders: Table, **options: Unpack[PlanOptions]) -> Plan:
    """Plan a warehouse from its orders, or re-slot it if `stock` is given.

    A table is a path, or a pandas or polars frame. Ctrl-C returns the best plan so far.

    Raises:
        InputError: If a table or an option is wrong. It names the cause.

    Examples:
        >>> import polars as pl
        >>> orders = pl.DataFrame({"order_id": [1, 1, 2, 2, 3, 3], "sku": list("ACBDAC")})
        >>> plan = rmfs_gpu.plan(orders, slots_per_pod=2, holdout=0, iterations=5)
        >>> sorted(sorted(pod["sku"]) for pod in plan.slots.partition_by("pod"))
        [['A', 'C'], ['B', 'D']]
    """
    began = time.perf_counter()
    checks.require(orders is not None, "orders must be a path, or a pandas or polars frame")
    with catch_interrupts() as interrupted:
        call = call_from_keywords("plan", {"orders": orders, **options}, began, interrupted)
        call.options["solver"] |= default_solver_settings(call["solver"]["name"])
        with folder_lock(call.path("out")):
            result, _ = make_plan(call)
            if call.has("out"):
                write_plan(result, call.out)
    return result
