"""A floor's mirror images and turns. Parents must face the same way before they are crossed."""

import itertools
from collections.abc import Iterator

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints

MOST = 8  # those of a square
_MOST_TRIED = 64  # candidates; a very regular floor would have far too many
_MOST_ANCHORS = 4  # locations that are fixed in turn, to tell alike ones apart


def mirrors(distance: Floats, near: Floats) -> Ints:
    """[MOST, locations] permutations that change no distance. The identity fills spare rows."""
    found = np.tile(np.arange(len(near), dtype=np.int32), (MOST, 1))
    # Sorted, so that locations which are alike get exactly the same sum.
    mark = near + [np.sqrt(np.sort(row)).sum() for row in distance]
    rim = distance.sum(1)
    tried = itertools.islice(_candidates(distance, rim, mark, mark, 1), _MOST_TRIED)
    others = (to for to in tried if (to != found[0]).any() and _changes_nothing(to, distance, near))
    for row, to in zip(range(1, MOST), others, strict=False):
        found[row] = to
    return found


def _changes_nothing(to: Ints, distance: Floats, near: Floats) -> bool:
    rows = (
        np.array_equal(distance[image, to], row) for image, row in zip(to, distance, strict=True)
    )
    return np.array_equal(near[to], near) and all(rows)


def _candidates(
    distance: Floats, rim: Floats, mark: Floats, image: Floats, depth: int
) -> Iterator[Ints]:
    """Takes each location to the one with its mark, telling ties apart by distance to anchors."""
    _, kind, count = np.unique(mark, return_inverse=True, return_counts=True)
    if count.max() == 1 or depth > _MOST_ANCHORS or (np.sort(mark) != np.sort(image)).any():
        yield np.argsort(image, kind="stable")[np.argsort(np.argsort(mark, kind="stable"))]
        return
    anchor = np.where(count[kind] > 1, rim, -np.inf).argmax()  # a corner, if any
    weight = np.pi**depth
    for twin in np.flatnonzero(image == mark[anchor]):
        marks = mark + weight * distance[anchor], image + weight * distance[twin]
        yield from _candidates(distance, rim, *marks, depth + 1)
