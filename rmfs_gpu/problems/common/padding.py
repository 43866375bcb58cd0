"""Instances of about one size, grown to one shape, so that they share a compiled program."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rmfs_gpu.search.protocol import Individual, LocalSearch, S, SearchSpace, Start

_COARSE = 128  # up to here a compilation costs more than any padding
_SMALLEST = 8  # smaller counts all share this size, and so one program
_FOOTPRINT_FACTOR = 2  # allows for the padding in an individual's working memory


def power_of_two(count: int, least: int) -> int:
    """The first that is at least `count`, and at least `least`."""
    return 1 << (max(int(count), least) - 1).bit_length()


def padded_size(count: int) -> int:
    """`count`, rounded up to a power of two, or if it is large also to 1.25 or 1.5 times one."""
    power = power_of_two(count, _SMALLEST)
    if power > _COARSE:
        for size in power * 5 // 8, power * 6 // 8:
            if size >= count:
                return size
    return power


def grown(array: Any, shape: tuple[int, ...], filler: float = 0) -> Any:
    """`array`, with `filler` added at the end of each axis until it has that `shape`."""
    widths = [(0, wanted - have) for wanted, have in zip(shape, array.shape, strict=True)]
    return np.pad(array, widths, constant_values=filler)


class Padded(SearchSpace[S]):
    """A space with padded operators. They never move the padding, and it costs nothing.

    Args:
        space: The unpadded space, which gives the starts, conversions and settings.
        operators: Those of the padded instance.
        grow: Pads an individual of `space`.
        shrink: The reverse of `grow`.
    """

    def __init__(
        self,
        space: SearchSpace[S],
        operators: LocalSearch,
        grow: Callable[[Individual], Individual],
        shrink: Callable[[Individual], Individual],
    ) -> None:
        self._space = space
        self.operators = operators
        self._grow = grow
        self._shrink = shrink
        self.hot = space.hot
        self.cold = space.cold
        self.warm_reheat_fraction = space.warm_reheat_fraction
        self.child_reheat = space.child_reheat
        self.patience = space.patience
        self.per_core = space.per_core
        self.memetic_per_core = space.memetic_per_core
        self.selection = space.selection
        self.generation = space.generation
        self.footprint = _FOOTPRINT_FACTOR * space.footprint

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        return [
            Start(self._grow(individual), reheat_fraction)
            for individual, reheat_fraction in self._space.starts(rng, count)
        ]

    def encode(self, solution: S) -> Individual:
        return self._grow(self._space.encode(solution))

    def decode(self, individual: Individual) -> S:
        return self._space.decode(self._shrink(individual))

    def objective(self, cost: float) -> float:
        return self._space.objective(cost)
