"""Grouping, prepared for its kernel, `group_moves`."""

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.backends.launcher import Kernel
from rmfs_gpu.problems.common.kernel_operators import (
    Arrays,
    KernelOperators,
    KernelSpace,
    Layout,
    flat_arrays,
)
from rmfs_gpu.problems.common.padding import power_of_two
from rmfs_gpu.problems.grouping.space import LARGE_GROUP, GroupingSpace
from rmfs_gpu.search.protocol import Start
from rmfs_gpu.warehouse.slots import copy_numbers

# These must agree with group_moves.cu.
KERNEL = Kernel("group_moves", warps=1)
_PARTNERS = 12

_LEAST_ROOM = 512  # so that all small instances share their programs
_SKUS_A_CALL = 10_000  # over its rounds; fewer would pay more for loading, and more delay a stop
_MOST_ROUNDS = 64
_LEAST_PATIENCE = 10
_ROUNDS_PER_SQUARED_SKU = 0.2  # in an annealing run, which would gain little from more
# In a large group, trades alone seldom change a centroid. So the search is mostly of new centroids,
# each judged after many trades, and those must be cool or their noise would decide.
_MANY_SKUS = 100  # with fewer, hot trades try every centroid
_FOR_SMALL_GROUPS = {"recentrings": 1, "refills": 1}
_FOR_LARGE_GROUPS = {"recentrings": 4, "refills": 100, "rounds": 1}
_LARGE_GROUP_TRADE_HEAT = 0.1


class GroupingKernelSpace(KernelSpace[Ints]):
    """The pods, scale and starts are those of `plain`."""

    def __init__(self, plain: GroupingSpace) -> None:
        self._plain = plain
        self._capacity = plain.pods.capacity
        skus, pods, width = len(plain.pods.similarity), len(self._capacity), self._capacity[0]
        self._skus = skus
        self._room = room = power_of_two(skus, _LEAST_ROOM)
        self.hot, self.cold = plain.hot, plain.cold
        rounds = int(np.clip(_SKUS_A_CALL // skus, 1, _MOST_ROUNDS))
        partners = plain.pods.partners[:, np.arange(_PARTNERS) % plain.pods.partners.shape[1]]
        sizes = {"skus": skus, "pods": pods, "width": width, "rounds": rounds}
        large = width >= LARGE_GROUP and skus >= _MANY_SKUS
        sizes |= _FOR_LARGE_GROUPS if large else _FOR_SMALL_GROUPS
        instance = flat_arrays(np.int32, _PARTNERS * room, {"partners": partners, **sizes})
        instance |= flat_arrays(np.float32, room**2, {"similarity": plain.pods.transposed})
        instance |= flat_arrays(
            np.float32, 0, {"trade_heat": _LARGE_GROUP_TRADE_HEAT if large else 1}
        )
        short = "size", "centroid", "pod", "place", "saved_pod", "saved_place", "fit", "claim"
        scratch = dict.fromkeys(short, room) | {"members": power_of_two(pods * width, 16 * room)}
        layout = Layout(
            KERNEL,
            destroyers=("random", "centroid"),
            repairers=("partner", "any_group"),
            inherited="centroid",
            compared=("centroid", "skus"),
            room=room,
            scratch=tuple(scratch.items()),
        )
        self.operators = KernelOperators(instance, layout)
        self.patience = _LEAST_PATIENCE + int(_ROUNDS_PER_SQUARED_SKU * skus**2) // rounds
        self.footprint = layout.footprint(4 * room)

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        made = self._plain.starts(rng, count)
        return [Start(self._individual(pod), reheat_fraction) for pod, reheat_fraction in made]

    def encode(self, solution: Ints) -> Arrays:
        return self._individual(self._plain.encode(solution))

    def decode(self, individual: Arrays) -> Ints:
        return self._plain.decode(individual["pod"][: self._skus])

    def objective(self, cost: float) -> float:
        return self._plain.objective(cost)

    def _individual(self, pod: Ints) -> Arrays:
        centroid = self._plain.decode(pod)
        place = copy_numbers(pod, np.lexsort((centroid != np.arange(len(pod)), pod)))
        arrays = {"centroid": centroid, "pod": pod, "place": place, "room": self._capacity}
        return flat_arrays(np.int32, self._room, arrays)
