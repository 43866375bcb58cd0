"""The pods into which a delivery's new slots go. Each pod takes a trip, which picks must repay."""

import heapq

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Bools, Floats, Ints, Sparse
from rmfs_gpu._utils.sparse_rows import entry_rows
from rmfs_gpu.problems.storage.filling import SlotFiller
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.warehouse.replay import newest, serving_pods, visit_matrix
from rmfs_gpu.warehouse.slots import copies_in, holdings
from rmfs_gpu.warehouse.traffic import fetched


def in_few_pods(
    rules: Rules, filled: Ints, brought: Bools, lines: Sparse, lines_a_slot: Floats
) -> Ints:
    """`filled` [pods, slots], with the same loads in other empty slots of the stock in `rules`.

    Pod by pod, the one is filled whose visits saved, less its own trip, are most for each slot.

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
