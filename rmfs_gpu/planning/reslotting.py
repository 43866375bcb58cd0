"""A warehouse as it stands: slots and pods change only by moves, which must pay."""

import dataclasses

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.comparing import MILESTONES, UNMOVED, Trial, Way
from rmfs_gpu.planning.contents import Contents
from rmfs_gpu.planning.evidence import Outcome, visit_counts
from rmfs_gpu.planning.fleet_choice import Spread, choose_spread
from rmfs_gpu.planning.mover import Mover
from rmfs_gpu.planning.moves.fills import Fills
from rmfs_gpu.planning.moves.groups import Group, affordable, grouped, worthwhile
from rmfs_gpu.planning.moves.labour import Effort
from rmfs_gpu.planning.moves.measure import Measure
from rmfs_gpu.planning.moves.receipts import in_few_pods
from rmfs_gpu.planning.moves.releases import Idleness, Release
from rmfs_gpu.planning.moves.worksheet import labour_of, stock_after, worksheet
from rmfs_gpu.planning.objective_choice import default_settings, for_wall
from rmfs_gpu.planning.pipeline import Planner
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.planning.supply import with_known_units
from rmfs_gpu.planning.throughput import robot_seconds
from rmfs_gpu.problems.storage.reference import Scope
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.warehouse.replay import lines_for, replay_seconds
from rmfs_gpu.warehouse.slots import copies_in

_TRIAL_SHARE = 0.3  # of the tested plan's time may go to choosing how lines are spread for a fleet
_UNMOVED_SHARE = 0.25  # of the tested plan's time goes to the baseline that only fills and mends
_MOST_GROUPS = 400  # in the list of moves; each takes a replay to measure
# Time is kept back from a search for the replays that follow it.
_OTHER_REPLAYS = 4  # beside one for each group
_REPLAY_SPEEDUP = 4  # how much faster than `replay_seconds` they are taken to run
_LEAST_TIME_PER_RESERVE = 3  # so at most a third is kept back


@dataclasses.dataclass(kw_only=True)
class Reslotting(Planner):
    """Moves are judged against the best plan that only fills slots and mends rules."""

    known_as = "a SKU in stock"
    fills: Fills
    location: Ints | None  # [pods] today, if there is a floor
    a_fill: Floats  # [skus] the units that fill one slot, or NaN
    effort: Effort
    idleness: Idleness
    releases: list[Release]  # that have led to the stock in `rules`
    unreleased: Ints  # [pods, slots] before them
    orders_a_day: float | None  # if the log has times
    may_leave_empty: bool  # the user has not asked for `fill=all`

    def __post_init__(self) -> None:
        self.goal.check_floor(self.floor)
        if self.floor and self.location is not None:
            anywhere = self.goal.max_aisle_share is not None
            self.floor.require_connected(
                np.arange(len(self.floor.names)) if anywhere else self.location
            )
        self._mover = Mover(
            self.rules.stock.slots, self.location, self.floor, self.goal, self.most_pod_moves
        )

    def _begin(self, lines: Sparse, notices: list[str]) -> None:
        stored = self.rules.stock.slots
        self._mended = self.fills.mended(lines, notices)
        self._today = self.unreleased if lines_for(lines, stored).nnz else self._mended
        checks.require(
            lines_for(lines, self._today).nnz, "the stock holds none of the SKUs ordered"
        )
        self._fewest_moves = self.rules.moves(self._mended)
        cap = self.fills.limits.max_moves
        self._most_moves = stored.size if cap is None else min(cap, stored.size)

    def _measure(self, settings: ObjectiveSettings) -> Measure:
        trip = None
        if self.floor and self.goal.in_metres:
            trip = 2 * self.floor.mean_distance[self.location]
        if self.floor and self.goal.robots:
            assert self.location is not None
            everywhere = np.ones(len(self.location))
            trip = robot_seconds(self.floor, self.location, everywhere, self.goal.timing)
        return Measure(self.goal.open_orders, settings.window, trip, self.goal.robots is not None)

    def _known(self, older: Sparse) -> Ints:
        return self._today

    def _settings(self, lines: Sparse, budget: PlanBudget) -> ObjectiveSettings:
        spread = Spread()
        spare = not np.array_equal(
            self.fills.topped_up(self._mended, visit_counts(lines)), self._mended
        )
        spare &= self.may_leave_empty
        if self.goal.robots and (spare or self._most_moves > self._fewest_moves):
            score = ReplayScore(self.goal, lines, self.floor, self.location)
            trials = budget.share(_TRIAL_SHARE)
            spread = choose_spread(score, self._mended, spare, self._tried, trials)
        return self._settings_for(spread, lines)

    def _settings_for(self, spread: Spread, lines: Sparse) -> ObjectiveSettings:
        most = None if spread.fills_all else spread.share_limit(lines, self.goal).copies_wanted
        self.fills = dataclasses.replace(self.fills, most_copies=most)
        copies = copies_in(self.fills.filled(self._mended, visit_counts(lines)), lines.shape[1])
        settings = default_settings(lines, copies[copies > 0])
        settings = dataclasses.replace(settings, **spread._asdict())
        return for_wall(settings, lines, self._mended, self.goal.open_orders)

    def _tried(self, spread: Spread, lines: Sparse, budget: PlanBudget) -> Ints:
        settings = self._settings_for(spread, lines)
        return self._contents(lines, settings, self._most_moves, None).searched(budget)

    def _other_ways(
        self, lines: Sparse, settings: ObjectiveSettings, budget: PlanBudget, tested: bool
    ) -> dict[str, Way]:
        stored = self.rules.stock.slots
        name = "current" if self._today is self.unreleased else "random"
        ways = {name: Way(self._today, self.location)}
        if not tested or self._most_moves <= self._fewest_moves:
            return ways
        if np.array_equal(self.fills.filled(self._mended, settings.demand(lines)), stored):
            return ways | {UNMOVED: self._mover.way(lines, [])}
        brief = budget.share(_UNMOVED_SHARE)
        return ways | {UNMOVED: self._plan(lines, settings, self._fewest_moves, brief, MILESTONES)}

    def _tested_plan(
        self, older: Sparse, newer: Sparse | None, settings: ObjectiveSettings, budget: PlanBudget
    ) -> Way:
        most_groups = _MOST_GROUPS if newer is None else MILESTONES
        return self._plan(older, settings, self._most_moves, budget, most_groups)

    def _from_all_orders(
        self,
        name: str,
        trial: Trial,
        lines: Sparse,
        settings: ObjectiveSettings,
        budget: PlanBudget,
        notices: list[str],
    ) -> Way:
        tested = trial.ways[name]
        if trial.newer is None:
            return tested
        # If the tested way moves nothing, moves would be listed that were never tested.
        most = self._most_moves if tested.moves > self._fewest_moves else self._fewest_moves
        way = self._plan(lines, settings, most, budget, _MOST_GROUPS, tested.slots)
        # All orders may share the spare slots differently, and that need not be for the better.
        weight = settings.recency(lines.shape[0])
        measure = self._measure(settings)
        more = measure.costs(way.visits) - measure.replayed(lines, tested.slots)
        worse = bool(weight @ more > 0)
        score = self._score(lines, settings, self.location)
        if self.goal.robots or (score.share_limit and score.share_limit.may_bind(way.slots)):
            worse = score(way.slots) > score(tested.slots)
        if worse or not way.keeps_limit(self.goal, self.floor):
            groups = self._grouped(tested.slots, lines, settings, _MOST_GROUPS)
            earlier = self._mover.way(lines, groups)
            way = earlier if earlier.keeps_limit(self.goal, self.floor) else way
        tested = self._mover.with_needed_trades(tested)
        if not trial.pod_moves_in_vain(name, tested):
            return way
        trial.replace(name, tested)
        notices.append(
            f"no {'further ' if tested.trades else ''}pod move is worth making: on held-out orders "
            f"the best that were found saved no {'time' if self.goal.robots else 'metres'}. "
            "holdout=0 lists them anyway"
        )
        return self._mover.with_needed_trades(way)

    def _finished(self, outcome: Outcome, way: Way, notices: list[str]) -> Outcome:
        today = self.rules.stock
        delivery = self.fills.delivery
        in_all = delivery.in_new_slots if delivery else None
        after = stock_after(today, way.slots, way.groups, self.a_fill, in_all)
        unit = self._measure(outcome.settings).unit
        top_ups = delivery.top_ups if delivery else None
        besides = after.quantity, top_ups, self.releases, self.effort
        moves = worksheet(today, way.groups, way.trades, self.floor, unit, *besides)
        labour = labour_of(moves, self.effort)
        if labour.hours and (way.moves or not delivery):
            labour = labour.paid_back(outcome.evidence.comparison.seconds_saved, self.orders_a_day)
        if not outcome.settings.fills_all and (
            empty := ((way.slots < 0) & ~self.rules.fixed).sum()
        ):
            notices.append(
                f"the plan leaves {counted(int(empty), 'slot')} empty, since further slots for the "
                "same SKUs lengthen the trips; fill=all fills them anyway"
            )
        stock = with_known_units(after, today.quantity is not None, notices)
        if (idle_stock := self.idleness.table(stock)) is not None:
            notices.append(
                f"idle_stock.csv lists {counted(len(idle_stock), 'SKU')} in "
                f"{counted(int(idle_stock['slots'].sum()), 'slot')} with no order in the log's "
                f"last {self.idleness.limit:g} days"
            )
        return dataclasses.replace(
            outcome,
            stock=stock,
            moves=moves,
            labour=labour,
            idle_stock=idle_stock,
            cap_allows_no_swap=self.fills.limits.max_moves in (0, 1),
            mends=self.rules.breach(today.slots) is not None,
            left_over=delivery.left_over if delivery else None,
        )

    def _plan(
        self,
        lines: Sparse,
        settings: ObjectiveSettings,
        most_moves: int,
        budget: PlanBudget,
        most_groups: int,
        earlier: Ints | None = None,
    ) -> Way:
        """Fill, search, and keep the groups of moves that are needed or that gain."""
        contents = self._contents(lines, settings, most_moves, earlier)
        copies = copies_in(contents.scope.start, lines.shape[1])
        open_orders = self.goal.open_orders
        replays = min(affordable(lines, copies, most_groups, open_orders), most_moves)
        speedup = _REPLAY_SPEEDUP if open_orders is None else 1
        reserve = (replays + _OTHER_REPLAYS) * replay_seconds(lines, copies, open_orders) / speedup
        reserve = min(reserve, budget.seconds / _LEAST_TIME_PER_RESERVE)
        groups = self._grouped(
            contents.searched(budget.less(reserve)), lines, settings, most_groups
        )
        count = worthwhile(groups)
        if self.goal.robots:
            needed = sum(group.needed for group in groups)
            counts = sorted({needed, (needed + count) // 2, count})
            after = self._mover.slots_after
            count = min(counts, key=lambda first: contents.score(after(groups[:first])))
        way = self._mover.way(lines, groups, count)
        refilled = self.fills.topped_up(way.slots, settings.demand(lines))
        if np.array_equal(refilled, way.slots):
            return way
        return self._mover.way(lines, self._grouped(refilled, lines, settings, most_groups))

    def _contents(
        self, lines: Sparse, settings: ObjectiveSettings, most_moves: int, earlier: Ints | None
    ) -> Contents:
        rules = self.rules
        stored = rules.stock.slots
        demand = settings.demand(lines)
        start = self.fills.filled(self._mended if earlier is None else earlier, demand)
        frozen = rules.fixed
        if delivery := self.fills.delivery:
            brought = delivery.top_ups.sum(1) > 0
            if start is delivery.slots:
                start = in_few_pods(rules, start, brought, lines, delivery.lines_a_slot)
            brought |= (start != stored).any(1)
            frozen = frozen | ((start < 0) & ~brought[:, None])  # or the search would add trips
        if not self.fills.limits.move_unordered:
            unordered = np.append(demand == 0, False)[start]  # the last is for an empty slot
            frozen = frozen | (unordered & (start == stored))
        score = self._score(lines, settings, self.location)
        scope = Scope(rules, start, frozen, most_moves)
        return Contents(lines, settings, scope, score, carries_on=earlier is not None)

    def _grouped(
        self, target: Ints, lines: Sparse, settings: ObjectiveSettings, most: int
    ) -> list[Group]:
        count = affordable(lines, copies_in(target, lines.shape[1]), most, self.goal.open_orders)
        least = self.fills.least_copies
        limits = self.effort, settings.share_limit(lines, self.goal.stations)
        return grouped(self.rules, target, lines, least, count, self._measure(settings), *limits)
