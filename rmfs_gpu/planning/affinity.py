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
_FEWEST_PARTNERS = 16  # kept for each SKU, however many SKUs there are
_MOST_PARTNERS = 256  # kept for each SKU, however few SKUs there are
_POPULARITY_POWER = 0.25  # of a SKU's weighted orders; a higher one favours rare SKUs' pairs more
_FEWEST_DRIFT_ORDERS = 100  # to predict from; with fewer, demand is taken to be steady
_PSEUDO_COUNT = 0.5  # orders added to every SKU, so that none has a probability of zero
_DRIFT_MARGIN = 0.02  # of log-likelihood a line; a smaller gain does not count as drift


@dataclasses.dataclass(frozen=True)
class ObjectiveSettings:
    """The objective of the search for pod contents."""

    drifts: bool  # newer orders count for more
    scattered: bool  # SKUs have several slots
    repeat: float = 1.0  # what a pair earns in a further pod, over the last
    slot_power: float = 1.0  # spare slots go by demand to this power
    code_families: bool = False  # neighbouring codes are supposed to be ordered together
    open_orders: int | None = None  # the size of the put wall, if there is one
    window: float | None = None  # orders that one visit then spans; see `wall_model.py`

    def recency(self, count: int) -> Floats:
        """Weights with a mean of 1 for so many equal spans of the log, oldest first."""
        age = np.linspace(1, 0, count) if self.drifts else np.zeros(count)
        weight = 0.5 ** (age / _HALF_LIFE)
        relative: Floats = weight / weight.mean()
        return relative

    def demand(self, lines: Sparse) -> Floats:
        """[skus] orders in `lines` [orders, skus], weighted by recency."""
        demand: Floats = self.recency(lines.shape[0]) @ lines
        return demand

    def copies(self, lines: Sparse, shelving: Shelving) -> Ints:
        """[skus] slots of `shelving` for each SKU, by its demand in `lines` [orders, skus]."""
        return shelving.copies(self.demand(lines) ** self.slot_power)


def start_of_newest_fifth(lines: Sparse) -> int:
    """The first row of the newest fifth of the orders, which are the rows of `lines`."""
    orders: int = lines.shape[0]
    return orders * 4 // 5


def drifts(lines: Sparse) -> bool:
    """Whether favouring newer orders predicts the SKUs of the newest fifth clearly better."""
    cut = start_of_newest_fifth(lines)
    if cut < _FEWEST_DRIFT_ORDERS:
        return False
    later = lines[cut:].sum(axis=0)

    def log_likelihood(settings: ObjectiveSettings) -> float:
        expected = settings.demand(lines[:cut]) + _PSEUDO_COUNT
        return float(later @ np.log(expected / expected.sum()) / max(later.sum(), 1))

    drifting = log_likelihood(ObjectiveSettings(drifts=True, scattered=False))
    steady = log_likelihood(ObjectiveSettings(drifts=False, scattered=False))
    return drifting > steady + _DRIFT_MARGIN


def affinity(lines: Sparse, settings: ObjectiveSettings, copies: Ints) -> Sparse:
    """[skus, skus] weighted co-orders, for each SKU's best partners only.

    A long order names many pairs, of which few can save a visit, so it counts 1 / sqrt(lines).
    A SKU with many slots, or in many orders, meets partners by chance, so it is damped too.

    Args:
        lines: [orders, skus], oldest first.
        settings: Says whether newer orders count for more, and whether SKUs have several slots.
        copies: [skus] slots of each SKU, at least 1.
    """
    sizes = np.diff(lines.indptr)
    weight = settings.recency(len(sizes)) / np.sqrt(np.maximum(sizes, 1))
    weighted = _short_orders(lines, np.sqrt(weight).astype(np.float32))
    damping = np.sqrt(copies)
    if not settings.scattered:
        damping = damping * (weight @ lines) ** _POPULARITY_POWER
    partners = int(np.clip(_PAIRS // len(copies), _FEWEST_PARTNERS, _MOST_PARTNERS))
    return pair_scores(weighted, lambda both, i, j: both / (damping[i] * damping[j]), partners)


def rescaled(pairs: Sparse, copies: Ints, new_copies: Ints) -> Sparse:
    """The affinities `pairs` [skus, skus], damped for `new_copies` [skus] instead of `copies`."""
    factor = scipy.sparse.diags_array(np.sqrt(copies / new_copies))
    return scipy.sparse.csr_array(factor @ pairs @ factor)


def _short_orders(lines: Sparse, weight: Floats) -> Sparse:
    """`lines` with each order's `weight` as its entries, and long orders cut up at random."""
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
