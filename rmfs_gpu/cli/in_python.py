"""`rmfs_gpu.plan`: the command, as a function."""

import difflib
import os
import time
from collections.abc import Mapping
from typing import Any

import yaml

from rmfs_gpu import checks
from rmfs_gpu.cli.call import INPUTS, Call
from rmfs_gpu.cli.manual import CONF
from rmfs_gpu.cli.plan import Plan, planned, save
from rmfs_gpu.errors import InputError
from rmfs_gpu.io.configs import flattened
from rmfs_gpu.search.interrupts import catch_interrupts


def plan(orders: Any, **options: Any) -> Plan:
    """Plan a warehouse from its orders, or re-slot it if `stock` is given.

    It takes the options of `rmfs plan`, with a dictionary for `columns` and `floor`. `orders`,
    `stock`, `skus`, `layout` and `placement` are each a path, or a pandas or polars frame. Files
    are written only if `out` is given, and progress is shown only with `progress=True`.
    """
    began = time.perf_counter()
    checks.require(orders is not None, "orders must be a path, or a pandas or polars frame")
    # Not through Hydra, which the calling program may be using itself.
    known = yaml.safe_load((CONF / "plan.yaml").read_text(encoding="utf-8"))
    del known["defaults"]
    known |= {"solver": "auto", "backend": "auto", "out": None, "progress": False}
    given = {key: value for key, value in options.items() if value is not None} | {"orders": orders}
    frames = {}
    for key, value in given.items():
        _require_known(key, known)
        if isinstance(value, os.PathLike):
            given[key] = os.fspath(value)
        elif key in INPUTS and not isinstance(value, str):
            frames[key], given[key] = value, None
        elif isinstance(known[key], dict):
            checks.require(isinstance(value, Mapping), f"{key} must be a dictionary")
            for inner in value:
                _require_known(inner, known[key])
    named = [key for key, _ in flattened(given)]
    for key, value in given.items():
        known[key] = known[key] | dict(value) if isinstance(known[key], dict) else value
    for group in "solver", "backend":
        checks.require(isinstance(known[group], str), f"{group} must be a name")
        known[group] = {"name": known[group]}
    with catch_interrupts() as interrupted:
        call = Call(known, named, began, interrupted, frames=frames)
        made = planned(call, call.path("out"), talk=False)[1]
    if (out := call.path("out")) is not None:
        save(made, out)
    return made


def _require_known(key: str, known: Mapping[str, Any]) -> None:
    if key not in known:
        close = difflib.get_close_matches(key, known, 1)
        hint = f"did you mean {close[0]}?" if close else "see rmfs plan --help"
        raise InputError(f"unknown option {key!r}; {hint}")
