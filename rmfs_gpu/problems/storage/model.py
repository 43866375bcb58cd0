"""Rearrange the slots of a warehouse, for most affinity within pods or for fewest pod visits."""

import dataclasses
import threading
from typing import Any, ClassVar

import numpy as np
import scipy.sparse

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.backends.kernel_use import runs_kernel
from rmfs_gpu.backends.launcher import Kernel
from rmfs_gpu.problems.replenishment.kernels import slot_swaps
from rmfs_gpu.problems.replenishment.reduction import Reduced
from rmfs_gpu.problems.replenishment.space import ReplenishmentSpace
from rmfs_gpu.problems.replenishment.variant import Variant
from rmfs_gpu.problems.storage.kernels import polish_kernel
from rmfs_gpu.problems.storage.list_space import ListSpace
from rmfs_gpu.problems.storage.reference import Pairs, Scope, Visits, ages_for
from rmfs_gpu.problems.storage.rules import Overload, Rules
from rmfs_gpu.problems.storage.set_space import SetSpace, too_large_for_sets
from rmfs_gpu.problems.storage.space import PairSpace, has_choice, narrow_pods
from rmfs_gpu.search.protocol import Backend, Problem, SearchSpace
from rmfs_gpu.warehouse.slots import copies_in
from rmfs_gpu.warehouse.stock import serial_names

_WIDEST_WITH_LIMITS = 64  # slots a pod; the array code's memory grows with their cube


@dataclasses.dataclass(frozen=True, eq=False)
class Storage(Problem[Ints]):
    """A solution is the SKU in each slot [pods, slots], or -1.

    Attributes:
        measure: The objective.
        scope: The start, and what may change. A new plan's stock is empty, and has no cap on moves.
        temperature: Scales that of a search for `Visits`. Where costs flatten, gains are smaller.
        array_code: Whether it is searched with no kernel. See `on`.
    """

    name: ClassVar[str] = "storage"
    measure: Pairs | Visits
    scope: Scope
    temperature: float = 1.0
    array_code: bool = False

    @property
    def maximise(self) -> bool:  # type: ignore[override]
        return isinstance(self.measure, Pairs)

    @classmethod
    def check_cases(cls) -> dict[str, Problem[Any]]:
        return {
            "pod contents": _random_case(copies=2, pairs=True),
            "polish": _random_case(copies=1),
            "polish (several slots a SKU)": _random_case(copies=2),
            "polish (put wall, metres)": _random_case(copies=1, curved=True),
        }

    def from_here(self, slots: Ints) -> "Storage":
        """For a search that starts at `slots`. Moves still count from today's stock."""
        return dataclasses.replace(self, scope=self.scope.from_here(slots))

    def on(self, backend: Backend) -> "Storage":
        """As that back end can search it: the kernels list the orders, and array code cannot."""
        return dataclasses.replace(self, array_code=not runs_kernel(backend, self._kernel))

    def prepare(self, backend: Backend) -> None:
        """Begins to build its kernel in the background, if that back end would build one."""
        threading.Thread(target=self.on, args=(backend,)).start()

    def goes_without(self, backend: Backend) -> bool:
        """Whether that back end cannot search it: with no kernel, it is beyond array code."""
        scope = self.scope
        if isinstance(self.measure, Visits):
            too_large = too_large_for_sets(self.measure, scope.start)
        else:
            too_large = scope.binds and narrow_pods(scope)[1] > _WIDEST_WITH_LIMITS
        return too_large and self.on(backend).array_code

    @property
    def _kernel(self) -> Kernel:
        if isinstance(self.measure, Visits):
            return polish_kernel(has_choice(self.scope.start))
        pods, width = narrow_pods(self.scope)
        return slot_swaps(len(pods), width)

    def checked(self, solution: Any) -> Ints:
        return self.scope.checked(
            checks.integers("solution", solution, ("pods", "slots"), least=-1)
        )

    def objective(self, solution: Ints) -> float:
        return self.measure.score(self.checked(solution))

    def search_space(self) -> SearchSpace[Ints]:
        measure, scope = self.measure, self.scope
        if isinstance(measure, Visits):
            kind = SetSpace if self.array_code else ListSpace
            return kind(measure, scope, self.temperature)
        if scope.binds:
            return PairSpace(measure, scope, self.array_code)
        copies = copies_in(scope.start, measure.affinity.shape[0])
        part = Reduced(measure.affinity, scope.rules.stock.slots, copies, Variant())
        return ReplenishmentSpace(part, measure.repeat)


def _random_case(copies: int, pairs: bool = False, curved: bool = False) -> Storage:
    rng = np.random.default_rng(0)
    skus, orders = 20, 300
    start = rng.permutation(np.repeat(np.arange(skus), copies)).reshape(-1, 5)
    scope = Scope.of(Rules.of_empty(start.shape, serial_names(skus, 0)), start)
    if pairs:
        scores = np.triu(rng.random((skus, skus)), 1)
        scores[scores < 0.9] = 0
        return Storage(Pairs(scipy.sparse.csr_array(scores + scores.T), repeat=0.5), scope)
    lines = scipy.sparse.csr_array(rng.random((orders, skus)) < 0.15, dtype=np.float32)
    visits = Visits(
        lines, np.linspace(0.5, 1.5, ages_for(orders)), rng.integers(skus, size=(skus, 4))
    )
    if curved:
        cost = orders * np.sqrt(np.linspace(0, 1, 50))
        visits = dataclasses.replace(
            visits,
            pod_cost=cost,
            pod_weight=1 + rng.random(len(start)),
            overload=Overload(np.append(rng.integers(100, size=skus), 0), 260, 0.5),
        )
    return Storage(visits, scope)
