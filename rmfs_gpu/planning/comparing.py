"""Ways to store, side by side on orders that none has seen: which is written, and what it saves."""

import dataclasses
import math

import numpy as np

from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.aisle_limit import is_within
from rmfs_gpu.planning.evidence import (
    FEWEST_ORDERS,
    LABELS,
    Comparison,
    Evidence,
    Milestone,
    PodLoads,
    Saving,
    visit_counts,
)
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.moves.groups import Group, layouts
from rmfs_gpu.planning.moves.measure import Measure
from rmfs_gpu.planning.moves.pod_moves import Trade
from rmfs_gpu.planning.pod_share import ShareLimit, with_queues
from rmfs_gpu.planning.throughput import Simulated, compared
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import lines_for, newest, orders_with_lines, replay
from rmfs_gpu.warehouse.traffic import Traffic, traffic
from rmfs_gpu.warehouse.wall_sizes import WallSizes

MILESTONES = 16  # points on the curve of savings, each of which takes a replay
UNMOVED = "unmoved"  # the way that only fills slots and mends rules; it is never shown
_IF_EQUAL = ("sales_rank", "sku_code", "plan", "random")  # on a tie, the easiest to keep up wins


@dataclasses.dataclass(frozen=True)
class Way:
    """What each pod holds and where it stands, with any moves that lead there from today."""

    slots: Ints  # [pods, slots]
    location: Ints | None  # [pods], if it is known
    visits: Sparse | None = None  # [orders, pods] of the orders that it was made from, if any
    groups: list[Group] = dataclasses.field(default_factory=list)
    trades: list[Trade] = dataclasses.field(default_factory=list)

    @property
    def moves(self) -> int:
        return sum(group.moves for group in self.groups)

    def keeps_limit(self, goal: Goal, floor: Floor | None) -> bool:
        if floor is None or self.location is None or self.visits is None:
            return True
        return is_within(visit_counts(self.visits), floor, self.location, goal.max_aisle_share)


@dataclasses.dataclass
class Trial:
    """Replays `ways`, of which "plan" is the one that was searched for.

    Attributes:
        ways: By name. Those that were made from orders may be written in the plan's place.
        older: [orders, skus] from which they were made.
        newer: The held-out orders, if there are any.
        known: The SKUs that every way has had a chance to place. Other lines are left out.
        goal: How orders are picked, and what counts.
        floor: The locations, if it is known where pods stand.
        measure: What slot moves must save.
        share_limit: On a pod's lines. With a fleet, the simulator judges in its place.
    """

    ways: dict[str, Way]
    older: Sparse
    newer: Sparse | None
    known: Ints
    goal: Goal
    floor: Floor | None
    measure: Measure
    share_limit: ShareLimit | None = None

    def __post_init__(self) -> None:
        recent = newest(self.older)
        self._recent = recent if lines_for(recent, self.known).nnz else self.older
        self._given = self._recent if self.newer is None else self.newer
        self._lines = lines_for(self._given, self.known)
        self._visits = {name: self._replayed(way.slots) for name, way in self.ways.items()}
        self._traffic = {
            name: self._traffic_of(way, self._visits[name], self._lines)
            for name, way in self.ways.items()
        }
        self._over_limit = [
            name for name, way in self.ways.items() if not way.keeps_limit(self.goal, self.floor)
        ]
        self._runs = {
            name: self._simulated(way) for name, way in self.ways.items() if self.goal.robots
        }
        self._evidence: dict[str, Evidence] = {}  # by the way that is written
        limit = None if self._runs else self.share_limit
        self._excess = {
            name: limit.excess(way.slots) if limit else 0.0 for name, way in self.ways.items()
        }
        self._in_vain = self._moves_in_vain()

    def ranking(self) -> list[str]:
        """The ways that may be written, best first. The limit on aisles comes before the cost.

        Moves take labour, so they must save more than chance would.
        """
        if self._in_vain:
            return [UNMOVED, "plan"]
        names = [
            name for name in _IF_EQUAL if name in self.ways and self.ways[name].visits is not None
        ]
        costs = [self._cost(name) for name in names]

        def rank(name: str) -> tuple[bool, float, float]:
            cost = self._cost(name)
            planning_cost = 0.0
            if costs.count(cost) > 1:
                way = self.ways[name]
                visits = replay(self._recent, way.slots, self.goal.open_orders)
                planning_cost = self.goal.cost(self._traffic_of(way, visits, self._recent))
            return name in self._over_limit, cost, planning_cost

        return sorted(names, key=rank)

    def pod_moves_in_vain(self, name: str, without: Way) -> bool:
        """Whether enough orders show that the way does as well `without` some of its pod moves."""
        if without.trades == self.ways[name].trades:
            return False
        if orders_with_lines(self._lines) < FEWEST_ORDERS:
            return False
        if self._runs:
            return self._runs[name].rate <= self._simulated(without).rate
        moved = self._traffic[name].travel
        unmoved = self._traffic_of(without, self._visits[name], self._lines).travel
        assert moved is not None
        assert unmoved is not None
        return moved.robot_metres_per_order >= unmoved.robot_metres_per_order

    def replace(self, name: str, way: Way) -> None:
        """With a way whose pods hold the same, and stand elsewhere."""
        self.ways[name] = way
        self._evidence.clear()
        self._traffic[name] = self._traffic_of(way, self._visits[name], self._lines)
        if self._runs:
            self._runs[name] = self._simulated(way)

    def evidence(self, written: str, stored: Ints) -> Evidence:
        """The comparison, in which the way named `written` stands for the plan.

        Any way that ranks above it is taken to have broken the limit on aisles with all orders.
        `stored` [pods, slots] is today's stock.
        """
        if written in self._evidence:
            return self._evidence[written]
        ranking = self.ranking()
        shown = {name: name for name in self.ways if name != UNMOVED} | {"plan": written}
        passed_over = ranking[: ranking.index(written)]
        over_limit = sorted({*self._over_limit, *passed_over} - {written, UNMOVED})
        simple_written = written if written not in ("plan", UNMOVED) else None
        rows = {name: self._traffic[way] for name, way in shown.items()}
        best = simple_written or min(
            (name for name in shown if name != "plan"),
            key=lambda name: (name in over_limit, self._cost(name)),
        )
        runs = {name: self._runs[way] for name, way in shown.items() if self._runs}
        throughput = compared(runs, best) if runs else None
        slots = {name: self.ways[way].slots for name, way in shown.items()}
        comparison = Comparison(
            held_out=self.newer is not None,
            planning_orders=self.older.shape[0],
            replayed_orders=self._given.shape[0],
            replayed_lines=int(self._given.nnz),
            unseen_sku_lines=int(self._given.nnz - self._lines.nnz),
            traffic=rows,
            best_simple=best,
            saving=Saving.between(self._visits[best], self._visits[written]),
            curve=self._curve(self.ways[written], stored, self._visits[best]),
            goal=self.goal,
            wall_sizes=WallSizes.replayed(self._lines, slots, self.goal.open_orders),
            simple_written=simple_written,
            searched=self._traffic["plan"] if simple_written else None,
            over_limit=over_limit,
            overloaded={
                name: self._excess[way] for name, way in shown.items() if self._excess[way]
            },
            throughput=throughput,
        )
        before, after = (
            PodLoads.of(self._visits[name], self.ways[name].location) for name in (best, written)
        )
        return self._evidence.setdefault(written, Evidence(comparison, before, after))

    def notices(self, comparison: Comparison, out_of_time: bool) -> list[str]:
        """For the user: which ways broke a limit, and why another way is written."""
        goal = self.goal
        notices = [self._in_vain] if self._in_vain and not out_of_time else []
        if ruled_out := [LABELS[name] for name in comparison.over_limit if name != "plan"]:
            notices.append(
                "no placement within max_aisle_share was found for storage "
                + " or ".join(ruled_out)
            )
        if overloaded := [LABELS[name] for name in comparison.overloaded if name != "plan"]:
            notices.append(
                f"the {goal.stations} stations would queue for one pod with storage "
                + " or ".join(overloaded)
            )
        if comparison.simple_written and comparison.searched:
            orders = "held-out orders" if comparison.held_out else "orders it was made from"
            names = "plan", comparison.simple_written
            own, other = (goal.cost(self._traffic[name]) for name in names)
            figures = f"{own:.2f} {goal.unit} an order, against {other:.2f}"
            if self._runs:
                own, other = (self._runs[name].rate for name in names)
                figures = f"{own:,.1f} orders an hour in the simulator, against {other:,.1f}"
            reason = f"the searched plan did not beat it on the {orders} ({figures})"
            if self._excess["plan"] and own < other:
                reason = "the stations would queue for one pod of the searched plan"
            if "plan" in comparison.over_limit:
                reason = "no placement within max_aisle_share was found for the searched plan"
            way = LABELS[comparison.simple_written]
            notices.append(f"storage {way} is written instead, since {reason}")
        return notices

    def _cost(self, name: str) -> float:
        if self._runs:
            return -self._runs[name].rate
        replayed = self._traffic[name]
        return with_queues(self.goal.cost(replayed), self._excess[name], replayed.lines_per_visit)

    def _simulated(self, way: Way, lines: Sparse | None = None) -> Simulated:
        """With the goal's fleet, by default on the orders of the comparison."""
        assert self.floor is not None
        assert way.location is not None
        lines = self._lines if lines is None else lines
        return Simulated.of(self.goal, self.floor, lines, way.slots, way.location)

    def _replayed(self, slots: Ints) -> Sparse:
        return replay(self._lines, slots, self.goal.open_orders)

    def _traffic_of(self, way: Way, visits: Sparse, lines: Sparse) -> Traffic:
        placed = None if self.floor is None or way.location is None else (self.floor, way.location)
        return traffic(visits, placed, orders_with_lines(lines))

    def _moves_in_vain(self) -> str | None:
        """A notice, if what the plan saves over `UNMOVED` on held-out orders could be chance."""
        plan, unmoved = self.ways["plan"], self.ways.get(UNMOVED)
        if not unmoved or plan.moves <= unmoved.moves:
            return None
        if UNMOVED in self._over_limit or self._excess[UNMOVED] > self._excess["plan"]:
            return None
        # New SKUs' lines count here, or pushing those SKUs aside would pass for a gain.
        lines = lines_for(self._given, unmoved.slots)
        if self._runs:
            unit = "working hours"
            saving = Saving.of_time(
                self._simulated(plan, lines).gain_on(self._simulated(unmoved, lines))
            )
        else:
            unit = self.measure.unit
            costs = (self.measure.replayed(lines, way.slots) for way in (unmoved, plan))
            saving = Saving.of_costs(*costs)
        move = "further slot move" if unmoved.moves else "slot move"
        if orders_with_lines(lines) < FEWEST_ORDERS or saving.low is None or saving.high is None:
            if saving.share > 0:
                return None
            return (
                f"no {move} is listed: the best that were found saved no {unit} on the "
                "held-out orders, which are too few to be sure. holdout=0 lists them anyway"
            )
        if saving.low > 0:
            return None
        outcome = (
            f"saved {saving.share:z.1%} of {unit} ({saving.low:z.1%} to {saving.high:z.1%}), "
            "which could be chance"
        )
        if saving.high < 0:
            outcome = (
                f"needed {-saving.share:.1%} more {unit} ({-saving.high:.1%} to "
                f"{-saving.low:.1%}), so the older orders are a poor guide to the newer"
            )
        return (
            f"no {move} is worth making: on held-out orders the best that were found {outcome}. "
            "holdout=0 lists them anyway"
        )

    def _curve(self, way: Way, stored: Ints, before: Sparse) -> list[Milestone]:
        """What is saved after ever more of the way's groups of moves."""
        size = max(math.ceil(len(way.groups) / MILESTONES), 1)
        stages = [way.groups[at : at + size] for at in range(0, len(way.groups), size)]
        parts = [Group.joined(stage) for stage in stages]
        made = np.cumsum([part.moves for part in parts]).tolist()
        curve = [
            Milestone(moves, Saving.between(before, self._replayed(slots)))
            for moves, slots in zip(made, layouts(stored, parts), strict=True)
        ]
        unmoved = self.ways.get(UNMOVED)
        if not (unmoved and unmoved.groups and way.moves > unmoved.moves):
            return curve
        # It starts from what fills and mending do alone.
        first = Milestone(unmoved.moves, Saving.between(before, self._visits[UNMOVED]))
        better = [
            milestone
            for milestone in curve[:-1]
            if milestone.saving.share > first.saving.share and milestone.moves > first.moves
        ]
        return [first, *better, curve[-1]]
