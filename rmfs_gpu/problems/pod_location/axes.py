"""Finding that a floor's distances are a sum of two axes, from the matrix alone.

On a rectilinear floor, the distances to (x, y) are those to (x, 0) plus those to (0, y) less those
to (0, 0). A table with a column for each x and each y then does the work of one with a column for
each location, and is many times quicker to update.
"""

from typing import Any, NamedTuple

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints

_FEWEST_LOCATIONS = 80  # below, the further reads cost more than the narrower table saves
_MOST_COLUMNS = 256
_RESOLUTION = 1e-9  # of the longest distance


class Axes(NamedTuple):
    """`distance[:, l]` is `basis[:, column[:, l]].sum(1)`, and `near[l]` likewise."""

    basis: Any  # [locations, columns]
    near: Any  # [columns]
    column: Any  # [2, locations]


def find_axes(distance: Floats, near: Floats) -> Axes | None:
    """None unless the floor is rectilinear, and large enough to gain by it."""
    if len(near) < _FEWEST_LOCATIONS:
        return None
    # Sums that are equal have equal marks.
    longest = distance.max() or 1
    farthest = near.max() or 1
    mark = np.random.default_rng(0).random(len(near)) @ distance / longest + near / farthest
    # The origin's row and column should span the floor: likely at its middle, or by a station.
    origins = {int(mark.argmin()), int(near.argmin())}
    found = [
        sums for origin in sorted(origins) if (sums := _as_sums(mark, distance[origin], origin))
    ]
    if not found:
        return None
    kept, column = min(found, key=lambda sums: len(sums[0]))
    basis = distance[:, kept] - distance[:, kept[:1]] / 2
    near_basis = near[kept] - near[kept[0]] / 2
    worst = max(
        np.abs(b[column].sum(0) - row).max() for b, row in zip(basis, distance, strict=True)
    )
    worst = max(worst / longest, np.abs(near_basis[column].sum(0) - near).max() / farthest)
    return Axes(basis, near_basis, column) if worst < 1e-6 else None


def _as_sums(mark: Floats, reach: Floats, origin: int) -> tuple[list[int], Ints] | None:
    """Few locations, origin first, and for each location the two that make it, less the origin."""
    kept = [origin]
    column = np.zeros((2, len(mark)), np.int32)
    sums = mark[kept, None] + mark[kept] - mark[origin]
    for location in np.argsort(reach, kind="stable"):
        misfit = np.abs(sums - mark[location])
        if misfit.min() < _RESOLUTION:
            column[:, location] = np.unravel_index(misfit.argmin(), misfit.shape)
        elif len(kept) > min(len(mark) // 4, _MOST_COLUMNS):
            return None
        else:
            column[0, location] = len(kept)
            kept.append(int(location))
            sums = mark[kept, None] + mark[kept] - mark[origin]
    return kept, column
