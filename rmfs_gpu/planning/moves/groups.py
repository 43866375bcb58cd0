"""Chains of moves in groups, best first. After each group, the warehouse keeps every rule.

Users know a group as a task, and a chain as a step.
"""

import dataclasses
import functools
import heapq
import itertools
import operator
from collections.abc import Iterable, Iterator

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu._utils.deadline import overdue
from rmfs_gpu._utils.sparse_rows import entry_rows
from rmfs_gpu.planning.moves.chains import Chain, chains
from rmfs_gpu.planning.moves.labour import Effort
from rmfs_gpu.planning.moves.measure import Measure
from rmfs_gpu.planning.pod_share import ShareLimit
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.warehouse.replay import replay_seconds, serving_slots
from rmfs_gpu.warehouse.slots import copies_in

_MOST_BITS = 2_000_000_000  # slots of the pods that change, times orders, for ranking the chains
_RANKINGS = 8  # a chain gains more once others have built its pod up, so all are ranked again
_SAME_POD = 0.7  # of the best gain a move, which a chain needs if its pod is at the station
_MOST_OFFERS = 40_000_000  # of a pod for a line, over the replays that measure the gains
_WALL_SECONDS = 3.0  # for those replays, with a put wall
_FEWEST_GROUPS = 6  # that may be measured, however long a replay takes


@dataclasses.dataclass(frozen=True)
class Group:
    """Chains that pay together, and whose gain is measured as one."""

    chains: list[Chain]
    needed: bool = False  # it fills slots or mends a broken rule, so it comes first
    gain: float = 0  # in the unit of its `Measure`, after the groups before it

    @classmethod
    def joined(cls, groups: Iterable["Group"]) -> "Group":
        """All their chains, with no gain measured."""
        return cls([chain for group in groups for chain in group.chains])

    @property
    def moves(self) -> int:
        return sum(chain.moves for chain in self.chains)


def layouts(stored: Ints, groups: Iterable[Group]) -> Iterator[Ints]:
    """The slots [pods, slots] after each group, starting from today's `stored`."""
    slots = stored.copy()
    for group in groups:
        for chain in group.chains:
            slots.flat[list(chain.slots)] = chain.after(stored)
        yield slots.copy()


def affordable(lines: Sparse, copies: Ints, most: int, open_orders: int | None = None) -> int:
    """How many groups can be measured, up to `most`.

    Each takes a replay of `lines` [orders, skus], whose time grows with the `copies` [skus].
    """
    if open_orders is not None:
        count = _WALL_SECONDS / replay_seconds(lines, copies, open_orders)
        return int(np.clip(count, _FEWEST_GROUPS, most))
    offers = copies[lines.indices].sum()
    return int(np.clip(_MOST_OFFERS // (offers + 1), _FEWEST_GROUPS, most))


def grouped(
    rules: Rules,
    target: Ints,
    lines: Sparse,
    least: Ints,
    most: int,
    measure: Measure | None = None,
    effort: Effort | None = None,
    share_limit: ShareLimit | None = None,
) -> list[Group]:
    """The moves from today's stock to `target`, in groups whose gains are measured by replay.

    Args:
        rules: They hold after each group.
        target: [pods, slots] SKUs, or -1.
        lines: [orders, skus] to rank and measure on.
        least: [skus] slots that each SKU must have, once the needed group is made.
        most: The most groups, beside the needed one.
        measure: Of the gains. By default, the visits of orders picked one by one.
        effort: Limits the length of groups that are joined.
        share_limit: It is kept like a rule, as far as `target` keeps it.
    """
    measure = measure or Measure()
    stored = rules.stock.slots
    effort = effort or Effort()
    work = _Work(rules, chains(rules, target), lines, measure, share_limit)
    lacking = np.append(copies_in(stored, len(least)) < least, False)  # the last is for no fill
    due = [at for at, chain in enumerate(work.chains) if not chain.moves or lacking[chain.fill]]
    needed = work.carry_out([], pods_to_check=np.arange(len(target)))
    for at in sorted(due, key=lambda at: work.chains[at].slots[0]):
        needed += work.carry_out([at]) if work.is_waiting(at) else []
    groups = [Group(needed, needed=True)] if needed else []
    groups += _at_most(min(most, _FEWEST_GROUPS) if overdue() else most, list(work.best_first()))
    states = itertools.chain([stored], layouts(stored, groups))
    gains = -np.diff([measure.replayed(lines, slots).sum() for slots in states])
    measured = (
        dataclasses.replace(group, gain=float(gain))
        for group, gain in zip(groups, gains, strict=True)
    )
    return _with_falling_rates(measured, effort.most_loads)


def worthwhile(groups: list[Group]) -> int:
    """How many of the first to make: the needed ones, and as many more as gain most together."""
    needed = sum(group.needed for group in groups)
    return needed + int(np.cumsum([0, *(group.gain for group in groups[needed:])]).argmax())


def _at_most(count: int, parts: list[list[Chain]]) -> list[Group]:
    """The last are joined into larger groups than the first, which matter most."""
    if len(parts) <= count:
        return [Group(part) for part in parts]
    cuts = np.arange(count + 1) + (len(parts) - count) * np.linspace(0, 1, count + 1) ** 2
    ends = np.rint(cuts).astype(int)
    return [
        Group([chain for part in parts[first:end] for chain in part])
        for first, end in itertools.pairwise(ends)
    ]


def _with_falling_rates(groups: Iterable[Group], most_moves: int) -> list[Group]:
    """A group that pays only through a later one is joined to it, up to `most_moves` in all."""
    kept: list[Group] = []
    for group in groups:
        while kept and not kept[-1].needed and kept[-1].moves + group.moves <= most_moves:
            if group.gain * kept[-1].moves <= kept[-1].gain * group.moves:
                break
            last = kept.pop()
            group = Group(last.chains + group.chains, gain=last.gain + group.gain)
        kept.append(group)
    return kept


class _Work:
    """The warehouse while the chains are carried out."""

    def __init__(
        self,
        rules: Rules,
        all_chains: list[Chain],
        lines: Sparse,
        measure: Measure,
        share_limit: ShareLimit | None,
    ) -> None:
        self._rules = rules
        self._measure = measure
        self.chains = all_chains
        stored = rules.stock.slots
        self._slots = stored.copy()
        self._width = stored.shape[1]
        # For each slot that has yet to change, the number of its chain.
        self._waiting = {slot: at for at, chain in enumerate(all_chains) for slot in chain.slots}
        touched = np.unique([slot // self._width for slot in self._waiting]).astype(int)
        exists = rules.stock.exists
        self._slots_of = {
            pod: (pod * self._width + np.flatnonzero(exists[pod])).tolist()
            for pod in touched.tolist()
        }
        slots = [slot for own in self._slots_of.values() for slot in own]
        newest = lines[-max(_MOST_BITS // max(len(slots), 1), 1) :]
        self._orders = newest.shape[0]
        target = next(layouts(stored, [Group(all_chains)]))
        self._share, self._most_share = np.zeros(lines.shape[1] + 1), np.zeros(len(stored))
        if share_limit:
            self._share = share_limit.counted(target)
            self._most_share = np.maximum(self._share[target].sum(1), share_limit.tolerated(target))
        self._final = _orders_served(newest, target, slots)
        self._served = self._final.copy()
        for chain in all_chains:  # an order is taken to follow the copy that serves it in the end
            carried = [self._final[slot] for slot in chain.slots]
            earlier = [*carried[1:], carried[0] if chain.closed else 0]
            for slot, orders in zip(chain.slots, earlier, strict=True):
                self._served[slot] = orders

    def is_waiting(self, at: int) -> bool:
        return self.chains[at].slots[0] in self._waiting

    def carry_out(self, due: Iterable[int], pods_to_check: Ints | None = None) -> list[Chain]:
        """These chains, and any more that it takes to leave every pod within the rules."""
        done: list[Chain] = []
        pods = set() if pods_to_check is None else set(pods_to_check.tolist())
        while True:
            for chain in (self.chains[at] for at in due):
                self._slots.flat[list(chain.slots)] = chain.after(self._rules.stock.slots)
                for slot in chain.slots:
                    self._served[slot] = self._final[slot]
                    pods.add(slot // self._width)
                    del self._waiting[slot]
                done.append(chain)
            touched = np.array(sorted(pods), np.int64)
            overloaded = self._share[self._slots[touched]].sum(1) > self._most_share[touched]
            row, column = np.nonzero(self._rules.broken(self._slots, touched) | overloaded[:, None])
            broken = (touched[row] * self._width + column).tolist()
            due = sorted({self._waiting[slot] for slot in broken if slot in self._waiting})
            if not due:
                linked = [dataclasses.replace(chain, needs_next=True) for chain in done[:-1]]
                return linked + done[-1:]

    def best_first(self) -> Iterator[list[Chain]]:
        """Carry out the rest by lazy greedy: a chain is scored again when its turn comes."""
        batch = max(len(set(self._waiting.values())) // _RANKINGS, 1)
        while self._waiting:
            queue = sorted((-self._gain_per_move(at), at) for at in set(self._waiting.values()))
            left = batch
            while queue and left > 0:
                at = heapq.heappop(queue)[1]
                if not self.is_waiting(at):
                    continue
                if queue and (entry := (-self._gain_per_move(at), at)) > queue[0]:
                    heapq.heappush(queue, entry)
                    continue
                least = _SAME_POD * self._gain_per_move(at)
                following: int | None = at
                while following is not None:
                    left -= 1
                    yield (done := self.carry_out([following]))
                    following = self._best_in_pods_of(done, least)

    def _best_in_pods_of(self, done: list[Chain], least: float) -> int | None:
        """A waiting chain that gains more than `least` a move, and saves a trip if it is next."""
        pods = {slot // self._width for chain in done for slot in chain.slots}
        slots = (slot for pod in pods for slot in self._slots_of[pod])
        near = {self._waiting[slot] for slot in slots if slot in self._waiting}
        gain, at = max(((self._gain_per_move(at), at) for at in near), default=(0.0, None))
        return at if gain > max(least, 0) else None

    def _gain_per_move(self, at: int) -> float:
        """An estimate, from the orders that need each pod."""
        changed = set(self.chains[at].slots)
        saved = 0.0
        for pod in {slot // self._width for slot in changed}:
            slots = self._slots_of[pod]
            after = ((self._final if slot in changed else self._served)[slot] for slot in slots)
            before = _union_size(self._served[slot] for slot in slots)
            saved += self._measure.estimate(pod, before, self._orders)
            saved -= self._measure.estimate(pod, _union_size(after), self._orders)
        return saved / self.chains[at].moves


def _union_size(sets: Iterable[int]) -> int:
    """The orders in any of these bit sets."""
    return functools.reduce(operator.or_, sets, 0).bit_count()


def _orders_served(lines: Sparse, layout: Ints, slots: list[int]) -> dict[int, int]:
    """For each of these `slots` of the `layout`, the orders that it serves, as bits."""
    number = np.full(layout.size + 1, -1)  # the last is for a line that no slot serves
    number[slots] = np.arange(len(slots))
    row = number[serving_slots(lines, layout)]
    order = entry_rows(lines)[row >= 0]
    bits = np.zeros((len(slots), lines.shape[0] // 8 + 1), np.uint8)
    np.bitwise_or.at(bits, (row[row >= 0], order // 8), (1 << order % 8).astype(np.uint8))
    return {slot: int.from_bytes(own, "little") for slot, own in zip(slots, bits, strict=True)}
