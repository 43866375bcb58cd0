"""The search for pod contents: first over pair affinities, then polished on the orders."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from rmfs_gpu._utils.checks import Bools, Ints, Sparse
from rmfs_gpu._utils.pair_matrices import top_of_rows
from rmfs_gpu.planning.affinity import ObjectiveSettings, affinity, with_families
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.planning.spare_slots import SpareSlots
from rmfs_gpu.planning.wall_model import pod_cost, waves
from rmfs_gpu.problems.storage.model import Storage
from rmfs_gpu.problems.storage.reference import MOST_ORDERS, Pairs, Scope, Visits, ages_for
from rmfs_gpu.problems.storage.space import narrow_pods
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.warehouse.slots import copies_in

_LEAST_SECONDS = 0.1  # with less, the budget is as good as spent
_POLISH_SECONDS = 0.5  # with less, setting it up would take most of it
# Of the time, for the affinities. With one slot a SKU they only give the polish its start. With
# several the polish can only estimate its gains, and at a wall the spare slots need time too.
_PAIR_SHARE = 0.12
_SCATTERED_PAIR_SHARE = 0.5
_WALL_PAIR_SHARE = 0.35
_PAIR_SECONDS = 2.0  # at least, since that search is the first to compile
# Their iterations where no limit was asked for. With several slots a SKU, more for more slots.
_PAIR_ITERATIONS = 25
_SLOTS_PER_PAIR_ITERATION = 12
_WIDEST_FOR_PAIRS = 64  # slots a pod; in a wider one, pairs say little of the visits
_POLISH_ITERATIONS = 60  # of its first run, likewise
_FLAT = 0.005  # of the visits; a run that saves no more is the last
_FLAT_WITH_LIMITS = 0.002  # likewise, since few moves save less in all
_PARTNERS = 16  # of each SKU, at which the polish aims its moves
_WALL_TEMPERATURE = 0.4  # a busy pod's cost is flat, so its swaps gain little
# The fitted window is stretched, since orders that need only busy pods free their places early.
_WINDOW_STRETCHES = (1.5, 2.5, 1.0)
_MOST_SLOTS_RETRIED = 1000  # a larger warehouse needs all its time for the first of them
_NO_KERNEL = (
    "this size needs its kernel, and so a GPU with CuPy, or a C++ compiler and backend=auto"
)


@dataclasses.dataclass(frozen=True)
class Contents:
    """The two searches, within a scope.

    Attributes:
        orders: [orders, skus], oldest first.
        settings: The objective.
        scope: The start, and what may change.
        score: Judges layouts by the plan's goal, which the searches only estimate.
        solver: For the affinities, where the scope does not bind. All else anneals.
        carries_on: Whether the start is an earlier search's result.
        other_starts: Layouts [pods, slots], from which the polish starts if they score better.
        free: [skus] whether its number of slots may change, if any may.
    """

    orders: Sparse
    settings: ObjectiveSettings
    scope: Scope
    score: ReplayScore
    solver: Solver = dataclasses.field(default_factory=Annealing)
    carries_on: bool = False
    other_starts: Sequence[Ints] = ()
    free: Bools | None = None

    def searched(self, budget: PlanBudget) -> Ints:
        """The SKU in each slot [pods, slots], or -1."""
        slots = self.scope.start
        if not self.scope.has_swaps:
            return slots
        if self.scope.binds and not budget.may_run("pod contents", _LEAST_SECONDS):
            budget.may_run("polish", _POLISH_SECONDS)
            return slots
        polish = self.polish_problem(slots, self.settings, sizes_only=True)
        polish.prepare(budget.backend)
        worth_polishing = self._affinity.nnz > 0 or not self.score.goal.is_plain
        if self._pairs_help(polish, budget):
            slots = self._by_pairs(budget, polish)
        slots = self._polish_start(slots, budget.share(0.5))
        if worth_polishing and polish.goes_without(budget.backend):
            budget.skipped.setdefault("polish", _NO_KERNEL)
        elif worth_polishing and budget.may_run("polish", _POLISH_SECONDS):
            slots = self._polished(slots, budget)
        if self.score.goal.max_aisle_share is None or self.scope.binds:
            return slots
        return self.score.best([slots, *self.other_starts])  # a pod may be too busy for any aisle

    def pair_problem(self) -> Storage:
        """What the first search solves."""
        return Storage(Pairs(self._affinity, self.settings.repeat), self.scope)

    def polish_problem(
        self, slots: Ints, settings: ObjectiveSettings, sizes_only: bool = False
    ) -> Storage:
        """What the second search solves, from `slots`. With `sizes_only`, it is not for solving."""
        lines = self._lines
        weight = settings.recency(ages_for(lines.shape[0]))
        window = settings.window
        if settings.open_orders is not None and settings.scattered:
            lines, weight = self._waves
            window = None
        visits = Visits(lines, weight, self._partners)
        limit = self.score.goal.max_aisle_share
        pod_weight = None if sizes_only else self.score.pod_weight(slots)
        if not sizes_only and (window or limit or pod_weight is not None):
            cost = lines.shape[0] * weight.mean() * pod_cost(lines, slots, window or 1.0, limit)
            visits = dataclasses.replace(visits, pod_cost=cost, pod_weight=pod_weight)
        if not sizes_only and (shares := self.score.share_limit):
            visits = dataclasses.replace(visits, overload=shares.overload(slots))
        temperature = 1.0 if window is None else _WALL_TEMPERATURE
        return Storage(visits, self.scope.from_here(slots), temperature=temperature)

    @functools.cached_property
    def _lines(self) -> Sparse:
        lines = with_families(self.orders) if self.settings.code_families else self.orders
        return lines[-MOST_ORDERS:] if lines.shape[0] > MOST_ORDERS else lines

    @functools.cached_property
    def _copies(self) -> Ints:
        return copies_in(self.scope.start, self.orders.shape[1])

    @functools.cached_property
    def _affinity(self) -> Sparse:
        return affinity(self._lines, self.settings, self._copies.clip(1))

    @functools.cached_property
    def _partners(self) -> Ints:
        return top_of_rows(self._affinity, _PARTNERS)[0]

    @functools.cached_property
    def _waves(self) -> tuple[Sparse, np.ndarray]:
        """[waves, skus], and [ages] how many waves of the real log each stands for."""
        assert self.settings.open_orders is not None
        recency = self.settings.recency(self._lines.shape[0])
        merged, each = waves(self._lines, recency, self._copies, self.settings.open_orders)
        return merged, np.full(ages_for(merged.shape[0]), each)

    @property
    def _shares_spare_slots(self) -> bool:
        at_a_wall = self.settings.open_orders is not None and self.settings.scattered
        return at_a_wall and self.free is not None and bool((self._copies[self.free] > 1).any())

    def _pairs_help(self, polish: Storage, budget: PlanBudget) -> bool:
        """Whether they give a better start than the polish has, or than it would soon find."""
        width = narrow_pods(self.scope)[1]
        if not self._affinity.nnz or self.scope.start.shape[1] == 1:
            return False
        needed = self.settings.scattered or not isinstance(self.solver, Annealing)
        if needed or polish.goes_without(budget.backend):
            return True
        return not self.carries_on and width <= _WIDEST_FOR_PAIRS

    def _by_pairs(self, budget: PlanBudget, polish: Storage) -> Ints:
        problem = self.pair_problem()
        if problem.goes_without(budget.backend):
            if self.settings.scattered:
                budget.skipped.setdefault("pod contents", "the pods are too wide for it")
            return self.scope.start
        share, enough = _PAIR_SHARE, _PAIR_ITERATIONS
        if self.settings.scattered:
            share = _WALL_PAIR_SHARE if self._shares_spare_slots else _SCATTERED_PAIR_SHARE
            enough += int(self._copies.sum()) // _SLOTS_PER_PAIR_ITERATION
        if budget.allows(2 * _POLISH_SECONDS) and not polish.goes_without(budget.backend):
            seconds = budget.seconds
            budget = budget.at_most(max(share * seconds, min(_PAIR_SECONDS, seconds / 2)))
        initial = self.scope.start if self.carries_on else None
        solver = Annealing() if self.scope.binds else self.solver  # a crossover would break rules
        return budget.search("pod contents", problem, solver, enough, initial).solution

    def _polish_start(self, slots: Ints, budget: PlanBudget) -> Ints:
        """`slots`, or another layout if that replays better."""
        score = self.score
        if self.scope.binds:
            return slots if score.goal.is_plain else score.best([slots, self.scope.start])
        if self.other_starts and not budget.interrupted.is_set():
            # A pod that is too busy is no reason to start afresh, since the polish splits it.
            slots = score.cheapest([slots, *self.other_starts])
        if self._shares_spare_slots:
            assert self.settings.open_orders is not None
            assert self.free is not None
            weight = self.settings.recency(self._lines.shape[0])
            spare = SpareSlots(self._lines, weight, self.settings.open_orders, self.free)
            slots = score.best([spare.shared(slots, budget), slots])
        if score.goal.in_metres or score.goal.robots:
            # Of equal pods an order takes the first, so the first should be the nearest.
            busiest_first = np.argsort(-visit_counts(score.visits(slots)), kind="stable")
            slots = score.best([slots[busiest_first], slots])
        return slots

    def _polished(self, slots: Ints, budget: PlanBudget) -> Ints:
        """At a wall, a small warehouse is polished for several windows, and replay chooses."""
        attempts = [self.settings]
        if (window := self.settings.window) is not None and not self.settings.scattered:
            retried = self._copies.sum() <= _MOST_SLOTS_RETRIED
            attempts = [
                dataclasses.replace(self.settings, window=1 + stretch * (window - 1))
                for stretch in (_WINDOW_STRETCHES if retried else _WINDOW_STRETCHES[:1])
            ]
        for number, settings in enumerate(attempts):
            if number and not budget.allows(_POLISH_SECONDS):
                break
            polished = budget.share(1 / (len(attempts) - number)).search_until_flat(
                "polish",
                self.polish_problem(slots, settings).from_here,
                Annealing(),
                slots,
                _POLISH_ITERATIONS,
                _FLAT_WITH_LIMITS if self.scope.binds else _FLAT,
            )
            slots = polished if self.score.goal.is_plain else self.score.best([polished, slots])
        return slots
