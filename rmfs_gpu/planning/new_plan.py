"""A warehouse that starts empty: every slot is free, and so is every pod's place."""

import dataclasses
import math

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.comparing import Trial, Way
from rmfs_gpu.planning.contents import Contents
from rmfs_gpu.planning.evidence import Outcome, visit_counts
from rmfs_gpu.planning.fleet_choice import Spread, choose_spread
from rmfs_gpu.planning.objective_choice import choose_settings, untried_settings
from rmfs_gpu.planning.pipeline import WAYS, Planner
from rmfs_gpu.planning.placement import place_pods, usable_locations
from rmfs_gpu.planning.pod_share import EVEN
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
_FLEET_TRIAL_SHARE = 0.35  # and before that, to choosing how lines are spread for a fleet
_FEW_SPARE_SLOTS = 0.98  # if more of the slots are needed anyway, all are filled
_STEPS_TO_ALL_PODS = 8
_PLACING_SHARE = 0.1  # of a plan's time is kept back for placing its pods
_PLACING_SECONDS = (2.0, 3.0)  # at least and at most; the rest of a long limit is for the contents
_LARGEST_PLACING_SHARE = 0.3  # if placing would take more, no time is kept back for it
_SECONDS_A_LINE = 3e-7  # to score


@dataclasses.dataclass(kw_only=True)
class NewPlan(Planner):
    """The tested plan has one slot for each SKU that only held-out orders name."""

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
        spread = Spread()
        if self.goal.robots:
            fewest = self._with_pods_for(spread._replace(fills_all=False), lines)
            simple = fewest._simple_plans(lines, budget.seed)["sku_code"]
            has_spare_slots = fewest.shelving.slots < _FEW_SPARE_SLOTS * self.shelving.slots
            trials = budget.share(_FLEET_TRIAL_SHARE)
            spread = choose_spread(score, simple, has_spare_slots, self._tried, trials)
        self._in_use = self._with_pods_for(spread, lines)
        shelving = self._in_use.shelving
        if spread.station_share == EVEN:  # the trials of settings would not keep pods even
            settings = untried_settings(lines, shelving, self.goal.open_orders)
        else:
            settings = choose_settings(lines, shelving, budget.share(_TRIAL_SHARE), score)
        return dataclasses.replace(settings, **spread._asdict())

    def _with_pods_for(self, spread: Spread, lines: Sparse) -> "NewPlan":
        """With all pods, or as few as give further slots to the SKUs that stations queue for."""
        if spread.fills_all:
            return self
        assert self.goal.stations is not None
        pods, width = self.shelving.shape
        least = self.shelving.fixed.clip(1)
        limit = spread.share_limit(lines, self.goal)
        contended = self.goal.stations > 1 and (limit.copies_wanted > 1)[self.shelving.open].any()
        # Spare slots go by demand, so with n of them no slot has more than 1 / n of the lines.
        used = math.ceil((least.sum() + contended * 2 / limit.wanted) / width)
        needed = np.repeat(np.arange(len(least)), least)
        while self.rules.restrict and used < pods:
            if shelved(self.rules.of_first(used), needed, least, 0 * least) is not None:
                break
            used += 1 + (pods - used) // _STEPS_TO_ALL_PODS
        if used >= pods:
            return self
        shelving = Shelving((used, width), self.shelving.fixed)
        return dataclasses.replace(self, rules=self.rules.of_first(used), shelving=shelving)

    def _tried(self, spread: Spread, lines: Sparse, budget: PlanBudget) -> Ints:
        in_use = self._with_pods_for(spread, lines)
        settings = untried_settings(lines, in_use.shelving, self.goal.open_orders)
        settings = dataclasses.replace(settings, **spread._asdict())
        simple = in_use._simple_plans(lines, budget.seed)
        contents = in_use._contents(lines, settings, None, list(simple.values()))
        # Only the polish keeps a limit, and sharing spare slots would take its time.
        return dataclasses.replace(contents, free=None).searched(budget)

    def _other_ways(
        self, lines: Sparse, settings: ObjectiveSettings, budget: PlanBudget, tested: bool
    ) -> dict[str, Way]:
        simple = self._best_simple_plans(lines, settings, budget.seed)
        if not self.goal.robots:
            lines, settings = newest(lines), dataclasses.replace(settings, drifts=False)
        return {name: self._placed(one, lines, settings) for name, one in simple.items()}

    def _tested_plan(
        self, older: Sparse, newer: Sparse | None, settings: ObjectiveSettings, budget: PlanBudget
    ) -> Way:
        replayed = newest(older) if newer is None else newer
        copies = settings.copies(older, self._in_use.shelving)
        seconds = replay_seconds(replayed, copies, self.goal.open_orders)
        budget = budget.less(WAYS * (seconds + WallSizes.seconds(replayed, copies)))
        simple = self._in_use._simple_plans(older, budget.seed)
        return self._plan(older, settings, budget, None, list(simple.values()))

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
            slots = self._best_simple_plans(lines, settings, budget.seed)[name]
            placing = budget.less(self._replay_seconds(lines, settings))
            return self._placed(slots, lines, settings, placing.at_most(_PLACING_SECONDS[1]))
        tested = trial.ways["plan"]
        if trial.newer is None:
            return tested
        # Affinities may lead away from a plan for another goal, so it stays a candidate.
        earlier = tested.slots[: self._in_use.shelving.shape[0]]
        return self._plan(lines, settings, budget, earlier, [] if self.goal.is_plain else [earlier])

    def _finished(self, outcome: Outcome, way: Way, notices: list[str]) -> Outcome:
        if empty := int((way.slots < 0).all(1).sum()) * (not outcome.settings.fills_all):
            notices.append(
                f"the plan leaves {counted(empty, 'pod')} empty, since further slots for the "
                "same SKUs lengthen the trips; cover_days or skus=FILE can ask for more"
            )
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
        if self.goal.robots or not budget.allows(placing_seconds / _LARGEST_PLACING_SHARE):
            placing_seconds = 0.0
        contents = self._in_use._contents(lines, settings, earlier, other_starts)
        slots = contents.searched(
            budget.less(placing_seconds + self._replay_seconds(lines, settings))
        )
        return self._placed(self._in_all_pods(slots), lines, settings, budget)

    def _in_all_pods(self, slots: Ints) -> Ints:
        return np.pad(slots, ((0, self.shelving.shape[0] - len(slots)), (0, 0)), constant_values=-1)

    def _contents(
        self,
        lines: Sparse,
        settings: ObjectiveSettings,
        earlier: Ints | None,
        other_starts: list[Ints],
    ) -> Contents:
        score = self._score(lines, settings)
        if self.rules.restrict:
            start = score.best(other_starts) if earlier is None else earlier
        else:
            start = self.rules.stock.slots if earlier is None else earlier
            start = with_copies(start, settings.copies(lines, self.shelving))
        return Contents(
            lines,
            settings,
            Scope.of(self.rules, start),
            score,
            self.solver,
            carries_on=earlier is not None,
            other_starts=other_starts,
            free=None if self.rules.restrict else self.shelving.open,
        )

    def _placed(
        self,
        slots: Ints,
        lines: Sparse,
        settings: ObjectiveSettings,
        budget: PlanBudget | None = None,
    ) -> Way:
        visits = replay(lines, slots, self.goal.open_orders)
        limit, for_fleet = self.goal.max_aisle_share, self.goal.robots is not None
        weight = (settings.recency_for_places if for_fleet else settings.recency)(lines.shape[0])
        location = place_pods(visits, weight, self.floor, budget, limit, for_fleet)
        return Way(slots, location, visits)

    def _best_simple_plans(
        self, lines: Sparse, settings: ObjectiveSettings, seed: int
    ) -> dict[str, Ints]:
        """If the plan leaves pods empty, so may each simple way."""
        plans = self._simple_plans(lines, seed)
        if self._in_use is self:
            return plans
        score = self._score(lines, settings)
        in_fewer = self._in_use._simple_plans(lines, seed)
        return {
            name: score.best([plans[name], self._in_all_pods(in_fewer[name])]) for name in plans
        }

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
        copies = settings.copies(lines, self._in_use.shelving)
        return replay_seconds(lines, copies, self.goal.open_orders)
