"""The part of a warehouse that is polished when the whole is too large: its busiest pods."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse


@dataclasses.dataclass(frozen=True)
class BusiestPods:
    """Some pods, with their SKUs numbered anew."""

    pods: Ints
    skus: Ints  # that they hold, in rising order
    share: float  # of all visits

    @classmethod
    def of(cls, slots: Ints, visits: Ints, count: int) -> "BusiestPods":
        """So many of `slots` [pods, slots], by their `visits` [pods]."""
        pods = np.sort(np.argsort(-visits, kind="stable")[:count])
        held = slots[pods]
        share = max(visits[pods].sum(), 1) / max(visits.sum(), 1)
        return cls(pods, np.unique(held[held >= 0]), float(share))

    def slots(self, whole: Ints) -> Ints:
        """[these pods, slots] from the `whole` warehouse's."""
        held = whole[self.pods]
        return np.where(held >= 0, np.searchsorted(self.skus, held), -1)

    def pairs(self, whole: Sparse) -> Sparse:
        """[these skus, these skus] from all SKUs' affinities."""
        return whole[self.skus][:, self.skus]

    def put_back(self, slots: Ints, whole: Ints) -> Ints:
        """A copy of `whole`, in which these pods hold `slots`."""
        changed = whole.copy()
        changed[self.pods] = np.append(self.skus, -1)[slots]
        return changed
