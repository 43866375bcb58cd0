"""Whether a snapshot from a checkpoint with no digest has the form that a search resumes from."""

import dataclasses
from typing import Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu.search.cooling import Cooling
from rmfs_gpu.search.runtime.snapshots import Snapshot

_LARGEST = float(np.finfo(np.float32).max)  # a search computes in that type


def check_snapshot(snapshot: Snapshot, settings: dict[str, Any]) -> None:
    """Raises an `InputError` that names the part. `settings` are those of the search."""
    _check_costs(snapshot.arrays)
    for part in "monitor", "cooling":
        checks.require(isinstance(snapshot.clock.get(part), dict), f"its clock has no {part}")
    _check_monitor(snapshot.clock["monitor"], settings)
    _check_cooling(snapshot.clock["cooling"])


def _check_costs(arrays: dict[str, Any]) -> None:
    """These are read before the search compares the arrays with its own."""
    for name, array in arrays.items():
        is_numeric = isinstance(array, np.ndarray) and array.dtype.kind in "biuf"
        checks.require(is_numeric, f"{name} is not an array of numbers")
    for name, axes in ("cost", 2), ("heat", 2), ("best_cost", 1):
        array = arrays.get(name, np.zeros(0))
        fits = array.ndim == axes and array.size and array.dtype == np.float32
        checks.require(fits, f"{name} is missing, or has the wrong shape or type")
        checks.require(np.isfinite(array).all(), f"{name} is not finite")
    checks.require(arrays["cost"].shape == arrays["heat"].shape, "cost and heat differ in shape")


def _check_monitor(clock: dict[str, Any], settings: dict[str, Any]) -> None:
    # A search that is already past a limit on its iterations would never meet it.
    _check_count("iteration", clock.get("iteration"), 1, settings.get("iterations"))
    _check_count("improved_at", clock.get("improved_at"), 0, clock["iteration"])
    _check_count("stall", clock["iteration"] - clock["improved_at"], 0, settings.get("stall"))
    for name in "seconds", "ready":
        checks.number(name, clock.get(name))
    checks.require(isinstance(clock.get("stop_reason"), str), "stop_reason is not text")
    checks.require(isinstance(clock.get("history"), list), "history is not a list")
    for point in clock["history"]:
        is_pair = isinstance(point, list) and len(point) == 2
        checks.require(is_pair, "history is not a list of seconds and objectives")
        for value in point:
            checks.number("history", value, -_LARGEST, _LARGEST)


def _check_cooling(clock: dict[str, Any]) -> None:
    unknown = set(clock) - {field.name for field in dataclasses.fields(Cooling)}
    checks.require(not unknown, f"its cooling has the unknown {', '.join(sorted(unknown))}")
    _check_count("patience", clock.get("patience"), 1, None)
    _check_count("age", clock.get("age"), 0, clock["patience"])
    checks.number("began", clock.get("began"), -1, 1)
    checks.number("end", clock.get("end", 1), 0, 1)


def _check_count(name: str, value: Any, least: int, most: int | None) -> None:
    checks.whole_number(name, value, least)
    checks.number(name, value, least, _LARGEST if most is None else most)
