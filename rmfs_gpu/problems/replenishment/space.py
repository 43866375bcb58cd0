"""Replenishment, prepared for the batched solvers."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Matrix
from rmfs_gpu._utils.pair_matrices import top_of_rows, transposed, unpacked
from rmfs_gpu.problems.common.padding import Padded, grown, padded_size
from rmfs_gpu.problems.common.pair_tables import DenseTable, as_table
from rmfs_gpu.problems.common.pairing import choices
from rmfs_gpu.problems.common.swap_kernels import ROUNDS_A_STEP
from rmfs_gpu.problems.replenishment.cycles import MOST_PODS
from rmfs_gpu.problems.replenishment.greedy import greedy_fill, random_fill
from rmfs_gpu.problems.replenishment.layered import LayeredTables
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.problems.replenishment.operators import ReplenishmentOperators
from rmfs_gpu.problems.replenishment.reduction import Reduced
from rmfs_gpu.problems.replenishment.variant import fitting_fill
from rmfs_gpu.search.protocol import SearchSpace, Start

_PARTNERS = 16
_NARROW = 8  # slots; padding gives such a pod room in all of them
_SWAPS_A_CALL = 200_000  # scored by one call of `improve`
_MOST_UNPACKED = 36_000_000  # entries of a sparse matrix that is made dense for the cycles' sake
_DIFFUSE = 0.2  # mean correlation over that of the best partners, above which aiming is no help


class ReplenishmentSpace(SearchSpace[Ints]):
    def __init__(self, part: Reduced, repeat: float = 1) -> None:
        """A `repeat` below 1 discounts a pair's further pods. It needs a sparse correlation."""
        self._part = part
        (pods, width) = part.free.shape
        skus = part.blank
        self._partners = top_of_rows(part.pairs, _PARTNERS)
        contrast = _contrast(part.pairs, self._partners[1])
        self._homes = None
        if part.beside is not None:
            by_sku = transposed(part.beside[:pods])
            self._homes = top_of_rows(by_sku, _PARTNERS)
            stored_slots = max(part.stock.shape[1] - part.free_slots.mean(), 1)
            contrast = np.maximum(contrast, _contrast(by_sku, self._homes[1]) / stored_slots)
        contrast = contrast[contrast > 0] if contrast.any() else np.array([_largest(part)])
        self._scale = float(contrast.mean())
        # A SKU is held in place by each new neighbour, so fuller pods melt at more heat; and
        # families bind harder than chance does.
        bonds = np.sqrt(part.free_slots.mean() / 9) / self._scale
        diffuse = repeat == 1 and part.pairs.mean() > _DIFFUSE * self._partners[1].mean()
        hot, cold = (0.35, 0.06) if diffuse else (1.0 if repeat == 1 else 0.4, 0.12)
        self.hot = float(hot * np.quantile(contrast, 0.9) * bonds)
        self.cold = max(float(cold * np.quantile(contrast, 0.1) * bonds), self.hot / 1000)

        self._repeat = repeat
        self._unpack = diffuse and (skus + pods) * skus <= _MOST_UNPACKED
        tables = self._tables(pods, skus)
        dense = all(isinstance(t, DenseTable | None) for t in (tables.pairs, tables.beside))
        self._cycles = cycles = diffuse and dense and pods >= 32 and part.variant.plain
        self.operators = self._operators(tables, width)
        swaps = self._swaps_a_step(pods, width)
        slots = int(part.free_slots.sum())
        self.patience = 10 + 2 * slots
        self.per_core = min(200 // slots, 8) or 0.5
        self.footprint = 64 * swaps + 256 * slots + cycles * 8 * min(pods, MOST_PODS) * skus
        self.footprint += (repeat != 1) * tables.pairs.values.nbytes  # each has its own discounts

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        part = self._part
        if part.variant.kind is not None:
            fills = (
                fitting_fill(rng, part.variant, part.stock, part.whole_demand) for _ in range(count)
            )
            return [Start(part.encode(solution), 1.0) for solution in fills]
        empty = np.full(part.free.shape, -1)
        filled = [greedy_fill(rng, part.free_slots, part.demand, self._partners, self._homes)]
        filled += [random_fill(rng, empty, part.free_slots, part.demand) for _ in range(count - 1)]
        return [Start(np.where(s < 0, part.blank, s).astype(np.int32), 1.0) for s in filled]

    def encode(self, solution: Ints) -> Ints:
        return self._part.encode(solution)

    def decode(self, individual: Ints) -> Ints:
        return self._part.decode(individual)

    def objective(self, cost: float) -> float:
        return -cost * self._scale

    def padded(self) -> SearchSpace[Ints]:
        part = self._part
        if not part.variant.plain:
            return self
        (pods, width) = part.free.shape
        whole = part.stock.shape[1]
        shape = padded_size(pods), whole if whole <= _NARROW else -(-width // 4) * 4
        blank = padded_size(part.blank)

        def grow(slots: Ints) -> Ints:
            wider: Ints = grown(np.where(slots == part.blank, blank, slots), shape, blank)
            return wider

        operators = self._operators(self._tables(shape[0], blank), shape[1])
        return Padded(self, operators, grow, lambda x: np.minimum(x[:pods, :width], part.blank))

    def _operators(self, tables: Tables, width: int) -> ReplenishmentOperators:
        pods = len(tables.free_slots)
        steps = int(np.clip(_SWAPS_A_CALL // self._swaps_a_step(pods, width), 1, 16))
        steps = 1 if self._cycles else steps
        cycle_steps = int(np.clip(MOST_PODS // pods, 1, 4)) if self._cycles else 0
        return ReplenishmentOperators(tables, width, steps, ROUNDS_A_STEP * steps, cycle_steps)

    def _swaps_a_step(self, pods: int, width: int) -> int:
        return int((pods // 3 + 1) * width ** (2 if self._part.variant.plain else 3))

    def _tables(self, pods: int, blank: int) -> Tables:
        part = self._part
        scale = self._scale
        columns = blank + 1
        repeat = self._repeat
        pairs = part.pairs
        beside = part.beside

        def best(found: tuple[Ints, Floats], none: int) -> Ints:
            return choices(grown(found[0], (blank, _PARTNERS), -1), none)

        if self._unpack:
            pairs = unpacked(pairs)
            beside = None if beside is None else unpacked(beside)
        tables = Tables(
            free_slots=grown(part.free_slots, (pods,)).astype(np.int32),
            partners=best(self._partners, none=blank),
            homes=None if self._homes is None else best(self._homes, none=-1),
            pairs=as_table(pairs, (columns, columns), scale, symmetric=True),
            beside=None
            if beside is None
            else as_table(beside, (max(beside.shape[0], pods), columns), scale),
            alone=grown(part.alone / scale, (columns,)).astype(np.float32)
            if part.alone.any()
            else None,
            repeat=None if repeat == 1 else np.float32(repeat),
        )
        if part.variant.plain:
            return tables
        return LayeredTables(
            **vars(tables),
            counted=np.int32(part.counted),
            stored_layers=np.int32(part.stored_layers),
            kind=part.kind,
            allowed=part.allowed,
        )


def _largest(part: Reduced) -> float:
    return float(max(abs(part.pairs).max(), np.abs(part.alone).max())) or 1.0


def _contrast(matrix: Matrix, top: Floats) -> Floats:
    """For each row, how far its best few entries stand above its mean."""
    few = top[:, : matrix.shape[1] // 4 + 1]
    best = few.sum(1) / np.maximum(np.count_nonzero(few, axis=1), 1)
    contrast: Floats = np.maximum(best - matrix.sum(axis=1) / matrix.shape[1], 0)
    return contrast
