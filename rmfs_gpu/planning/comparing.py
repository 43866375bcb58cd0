"""A plan for an empty warehouse beside the simple ways to store, on orders that none has seen."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.aisle_limit import is_within
from rmfs_gpu.planning.evidence import (
    LABELS,
    Comparison,
    Evidence,
    PodLoads,
    Saving,
    best_simple,
    visit_counts,
)
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.placement import place_pods
from rmfs_gpu.planning.wall_sizes import WallSizes
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import lines_for, newest, orders_with_lines, replay
from rmfs_gpu.warehouse.traffic import Traffic, traffic

_IF_EQUAL = ("sales_rank", "sku_code", "plan", "random")  # the first is the easiest to keep up


@dataclasses.dataclass(frozen=True)
class Storage:
    """What each pod holds, and where it stands."""

    slots: Ints  # [pods, slots]
    location: Ints  # [pods]
    visits: Sparse  # [orders, pods], of the orders that it was made from

    def keeps_limit(self, goal: Goal, floor: Floor) -> bool:
        return is_within(visit_counts(self.visits), floor, self.location, goal.max_aisle_share)


class Trial:
    """Replays the ways to store on `newer`, or else on the newest of `older`.

    Args:
        plan: Made from `older`.
        simple: Slots [pods, slots] by name, likewise. Their busiest pods are put nearest.
        older: [orders, skus] the planning orders.
        newer: [orders, skus] the held-out ones, if there are any.
        goal: How orders are picked, and what counts.
        floor: The locations.
    """

    def __init__(
        self,
        plan: Storage,
        simple: dict[str, Ints],
        older: Sparse,
        newer: Sparse | None,
        goal: Goal,
        floor: Floor,
    ) -> None:
        self._goal = goal
        self._floor = floor
        self._planning_orders = older.shape[0]
        self._held_out = newer is not None
        self._recent = newest(older)
        self._given = self._recent if newer is None else newer
        self._lines = lines_for(self._given, older.indices)
        self._ways = {"plan": plan} | {name: self._placed(slots) for name, slots in simple.items()}
        self._visits = {name: self._replayed(name) for name in self._ways}
        self._traffic = {
            name: self._traffic_of(name, visits, self._lines)
            for name, visits in self._visits.items()
        }
        self._over_limit = [
            name for name, way in self._ways.items() if not way.keeps_limit(goal, floor)
        ]
        layouts = {name: way.slots for name, way in self._ways.items()}
        self._wall_sizes = WallSizes.replayed(self._lines, layouts, goal.open_orders)

    def ranking(self) -> list[str]:
        """The ways, best first. The limit on aisles comes before the cost."""
        costs = [self._cost(name) for name in self._ways]

        def rank(name: str) -> tuple[bool, float, float, int]:
            tied = costs.count(self._cost(name)) > 1
            planning_cost = self._planning_cost(name) if tied else 0.0
            return name in self._over_limit, self._cost(name), planning_cost, _IF_EQUAL.index(name)

        return sorted(self._ways, key=rank)

    def evidence(self, written: str) -> Evidence:
        """The comparison, in which the way named `written` stands for the plan.

        Any way that ranks above it is taken to have broken the limit on aisles with all orders.
        """
        ranking = self.ranking()
        passed_over = ranking[: ranking.index(written)]
        over_limit = sorted({*self._over_limit, *passed_over} - {written})
        simple_written = None if written == "plan" else written
        best = simple_written or best_simple(self._traffic, self._goal, over_limit)
        by_size = self._wall_sizes.pod_visits
        comparison = Comparison(
            held_out=self._held_out,
            planning_orders=self._planning_orders,
            replayed_orders=self._given.shape[0],
            replayed_lines=int(self._given.nnz),
            unseen_sku_lines=int(self._given.nnz - self._lines.nnz),
            traffic=self._traffic | {"plan": self._traffic[written]},
            saving=Saving.between(self._visits[best], self._visits[written]),
            curve=[],
            goal=self._goal,
            wall_sizes=dataclasses.replace(
                self._wall_sizes, pod_visits=by_size | {"plan": by_size[written]}
            ),
            simple_written=simple_written,
            searched=self._traffic["plan"] if simple_written else None,
            over_limit=over_limit,
        )
        before, after = (
            PodLoads.of(self._visits[name], self._ways[name].location) for name in (best, written)
        )
        return Evidence(comparison, before, after)

    def _placed(self, slots: Ints) -> Storage:
        past = replay(self._recent, slots, self._goal.open_orders)
        weight = np.ones(past.shape[0])
        location = place_pods(past, weight, self._floor, None, self._goal.max_aisle_share)
        return Storage(slots, location, past)

    def _replayed(self, name: str) -> Sparse:
        way = self._ways[name]
        if name != "plan" and not self._held_out:  # these are the orders that placed its pods
            return way.visits
        return replay(self._lines, way.slots, self._goal.open_orders)

    def _traffic_of(self, name: str, visits: Sparse, lines: Sparse) -> Traffic:
        return traffic(visits, (self._floor, self._ways[name].location), orders_with_lines(lines))

    def _cost(self, name: str) -> float:
        return self._goal.cost(self._traffic[name])

    def _planning_cost(self, name: str) -> float:
        visits = replay(self._recent, self._ways[name].slots, self._goal.open_orders)
        return self._goal.cost(self._traffic_of(name, visits, self._recent))


def wall_sizes_seconds(lines: Sparse, copies: Ints) -> float:
    """The likely time to replay every way at every wall size, with `copies` [skus] slots a SKU."""
    return len(_IF_EQUAL) * WallSizes.seconds(lines, copies)


def limit_and_fallback_notices(comparison: Comparison) -> list[str]:
    """For the user: which ways broke the limit on aisles, and why a simple way is written."""
    goal = comparison.goal
    notices = []
    if ruled_out := [LABELS[name] for name in comparison.over_limit if name != "plan"]:
        notices.append(
            f"no places within max_aisle_share were found for storage {' or '.join(ruled_out)}"
        )
    if comparison.simple_written and comparison.searched:
        orders = "held-out" if comparison.held_out else "planning"
        reason = (
            f"the searched plan did not beat it on the {orders} orders "
            f"({goal.cost(comparison.searched):.2f} {goal.unit} an order, against "
            f"{goal.cost(comparison.traffic['plan']):.2f})"
        )
        if "plan" in comparison.over_limit:
            reason = "no places within max_aisle_share were found for the searched plan"
        way = LABELS[comparison.simple_written]
        notices.append(f"storage {way} is written instead, since {reason}")
    return notices
