"""`rmfs evaluate`."""

import dataclasses
import re
from pathlib import Path

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.checks import Ints
from rmfs_gpu.cli.config import Call
from rmfs_gpu.cli.inputs import floor_from, orders_from
from rmfs_gpu.cli.printing import print_notices, traffic_table
from rmfs_gpu.errors import InputError
from rmfs_gpu.io.floors import read_placement
from rmfs_gpu.io.output import check_writable, write_files
from rmfs_gpu.io.stock import read_stock
from rmfs_gpu.io.summary import check_same_command, earlier_summary, summary_bytes
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import replay
from rmfs_gpu.warehouse.stock import Stock
from rmfs_gpu.warehouse.traffic import traffic

_FLOOR = r"layout|floor\..*"


def run(call: Call) -> None:
    if (path := call.path("stock")) is None:
        raise InputError("give a plan's slots.csv, or the warehouse's stock, with stock=FILE")
    if (out := call.path("out")) is not None:
        check_writable(out, ["summary.json"], call.inputs)
        check_same_command(out, "evaluate")
    stock, orders = read_stock(path, call.notices), orders_from(call)
    if stock.quantity is not None:
        call.notices.append("a slot with any units counts as stocked for every order")
    visits = replay(orders.over(stock.skus).lines, stock.stocked)
    checks.require(visits.nnz, f"{path} holds none of the SKUs that are ordered")
    unstocked = orders.units.nnz - int(visits.data.sum(dtype=np.float64))
    found = traffic(visits, _placed(call, path, stock))
    print_notices(call.notices)
    if out is not None:
        summary = {
            "command": "evaluate",
            "objective": found.pod_visits_per_order,
            "bound": None,
            "gap": None,
            "seed": None,
            "device": "cpu",
            **dataclasses.asdict(found),
            "lines": orders.units.nnz,
            "unstocked_lines": unstocked,
            "timings": {"total": call.seconds},
            "notices": call.notices,
            "options": call.options,
        }
        write_files(out, {"summary.json": summary_bytes(summary)})
    print(f"{found.pod_visits:,} pod visits for {found.orders:,} orders.\n")
    print(traffic_table({path.name: found}) + "\n")
    print(f"{unstocked:,} of {orders.units.nnz:,} lines name a SKU in no pod, and are left out.")


def _placed(call: Call, stock_path: Path, stock: Stock) -> tuple[Floor, Ints] | None:
    """From `placement`, or else from the `pods.csv` that a plan has beside its `slots.csv`."""
    given = call.path("placement")
    path = given or stock_path.with_name("pods.csv")
    if given is None and not (stock_path.name == "slots.csv" and path.exists()):
        call.refuse(_FLOOR, "no placement=FILE says where the pods stand")
        return None
    told, made_with = len(call.notices), earlier_summary(path.parent).get("options", {})
    own_floor = any(re.fullmatch(_FLOOR, key) for key in call.given)
    if not own_floor:
        call.options.update(
            {key: made_with[key] for key in ("layout", "floor") if key in made_with}
        )
    try:
        floor = floor_from(call, len(stock.pods))
        return floor, read_placement(path, stock.pods, floor, call.notices)
    except InputError as error:
        if given is not None or own_floor:
            raise
        call.notices[told:] = [f"robot metres are left out. {error}"]
        return None
