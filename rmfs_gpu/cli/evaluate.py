"""`rmfs evaluate`."""

import dataclasses
import re

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.checks import Ints
from rmfs_gpu.cli.call import Call
from rmfs_gpu.cli.inputs import FLOOR_OPTIONS, orders_from, placement_from, stock_from
from rmfs_gpu.cli.printing import print_notices, traffic_table
from rmfs_gpu.errors import InputError
from rmfs_gpu.io.output import check_writable, write_files
from rmfs_gpu.io.summary import check_same_command, summary_bytes
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import replay
from rmfs_gpu.warehouse.stock import Stock
from rmfs_gpu.warehouse.traffic import traffic


def run(call: Call) -> None:
    if (path := call.path("stock")) is None:
        raise InputError("give a plan's slots.csv, or the warehouse's stock, with stock=FILE")
    if (out := call.path("out")) is not None:
        check_writable(out, ["summary.json"], call.inputs)
        check_same_command(out, "evaluate")
    stock, orders = stock_from(call), orders_from(call)
    if stock.quantity is not None:
        call.notices.append("a slot with any units counts as stocked for every order")
    visits = replay(orders.over(stock.skus).lines, stock.stocked)
    checks.require(visits.nnz, f"{path} holds none of the SKUs that are ordered")
    unstocked = orders.units.nnz - int(visits.data.sum(dtype=np.float64))
    found = traffic(visits, _placed(call, stock))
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


def _placed(call: Call, stock: Stock) -> tuple[Floor, Ints] | None:
    told = len(call.notices)
    try:
        placed = placement_from(call, stock)
    except InputError as error:
        if any(re.fullmatch(f"placement|{FLOOR_OPTIONS}", key) for key in call.given):
            raise
        call.notices[told:] = [f"robot metres are left out. {error}"]
        return None
    if placed is None:
        call.refuse(FLOOR_OPTIONS, "no placement=FILE says where the pods stand")
    return placed
