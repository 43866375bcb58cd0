"""Every kind of search, as a problem: the stages of `rmfs plan`, and the six problems."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import rmfs_gpu
from rmfs_gpu.planning.contents import Contents
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.objective_choice import default_settings
from rmfs_gpu.planning.placement import placing_problem
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.problems.storage.reference import Scope
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.search.protocol import Problem
from rmfs_gpu.warehouse.floor import block_floor
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.replay import replay
from rmfs_gpu.warehouse.shelving import Shelving
from rmfs_gpu.warehouse.stock import Stock

_WIDTH = 8


def orders_like_online_retail() -> Orders:
    """As many SKUs and orders, and about as many lines. Each order has SKUs of a few families."""
    rng = np.random.default_rng(0)
    skus = 3941
    orders = 20_728
    family_size = 40
    order = np.repeat(np.arange(orders), rng.geometric(1 / 27, orders))
    families = rng.integers(skus, size=(orders, 3))
    family = families[order, rng.integers(3, size=len(order))]
    member = (family_size * rng.random(len(order)) ** 2).astype(int)
    sku = rng.permutation(skus)[(family // family_size * family_size + member) % skus]
    return Orders.from_lines(order, sku, np.ones(len(sku)), map(str, range(skus)))


def rugged_pod_location(pods: int = 100, seed: int = 0) -> Problem:
    """Flows and distances drawn at random, as in Taillard's QAP instances."""
    upper = np.triu(np.random.default_rng(seed).integers(100, size=(2, pods, pods)), 1)
    flow, distance = upper + upper.swapaxes(1, 2)
    return rmfs_gpu.PodLocation(np.zeros(pods), flow, np.zeros(pods), distance, (0, 1))


@dataclasses.dataclass
class PlanStages:
    """With `searched`, a stage starts from a short search of the stage before, as in a plan."""

    orders: Orders
    slots_per_sku: int
    searched: bool

    def __post_init__(self) -> None:
        lines = self.orders.lines
        skus = self.orders.skus
        shelving = Shelving.for_skus(skus, {}, -(-len(skus) * self.slots_per_sku // _WIDTH), _WIDTH)
        self.settings = default_settings(lines, shelving.copies(np.ones(len(skus))))
        copies = self.settings.copies(lines, shelving)
        every_copy = np.repeat(np.arange(len(skus)), copies)
        self.random = np.random.default_rng(0).permutation(every_copy).reshape(shelving.shape)
        self.new = self._search(Scope.of(Rules.of_empty(shelving.shape, skus), self.random))

    @functools.cached_property
    def slots(self) -> np.ndarray:
        return self._after(self.new.pair_problem())

    def polish(self) -> Problem:
        return self.new.polish_problem(self.slots, self.settings)

    def places(self) -> Problem:
        visits = replay(self.orders.lines, self.slots)
        floor = block_floor(len(self.slots) * 6 // 5)
        return placing_problem(visits, np.ones(visits.shape[0]), floor)[0]

    @functools.cached_property
    def reslotting(self) -> Contents:
        """From random storage, moving a tenth of the slots."""
        rules = Rules.of(Stock.numbered(self.random, self.orders.skus, first=1), {}, {}, [])
        return self._search(Scope(rules, self.random, rules.fixed, self.random.size // 10))

    def reslotting_polish(self) -> Problem:
        slots = self._after(self.reslotting.pair_problem())
        return self.reslotting.polish_problem(slots, self.settings)

    def _search(self, scope: Scope) -> Contents:
        lines = self.orders.lines
        return Contents(lines, self.settings, scope, ReplayScore(Goal(), lines))

    def _after(self, problem: Problem) -> np.ndarray:
        if not self.searched:
            return self.random
        return rmfs_gpu.solve(problem, "annealing", iterations=200, device="cpu").solution


def problems(orders_file: Path | None, searched: bool) -> dict[str, Callable[[], Problem]]:
    @functools.cache
    def plan(slots_per_sku: int) -> PlanStages:
        if orders_file is None:
            return PlanStages(orders_like_online_retail(), slots_per_sku, searched)
        from rmfs_gpu.io.orders.log import OrderOptions, read_orders  # a GPU image lacks polars

        return PlanStages(read_orders(orders_file, OrderOptions(), []), slots_per_sku, searched)

    return {
        "contents": lambda: plan(1).new.pair_problem(),
        "contents_scattered": lambda: plan(2).new.pair_problem(),
        "polish": lambda: plan(1).polish(),
        "polish_scattered": lambda: plan(2).polish(),
        "places": lambda: plan(1).places(),
        "reslotting_contents": lambda: plan(1).reslotting.pair_problem(),
        "reslotting_contents_scattered": lambda: plan(2).reslotting.pair_problem(),
        "reslotting_polish": lambda: plan(1).reslotting_polish(),
        "reslotting_polish_scattered": lambda: plan(2).reslotting_polish(),
        "replenishment": lambda: rmfs_gpu.Replenishment.generate(),
        "replenishment_wide_pods": lambda: rmfs_gpu.Replenishment.generate(
            skus=480, pods=20, slots_per_pod=24, empty_share=1
        ),
        "replenishment_paired": lambda: rmfs_gpu.Replenishment.generate(paired=True),
        "grouping": lambda: rmfs_gpu.Grouping.generate(skus=500, group_size=5),
        "grouping_large_groups": lambda: rmfs_gpu.Grouping.generate(skus=500, group_size=20),
        "pod_location_small": lambda: rmfs_gpu.PodLocation.generate(pods=40),
        "pod_location": lambda: rmfs_gpu.PodLocation.generate(pods=150),
        "pod_location_large": lambda: rmfs_gpu.PodLocation.generate(pods=1200),
        "pod_location_rugged": rugged_pod_location,
        "joint": lambda: rmfs_gpu.Joint.generate(),
        "joint_crowded": lambda: rmfs_gpu.Joint.generate(
            skus=20, pods=14, slots_per_pod=8, orders=300
        ),
        "scheduling": lambda: rmfs_gpu.Scheduling.generate(group="ISG3"),
        "scheduling_large": lambda: rmfs_gpu.Scheduling.generate(group="ISG6"),
        "sequencing": lambda: rmfs_gpu.Sequencing.generate(),
        "sequencing_large": lambda: rmfs_gpu.Sequencing.generate(orders=2000, stations=8),
    }


def stages(orders_file: Path | None, searched: bool) -> dict[str, Callable[[], SimpleNamespace]]:
    """For a profiler: each problem's `objective`, and the `search_space` that has one."""

    def with_kernel(build: Callable[[], Problem]) -> SimpleNamespace:
        problem = build()
        space = problem.kernel_space() or problem.search_space()
        return SimpleNamespace(objective=problem.objective, search_space=lambda: space)

    builds = problems(orders_file, searched)
    return {name: functools.partial(with_kernel, build) for name, build in builds.items()}
