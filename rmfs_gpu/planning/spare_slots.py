"""Gives spare slots to the SKUs that save most visits there, judged by replays at a put wall.

A line can be served from when its order opens until the station has fetched for that order. A visit
*relies* on a slot if, for some line, no other visit in that span brings the SKU. One that relies
on one slot alone is saved by a copy of that SKU in any pod that comes within the span anyway. And a
copy that is taken away costs a visit wherever it was relied on beside another slot.
"""

import dataclasses
import time
from typing import NamedTuple

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Bools, Floats, Ints, Sparse
from rmfs_gpu._utils.sparse_rows import entry_rows
from rmfs_gpu.planning.wall_model import drawn_orders
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.warehouse.replay import replay_seconds
from rmfs_gpu.warehouse.slots import copies_in, holdings
from rmfs_gpu.warehouse.wall import WallVisits, wall_visits

_ROUNDS = 16
_LINES_A_ROUND = 500_000  # replayed, in a new sequence each round so that none is fitted
_MOST_REPEATS = 8  # of a short log, in one round
_MOST_PASSING = 4_000_000  # (visit to save, visit within its span) pairs counted in a round
_CHANGED_SHARE = 0.3  # of the pods, in a round; estimates hold only while little else changes
_LOSS_WEIGHT = 0.8  # a line that loses its copy often rides on a later visit after all


class Reliance(NamedTuple):
    """An entry for each visit and each SKU for which it is relied on."""

    visit: Ints
    sku: Ints
    first: Ints  # the span of visits that would suit all the lines concerned
    last: Ints


@dataclasses.dataclass(frozen=True)
class SpareSlots:
    """Rounds in which many pods each give one spare slot to another SKU."""

    lines: Sparse  # [orders, skus]
    weight: Floats  # [orders]
    open_orders: int
    free: Bools  # [skus] whether the number of slots may change

    def shared(self, slots: Ints, budget: PlanBudget) -> Ints:
        """From `slots` [pods, slots]. Every SKU keeps one at least."""
        rng = np.random.default_rng([budget.seed, 3])
        repeats = min(_LINES_A_ROUND / self.lines.nnz, _MOST_REPEATS)
        orders = max(round(repeats * self.lines.shape[0]), 1)
        copies = copies_in(slots, len(self.free))
        seconds = repeats * replay_seconds(self.lines, copies, self.open_orders)
        for done in range(_ROUNDS):
            if not (budget.allows(seconds) if done else budget.may_run("spare slots", seconds)):
                break
            began = time.perf_counter()
            lines = self.lines[drawn_orders(self.weight, orders, rng)]
            slots = self._exchanged(slots, lines, rng)
            seconds = time.perf_counter() - began
        return slots

    def _exchanged(self, slots: Ints, lines: Sparse, rng: np.random.Generator) -> Ints:
        pods = np.arange(len(slots))
        visits = wall_visits(lines, slots, self.open_orders)
        relied = reliance(lines, slots, visits)
        alone = np.bincount(relied.visit)[relied.visit] == 1
        gains = _gains(
            relied, np.flatnonzero(alone & self.free[relied.sku]), visits, slots, self.free
        )
        coming = np.asarray(gains.argmax(axis=1)).ravel()
        gain = gains.max(axis=1).toarray().ravel()

        pod = visits.pod[relied.visit[~alone]]
        slot = (slots[pod] == relied.sku[~alone, None]).argmax(1)
        loss = np.bincount(pod * slots.shape[1] + slot, minlength=slots.size).reshape(slots.shape)
        copies = copies_in(slots, len(self.free))
        is_spare = np.append(self.free & (copies > 1), False)[slots]
        net = np.where(is_spare, gain[:, None] - _LOSS_WEIGHT * loss, 0)
        slot = net.argmax(1)
        leaving = slots[pods, slot]
        net = np.where(gain > 0, net[pods, slot], 0)

        # Chance decides among the good ones, and a SKU takes part in one change a round.
        ranked = np.argsort(-net * rng.random(len(net)), kind="stable")[: np.count_nonzero(net > 0)]
        concerned = np.stack([leaving[ranked], coming[ranked]], axis=1)
        first_mention = np.zeros(concerned.size, bool)
        first_mention[np.unique(concerned, return_index=True)[1]] = True
        most = max(round(_CHANGED_SHARE * len(pods)), 1)
        changed = ranked[first_mention.reshape(-1, 2).all(1)][:most]
        slots = slots.copy()
        slots[changed, slot[changed]] = coming[changed]
        return slots


def reliance(lines: Sparse, slots: Ints, visits: WallVisits) -> Reliance:
    """Of the `visits` from a replay of `lines` [orders, skus] on `slots` [pods, slots]."""
    count = len(visits.pod)
    orders = np.arange(lines.shape[0])
    opens = np.searchsorted(visits.opened, orders, side="right")
    ends = np.searchsorted(visits.order, orders, side="right") - 1
    # Sorted by SKU, the visits that bring a SKU within a span are neighbours.
    brought = scipy.sparse.csr_array(holdings(slots, lines.shape[1])[visits.pod].T)
    brought_sku = entry_rows(brought)
    keys = brought_sku * count + brought.indices
    by_sku = scipy.sparse.csr_array(lines.T)
    sku = entry_rows(by_sku)
    order = by_sku.indices
    start = np.searchsorted(keys, sku * count + opens[order])
    only = np.searchsorted(keys, sku * count + ends[order], side="right") - start == 1
    entry = start[only]
    order = order[only]
    # Spans move on with the orders, so the last line opens latest, and the first ends earliest.
    firsts = np.flatnonzero(np.diff(entry, prepend=-1))
    lasts = np.flatnonzero(np.diff(entry, append=len(keys)))
    entry = entry[firsts]
    return Reliance(
        brought.indices[entry], brought_sku[entry], opens[order[lasts]], ends[order[firsts]]
    )


def _gains(relied: Reliance, entries: Ints, visits: WallVisits, slots: Ints, free: Bools) -> Sparse:
    """[pods, skus] of the visits in `entries` of `relied`, how many a new copy would save."""
    spans = relied.last[entries] - relied.first[entries] + 1
    stride = int(spans.sum()) // _MOST_PASSING + 1
    entries = entries[::stride]
    spans = spans[::stride]
    starts = np.concatenate([[0], spans.cumsum()])
    first = np.repeat(relied.first[entries], spans)
    passing = first + np.arange(starts[-1]) - np.repeat(starts[:-1], spans)
    by_pod = np.argsort(visits.pod, kind="stable")
    previous = np.full(len(visits.pod), -1)  # the same pod's last visit
    previous[by_pod[1:]] = np.where(np.diff(visits.pod[by_pod]) == 0, by_pod[:-1], -1)
    once = (previous[passing] < first).astype(np.float32)
    passed = scipy.sparse.csr_array((once, visits.pod[passing], starts), (len(entries), len(slots)))
    index = (relied.sku[entries], np.arange(len(entries)))
    needs = scipy.sparse.csr_array(
        (np.full(len(entries), stride), index), (len(free), len(entries))
    )
    gains = scipy.sparse.csr_array((needs @ passed).T)
    return scipy.sparse.csr_array(gains - gains * holdings(slots, len(free)))
