"""The fewest pods that together hold the demand. No sequence has fewer visits."""

import dataclasses
import functools
import heapq
import math
from typing import Any, Self

import numpy as np
import scipy.sparse
from scipy.optimize import linprog

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.deadline import seconds_left
from rmfs_gpu._utils.once import made_once
from rmfs_gpu._utils.sparse_rows import entry_rows
from rmfs_gpu.warehouse.compiled_state import loop_on_state, run_on

# The search counts its effort in the entries that it reads, so that a run can be repeated.
_EFFORT_AN_ENTRY = 100_000
_MOST_EFFORT = 500_000_000
_EFFORT_A_SECOND = 50_000_000  # of the time that is left; it takes about a quarter of that
_RELAXATION_SHARE = 0.15  # of the time that is left
_RELAXATION_SECONDS = (0.2, 5.0)  # at least and at most
_ROUNDING = 1e-6


@dataclasses.dataclass(frozen=True)
class Covering:
    """Whole numbers. Every SKU is in demand, and all pods together can meet that."""

    offers: Sparse  # [skus, pods] units, none above its SKU's demand
    demand: Floats  # [skus]

    @classmethod
    def of_holders(cls, holders: Sparse) -> Self:
        """For 0/1 `holders` [skus, pods], where any one pod will do for a SKU."""
        return cls(holders, np.ones(holders.shape[0]))

    @classmethod
    def of_stock(cls, slots: Ints, quantity: Floats, demand: Floats) -> Self:
        """For `demand` [skus] from `slots` [pods, slots], whose `quantity` may be infinite."""
        wanted = np.append(demand, 0)[slots]
        pod, slot = np.nonzero((wanted > 0) & (quantity > 0))
        units = np.minimum(quantity, wanted)[pod, slot]
        offers = scipy.sparse.csr_array((units, (slots[pod, slot], pod)), (len(demand), len(slots)))
        offers.data = np.minimum(offers.data, demand[entry_rows(offers)])
        return cls(offers[np.flatnonzero(demand)], demand[demand > 0])

    @functools.cached_property
    def bound(self) -> int:
        """From the linear relaxation, or from the pods that no cover lacks if that takes long."""
        shares = scipy.sparse.csr_array(scipy.sparse.diags_array(1 / self.demand) @ self.offers)
        sku = entry_rows(self.offers)
        spare = self.offers.sum(axis=1) - self.demand
        needed = np.unique(self.offers.indices[self.offers.data > spare[sku]])
        left = np.where(
            self.offers[:, needed].sum(axis=1) < self.demand, 1 - shares[:, needed].sum(axis=1), 0
        )
        rest = shares[np.flatnonzero(left > 0)]
        rest = rest[:, np.setdiff1d(rest.indices, needed)]
        if not rest.nnz:
            return len(needed)
        seconds = float(np.clip(_RELAXATION_SHARE * seconds_left(), *_RELAXATION_SECONDS))
        ones = np.ones(rest.shape[1])
        relaxed = linprog(
            ones, -rest, -left[left > 0], bounds=(0, 1), options={"time_limit": seconds}
        )
        return len(needed) + (math.ceil(relaxed.fun - _ROUNDING) if relaxed.status == 0 else 1)

    def fewest_pods(self) -> Ints:
        """A greedy cover, and with a C++ compiler, the smallest that a local search finds."""
        by_pod = scipy.sparse.csr_array(self.offers.T)
        chosen = self._greedy(by_pod)
        if chosen.sum() > self.bound and (search := _compiled_search()) is not None:
            effort = min(
                _EFFORT_AN_ENTRY * by_pod.nnz, _MOST_EFFORT, _EFFORT_A_SECOND * seconds_left()
            )
            sizes = {
                "skus": len(self.demand),
                "pods": len(chosen),
                "effort": effort,
                "enough": self.bound,
            }
            lists = [
                {"first": one.indptr, "other": one.indices, "units": one.data.astype(np.int64)}
                for one in (self.offers, by_pod)
            ]
            run_on(
                search, sizes, *lists, {"demand": self.demand.astype(np.int64), "chosen": chosen}
            )
        return np.flatnonzero(chosen)

    def _greedy(self, by_pod: Sparse) -> Ints:
        """[pods] 1 for each that is taken: always the one that meets most of what is short."""
        short = self.demand.copy()
        chosen = np.zeros(by_pod.shape[0], np.int64)
        queue = [(-float(count), pod) for pod, count in enumerate(np.diff(by_pod.indptr)) if count]
        heapq.heapify(queue)
        while queue:
            pod = heapq.heappop(queue)[1]
            entries = slice(*by_pod.indptr[pod : pod + 2])
            skus = by_pod.indices[entries]
            met = np.minimum(by_pod.data[entries], short[skus])
            gain = float((met / self.demand[skus]).sum())
            if gain and queue and (-gain, pod) > queue[0]:
                heapq.heappush(queue, (-gain, pod))
            elif gain:
                chosen[pod] = 1
                short[skus] -= met
        return chosen


@made_once
def _compiled_search() -> Any:
    return loop_on_state(__package__, "covering", "improve_cover")
