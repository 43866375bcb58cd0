"""From an order log to what a pair of SKUs is worth in one pod."""

import dataclasses

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.warehouse.correlation import pair_scores
from rmfs_gpu.warehouse.shelving import Shelving

_HALF_LIFE = 0.25  # of the log's length, where demand drifts
_LONGEST_ORDER = 512  # lines; an order's pairs grow with their square, so a longer one is cut up
_PAIRS = 260_000  # SKUs times partners, so that the table stays in a core's cache


@dataclasses.dataclass(frozen=True)
class ObjectiveSettings:
    """The objective of the search for pod contents."""

    drifts: bool  # newer orders count for more
    scattered: bool  # SKUs have several slots
    repeat: float = 1.0  # what a pair earns in a further pod, over the last
    slot_power: float = 1.0  # spare slots go by demand to this power
    code_families: bool = False  # neighbouring codes are supposed to be ordered together

    def recency(self, count: int) -> Floats:
        """Weights with a mean of 1 for so many equal spans of the log, oldest first."""
        weight = 0.5 ** (np.linspace(1, 0, count) / _HALF_LIFE * self.drifts)
        relative: Floats = weight / weight.mean()
        return relative

    def demand(self, lines: Sparse) -> Floats:
        demand: Floats = self.recency(lines.shape[0]) @ lines
        return demand

    def copies(self, lines: Sparse, shelving: Shelving) -> Ints:
        return shelving.copies(self.demand(lines) ** self.slot_power)


def drifts(lines: Sparse) -> bool:
    """Whether favouring newer orders predicts the SKUs of the newest fifth clearly better."""
    cut = lines.shape[0] * 4 // 5
    if cut < 100:
        return False
    later = lines[cut:].sum(axis=0)

    def likelihood(settings: ObjectiveSettings) -> float:
        expected = settings.demand(lines[:cut]) + 0.5
        return float(later @ np.log(expected / expected.sum()) / max(later.sum(), 1))

    return (
        likelihood(ObjectiveSettings(True, False))
        > likelihood(ObjectiveSettings(False, False)) + 0.02
    )


def affinity(lines: Sparse, settings: ObjectiveSettings, copies: Ints) -> Sparse:
    """Weighted co-orders, for each SKU's best partners only.

    A long order names many pairs, of which few can save a visit, so it counts 1 / sqrt(lines).
    A SKU with many slots, or in many orders, meets partners by chance, so it is damped too.
    """
    sizes = np.diff(lines.indptr)
    weight = settings.recency(len(sizes)) / np.sqrt(np.maximum(sizes, 1))
    weighted = _short_orders(lines, np.sqrt(weight).astype(np.float32))
    damping = np.sqrt(copies) * (1 if settings.scattered else (weight @ lines) ** 0.25)
    partners = int(np.clip(_PAIRS // len(copies), 16, 256))
    return pair_scores(weighted, lambda both, i, j: both / (damping[i] * damping[j]), partners)


def rescaled(pairs: Sparse, copies: Ints, new_copies: Ints) -> Sparse:
    """`affinity` for other slot counts, over the same pairs."""
    factor = scipy.sparse.diags_array(np.sqrt(copies / new_copies))
    return scipy.sparse.csr_array(factor @ pairs @ factor)


def _short_orders(lines: Sparse, weight: Floats) -> Sparse:
    sizes = np.diff(lines.indptr)
    skus = lines.indices.copy()
    cuts = [lines.indptr]
    rng = np.random.default_rng(0)
    for order in np.flatnonzero(sizes > _LONGEST_ORDER):
        first, end = lines.indptr[order : order + 2]
        rng.shuffle(skus[first:end])
        cuts.append(np.arange(first, end, _LONGEST_ORDER, dtype=lines.indptr.dtype))
    starts = np.unique(np.concatenate(cuts))
    shape = (len(starts) - 1, lines.shape[1])
    return scipy.sparse.csr_array((np.repeat(weight, sizes), skus, starts), shape=shape)
