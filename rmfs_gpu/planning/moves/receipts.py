"""A delivery: first into its SKUs' own slots, then into empty ones, and the rest is left over."""

import dataclasses
import heapq

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Bools, Floats, Ints, Sparse
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.sparse_rows import entry_rows
from rmfs_gpu.planning.supply import ROUNDING, Supply
from rmfs_gpu.problems.storage.filling import SlotFiller
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.replay import newest, serving_pods, visit_matrix
from rmfs_gpu.warehouse.slots import copies_in, holdings
from rmfs_gpu.warehouse.stock import Stock
from rmfs_gpu.warehouse.traffic import fetched


@dataclasses.dataclass(frozen=True)
class PutAway:
    """Where a delivery can go. `in_few_pods` and the search then choose among the empty slots."""

    top_ups: Floats  # [pods, slots] units
    slots: Ints  # [pods, slots] today's, with the empty ones that are filled
    in_new_slots: Floats  # [skus] units
    left_over: Floats  # [skus] units that do not fit
    lines_a_slot: Floats  # [skus] that a new slot serves until it is empty


def put_away(
    rules: Rules,
    supply: Supply,
    received: Floats,
    most_weight: float | None,
    orders: Orders,
    planned: Ints | None = None,
) -> tuple[Rules, PutAway]:
    """The rules for the stock after its top-ups, and where the units `received` [skus] go.

    `most_weight` is that of a pod. If slots are few, SKUs in most `orders` come first.
    `planned` [pods, slots] has the SKUs for which empty slots are meant, after any releases.
    """
    stock = rules.stock
    added = _top_ups(stock, supply, received, most_weight)
    if stock.quantity is not None:
        stock = dataclasses.replace(stock, quantity=stock.quantity + added)
        rules = dataclasses.replace(rules, stock=stock)
    left = received - np.bincount(stock.slots[added > 0], added[added > 0], len(received))
    if most_weight is not None:
        stored = np.where(copies_in(stock.slots, len(left)) > 0, supply.heaviest_slots(stock), 0)
        heaviest = np.maximum(stored, np.fmin(left, supply.units_per_slot))
        # A SKU that gets no slot needs no weight.
        known = dataclasses.replace(
            supply, unit_weight=np.where(heaviest == 0, 0, supply.unit_weight)
        )
        rules = rules.with_weights(*known.pod_weights(most_weight, heaviest, stock))
    slots, left_over = _in_empty_slots(rules, supply, left, orders.demand, planned)
    a_line = (orders.units.sum(axis=0) / orders.demand.clip(1)).clip(ROUNDING)
    lines_a_slot = np.minimum(np.fmin(left, supply.units_per_slot) / a_line, orders.demand)
    return rules, PutAway(added, slots, left - left_over, left_over, lines_a_slot)


def _top_ups(stock: Stock, supply: Supply, received: Floats, most_weight: float | None) -> Floats:
    """[pods, slots] the units of `received` [skus] that fit beside those in `stock`.

    Pods that take most come first, so that a small delivery needs few.
    """
    if len(unknown := supply.skus[(received > 0) & np.isnan(supply.units_per_slot)]):
        raise InputError(
            f"receipts needs skus=FILE with the units_per_slot of each SKU that arrives, and "
            f"{len(unknown):,} have none, such as {unknown[0]!r}"
        )
    added = np.zeros(stock.slots.shape)
    if stock.quantity is None:
        return added
    left = received.copy()
    weight = np.append(np.nan_to_num(supply.unit_weight), 0)[stock.slots]
    room = (most_weight or np.inf) - (stock.quantity * weight).sum(1)
    space = np.append(np.nan_to_num(supply.units_per_slot), 0)[stock.slots] - stock.quantity
    taken = np.minimum(space.clip(0) / np.append(received.clip(ROUNDING), 1)[stock.slots], 1)
    taken *= np.append(received > 0, False)[stock.slots]
    pods = np.argsort(-taken.sum(1), kind="stable")
    for rank, slot in np.argwhere(taken[pods] > 0):
        pod = pods[rank]
        sku = stock.slots[pod, slot]
        units = min(left[sku], supply.units_per_slot[sku] - stock.quantity[pod, slot])
        if units * weight[pod, slot] > room[pod]:
            units = room[pod] // weight[pod, slot] if weight[pod, slot] else units
        added[pod, slot] = max(units, 0)
        left[sku] -= added[pod, slot]
        room[pod] -= added[pod, slot] * weight[pod, slot]
    return added


def _in_empty_slots(
    rules: Rules, supply: Supply, left: Floats, demand: Ints, planned: Ints | None
) -> tuple[Ints, Floats]:
    """The slots, and the units of `left` [skus] that remain. All get one before any gets two."""
    filler = SlotFiller(rules, rules.stock.slots)
    remaining = left.copy()
    if planned is not None:
        for slot in np.flatnonzero((rules.stock.slots < 0) & (planned >= 0)).tolist():
            if filler.replace(slot, sku := int(planned.flat[slot])):
                remaining[sku] = max(remaining[sku] - supply.units_per_slot[sku], 0)
    by_demand = np.argsort(-demand, kind="stable").tolist()
    waiting = [sku for sku in by_demand if remaining[sku] > ROUNDING]
    while waiting and not filler.full:
        placed = [sku for sku in waiting if filler.put(sku) or filler.put(sku, twice_in_a_pod=True)]
        remaining[placed] = np.maximum(remaining[placed] - supply.units_per_slot[placed], 0)
        waiting = [sku for sku in placed if remaining[sku] > ROUNDING]
    return filler.slots, np.where(remaining > ROUNDING, remaining, 0)


def in_few_pods(
    rules: Rules, filled: Ints, brought: Bools, lines: Sparse, lines_a_slot: Floats
) -> Ints:
    """`filled` [pods, slots], with the same loads in other empty slots of the stock in `rules`.

    Each pod takes a trip, which picks must repay. So the pod that is filled next is the one that
    saves most visits for each slot, less that trip.

    Args:
        rules: With the stock before the delivery.
        filled: That stock with the delivery anywhere. It is kept if the rules leave no other way.
        brought: [pods] that come to a station anyway.
        lines: [orders, skus].
        lines_a_slot: [skus] that a new slot serves until it is empty.
    """
    stored = rules.stock.slots
    left = copies_in(filled[stored < 0], lines.shape[1])
    skus = np.flatnonzero(left)
    saved = _visits_saved(newest(lines), stored, skus) @ scipy.sparse.diags_array(
        lines_a_slot[skus]
    )
    saved = scipy.sparse.csr_array(saved)
    left = left[skus]
    filler = SlotFiller(rules, stored)
    empty = (stored < 0) & ~rules.fixed

    def offer(pod: int) -> tuple[float, Ints]:
        """The best gain for each slot, and the numbers in `skus` by what they save there."""
        row = slice(saved.indptr[pod], saved.indptr[pod + 1])
        gains = np.zeros(len(skus))
        gains[saved.indices[row]] = saved.data[row]
        waiting = np.flatnonzero(left)
        waiting = waiting[np.lexsort((-left[waiting], -gains[waiting]))]
        best = np.zeros(min(int(empty[pod].sum()), int(left.sum())))
        best[: len(waiting)] = gains[waiting[: len(best)]]
        each = (best.cumsum() - (not brought[pod])) / np.arange(1, len(best) + 1)
        return float(each.max()), waiting

    def fill(pod: int, waiting: Ints, only_gaining: bool) -> None:
        """Each SKU once, and then any again, since the pod is there."""
        gaining = saved.indices[saved.indptr[pod] : saved.indptr[pod + 1]]
        waiting = waiting[np.isin(waiting, gaining)] if only_gaining else waiting
        while len(waiting) and empty[pod].any():
            placed = []
            for number in waiting.tolist():
                if not len(free := np.flatnonzero(empty[pod])):
                    break
                for slot in free.tolist():
                    if filler.replace(pod * stored.shape[1] + slot, int(skus[number])):
                        empty[pod, slot] = False
                        left[number] -= 1
                        placed.append(number)
                        break
            again = [number for number in placed if left[number] and not only_gaining]
            waiting = np.array(again, np.int64)

    brought = brought.copy()
    queue = [(-offer(pod)[0], pod) for pod in np.flatnonzero(empty.any(1)).tolist() if left.any()]
    heapq.heapify(queue)
    while queue and left.any():
        pod = heapq.heappop(queue)[1]
        gain, waiting = offer(pod)
        if queue and (-gain, pod) > queue[0]:
            heapq.heappush(queue, (-gain, pod))
            continue
        before = left.sum()
        fill(pod, waiting, only_gaining=gain > 0)
        if gain > 0 and empty[pod].any():  # its other slots save nothing, and now take no trip
            brought[pod] |= left.sum() < before
            saved.data[saved.indptr[pod] : saved.indptr[pod + 1]] = 0
            heapq.heappush(queue, (0.0, pod))
    return filled if left.any() else filler.slots


def _visits_saved(lines: Sparse, stored: Ints, skus: Ints) -> Sparse:
    """[pods, len(skus)] the share of a SKU's lines whose visit a slot in that pod would save.

    Such a line has a visit to itself, and its order fetches that pod too. One could be chance.
    """
    served = serving_pods(lines, stored)
    visits = visit_matrix(lines, served, len(stored))
    order = entry_rows(lines)
    alone = served < 0
    if (served >= 0).any():
        alone[served >= 0] = visits[order[served >= 0], served[served >= 0]] == 1
    own = scipy.sparse.csr_array((alone.astype(float), lines.indices, lines.indptr), lines.shape)
    together = scipy.sparse.csr_array(fetched(visits).T @ own[:, skus])
    together = together - together * holdings(stored, lines.shape[1])[:, skus]
    together.data = np.maximum(together.data - 1, 0)
    together.eliminate_zeros()
    orders = np.bincount(lines.indices, minlength=lines.shape[1])[skus]
    return scipy.sparse.csr_array(together @ scipy.sparse.diags_array(1 / orders.clip(1)))
