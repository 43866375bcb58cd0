"""The joint problem, prepared for its kernel, `line_moves`."""

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu._utils.outliers import tamed
from rmfs_gpu._utils.sparse_rows import entry_rows, rows_of
from rmfs_gpu.backends.launcher import WARP, Kernel
from rmfs_gpu.problems.common.kernel_operators import (
    Arrays,
    KernelOperators,
    KernelSpace,
    Layout,
    flat_arrays,
)
from rmfs_gpu.problems.common.padding import power_of_two
from rmfs_gpu.problems.joint import reference
from rmfs_gpu.problems.joint.reference import JointSolution, Workload
from rmfs_gpu.search.protocol import Start
from rmfs_gpu.warehouse.replay import visit_matrix
from rmfs_gpu.warehouse.slots import copy_numbers

# These must agree with line_moves.cu and its headers.
KERNEL = Kernel("line_moves", warps=1, warp_words=8 * 4 * WARP + 3 * 128)
_MOST_COUNTED = 2**16 - 1  # lines of one order, or of one SKU
_MOST_CELLS = 2**28  # of the table of orders or SKUs by pods
_SAMPLES = 8
_MOVES_PER_LINE = 4

_LEAST_ROOM = 1024  # so that all small instances share their programs
_DEAREST = 1e12  # typical visits; sums of larger prices could overflow float32
# Temperatures for one line a slot, where a typical visit costs 1.
_HOT = 0.18
_COLD = 0.02
_MOVES_A_CALL = 150_000  # fewer would pay more for loading and repairing, and more delay a stop
_ROUNDS_A_CALL = (2, 48)
_MOVES_PER_SQUARED_LINE = 200  # in an annealing run, which would gain little from more
_LEAST_PATIENCE = 10
# Selection weakens with more lines, since more of a repaired draft's cost is then chance.
_SELECTED_LINES = 300
_SELECTION = (0.3, 1.5)


def fits(lines: Sparse, slots_per_sku: Ints, width: int) -> bool:
    """Whether the kernel's tables can hold an instance. The arguments are the space's."""
    longest = max(np.diff(lines.indptr).max(), np.bincount(lines.indices).max())
    cells = max(lines.shape) * (int(slots_per_sku.sum()) // width)
    return bool(longest <= _MOST_COUNTED and cells <= _MOST_CELLS)


class JointKernelSpace(KernelSpace[JointSolution]):
    """Locations are numbered from the nearest, and a typical visit costs 1.

    Args:
        lines: [orders, skus].
        slots_per_sku: [skus].
        width: The slots of a pod.
        workload: The locations, and the aisle limit.
    """

    shorter_in_a_batch = 2  # since each call ends with a repair

    def __init__(self, lines: Sparse, slots_per_sku: Ints, width: int, workload: Workload) -> None:
        self._lines = lines
        self._copies = slots_per_sku
        self._width = width
        self._pods = pods = int(slots_per_sku.sum()) // width
        self._nearest = np.argsort(workload.station_distance, kind="stable")
        self._aisle = workload.aisle[self._nearest]
        near = workload.station_distance[self._nearest]
        orders, skus = lines.shape
        busy = near[: min(lines.nnz // width + 1, pods)]
        self._scale = float(tamed(busy).mean() or tamed(near).mean() or workload.delta or 1)
        self._room = room = power_of_two(
            max(lines.nnz + 1, skus + 1, len(near), workload.aisles), _LEAST_ROOM
        )
        self._by_sku = np.argsort(lines.indices, kind="stable")
        crowding = max(lines.nnz / (pods * width), 1)
        self.hot = _HOT * crowding**0.5
        self.cold = _COLD * crowding**0.25
        moves = _MOVES_PER_LINE * lines.nnz
        rounds = int(np.clip(_MOVES_A_CALL // moves, *_ROUNDS_A_CALL))
        integers = {
            "order": entry_rows(lines),
            "sku": lines.indices,
            "first_of_order": lines.indptr,
            "by_sku": self._by_sku,
            "first_of_sku": np.append(0, np.bincount(lines.indices, minlength=skus).cumsum()),
            "copies": slots_per_sku,
            "aisle": self._aisle,
            "limit": workload.limits(lines.nnz),
            "lines": lines.nnz,
            "orders": orders,
            "skus": skus,
            "pods": pods,
            "width": width,
            "locations": len(near),
            "aisles": workload.aisles,
            "rounds": rounds,
        }
        distance = np.minimum(near / self._scale, _DEAREST)
        floats = {
            "distance": distance,
            "delta": min(workload.delta / self._scale, _DEAREST),
            "breach": workload.hard_limit * (1 + distance.max() * lines.nnz),
            "cold": self.cold,
        }
        table = power_of_two(max(orders, skus) * pods // 2 + 1, 64 * _LEAST_ROOM)
        of_pods = power_of_two(pods, _LEAST_ROOM // _SAMPLES)
        scratch = {"in_visit": table, "in_slot": table, "sample": _SAMPLES * of_pods}
        scratch |= dict.fromkeys(("location", "visits", "fill", "price", "claim"), of_pods)
        scratch |= dict.fromkeys(("pod", "pod_at", "used", "load"), room)
        layout = Layout(
            KERNEL,
            destroyers=("line", "visit", "slot"),
            repairers=("same_order", "same_sku", "busy_pod", "any_pod"),
            inherited="pod",
            compared=("pod", "lines"),
            room=room,
            scratch=tuple(scratch.items()),
        )
        instance = flat_arrays(np.int32, room, integers) | flat_arrays(np.float32, room, floats)
        self.operators = KernelOperators(instance, layout)
        self.patience = _LEAST_PATIENCE + _MOVES_PER_SQUARED_LINE * lines.nnz**2 // (moves * rounds)
        self.selection = float(np.clip(_SELECTED_LINES / lines.nnz, *_SELECTION))
        self.footprint = layout.footprint(8 * room)

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        """A SKU's lines take turns on its copies, which fill the pods as orders first need them."""
        sku = self._lines.indices.astype(np.int64)
        turn = copy_numbers(sku, self._by_sku) % self._copies[sku]
        _, first, slot = np.unique(sku * len(sku) + turn, return_index=True, return_inverse=True)
        pod = np.argsort(np.argsort(first))[slot] // self._width
        fetched = visit_matrix(self._lines, pod, self._pods)
        busiest = np.argsort(-np.bincount(fetched.indices, minlength=self._pods), kind="stable")
        rank_in_aisle = copy_numbers(self._aisle, np.argsort(self._aisle, kind="stable"))
        location = np.empty(self._pods, np.int64)
        location[busiest] = np.argsort(rank_in_aisle, kind="stable")[: self._pods]
        return [Start(self._individual(pod, location), 1.0)] * count

    def encode(self, solution: JointSolution) -> Arrays:
        pod = reference.serving_pods(solution, self._lines)
        return self._individual(pod, np.argsort(self._nearest)[solution.location])

    def decode(self, individual: Arrays) -> JointSolution:
        lines = self._lines
        pod = np.asarray(individual["pod"][: lines.nnz], np.int64)
        holder, sku = np.divmod(np.unique(pod * lines.shape[1] + lines.indices), lines.shape[1])
        slots = np.full((self._pods, self._width), -1)
        slots[holder, copy_numbers(holder, np.arange(len(holder)))] = sku
        reference.deal_spare_copies(slots, self._copies)
        location = self._nearest[individual["location"][: self._pods]]
        return JointSolution(slots, location, rows_of(visit_matrix(lines, pod, self._pods)))

    def objective(self, cost: float) -> float:
        return cost * self._scale

    def _individual(self, pod: Ints, location: Ints) -> Arrays:
        whole = {"pod": pod, "location": location, "draft_pod": pod, "draft_location": location}
        unset = dict.fromkeys(("slot_fine", "copy_fine", "toll", "memory"), np.zeros(0))
        return flat_arrays(np.int32, self._room, whole) | flat_arrays(np.float32, self._room, unset)
