"""The polish's problem: which orders it is scored on, and what a pod costs."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.pair_matrices import top_of_rows
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.planning.pod_visits.model import PodVisits, word_layout
from rmfs_gpu.planning.wall_model import MOST_WAVES, estimated_visits, waves
from rmfs_gpu.problems.common.order_sets import WORD
from rmfs_gpu.warehouse.replay import newest, replay
from rmfs_gpu.warehouse.slots import copies_in

_MOST_WORDS = 20_000_000  # slots times words of order sets: 80 MB an array
_PARTNERS = 24  # of each SKU, at which the polish aims its moves
_WIDEST = 24  # slots a pod; the compiled program grows with them
_SCATTERED_ARRAYS = 3  # of order sets with several slots a SKU, where otherwise there is one
_KNOTS = 2049  # of a pod's cost
_WALL_TEMPERATURE = 0.4  # a busy pod's cost is flat, so its swaps gain little
_POD_SHARE_OF_AISLE = 0.8  # of the limit, which leaves room for the aisle's other pods
_OVERLOAD_COST = 10.0  # of a visit beyond that, in visits


def can_polish(shape: tuple[int, ...], settings: ObjectiveSettings, max_orders: int) -> bool:
    """Whether the order sets of so many (pods, slots) fit in memory, and a swap can be made."""
    pods, width = shape
    return 1 < pods <= most_pods(width, settings, max_orders) and 1 < width <= _WIDEST


def most_pods(width: int, settings: ObjectiveSettings, max_orders: int) -> int:
    """How many pods of `width` slots the polish has memory for."""
    arrays = _SCATTERED_ARRAYS if settings.scattered else 1
    if settings.scattered and settings.open_orders is not None:
        max_orders = min(max_orders, MOST_WAVES)
    return _MOST_WORDS * WORD // (arrays * width * max_orders)


def polish_problem(
    lines: Sparse,
    settings: ObjectiveSettings,
    max_orders: int,
    slots: Ints,
    pairs: Sparse,
    pod_weight: Floats | None = None,
    max_aisle_share: float | None = None,
) -> PodVisits:
    """The problem of the fewest pod visits.

    Args:
        lines: [orders, skus], oldest first.
        settings: Says whether newer orders count for more, and describes any put wall.
        max_orders: The length of the longest log that will be planned.
        slots: [pods, slots] to start from.
        pairs: [skus, skus] affinities, which only aim the moves.
        pod_weight: [pods] what a visit to each counts, if they differ.
        max_aisle_share: No placement can meet it if a single pod has more, so that is penalised.
    """
    weight = settings.recency(word_layout(max_orders)[0])
    window = settings.window
    if settings.open_orders is not None and settings.scattered:
        copies = copies_in(slots, lines.shape[1])
        recency = settings.recency(lines.shape[0])
        lines, each = waves(lines, recency, copies, settings.open_orders, max_orders)
        max_orders = lines.shape[0]
        weight = np.full(word_layout(max_orders)[0], each)
        window = None
    pod_cost = None
    if window is not None or pod_weight is not None or max_aisle_share is not None:
        per_order = _pod_cost(lines, slots, window or 1.0, max_aisle_share)
        pod_cost = lines.shape[0] * weight.mean() * per_order
    partners, _ = top_of_rows(pairs, _PARTNERS)
    temperature = 1.0 if window is None else _WALL_TEMPERATURE
    return PodVisits(lines, weight, max_orders, slots, partners, pod_cost, pod_weight, temperature)


def _pod_cost(lines: Sparse, slots: Ints, window: float, max_aisle_share: float | None) -> Floats:
    """[knots] for each order, from a pod that none needs to one that all do."""
    visits = estimated_visits(np.linspace(0, 1, _KNOTS), window)
    if max_aisle_share is None:
        return visits
    recent = newest(lines)
    share = visit_counts(replay(recent, slots)) / recent.shape[0]
    most = _POD_SHARE_OF_AISLE * max_aisle_share * estimated_visits(share, window).sum()
    cost: Floats = visits + _OVERLOAD_COST * np.maximum(visits - most, 0)
    return cost
