"""Today's stock and an order log in; the moves worth making out, with the evidence."""

import dataclasses

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.aisle_limit import busiest_share, is_within, unmet
from rmfs_gpu.planning.budget import TESTED_SHARE, PlanBudget
from rmfs_gpu.planning.evidence import visit_counts
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.objective_choice import default_settings, for_wall
from rmfs_gpu.planning.outcome import Outcome
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.planning.reslotting.comparing import MILESTONES, evidence_for
from rmfs_gpu.planning.reslotting.fills import Fills, MoveLimits
from rmfs_gpu.planning.reslotting.groups import Group, affordable, grouped, layouts
from rmfs_gpu.planning.reslotting.measure import Measure
from rmfs_gpu.planning.reslotting.model import Scope
from rmfs_gpu.planning.reslotting.pod_moves import after_trades, best_trades
from rmfs_gpu.planning.reslotting.proposals import Proposal, pod_moves_in_vain, slot_moves_in_vain
from rmfs_gpu.planning.reslotting.receipts import PutAway
from rmfs_gpu.planning.reslotting.rules import Rules
from rmfs_gpu.planning.reslotting.searching import best_layout
from rmfs_gpu.planning.reslotting.units import units_after
from rmfs_gpu.planning.reslotting.worksheet import worksheet
from rmfs_gpu.planning.supply import with_units
from rmfs_gpu.warehouse.floor import Floor
from rmfs_gpu.warehouse.replay import lines_for, newest, replay, replay_seconds
from rmfs_gpu.warehouse.slots import copies_in

_UNMOVED_SHARE = 0.25  # of the tested plan's time goes to the baseline that only fills and mends
_MOST_GROUPS = 400  # in the list of moves; each takes a replay to measure
# Time is kept back from a search for the replays that follow it.
_OTHER_REPLAYS = 4  # beside one for each group
_REPLAY_SPEEDUP = 4  # how much faster than `replay_seconds` they are taken to run
_LEAST_TIME_PER_RESERVE = 3  # so at most a third is kept back
_FEWER_GROUPS = (0.75, 0.5, 0.25, 0.0)  # shares that are tried, if all overload an aisle


@dataclasses.dataclass(frozen=True)
class Reslotter:
    """Plans moves from the stock in `rules`."""

    rules: Rules
    limits: MoveLimits
    set_slots: Ints  # [skus] that the user has set, or 0 where demand decides
    placed: tuple[Floor, Ints] | None  # the floor and each pod's location, if they are known
    goal: Goal = dataclasses.field(default_factory=Goal)
    a_fill: checks.Floats | None = None  # [skus] the units that one brings, or NaN
    delivery: PutAway | None = None  # which alone is put into empty slots, if there is one

    def __post_init__(self) -> None:
        self.goal.check_floor(self.placed[0] if self.placed else None)
        if self.placed:
            floor, location = self.placed
            anywhere = self.goal.max_aisle_share is not None
            floor.require_connected(np.arange(len(floor.names)) if anywhere else location)

    @property
    def slots(self) -> int:
        return self.rules.stock.slots.size

    def run(self, lines: Sparse, holdout: float, budget: PlanBudget, notices: list[str]) -> Outcome:
        """Plan on the older orders, test on the newest, then carry on with them all.

        Args:
            lines: [orders, skus], oldest first.
            holdout: The share of newest orders to test on.
            budget: For all the searches.
            notices: Remarks for the user are appended to it.
        """
        floor = self.placed[0] if self.placed else None
        stock = self.rules.stock
        orders = lines.shape[0]
        start = self._fills.mended(lines, notices)
        today = stock.slots if lines_for(lines, stock.slots).nnz else start
        checks.require(lines_for(lines, today).nnz, "the stock holds none of the SKUs ordered")
        cut = orders - round(holdout * orders)
        older = lines[:cut]
        newer = lines_for(lines[cut:], today)
        tested = bool(newer.nnz and older.nnz)
        if holdout and not tested:
            notices.append("no held-out order names a SKU in stock, so none is held out")
        most_moves = start.size if self.limits.max_moves is None else self.limits.max_moves
        copies = copies_in(self._fills.filled(start, visit_counts(lines)), lines.shape[1])
        planning = older if tested else lines
        settings = default_settings(planning, copies[copies > 0])
        settings = for_wall(settings, planning, start, self.goal.open_orders)
        measure = self._measure(settings)
        unmoved = None
        if tested:
            trial_budget = budget.share(TESTED_SHARE)
            fewest_moves = self.rules.moves(start)
            if most_moves > fewest_moves:
                unmoved = self._unmoved(older, settings, start, trial_budget, orders)
            earlier_searches = len(budget.searches)
            trial = self._propose(
                older, settings, start, most_moves, trial_budget, orders, MILESTONES
            )
            out_of_time = trial_budget.ran_out(earlier_searches)
            # New SKUs' lines count here, or pushing those SKUs aside would pass for a gain.
            held_out = lines_for(lines[cut:], start)
            if (
                unmoved
                and self._keeps_limit(unmoved)
                and (slot_notice := slot_moves_in_vain(unmoved, trial, held_out, measure))
            ):
                notices += [] if out_of_time else [slot_notice]
                most_moves = fewest_moves
                trial = unmoved
            elif trial.moves <= fewest_moves:
                most_moves = fewest_moves  # or moves would be listed that were never tested
            pod_notice = pod_moves_in_vain(trial, newer, self.placed, measure)
            if pod_notice:
                notices.append(pod_notice)
                trial = trial.with_needed_trades()
            final = self._carried_on(trial, lines, settings, most_moves, budget)
            if pod_notice:
                final = final.with_needed_trades()
        else:
            final = self._propose(lines, settings, start, most_moves, budget, orders, _MOST_GROUPS)
            trial = final
            out_of_time = budget.ran_out()
            recent = newest(lines)
            newer = recent if lines_for(recent, today).nnz else lines
        self._require_limit(final)
        given = lines[cut:] if tested else newer
        evidence = evidence_for(
            trial, unmoved, stock.slots, today, given, tested, self.goal, self.placed
        )
        delivery = self.delivery
        units = None
        if self.a_fill is not None:
            in_all = delivery.in_new_slots if delivery else None
            units = units_after(stock, final.groups, self.a_fill, in_all)
        top_ups = delivery.top_ups if delivery else None
        moves = worksheet(stock, final.groups, final.trades, floor, measure.unit, units, top_ups)
        written = dataclasses.replace(stock, slots=final.slots, miscounted=None)
        return Outcome(
            stock=with_units(written, units, notices),
            floor=floor,
            location=after_trades(self.placed[1], final.trades) if self.placed else None,
            visits=final.visits,
            settings=settings,
            evidence=evidence,
            moves=moves,
            cap_allows_no_swap=self.limits.max_moves in (0, 1),
            out_of_time=out_of_time,
            mends=self.rules.breach(stock.slots) is not None,
            left_over=delivery.left_over if delivery else None,
        )

    @property
    def _fills(self) -> Fills:
        return Fills(self.rules, self.limits, self.set_slots, self.delivery)

    def _propose(
        self,
        lines: Sparse,
        settings: ObjectiveSettings,
        start: Ints,
        most_moves: int,
        budget: PlanBudget,
        max_orders: int,
        most_groups: int,
    ) -> Proposal:
        """Fill, search from `start`, and keep the groups of moves that are needed or that gain."""
        rules = self.rules
        demand = settings.demand(lines)
        start = self._fills.filled(start, demand)
        frozen = rules.fixed
        if not self.limits.move_unordered:
            unordered = np.append(demand == 0, False)[start]  # the last is for an empty slot
            frozen = frozen | (unordered & (start == rules.stock.slots))
        scope = Scope(rules, start, frozen, min(most_moves, start.size))
        copies = copies_in(start, len(demand))
        open_orders = self.goal.open_orders
        group_count = affordable(lines, copies, most_groups, open_orders)
        replays = min(group_count, most_moves) + _OTHER_REPLAYS
        speedup = _REPLAY_SPEEDUP if open_orders is None else 1
        reserve = replays * replay_seconds(lines, copies, open_orders) / speedup
        reserve = min(reserve, budget.seconds / _LEAST_TIME_PER_RESERVE)
        score = ReplayScore(self.goal, lines, *(self.placed or ())).on_newest()
        target = best_layout(lines, settings, scope, budget.less(reserve), max_orders, score)
        measure = self._measure(settings)
        groups = grouped(rules, target, lines, self._fills.least_copies, group_count, measure)
        worthwhile = sum(group.needed or group.gain > 0 for group in groups)  # these come first
        proposal = self._proposal(lines, groups, worthwhile)
        refilled = self._fills.topped_up(proposal.slots, demand)
        if np.array_equal(refilled, proposal.slots):
            return proposal
        return self._proposal(
            lines, grouped(rules, refilled, lines, self._fills.least_copies, group_count, measure)
        )

    def _measure(self, settings: ObjectiveSettings) -> Measure:
        trip = None
        if self.placed and self.goal.in_metres:
            floor, location = self.placed
            trip = 2 * floor.station_distance[location]
        return Measure(self.goal.open_orders, settings.window, trip)

    def _proposal(self, lines: Sparse, groups: list[Group], count: int | None = None) -> Proposal:
        """With the first `count` groups, or all. Another number only to keep the aisles' limit."""
        count = len(groups) if count is None else count
        wanted = self._with_trades(lines, groups[:count])
        if self._keeps_limit(wanted):
            return wanted
        needed = sum(group.needed for group in groups)
        fewer = {needed + int(share * (count - needed)) for share in _FEWER_GROUPS}
        # The last groups gain nothing, but may split a pod that is too busy for any aisle.
        for other_count in sorted({len(groups), *fewer} - {count}, reverse=True):
            proposal = self._with_trades(lines, groups[:other_count])
            if self._keeps_limit(proposal):
                return proposal
        return wanted

    def _keeps_limit(self, proposal: Proposal) -> bool:
        if self.placed is None:
            return True
        floor, today = self.placed
        location = after_trades(today, proposal.trades)
        return is_within(visit_counts(proposal.visits), floor, location, self.goal.max_aisle_share)

    def _require_limit(self, proposal: Proposal) -> None:
        if self.placed is None or self._keeps_limit(proposal):
            return
        floor, today = self.placed
        location = after_trades(today, proposal.trades)
        share = busiest_share(visit_counts(proposal.visits), floor, location)
        cap = self.limits.max_pod_moves
        within = "" if cap is None else f" within max_pod_moves={cap}"
        best = "after the best pod moves that were found"
        raise unmet(self.goal.max_aisle_share, within, best, share)

    def _with_trades(self, lines: Sparse, groups: list[Group]) -> Proposal:
        everything = Group([chain for group in groups for chain in group.chains])
        slots = next(layouts(self.rules.stock.slots, [everything]))
        visits = replay(lines, slots, self.goal.open_orders)
        trades = []
        if self.placed:
            trades = best_trades(
                visits, *self.placed, self.limits.max_pod_moves, self.goal.max_aisle_share
            )
        return Proposal(groups, slots, visits, trades)

    def _unmoved(
        self,
        lines: Sparse,
        settings: ObjectiveSettings,
        start: Ints,
        budget: PlanBudget,
        max_orders: int,
    ) -> Proposal:
        """The best that fills and mending do alone, so that moves get no credit for it."""
        if np.array_equal(
            self._fills.filled(start, settings.demand(lines)), self.rules.stock.slots
        ):
            return self._proposal(lines, [])
        fewest = self.rules.moves(start)
        brief = budget.share(_UNMOVED_SHARE)
        return self._propose(lines, settings, start, fewest, brief, max_orders, MILESTONES)

    def _carried_on(
        self,
        trial: Proposal,
        lines: Sparse,
        settings: ObjectiveSettings,
        most_moves: int,
        budget: PlanBudget,
    ) -> Proposal:
        """All orders may share the spare slots differently, and that need not be for the better."""
        orders = lines.shape[0]
        final = self._propose(
            lines, settings, trial.slots, most_moves, budget, orders, _MOST_GROUPS
        )
        weight = settings.recency(orders)
        measure = self._measure(settings)
        trial_cost = weight @ measure.replayed(lines, trial.slots)
        if weight @ measure.costs(final.visits) <= trial_cost and self._keeps_limit(final):
            return final
        copies = copies_in(trial.slots, lines.shape[1])
        count = affordable(lines, copies, _MOST_GROUPS, self.goal.open_orders)
        groups = grouped(self.rules, trial.slots, lines, self._fills.least_copies, count, measure)
        earlier = self._proposal(lines, groups)
        return earlier if self._keeps_limit(earlier) else final
