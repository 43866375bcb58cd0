"""QAPLIB instances (Burkard, Karisch and Rendl 1997)."""

from pathlib import Path

import numpy as np

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.tables.text import read_utf8
from rmfs_gpu.problems.pod_location.model import PodLocation

SUFFIXES = (".dat", ".qap")
_MOST_QUOTED = 30  # characters of a word in an error


def read_qaplib(path: Path) -> PodLocation:
    """The size, up to two known costs, then two matrices.

    The first matrix is between pods and the second between locations, so that a solution is
    QAPLIB's permutation, counted from 0. Its cost counts a pair in both directions, and the
    diagonals too: those become the heat and the station distance.
    """
    numbers: list[float] = []
    for row, line in enumerate(read_utf8(path, []).decode().split("\n"), 1):
        for word in line.split():
            try:
                numbers.append(float(word))
            except ValueError:
                shown = word[:_MOST_QUOTED]
                raise InputError(f"{path}, row {row}: {shown!r} is not a number") from None
    if not numbers or not numbers[0].is_integer() or numbers[0] < 1:
        raise InputError(f"{path}: a QAPLIB file starts with its size")
    size = int(numbers[0])
    entries = 2 * size**2
    known_costs = len(numbers) - 1 - entries
    if not 0 <= known_costs <= 2:
        counts = f"{entries:,} numbers, but {len(numbers) - 1:,} follow the size"
        raise InputError(f"{path}: two matrices of size {size} take {counts}")
    flow, distance = np.reshape(numbers[-entries:], (2, size, size))
    try:
        return PodLocation(flow.diagonal(), flow, distance.diagonal(), distance, weights=(1, 2))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
