"""The rules and equation 7 in plain NumPy and float64."""

from typing import Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.memory import require_memory

# Estimates of a solve's memory, in bytes for each entry of a matrix.
_BYTES_A_POD_PAIR = 48
_BYTES_A_LOCATION_PAIR = 48
_BYTES_A_PLACEMENT = 64


def checked(solution: Any, pods: int, locations: int) -> Ints:
    """[pods] locations. Raises `InputError` unless each pod has one to itself."""
    at = checks.integers("location", solution, ("pods",), least=0)
    checks.require(len(at) == pods, f"{len(at)} locations are given for {pods} pods")
    checks.require(at.max() < locations, f"there is no location {at.max()}")
    shared = np.flatnonzero(np.bincount(at) > 1)
    if len(shared):
        first, second = np.flatnonzero(at == shared[0])[:2]
        raise InputError(f"pods {first} and {second} both stand on location {shared[0]}")
    return at


def travel(
    at: Ints, heat: Floats, relevance: Floats, station_distance: Floats, distance: Floats
) -> tuple[float, float]:
    """Loaded and empty travel, before weights, with the pods `at` [pods] their locations."""
    trips = np.multiply(relevance, distance[at][:, at], dtype=np.float64)
    np.fill_diagonal(trips, 0)
    return float(heat @ station_distance[at]), float(trips.sum() / 2)


def require_size(pods: int, locations: int) -> None:
    """Refuses sizes whose dense matrices would not fit in memory."""
    needed = _BYTES_A_POD_PAIR * pods**2 + _BYTES_A_LOCATION_PAIR * locations**2
    needed += _BYTES_A_PLACEMENT * pods * locations
    require_memory(needed, f"placing {pods:,} pods on {locations:,} locations")
