"""An order log in, a storage plan out, with the evidence for it."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.budget import PlanBudget
from rmfs_gpu.planning.contents import plan_contents, sparing_the_polish
from rmfs_gpu.planning.evidence import (
    Comparison,
    Evidence,
    PodLoads,
    Saving,
    lines_for,
    visit_counts,
)
from rmfs_gpu.planning.objective_choice import choose_settings
from rmfs_gpu.planning.outcome import Outcome
from rmfs_gpu.planning.placement import busiest_nearest, place_pods
from rmfs_gpu.planning.policies import simple_plans
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.orders import Names
from rmfs_gpu.warehouse.replay import replay
from rmfs_gpu.warehouse.shelving import Shelving
from rmfs_gpu.warehouse.stock import Stock
from rmfs_gpu.warehouse.traffic import traffic

_TESTED_SHARE = 0.55  # of the time goes to the plan that is tested, and the rest to the final one
_TRIAL_SHARE = 0.25  # of the first plan's time may go to choosing its objective
_PLACING_SHARE = 0.1  # of a plan's time is kept back for placing its pods
_LEAST_PLACING_SECONDS = 2.5  # with too little, `place_pods` skips its search
_MOST_PLACING_SECONDS = 5.0  # leaves the rest of a long limit to the pods' contents
_LARGEST_PLACING_SHARE = 0.25  # if placing would take more, no time is kept back for it
_MOST_HEAT_LINES = 200_000  # the newest lines, replayed to rank a simple way's pods
_SECONDS_AN_OFFER = 5e-8  # to replay, for each pod that holds a line's SKU
_SECONDS_A_LINE = 3e-7  # to score


@dataclasses.dataclass(frozen=True)
class Storage:
    """What each pod holds, and where it stands."""

    slots: Ints  # [pods, slots]
    location: Ints  # [pods]
    visits: Sparse  # [orders, pods], of the orders that it was made from


@dataclasses.dataclass(frozen=True)
class Planner:
    """Plans a warehouse that starts empty. `solver` is for the search over affinities."""

    skus: Names
    shelving: Shelving
    floor: Floor
    solver: Solver

    def run(self, lines: Sparse, holdout: float, budget: PlanBudget, notices: list[str]) -> Outcome:
        """Plan on the older orders, test on the newest, then carry on with them all.

        The tested plan keeps one slot for each SKU that appears later, and knows no more of it.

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
        first_budget = budget.share(_TESTED_SHARE) if tested else budget
        settings = choose_settings(older, self.shelving, first_budget.share(_TRIAL_SHARE))
        settings = sparing_the_polish(settings, self.shelving, orders)
        comparing_seconds = self._replay_seconds(lines, settings) * (1 if tested else 2)
        plan = self._plan(older, settings, first_budget.less(comparing_seconds), orders, None)
        evidence = self._compare(plan, older, newer if tested else None, budget.seed)
        if tested:
            plan = self._plan(lines, settings, budget, orders, plan.slots)
        stock = Stock.numbered(plan.slots, self.skus, first=1)
        return Outcome(stock, self.floor, plan.location, plan.visits, settings, evidence)

    def _plan(
        self,
        lines: Sparse,
        settings: ObjectiveSettings,
        budget: PlanBudget,
        max_orders: int,
        start: Ints | None,
    ) -> Storage:
        budget = budget.less(_SECONDS_A_LINE * lines.nnz)
        placing_seconds = max(_PLACING_SHARE * budget.seconds, _LEAST_PLACING_SECONDS)
        placing_seconds = min(placing_seconds, _MOST_PLACING_SECONDS)
        if not budget.allows(placing_seconds / _LARGEST_PLACING_SHARE):
            placing_seconds = 0.0
        searching = budget.less(placing_seconds + self._replay_seconds(lines, settings))
        slots = plan_contents(
            lines, settings, self.shelving, self.solver, searching, max_orders, start
        )
        visits = replay(lines, slots)
        weight = settings.recency(lines.shape[0])
        return Storage(slots, place_pods(visits, weight, self.floor, budget), visits)

    def _compare(self, plan: Storage, older: Sparse, newer: Sparse | None, seed: int) -> Evidence:
        """Replay the plan and the simple ways on `newer`, or else on the newest of `older`."""
        recent = newest(older)
        given = recent if newer is None else newer
        replayed = lines_for(given, older.indices)
        ways = {"plan": (replay(replayed, plan.slots), plan.location)}
        demand = visit_counts(older)
        copies = self.shelving.copies(demand)
        for name, slots in simple_plans(demand, copies, self.shelving.shape, seed).items():
            visits = replay(replayed, slots)
            past = visits if newer is None else replay(recent, slots)
            ways[name] = visits, busiest_nearest(visit_counts(past), self.floor)
        simple_ways = [way for name, way in ways.items() if name != "plan"]
        best_simple = min(simple_ways, key=lambda way: way[0].nnz)
        comparison = Comparison(
            held_out=newer is not None,
            planning_orders=older.shape[0],
            replayed_orders=given.shape[0],
            replayed_lines=int(given.nnz),
            unseen_sku_lines=int(given.nnz - replayed.nnz),
            traffic={
                name: traffic(visits, (self.floor, location))
                for name, (visits, location) in ways.items()
            },
            saving=Saving.between(best_simple[0], ways["plan"][0]),
            curve=[],
        )
        return Evidence(comparison, PodLoads.of(*best_simple), PodLoads.of(*ways["plan"]))

    def _replay_seconds(self, lines: Sparse, settings: ObjectiveSettings) -> float:
        return replay_seconds(lines, settings.copies(lines, self.shelving))


def replay_seconds(lines: Sparse, copies: Ints) -> float:
    """The likely time to replay `lines` [orders, skus], with `copies` [skus] slots a SKU."""
    return float(_SECONDS_AN_OFFER * copies[lines.indices].sum() + _SECONDS_A_LINE * lines.nnz)


def newest(lines: Sparse) -> Sparse:
    """The newest whole orders within `_MOST_HEAT_LINES` lines, or all if that leaves no line."""
    first_order = int(np.searchsorted(lines.indptr, lines.nnz - _MOST_HEAT_LINES))
    recent = lines[first_order:]
    return recent if recent.nnz else lines
