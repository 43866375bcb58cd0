"""The limit on one pod's share of the lines. A pod is in one place at a time, so stations queue."""

import dataclasses
import math

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.storage.rules import Overload
from rmfs_gpu.warehouse.slots import copies_in

# Of one station's lines. A pod is away for longer than it is picked from: it travels and queues.
STATION_SHARE = 0.6
EVEN = 0.0  # as a station share: all pods get about the same share
_EVEN_LIMIT = 1.1  # times the mean share, with `EVEN`
_LEAST_LIMIT = 1.25  # times the mean share, since a few pods cannot all be below that
_LARGEST_SLOT = 0.95  # of the limit is counted; such a SKU can only be given slow neighbours
_TOLERANCE = 1.1  # times the limit, since it has a price and is not a rule
_VISITS_A_LINE = 2.0  # the price of each line beyond the limit
_PARTS = 2**24  # of all lines, so that a kernel adds shares exactly


@dataclasses.dataclass(frozen=True)
class ShareLimit:
    """A SKU's lines count evenly for each of its slots. Layouts are [pods, slots] SKUs."""

    demand: Floats  # [skus] lines
    wanted: float  # of all lines, for one pod

    def most(self, slots: Ints) -> float:
        """`wanted`, unless there are too few pods for that."""
        if self.wanted == EVEN:
            return _EVEN_LIMIT / len(slots)
        return max(self.wanted, _LEAST_LIMIT / len(slots))

    def tolerated(self, slots: Ints) -> float:
        """The share beyond which a pod counts as overloaded."""
        return _TOLERANCE * self.most(slots)

    def may_bind(self, slots: Ints) -> bool:
        """Whether any arrangement of these loads puts a pod over the limit."""
        loads = np.sort(self.counted(slots)[slots], axis=None)
        return bool(loads[-slots.shape[1] :].sum() > self.most(slots))

    def excess(self, slots: Ints) -> float:
        """The share of the lines that pods hold beyond the tolerated one."""
        held = self.counted(slots)[slots].sum(1)
        return float(np.maximum(held - self.tolerated(slots), 0).sum())

    def overload(self, slots: Ints) -> Overload | None:
        """For a polish that starts at `slots`."""
        if not self.may_bind(slots):
            return None
        parts = np.rint(_PARTS * self.counted(slots)).astype(np.int64)
        price = _VISITS_A_LINE * float(self.demand.sum()) / _PARTS
        return Overload(parts, round(_PARTS * self.most(slots)), price)

    @property
    def copies_wanted(self) -> Ints:
        """[skus] slots, so that none takes more than half of a pod's limit."""
        copies: Ints = np.ceil(2 * self.demand / self.demand.sum() / self.wanted).astype(np.int64)
        return copies.clip(1)

    def counted(self, slots: Ints) -> Floats:
        """[skus + 1] as `slot_shares`, but never so large that one slot overloads a pod."""
        counted: Floats = slot_shares(self.demand, slots).clip(0, _LARGEST_SLOT * self.most(slots))
        return counted


def with_queues(cost: float, excess: float, lines_per_visit: float) -> float:
    """A cost that grows with the visits, with the price of a layout's `excess` added."""
    return cost * (1 + _VISITS_A_LINE * excess * lines_per_visit)


def slot_shares(demand: Floats, slots: Ints) -> Floats:
    """[skus + 1] of the lines that `slots` can serve, for each slot. The last is an empty slot."""
    copies = copies_in(slots, len(demand))
    served = np.where(copies > 0, demand, 0)
    return np.append(served / copies.clip(1) / (served.sum() or 1), 0)


@dataclasses.dataclass(frozen=True)
class Feed:
    """How many stations a plan can keep at work, which its busiest pod decides."""

    stations: int
    pod: int
    share: float  # of the lines, in that pod
    sku: int  # with the largest part of that
    sku_share: float

    @classmethod
    def of(cls, demand: Floats, slots: Ints) -> "Feed":
        """For `demand` [skus] and `slots` [pods, slots]."""
        shares = slot_shares(demand, slots)[slots]
        pod = int(shares.sum(1).argmax())
        share = float(shares[pod].sum())
        stations = max(math.floor(_TOLERANCE * STATION_SHARE / share), 1) if share else 1
        return cls(stations, pod, share, int(slots[pod, shares[pod].argmax()]), shares[pod].max())
