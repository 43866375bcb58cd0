"""`evaluate`, as users call it. `evaluate_command.py` does the work."""

import threading
import time
from contextlib import nullcontext
from typing import Unpack

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu.api.evaluate_command import Evaluation, replay_orders, write_evaluation
from rmfs_gpu.api.options.keywords import call_from_keywords, with_declared_keywords
from rmfs_gpu.options.planning import EvaluateOptions
from rmfs_gpu.options.shared import Table
from rmfs_gpu.search.runtime.interrupts import catch_interrupts


@with_declared_keywords
def evaluate(orders: Table, stock: Table, **options: Unpack[EvaluateOptions]) -> Evaluation:
    """Replay orders against a plan, or against the warehouse as it stands.

    A table is a path, or a pandas or polars frame. Only `sequencing` needs JAX.

    Raises:
        InputError: If a table or an option is wrong. It names the cause.

    Examples:
        >>> import polars as pl
        >>> orders = pl.DataFrame({"order_id": [1, 1, 2, 2, 3, 3], "sku": list("ACBDAC")})
        >>> stock = pl.DataFrame({"pod": [1, 1, 2, 2], "sku": list("ABCD")})
        >>> rmfs_gpu.evaluate(orders, stock).pod_visits_per_order
        2.0
    """
    tables = {"orders": orders, "stock": stock}
    for name, table in tables.items():
        checks.require(table is not None, f"{name} must be a path, or a pandas or polars frame")
    began = time.perf_counter()
    sequencing = options.get("sequencing")
    with catch_interrupts() if sequencing else nullcontext(threading.Event()) as interrupted:
        call = call_from_keywords("evaluate", {**tables, **options}, began, interrupted)
        with folder_lock(call.path("out")):
            evaluation, _ = replay_orders(call)
            if call.has("out"):
                write_evaluation(evaluation, call.out)
    return evaluation
