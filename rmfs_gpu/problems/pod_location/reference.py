"""The rules and equation 7 in plain NumPy and float64."""

from typing import Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.memory import require_memory


def checked(solution: Any, pods: int, locations: int) -> Ints:
    at = checks.integers("location", solution, ("pods",), least=0)
    checks.require(len(at) == pods, f"{len(at)} locations are given for {pods} pods")
    checks.require(at.max() < locations, f"there is no location {at.max()}")
    for shared in np.flatnonzero(np.bincount(at) > 1)[:1]:
        first, second = np.flatnonzero(at == shared)[:2]
        raise InputError(f"pods {first} and {second} both stand on location {shared}")
    return at


def travel(
    at: Ints, heat: Floats, relevance: Floats, station_distance: Floats, distance: Floats
) -> tuple[float, float]:
    """Loaded and empty, before weights."""
    trips = np.multiply(relevance, distance[at][:, at], dtype=np.float64)
    np.fill_diagonal(trips, 0)
    return float(heat @ station_distance[at]), float(trips.sum() / 2)


def require_size(pods: int, locations: int) -> None:
    needed = 48 * pods**2 + 48 * locations**2 + 64 * pods * locations
    require_memory(needed, f"placing {pods:,} pods on {locations:,} locations")
