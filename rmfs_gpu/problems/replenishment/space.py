"""Replenishment, prepared for the batched solvers."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Matrix
from rmfs_gpu._utils.deadline import until_overdue
from rmfs_gpu._utils.outliers import tamed
from rmfs_gpu._utils.pair_matrices import as_dense, top_of_rows, transposed
from rmfs_gpu.problems.common.padding import Padded, grown, padded_size
from rmfs_gpu.problems.common.pair_tables import DenseTable, as_table
from rmfs_gpu.problems.common.pairing import choices
from rmfs_gpu.problems.common.swap_kernels import ROUNDS_A_STEP
from rmfs_gpu.problems.replenishment import partition
from rmfs_gpu.problems.replenishment.cycles import MOST_PODS
from rmfs_gpu.problems.replenishment.greedy import greedy_fill, random_fill
from rmfs_gpu.problems.replenishment.layered import LayeredTables
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.problems.replenishment.operators import ReplenishmentOperators
from rmfs_gpu.problems.replenishment.reduction import Reduced
from rmfs_gpu.problems.replenishment.variant import fitting_fill
from rmfs_gpu.search.protocol import SearchSpace, Start

_PARTNERS = 16  # best ones of each SKU, at which moves aim; more would spread them over weaker ties
_NARROW = 8  # slots; padding gives such a pod a column for every one of them
_WIDTH_STEP = 4  # a wider pod's free slots are padded to a multiple of this
_SWAPS_A_CALL = 200_000  # scored by one call of `improve`
_MOST_SWAP_STEPS = 16  # in one call, however few swaps a step scores
_MOST_VARIANT_STEPS = 8  # likewise for a variant, whose steps are some 20 launches each
_MOST_CYCLE_STEPS = 4  # likewise, however few pods an auction has
_LEAST_CYCLE_PODS = 32  # with fewer, the search only swaps
_LEAST_TABLE_WIDTH = 10  # free slots in a pod, from which a table of gains is kept
_PODS_A_TABLE_SLOT = 8  # it is kept too with no more pods than this for each of a pod's slots
_LEAST_TABLE_SLOTS = 64  # in all; a smaller instance is solved at once by any swaps
_MOST_TABLE_ENTRIES = 4_000_000  # of that table, which each call of `improve` fills anew
_TABLE_READS_A_CALL = 1_000_000  # of slots' gains, by the kernel
_MOST_ROUNDS = 64  # of the tournament in a call of the array code
_MOST_PARTITIONED_SLOTS = 5  # free in a pod; wider pods of two individuals seldom fit together
_MOST_PARTITIONED_PODS = 1000  # beyond that, HiGHS takes too much of a search's time
_MOST_UNPACKED = 36_000_000  # entries of a sparse matrix that is made dense for the cycles' sake
_DIFFUSE = 0.2  # mean correlation over that of the best partners, above which aiming is no help

# The hot and the cold temperature, as shares of a strong and of a weak SKU's contrast. Too hot
# wastes steps on a random walk, and too cold freezes the search early.
_HOT = 1.0
_HOT_DISCOUNTED = 0.4  # with a `repeat` below 1
_HOT_DIFFUSE = 0.35  # lower, since families of SKUs bind harder than chance does
_HOT_TABLE = 0.7  # all the swaps of two pods share one draw there, so it needs more
_COLD = 0.12
_COLD_DIFFUSE = 0.06
_COLD_TABLE = 0.15
_STRONG_QUANTILE = 0.9  # of the contrasts; not the extremes, which one SKU could set
_WEAK_QUANTILE = 0.1
_REFERENCE_SLOTS = 9  # free slots in a pod, for which those shares hold as they are
_MOST_COOLING = 1000  # hot over cold, so that very weak SKUs do not stretch the schedule
_CONTRAST_DIVISOR = 4  # a contrast takes at most about a quarter of a row as its best entries

_LEAST_PATIENCE = 10  # calls of `improve`
_PATIENCE_A_SLOT = 2  # further calls for each free slot
_SLOTS_A_CORE = 200  # free slots, over all the individuals that share a CPU core
_MOST_PER_CORE = 8  # individuals, however small
_LEAST_PER_CORE = 0.5  # a large individual gets two cores

# Estimates of an individual's working memory, which caps the population.
_BYTES_A_SWAP = 64  # for each that a step scores
_BYTES_A_SLOT = 256
_BYTES_AN_OFFER = 8  # for each pod and SKU of an auction


class ReplenishmentSpace(SearchSpace[Ints]):
    """The search of a reduced instance, with temperatures fitted to its correlations.

    Args:
        part: The instance.
        repeat: What a pair earns in a further pod, over the last. Below 1, it needs a sparse
            correlation.
    """

    def __init__(self, part: Reduced, repeat: float = 1) -> None:
        self._part = part
        pods, width = part.free.shape
        skus = part.blank
        self._partners = top_of_rows(part.pairs, _PARTNERS)
        typical_pairs = _without_penalties(part.pairs)
        contrast = _contrast(typical_pairs, self._partners[1])
        self._homes = None
        if part.beside is not None:
            by_sku = transposed(part.beside[:pods])
            self._homes = top_of_rows(by_sku, _PARTNERS)
            stored_slots = max(part.stock.shape[1] - part.free_slots.mean(), 1)
            at_home = _contrast(_without_penalties(by_sku), self._homes[1])
            contrast = np.maximum(contrast, at_home / stored_slots)
        contrast = contrast[contrast > 0] if contrast.any() else np.array([_largest(part)])
        self._scale = float(tamed(contrast).mean())

        # A SKU is held in place by each new neighbour, so fuller pods need higher temperatures.
        pod_factor = np.sqrt(part.free_slots.mean() / _REFERENCE_SLOTS) / self._scale
        diffuse = repeat == 1 and _is_diffuse(typical_pairs, self._partners[1])
        self._repeat = repeat
        self._unpack = diffuse and (skus + pods) * skus <= _MOST_UNPACKED
        tables = self._tables(pods, skus)
        dense = all(isinstance(t, DenseTable | None) for t in (tables.pairs, tables.beside))
        all_meet = diffuse and dense and part.variant.plain
        wide = _suits_table(part)
        self._gain_table = all_meet and wide
        self._cycles = all_meet and not wide and pods >= _LEAST_CYCLE_PODS
        self.operators = self._operators(tables, width)

        if self._gain_table:
            hot_share = _HOT_TABLE
            cold_share = _COLD_TABLE
        elif diffuse:
            hot_share = _HOT_DIFFUSE
            cold_share = _COLD_DIFFUSE
        else:
            hot_share = _HOT if repeat == 1 else _HOT_DISCOUNTED
            cold_share = _COLD
        self.hot = float(hot_share * np.quantile(contrast, _STRONG_QUANTILE) * pod_factor)
        cold = float(cold_share * np.quantile(contrast, _WEAK_QUANTILE) * pod_factor)
        self.cold = max(cold, self.hot / _MOST_COOLING)

        slots = int(part.free_slots.sum())
        self.patience = _LEAST_PATIENCE + _PATIENCE_A_SLOT * slots
        if not part.variant.plain:
            self.patience *= _MOST_SWAP_STEPS // _MOST_VARIANT_STEPS
        self.per_core = min(_SLOTS_A_CORE // slots, _MOST_PER_CORE) or _LEAST_PER_CORE
        self.footprint = _BYTES_A_SWAP * self._swaps_a_step(pods, width) + _BYTES_A_SLOT * slots
        if self._cycles:
            self.footprint += _BYTES_AN_OFFER * min(pods, MOST_PODS) * skus
        if self._gain_table:
            self.footprint += _BYTES_AN_OFFER * pods * skus
        if repeat == 1 and part.variant.plain and pods <= partition.MOST_PODS:
            narrow = part.free_slots.mean() <= _MOST_PARTITIONED_SLOTS
            pays = self._cycles and narrow and pods <= _MOST_PARTITIONED_PODS
            self.partitioner = partition.PodPartitioner(part, bool(pays))
        if repeat != 1:  # each individual has its own discounts
            self.footprint += tables.pairs.values.nbytes

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        part = self._part
        if part.variant.kind is not None:
            made = [
                part.encode(fitting_fill(rng, part.variant, part.stock, part.whole_demand))
                for _ in until_overdue(range(count))
            ]
        else:
            empty = np.full(part.free.shape, -1)
            filled = [
                random_fill(rng, empty, part.free_slots, part.demand)
                if number
                else greedy_fill(rng, part.free_slots, part.demand, self._partners, self._homes)
                for number in until_overdue(range(count))
            ]
            made = [np.where(slots < 0, part.blank, slots).astype(np.int32) for slots in filled]
        return [Start(made[number % len(made)], 1.0) for number in range(count)]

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
        pods, width = part.free.shape
        slots_per_pod = part.stock.shape[1]
        if slots_per_pod <= _NARROW:
            padded_width = slots_per_pod
        else:
            padded_width = -(-width // _WIDTH_STEP) * _WIDTH_STEP
        shape = padded_size(pods), padded_width
        blank = padded_size(part.blank)

        def grow(slots: Ints) -> Ints:
            wider: Ints = grown(np.where(slots == part.blank, blank, slots), shape, blank)
            return wider

        def shrink(slots: Ints) -> Ints:
            narrower: Ints = np.minimum(slots[:pods, :width], part.blank)
            return narrower

        operators = self._operators(self._tables(shape[0], blank), padded_width)
        return Padded(self, operators, grow, shrink)

    def _operators(self, tables: Tables, width: int) -> ReplenishmentOperators:
        pods = len(tables.free_slots)
        if self._gain_table:
            several_copies = bool(self._part.demand.max() > 1)
            steps = int(np.clip(_SWAPS_A_CALL // self._swaps_a_step(pods, width), 1, _MOST_ROUNDS))
            rounds = max(_TABLE_READS_A_CALL // (pods * width), 1)
            return ReplenishmentOperators(tables, width, steps, rounds, 0, True, several_copies)
        if self._cycles:
            steps = 1
            cycle_steps = int(np.clip(MOST_PODS // pods, 1, _MOST_CYCLE_STEPS))
        else:
            swaps = self._swaps_a_step(pods, width)
            most = _MOST_SWAP_STEPS if self._part.variant.plain else _MOST_VARIANT_STEPS
            steps = int(np.clip(_SWAPS_A_CALL // swaps, 1, most))
            cycle_steps = 0
        rounds = ROUNDS_A_STEP * steps
        return ReplenishmentOperators(tables, width, steps, rounds, cycle_steps, False, False)

    def _swaps_a_step(self, pods: int, width: int) -> int:
        pairs = pods // 3 + 1  # about two thirds of the pods get paired
        swaps = pairs * width**2
        return int(swaps if self._part.variant.plain else swaps * width)  # see layered.py

    def _tables(self, pods: int, blank: int) -> Tables:
        part = self._part
        columns = blank + 1

        def best(top: tuple[Ints, Floats], none: int) -> Ints:
            return choices(grown(top[0], (blank, _PARTNERS), -1), none)

        pairs = as_dense(part.pairs) if self._unpack else part.pairs
        beside = None
        if part.beside is not None:
            matrix = as_dense(part.beside) if self._unpack else part.beside
            beside = as_table(matrix, (max(matrix.shape[0], pods), columns), self._scale)
        alone = None
        if part.alone.any():
            alone = grown(part.alone / self._scale, (columns,)).astype(np.float32)
        tables = Tables(
            free_slots=grown(part.free_slots, (pods,)).astype(np.int32),
            partners=best(self._partners, none=blank),
            homes=None if self._homes is None else best(self._homes, none=-1),
            pairs=as_table(pairs, (columns, columns), self._scale, symmetric=True),
            beside=beside,
            alone=alone,
            repeat=None if self._repeat == 1 else np.float32(self._repeat),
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


def _suits_table(part: Reduced) -> bool:
    """Whether pods are so wide, or so few, that a table of gains beats the auction."""
    pods = len(part.free_slots)
    slots = part.free_slots.sum()
    wide = slots >= _LEAST_TABLE_WIDTH * pods or pods**2 <= _PODS_A_TABLE_SLOT * slots
    return bool(wide and slots >= _LEAST_TABLE_SLOTS and pods * part.blank <= _MOST_TABLE_ENTRIES)


def _without_penalties(matrix: Matrix) -> Matrix:
    """With zeros for entries below minus the largest, which only forbid a pair."""
    largest = matrix.max()
    if largest <= 0 or matrix.min() >= -largest:
        return matrix
    penalised: Matrix = matrix * (matrix < -largest)
    return matrix - penalised


def _is_diffuse(pairs: Matrix, best_partners: Floats) -> bool:
    """Whether any SKU is nearly as good a partner as the best, leaving out pairs that must meet."""
    typical_best = tamed(best_partners)
    excess = (best_partners - typical_best).sum()
    typical = (pairs.sum() - excess) / pairs.shape[0] ** 2
    return bool(typical > _DIFFUSE * typical_best.mean())


def _largest(part: Reduced) -> float:
    """The largest correlation in magnitude, or 1 if all are 0."""
    return float(max(abs(part.pairs).max(), np.abs(part.alone).max())) or 1.0


def _contrast(matrix: Matrix, top: Floats) -> Floats:
    """For each row, how far its best few entries stand above its mean."""
    few = top[:, : matrix.shape[1] // _CONTRAST_DIVISOR + 1]
    best = few.sum(1) / np.maximum(np.count_nonzero(few, axis=1), 1)
    contrast: Floats = np.maximum(best - matrix.sum(axis=1) / matrix.shape[1], 0)
    return contrast
