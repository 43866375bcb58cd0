"""A warehouse that starts empty: every slot is free, and so is every pod's place."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.comparing import Trial, Way
from rmfs_gpu.planning.contents import Contents
from rmfs_gpu.planning.evidence import Outcome, visit_counts
from rmfs_gpu.planning.objective_choice import choose_settings
from rmfs_gpu.planning.pipeline import WAYS, Planner
from rmfs_gpu.planning.placement import place_pods, usable_locations
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.planning.simple_ways import shelved, simple_plans
from rmfs_gpu.planning.supply import with_known_units
from rmfs_gpu.problems.storage.filling import with_copies
from rmfs_gpu.problems.storage.reference import Scope
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import newest, replay, replay_seconds
from rmfs_gpu.warehouse.shelving import Shelving
from rmfs_gpu.warehouse.wall_sizes import WallSizes

_TRIAL_SHARE = 0.25  # of the first plan's time may go to choosing its objective
_PLACING_SHARE = 0.1  # of a plan's time is kept back for placing its pods
_PLACING_SECONDS = (2.0, 3.0)  # at least and at most; the rest of a long limit is for the contents
_LARGEST_PLACING_SHARE = 0.3  # if placing would take more, no time is kept back for it
_SECONDS_A_LINE = 3e-7  # to score


@dataclasses.dataclass(kw_only=True)
class NewPlan(Planner):
    """The tested plan keeps one slot for each SKU that appears later, and knows no more of it."""

    known_as = "a SKU of the older ones"
    floor: Floor
    shelving: Shelving
    solver: Solver  # for the search over affinities
    units_per_slot: Floats  # [skus], or NaN

    def __post_init__(self) -> None:
        self.goal.check_floor(self.floor)
        anywhere = self.goal.max_aisle_share is not None
        self.floor.require_connected(usable_locations(self.floor, self.shelving.shape[0], anywhere))

    def _known(self, older: Sparse) -> Ints:
        return np.asarray(older.indices)

    def _settings(self, lines: Sparse, budget: PlanBudget) -> ObjectiveSettings:
        score = ReplayScore(self.goal, lines, self.floor)
        return choose_settings(lines, self.shelving, budget.share(_TRIAL_SHARE), score)

    def _other_ways(
        self, lines: Sparse, settings: ObjectiveSettings, budget: PlanBudget, tested: bool
    ) -> dict[str, Way]:
        simple = self._simple_plans(lines, budget.seed)
        unweighted = dataclasses.replace(settings, drifts=False)
        return {name: self._placed(one, newest(lines), unweighted) for name, one in simple.items()}

    def _tested_plan(
        self,
        older: Sparse,
        newer: Sparse | None,
        settings: ObjectiveSettings,
        budget: PlanBudget,
        others: dict[str, Way],
    ) -> Way:
        replayed = newest(older) if newer is None else newer
        copies = settings.copies(older, self.shelving)
        seconds = replay_seconds(replayed, copies, self.goal.open_orders)
        budget = budget.less(WAYS * (seconds + WallSizes.seconds(replayed, copies)))
        return self._plan(older, settings, budget, None, [way.slots for way in others.values()])

    def _from_all_orders(
        self,
        name: str,
        trial: Trial,
        lines: Sparse,
        settings: ObjectiveSettings,
        budget: PlanBudget,
        notices: list[str],
    ) -> Way:
        if name != "plan":
            slots = self._simple_plans(lines, budget.seed)[name]
            placing = budget.less(self._replay_seconds(lines, settings))
            return self._placed(slots, lines, settings, placing.at_most(_PLACING_SECONDS[1]))
        tested = trial.ways["plan"]
        if trial.newer is None:
            return tested
        # Affinities may lead away from a plan for another goal, so it stays a candidate.
        starts = [] if self.goal.is_plain else [tested.slots]
        return self._plan(lines, settings, budget, tested.slots, starts)

    def _finished(self, outcome: Outcome, way: Way, notices: list[str]) -> Outcome:
        units = np.append(self.units_per_slot, 0)[way.slots]
        stock = with_known_units(dataclasses.replace(outcome.stock, quantity=units), False, notices)
        return dataclasses.replace(outcome, stock=stock)

    def _plan(
        self,
        lines: Sparse,
        settings: ObjectiveSettings,
        budget: PlanBudget,
        earlier: Ints | None,
        other_starts: list[Ints],
    ) -> Way:
        budget = budget.less(_SECONDS_A_LINE * lines.nnz)
        placing_seconds = float(np.clip(_PLACING_SHARE * budget.seconds, *_PLACING_SECONDS))
        if not budget.allows(placing_seconds / _LARGEST_PLACING_SHARE):
            placing_seconds = 0.0
        score = ReplayScore(self.goal, lines, self.floor).on_newest()
        if self.rules.restrict:
            start = score.best(other_starts) if earlier is None else earlier
        else:
            start = self.rules.stock.slots if earlier is None else earlier
            start = with_copies(start, settings.copies(lines, self.shelving))
        contents = Contents(
            lines,
            settings,
            Scope.of(self.rules, start),
            score,
            self.solver,
            carries_on=earlier is not None,
            other_starts=other_starts,
            free=None if self.rules.restrict else self.shelving.open,
        )
        slots = contents.searched(
            budget.less(placing_seconds + self._replay_seconds(lines, settings))
        )
        return self._placed(slots, lines, settings, budget)

    def _placed(
        self,
        slots: Ints,
        lines: Sparse,
        settings: ObjectiveSettings,
        budget: PlanBudget | None = None,
    ) -> Way:
        visits = replay(lines, slots, self.goal.open_orders)
        weight = settings.recency(lines.shape[0])
        location = place_pods(visits, weight, self.floor, budget, self.goal.max_aisle_share)
        return Way(slots, location, visits)

    def _simple_plans(self, lines: Sparse, seed: int) -> dict[str, Ints]:
        demand = visit_counts(lines)
        plans = simple_plans(demand, self.shelving.copies(demand), self.shelving.shape, seed)
        if not self.rules.restrict:
            return plans
        least = self.shelving.fixed.clip(1)
        claims = demand * self.shelving.open
        # The number of pods was chosen so that the SKUs fit in code order.
        in_code_order = np.repeat(np.arange(len(least)), least)
        for name, slots in plans.items():
            within = shelved(self.rules, slots[slots >= 0], least, claims)
            within = shelved(self.rules, in_code_order, least, claims) if within is None else within
            assert within is not None
            plans[name] = within
        return plans

    def _replay_seconds(self, lines: Sparse, settings: ObjectiveSettings) -> float:
        return replay_seconds(lines, settings.copies(lines, self.shelving), self.goal.open_orders)
