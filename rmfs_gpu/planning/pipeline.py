"""An order log in, a storage plan out, with the evidence for it."""

import dataclasses

import numpy as np

from rmfs_gpu.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import Recipe
from rmfs_gpu.planning.contents import plan_contents
from rmfs_gpu.planning.effort import Effort
from rmfs_gpu.planning.placement import busiest_nearest, place_pods
from rmfs_gpu.planning.policies import simple_plans
from rmfs_gpu.planning.recipes import choose_recipe
from rmfs_gpu.planning.shelving import Shelving
from rmfs_gpu.search.solver import Solver
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import replay
from rmfs_gpu.warehouse.traffic import Traffic, traffic

_TESTED_SHARE = 0.55  # of the time goes to the plan that is tested, and the rest to the final one
_TRIAL_SHARE = 0.25
_PLACING_SHARE, _MOST_PLACING = 0.1, 5.0  # of a plan's time, and in seconds
_MOST_HEAT_LINES = 200_000  # the newest lines, replayed to rank a simple way's pods
_SECONDS_AN_OFFER = 5e-8  # to replay, for each pod that holds a line's SKU
_SECONDS_A_LINE = 3e-7  # to score


@dataclasses.dataclass(frozen=True)
class Comparison:
    """The plan beside simple ways to store, all made from some orders and replayed on others."""

    held_out: bool  # false if there were none to hold out, so that the plan has seen these orders
    planning_orders: int
    replayed_orders: int
    replayed_lines: int
    unseen_sku_lines: int  # name a SKU that was in no planning order; left out for every way
    traffic: dict[str, Traffic]  # "plan" first

    @property
    def best_simple(self) -> str:
        return min(list(self.traffic)[1:], key=lambda name: self.traffic[name].pod_visits)

    @property
    def gain(self) -> float:
        """The share of pod visits saved, against the best simple way."""
        return 1 - self.traffic["plan"].pod_visits / self.traffic[self.best_simple].pod_visits


@dataclasses.dataclass(frozen=True)
class Plan:
    slots: Ints  # [pods, slots]
    location: Ints  # [pods]
    visits: Sparse  # [orders, pods], of the orders that it was made from


@dataclasses.dataclass(frozen=True)
class Planner:
    shelving: Shelving
    floor: Floor
    solver: Solver

    def run(
        self, lines: Sparse, holdout: float, effort: Effort, notices: list[str]
    ) -> tuple[Plan, Recipe, Comparison]:
        """Plan on the older orders, test on the newest, then carry on with them all.

        The tested plan keeps one slot for each SKU that appears later, and knows no more of it.
        """
        orders = lines.shape[0]
        cut = orders - round(holdout * orders)
        older, newer = lines[:cut], lines[cut:]
        if holdout and not _known_lines(newer, older).nnz:
            notices.append("no held-out order names a SKU of the older ones, so none is held out")
            older, cut = lines, orders
        tested = cut < orders
        first = effort.share(_TESTED_SHARE) if tested else effort
        recipe = choose_recipe(older, self.shelving, first.share(_TRIAL_SHARE))
        first = first.less(self._replay_seconds(lines, recipe) * (1 if tested else 2))
        plan = self._plan(older, recipe, first, orders, None)
        comparison = self._compare(plan, older, newer if tested else None, effort.seed)
        if tested:
            plan = self._plan(lines, recipe, effort, orders, plan.slots)
        return plan, recipe, comparison

    def _plan(
        self, lines: Sparse, recipe: Recipe, effort: Effort, room: int, start: Ints | None
    ) -> Plan:
        effort = effort.less(_SECONDS_A_LINE * lines.nnz)
        placing = min(max(_PLACING_SHARE * effort.seconds, 2.5), _MOST_PLACING)
        placing *= effort.allows(4 * placing)
        searching = effort.less(placing + self._replay_seconds(lines, recipe))
        slots = plan_contents(lines, recipe, self.shelving, self.solver, searching, room, start)
        visits = replay(lines, slots)
        weight = recipe.recency(lines.shape[0])
        return Plan(slots, place_pods(visits, weight, self.floor, effort), visits)

    def _compare(self, plan: Plan, older: Sparse, newer: Sparse | None, seed: int) -> Comparison:
        recent = older[int(np.searchsorted(older.indptr, older.nnz - _MOST_HEAT_LINES)) :]
        recent = recent if recent.nnz else older
        given = recent if newer is None else newer
        replayed = _known_lines(given, older)
        found = {"plan": traffic(replay(replayed, plan.slots), (self.floor, plan.location))}
        demand = np.bincount(older.indices, minlength=older.shape[1])
        copies = self.shelving.copies(demand)
        for name, slots in simple_plans(demand, copies, self.shelving.shape, seed).items():
            visits = replay(replayed, slots)
            past = visits if newer is None else replay(recent, slots)
            location = busiest_nearest(np.bincount(past.indices, minlength=len(slots)), self.floor)
            found[name] = traffic(visits, (self.floor, location))
        return Comparison(
            held_out=newer is not None,
            planning_orders=older.shape[0],
            replayed_orders=given.shape[0],
            replayed_lines=int(given.nnz),
            unseen_sku_lines=int(given.nnz - replayed.nnz),
            traffic=found,
        )

    def _replay_seconds(self, lines: Sparse, recipe: Recipe) -> float:
        offers = recipe.copies(lines, self.shelving)[lines.indices].sum()
        return float(_SECONDS_AN_OFFER * offers + _SECONDS_A_LINE * lines.nnz)


def _known_lines(lines: Sparse, older: Sparse) -> Sparse:
    known = lines.copy()
    known.data *= np.bincount(older.indices, minlength=older.shape[1])[known.indices] > 0
    known.eliminate_zeros()
    return known
