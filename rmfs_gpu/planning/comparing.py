"""A plan for an empty warehouse beside the simple ways to store, on orders that none has seen."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.aisle_limit import is_within
from rmfs_gpu.planning.evidence import LABELS, Comparison, Evidence, PodLoads, Saving, visit_counts
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.placement import place_pods
from rmfs_gpu.planning.wall_sizes import WallSizes
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import lines_for, newest, orders_with_lines, replay
from rmfs_gpu.warehouse.traffic import Traffic, traffic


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
        recent = newest(older)
        self._given = recent if newer is None else newer
        self._lines = lines_for(self._given, older.indices)
        self._ways = {"plan": plan}
        self._visits = {"plan": replay(self._lines, plan.slots, goal.open_orders)}
        for name, slots in simple.items():
            self._visits[name] = replay(self._lines, slots, goal.open_orders)
            past = self._visits[name] if newer is None else replay(recent, slots, goal.open_orders)
            location = place_pods(past, np.ones(past.shape[0]), floor, None, goal.max_aisle_share)
            self._ways[name] = Storage(slots, location, past)
        orders = orders_with_lines(self._lines)
        self._traffic: dict[str, Traffic] = {
            name: traffic(visits, (floor, self._ways[name].location), orders)
            for name, visits in self._visits.items()
        }
        layouts = {name: way.slots for name, way in self._ways.items()}
        self._wall_sizes = WallSizes.replayed(self._lines, layouts, goal.open_orders)

    def ranking(self) -> list[str]:
        """The ways, best first. The plan must win outright, and the limit on aisles comes first."""

        def rank(name: str) -> tuple[bool, float, bool]:
            over_limit = not self._ways[name].keeps_limit(self._goal, self._floor)
            return over_limit, self._goal.cost(self._traffic[name]), name == "plan"

        return sorted(self._ways, key=rank)

    def evidence(self, written: str) -> Evidence:
        """The comparison, in which the way named `written` stands for the plan."""
        simple = [name for name in self._ways if name != "plan"]
        best = min(simple, key=lambda name: self._goal.cost(self._traffic[name]))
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
            simple_written=None if written == "plan" else written,
            searched=None if written == "plan" else self._traffic["plan"],
        )
        before, after = (
            PodLoads.of(self._visits[name], self._ways[name].location) for name in (best, written)
        )
        return Evidence(comparison, before, after)

    def why_simple(self, written: str) -> str:
        """A notice for the user, when the simple way of that name is written."""
        searched = self._goal.cost(self._traffic["plan"])
        simple = self._goal.cost(self._traffic[written])
        orders = "held-out" if self._held_out else "planning"
        reason = (
            f"the searched plan did not beat it on the {orders} orders ({searched:.2f} "
            f"{self._goal.unit} an order, against {simple:.2f})"
        )
        if searched < simple:
            reason = "no places within max_aisle_share were found for the searched plan"
        return f"storage {LABELS[written]} is written instead, since {reason}"
