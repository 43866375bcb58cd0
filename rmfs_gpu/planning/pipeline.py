"""An order log in, a storage plan out, with the evidence for it."""

import dataclasses
from collections.abc import Callable

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.aisle_limit import busiest_share, unmet
from rmfs_gpu.planning.budget import TESTED_SHARE, PlanBudget
from rmfs_gpu.planning.comparing import (
    Storage,
    Trial,
    limit_and_fallback_notices,
    wall_sizes_seconds,
)
from rmfs_gpu.planning.contents import plan_contents, sparing_the_polish
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.objective_choice import choose_settings
from rmfs_gpu.planning.outcome import Outcome
from rmfs_gpu.planning.placement import place_pods, usable_locations
from rmfs_gpu.planning.policies import simple_plans
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.planning.reslotting.model import Scope
from rmfs_gpu.planning.reslotting.rules import Rules
from rmfs_gpu.planning.reslotting.searching import best_layout
from rmfs_gpu.planning.supply import with_units
from rmfs_gpu.planning.within_rules import shelved
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.orders import Names
from rmfs_gpu.warehouse.replay import lines_for, replay, replay_seconds
from rmfs_gpu.warehouse.shelving import Shelving
from rmfs_gpu.warehouse.stock import Stock

_TRIAL_SHARE = 0.25  # of the first plan's time may go to choosing its objective
_PLACING_SHARE = 0.1  # of a plan's time is kept back for placing its pods
_LEAST_PLACING_SECONDS = 2.5  # with too little, `place_pods` skips its search
_MOST_PLACING_SECONDS = 5.0  # leaves the rest of a long limit to the pods' contents
_LARGEST_PLACING_SHARE = 0.25  # if placing would take more, no time is kept back for it
_SECONDS_A_LINE = 3e-7  # to score


@dataclasses.dataclass(frozen=True)
class Planner:
    """Plans a warehouse that starts empty. `solver` is for the search over affinities."""

    skus: Names
    shelving: Shelving
    floor: Floor
    solver: Solver
    goal: Goal = dataclasses.field(default_factory=Goal)
    rules: Rules | None = None  # of an empty stock, if there are any
    units_per_slot: Floats | None = None  # [skus], or NaN

    def __post_init__(self) -> None:
        self.goal.check_floor(self.floor)
        anywhere = self.goal.max_aisle_share is not None
        self.floor.require_connected(usable_locations(self.floor, self.shelving.shape[0], anywhere))

    @property
    def slots(self) -> int:
        return self.shelving.slots

    def run(self, lines: Sparse, holdout: float, budget: PlanBudget, notices: list[str]) -> Outcome:
        """Plan on the older orders, test on the newest, then carry on with them all.

        The tested plan keeps one slot for each SKU that appears later, and knows no more of it.
        If it does not beat the best simple way to store, that way is written.

        Args:
            lines: [orders, skus], oldest first.
            holdout: The share of newest orders to test on.
            budget: For all the searches.
            notices: Remarks for the user are appended to it.
        """
        orders = lines.shape[0]
        cut = orders - round(holdout * orders)
        older = lines[:cut]
        newer = lines[cut:]
        if holdout and not lines_for(newer, older.indices).nnz:
            notices.append("no held-out order names a SKU of the older ones, so none is held out")
            older = lines
            cut = orders
        tested = cut < orders
        first_budget = budget.share(TESTED_SHARE) if tested else budget
        score = ReplayScore(self.goal, older, self.floor)
        settings = choose_settings(older, self.shelving, first_budget.share(_TRIAL_SHARE), score)
        settings = sparing_the_polish(settings, self.shelving, orders)
        comparing_seconds = self._replay_seconds(lines, settings) * (1 if tested else 2)
        copies = self.shelving.copies(visit_counts(older))
        comparing_seconds += wall_sizes_seconds(newer if tested else older, copies)
        simple = self._simple_plans(older, budget.seed)
        plan = self._plan(
            older, settings, first_budget.less(comparing_seconds), orders, None, [*simple.values()]
        )
        out_of_time = first_budget.ran_out()
        trial = Trial(plan, simple, older, newer if tested else None, self.goal, self.floor)

        def from_all_orders(name: str) -> Storage:
            if name != "plan":
                return self._simple_way(name, lines, settings, budget)
            if not tested:
                return plan
            # Affinities may lead away from a plan for another goal, so it stays a candidate.
            starts = [] if self.goal.is_plain else [plan.slots]
            return self._plan(lines, settings, budget, orders, plan.slots, starts)

        written, way = self._first_within_limit(trial.ranking(), from_all_orders)
        evidence = trial.evidence(written)
        notices += limit_and_fallback_notices(evidence.comparison)
        stock = Stock.numbered(way.slots, self.skus, first=1)
        if self.rules:
            stock = dataclasses.replace(stock, size=self.rules.stock.size)
        if self.units_per_slot is not None:
            stock = with_units(stock, np.append(self.units_per_slot, 0)[way.slots], notices)
        parts = stock, self.floor, way.location, way.visits, settings, evidence
        return Outcome(*parts, out_of_time=out_of_time)

    def _first_within_limit(
        self, ranking: list[str], make: Callable[[str], Storage]
    ) -> tuple[str, Storage]:
        """The first way in `ranking` that keeps the limit on aisles, and its name."""
        shares = []
        for name in ranking:
            way = make(name)
            if way.keeps_limit(self.goal, self.floor):
                return name, way
            shares.append(busiest_share(visit_counts(way.visits), self.floor, way.location))
        best = "in the most even plan that was found"
        raise unmet(self.goal.max_aisle_share, "", best, min(shares))

    def _plan(
        self,
        lines: Sparse,
        settings: ObjectiveSettings,
        budget: PlanBudget,
        max_orders: int,
        start: Ints | None,
        other_starts: list[Ints],
    ) -> Storage:
        budget = budget.less(_SECONDS_A_LINE * lines.nnz)
        placing_seconds = max(_PLACING_SHARE * budget.seconds, _LEAST_PLACING_SECONDS)
        placing_seconds = min(placing_seconds, _MOST_PLACING_SECONDS)
        if not budget.allows(placing_seconds / _LARGEST_PLACING_SHARE):
            placing_seconds = 0.0
        searching = budget.less(placing_seconds + self._replay_seconds(lines, settings))
        score = ReplayScore(self.goal, lines, self.floor).on_newest()
        if self.rules:
            start = score.best(other_starts) if start is None else start
            scope = Scope(self.rules, start, self.rules.fixed, start.size)
            slots = best_layout(lines, settings, scope, searching, max_orders, score)
            return self._placed(slots, lines, settings, budget)
        slots = plan_contents(
            lines,
            settings,
            self.shelving,
            self.solver,
            searching,
            max_orders,
            start,
            score,
            other_starts,
        )
        return self._placed(slots, lines, settings, budget)

    def _simple_way(
        self, name: str, lines: Sparse, settings: ObjectiveSettings, budget: PlanBudget
    ) -> Storage:
        slots = self._simple_plans(lines, budget.seed)[name]
        placing = budget.less(self._replay_seconds(lines, settings))
        return self._placed(slots, lines, settings, placing.at_most(_MOST_PLACING_SECONDS))

    def _placed(
        self, slots: Ints, lines: Sparse, settings: ObjectiveSettings, budget: PlanBudget
    ) -> Storage:
        visits = replay(lines, slots, self.goal.open_orders)
        weight = settings.recency(lines.shape[0])
        location = place_pods(visits, weight, self.floor, budget, self.goal.max_aisle_share)
        return Storage(slots, location, visits)

    def _simple_plans(self, lines: Sparse, seed: int) -> dict[str, Ints]:
        demand = visit_counts(lines)
        plans = simple_plans(demand, self.shelving.copies(demand), self.shelving.shape, seed)
        if self.rules is None:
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
        copies = settings.copies(lines, self.shelving)
        return replay_seconds(lines, copies, self.goal.open_orders)
