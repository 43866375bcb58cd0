"""From an order log to what a pair of SKUs is worth in one pod."""

import dataclasses

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.pod_share import EVEN, STATION_SHARE, ShareLimit
from rmfs_gpu.warehouse.correlation import pair_scores
from rmfs_gpu.warehouse.shelving import Shelving

_HALF_LIFE = 0.25  # of the log's length, where demand drifts
# For a fleet, that part of the weight by which pods are placed fades faster.
_PLACING_PART = 0.8
_PLACING_HALF_LIFE = 0.05
_FEWEST_PLACING_ORDERS = 500
_LONGEST_ORDER = 512  # lines; an order's pairs grow with their square, so a longer one is cut up
_LONGEST_FOR_A_START = 96  # with one slot a SKU, where affinities only start and aim the polish
_PAIRS = 260_000  # SKUs times partners, so that the table stays in a core's cache
_FEWEST_PARTNERS = 16  # kept for each SKU, however many SKUs there are
_MOST_PARTNERS = 256  # kept for each SKU, however few SKUs there are
_POPULARITY_POWER = 0.25  # of a SKU's weighted orders; a higher one favours rare SKUs' pairs more
_FEWEST_DRIFT_ORDERS = 100  # to predict from; with fewer, demand is taken to be steady
_PSEUDO_COUNT = 0.5  # orders added to every SKU, so that none has a probability of zero
_DRIFT_MARGIN = 0.02  # of log-likelihood a line; a smaller gain does not count as drift
_FAMILY = 3  # neighbouring codes in a synthetic order
_FAMILY_POSITION = 0.75  # of the way through the log; later, synthetic orders would weigh more
# Codes count as related only if the pairs of neighbours in the newest orders reach all three.
_FEWEST_PAIRS = 100  # fewer could be chance
_LEAST_SHARE = 0.05  # of the lines; fewer would say little of most SKUs
_LEAST_LIFT = 3  # times the pairs of distant codes
# Codes may also follow demand, and best sellers meet by chance; so the distant are not far off.
_DISTANT_GAP = 50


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
    fills_all: bool = True  # or else spare slots go only to SKUs that stations queue for
    station_share: float = STATION_SHARE  # the most that a pod holds of one station's lines

    def recency(self, count: int) -> Floats:
        """Weights with a mean of 1 for so many equal spans of the log, oldest first."""
        age = np.linspace(1, 0, count) if self.drifts else np.zeros(count)
        weight = 0.5 ** (age / _HALF_LIFE)
        relative: Floats = weight / weight.mean()
        return relative

    def recency_for_places(self, orders: int) -> Floats:
        """[orders] as `recency`, but shorter, since a pod's visits take fewer orders to tell."""
        if not self.drifts:
            return self.recency(orders)
        half_life = max(_PLACING_HALF_LIFE * orders, _FEWEST_PLACING_ORDERS)
        short = 0.5 ** (np.arange(orders)[::-1] / half_life)
        weight: Floats = _PLACING_PART * short / short.mean()
        return weight + (1 - _PLACING_PART) * self.recency(orders)

    def demand(self, lines: Sparse) -> Floats:
        """[skus] orders in `lines` [orders, skus], weighted by recency."""
        demand: Floats = self.recency(lines.shape[0]) @ lines
        return demand

    def share_limit(self, lines: Sparse, stations: int | None) -> ShareLimit | None:
        """For so many stations, if they are known."""
        if stations is None or (stations < 2 and self.station_share != EVEN) or not lines.nnz:
            return None
        return ShareLimit(self.demand(lines), self.station_share / stations)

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
    longest = _LONGEST_ORDER if settings.scattered else _LONGEST_FOR_A_START
    weighted = _short_orders(lines, np.sqrt(weight).astype(np.float32), longest)
    damping = np.sqrt(copies)
    if not settings.scattered:
        damping = damping * (weight @ lines) ** _POPULARITY_POWER
    partners = int(np.clip(_PAIRS // len(copies), _FEWEST_PARTNERS, _MOST_PARTNERS))
    return pair_scores(weighted, lambda both, i, j: both / (damping[i] * damping[j]), partners)


def rescaled(pairs: Sparse, copies: Ints, new_copies: Ints) -> Sparse:
    """The affinities `pairs` [skus, skus], damped for `new_copies` [skus] instead of `copies`."""
    factor = scipy.sparse.diags_array(np.sqrt(copies / new_copies))
    return scipy.sparse.csr_array(factor @ pairs @ factor)


def _short_orders(lines: Sparse, weight: Floats, longest: int) -> Sparse:
    """`lines` with each order's `weight` as its entries, and long orders cut up at random."""
    sizes = np.diff(lines.indptr)
    skus = lines.indices.copy()
    cuts = [lines.indptr]
    rng = np.random.default_rng(0)
    for order in np.flatnonzero(sizes > longest):
        first, end = lines.indptr[order : order + 2]
        rng.shuffle(skus[first:end])
        cuts.append(np.arange(first, end, longest, dtype=lines.indptr.dtype))
    starts = np.unique(np.concatenate(cuts))
    shape = (len(starts) - 1, lines.shape[1])
    return scipy.sparse.csr_array((np.repeat(weight, sizes), skus, starts), shape=shape)


def codes_are_related(lines: Sparse) -> bool:
    """Whether the newest orders often name neighbouring codes, and far more than distant ones.

    Then a code says much of a SKU with few orders so far. SKUs are numbered in code order.
    """
    orders, skus = lines.shape
    if not _FAMILY < skus <= orders // 2:  # or the synthetic orders would outweigh the real ones
        return False
    newest = lines[start_of_newest_fifth(lines) :].tocsc()

    def pairs(gap: int) -> int:
        """How often an order names two codes that are `gap` apart."""
        shifted = newest[:, (np.arange(skus) + gap) % skus]
        return int((newest * shifted).nnz)

    by_chance = pairs(min(_DISTANT_GAP, skus // 2))
    return pairs(1) >= max(_FEWEST_PAIRS, _LEAST_SHARE * newest.nnz, _LEAST_LIFT * by_chance)


def with_families(lines: Sparse) -> Sparse:
    """`lines` [orders, skus], with a fairly new synthetic order for each run of adjacent codes."""
    orders, skus = lines.shape
    cut = int(orders * _FAMILY_POSITION)
    runs = scipy.sparse.diags_array(
        np.ones(_FAMILY),
        offsets=range(_FAMILY),
        shape=(skus - _FAMILY + 1, skus),
        dtype=lines.dtype,
    )
    return scipy.sparse.vstack([lines[:cut], runs, lines[cut:]], format="csr")
