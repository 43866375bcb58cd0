"""The event loop, compiled from `events.cpp`. With no C++ compiler, its reference runs instead."""

import ctypes
from collections.abc import Callable
from importlib import resources
from typing import Any

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.once import made_once
from rmfs_gpu.operations import dispatching
from rmfs_gpu.operations.dispatching.weights import FITTED, Weights
from rmfs_gpu.operations.simulation import reference
from rmfs_gpu.operations.simulation.site import (
    MOST_DELAY,
    Demand,
    Log,
    Refill,
    Rules,
    Site,
    Transfers,
    Trips,
)
from rmfs_gpu.warehouse.compiled_state import loop_on_state, orders_struct, run_on, shelves_struct
from rmfs_gpu.warehouse.floor import Rectilinear

_Size = ctypes.c_longlong


def is_compiled() -> bool:
    """Whether the loop runs in C++."""
    return _compiled_loop() is not None


def simulate(site: Site, demand: Demand, rules: Rules, weights: Weights = FITTED) -> Log:
    """As `reference.simulate`. Threads can run it side by side."""
    if not is_compiled():
        return reference.simulate(site, demand, rules, weights)
    units = demand.units
    orders, skus = units.shape
    pods = len(site.slots)
    results: list[Any] = []
    # The loop reads this row until it asks for the next, and reads it too if asking fails.
    row: list[Ints] = [np.zeros(pods, np.int64)]
    failures: list[BaseException] = []

    def guarded(function: Callable[..., int], otherwise: int) -> Callable[..., int]:
        """ctypes would print an exception, and let the loop go on with garbage."""

        def call(*sizes: int) -> int:
            try:
                return otherwise if failures else function(*sizes)
            except BaseException as failure:
                failures.append(failure)
                return otherwise

        return call

    def row_of(pod: int) -> int:
        row[1:] = [site.from_pod(pod)]
        return row[1].ctypes.data

    def room_for(trips: int, transfers: int) -> int:
        size = trips * len(Trips._fields)
        whole = np.empty(size + transfers * len(Transfers._fields), np.int64)
        results.extend([whole[:size].reshape(trips, -1), whole[size:].reshape(transfers, -1)])
        return whole.ctypes.data

    from_pod = ctypes.CFUNCTYPE(ctypes.c_void_p, _Size)(guarded(row_of, row[0].ctypes.data))
    room = ctypes.CFUNCTYPE(ctypes.c_void_p, _Size, _Size)(guarded(room_for, 0))
    station, opened, finished = np.zeros((3, orders), np.int64)
    refill = site.refill or Refill(0, 0, first=False)
    tuning = {
        **weights.whole,
        "ease": weights.ease,
        "near": weights.near,
        "mean_drive": site.mean_drive,
        "between": site.between_stations,
        "due": demand.due,
        "trip": site.trip,
    }
    given = {
        "arrival": demand.arrival,
        "robots": rules.robots,
        "pick_stations": len(site.floor.stations),
        "stations": len(site.stations),
        "places": min(rules.open_orders, MOST_DELAY),
        "most_coming": min(rules.robots_per_station, rules.robots),
        "window": min(rules.window, orders),
        "max_delay": min(rules.max_delay, MOST_DELAY),
        **dict(zip(("lift", "present", "line"), site.timing.steps, strict=True)),
        "to_stations": site.to_stations,
        **(tuning if rules.policy == "optimised" else dict.fromkeys(tuning)),
        **{f"refill_{name}": value for name, value in refill._asdict().items()},
        "speed": np.array([site.timing.speed], np.float64),
        "homes": site.homes.astype(float) if isinstance(site.floor.metric, Rectilinear) else None,
        "from_pod": ctypes.cast(from_pod, ctypes.c_void_p).value,
        "room": ctypes.cast(room, ctypes.c_void_p).value,
        "station": station,
        "opened": opened,
        "finished": finished,
    }
    state = (
        orders_struct(units.indptr, units.indices, units.data),
        shelves_struct(site.slots, skus, site.quantity),
    )
    done = run_on(_compiled_loop(), *state, given)
    if failures:
        raise failures[0]
    assert done == orders
    transfers = Transfers(*results[1].T)
    slot = np.nonzero(site.slots >= 0)[1][transfers.slot]
    return Log(Trips(*results[0].T), transfers._replace(slot=slot), station, opened, finished)


@made_once
def _compiled_loop() -> Any:
    policy = resources.files(dispatching).joinpath("policy.hpp").read_text(encoding="utf-8")
    return loop_on_state(__package__, "events", "simulate", policy)
