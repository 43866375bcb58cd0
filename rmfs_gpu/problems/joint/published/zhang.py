"""The IGA of Zhang et al. (2024), section 4, and their first two-stage rival."""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any, ClassVar, cast

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jax import Array

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.problems.common.slot_crossover import two_point
from rmfs_gpu.problems.joint.objective import Assignment, Lines
from rmfs_gpu.problems.joint.placement import Aisles
from rmfs_gpu.problems.joint.reference import JointSolution, pod_visits
from rmfs_gpu.problems.joint.selection import select_pods
from rmfs_gpu.problems.joint.space import JointSpace
from rmfs_gpu.problems.replenishment.model import Replenishment
from rmfs_gpu.search import prng
from rmfs_gpu.search.ga import PlainGA
from rmfs_gpu.search.programs import jit
from rmfs_gpu.search.protocol import Problem, SearchSpace, Start
from rmfs_gpu.search.runtime.monitor import Monitor, Progress
from rmfs_gpu.search.solver import Job, SearchOutcome
from rmfs_gpu.warehouse.correlation import co_orders

if TYPE_CHECKING:
    from rmfs_gpu.problems.joint.model import Joint


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Contents:
    """An individual is the slots alone: picks and places follow from them by the paper's rules."""

    lines: Lines
    aisles: Aisles
    places: Any  # [locations] in the order in which the pods take them, busiest pod first

    def assignment(self, slots: Array) -> Assignment:
        """The picks and the places that follow from `slots` [pods, slots]."""
        cell = select_pods(self.lines, slots)
        busiest = jnp.argsort(-self.lines.visits(cell))
        location = jnp.zeros(len(slots), jnp.int32).at[busiest].set(self.places[: len(slots)])
        return Assignment(cell, location)

    def evaluate(self, slots: Array) -> Array:
        cell, location = self.assignment(slots)
        return self.aisles.cost(self.lines.visits(cell), location)

    def cross(self, key: Array, mother: Array, father: Array) -> Array:
        return two_point(key, mother, father, self.lines.blank)

    def mutate(self, key: Array, slots: Array) -> Array:
        """Two random slots swap their SKUs."""
        flat = slots.ravel()
        pair = prng.below(key, slots.size, (2,))
        return flat.at[pair].set(flat[pair[::-1]]).reshape(slots.shape)

    def improve(self, key: Array, slots: Array, temperature: Array) -> Array:
        """The paper has no local search on the slots."""
        return slots


_assignment: Any = jit(Contents.assignment)


class ContentSpace(SearchSpace[JointSolution]):
    """The search over pod contents alone, with the fitted settings of the joint search."""

    def __init__(self, problem: "Joint") -> None:
        joint = problem.search_space()
        assert isinstance(joint, JointSpace)
        self._problem = problem
        self._joint = joint
        # The aisles take turns only to meet equation 10. Without it, the nearest go first.
        in_turns = joint.aisles.in_turns
        places = in_turns if problem.sigma else np.arange(len(in_turns), dtype=np.int32)
        self.operators = Contents(joint.lines, joint.aisles, places)
        self.hot = joint.hot
        self.cold = joint.cold
        self.patience = joint.patience
        self.per_core = joint.per_core
        self.footprint = joint.footprint

    @functools.cached_property
    def relevance(self) -> Any:
        """[skus, skus] the orders that name both."""
        return co_orders(self._problem.lines)

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        """Section 4.2: the most relevant pairs go into random pods together, while slots last."""
        pairs = scipy.sparse.triu(self.relevance, format="coo")
        left = self._problem.slots_per_sku.copy()
        width = self._problem.slots_per_pod
        sku_pairs: list[Any] = []
        for pair in np.transpose(pairs.coords)[np.argsort(-pairs.data, kind="stable")]:
            times = left[pair].min()
            left[pair] -= times
            sku_pairs += [pair] * times
        singles = np.repeat(np.arange(len(left)), left)
        pods = self._problem.slots_per_sku.sum() // width
        cells = np.arange(pods * width)
        even_width = width // 2 * 2
        cell_pairs = cells.reshape(pods, width)[:, :even_width].reshape(-1, 2)
        made = []
        for _ in range(count):
            paired_cells = rng.permutation(cell_pairs).ravel()
            other_cells = np.setdiff1d(cells, paired_cells)
            skus = np.append(np.ravel(sku_pairs), rng.permutation(singles))
            slots = np.empty(pods * width, np.int32)
            slots[np.append(paired_cells, other_cells)] = skus
            made.append(Start(slots.reshape(pods, width), 1.0))
        return made

    def encode(self, solution: JointSolution) -> Ints:
        return solution.slots.astype(np.int32)

    def decode(self, individual: Ints) -> JointSolution:
        solution = self._joint.decode(jax.device_get(_assignment(self.operators, individual)))
        return dataclasses.replace(solution, slots=individual.astype(np.int64))

    def objective(self, cost: float) -> float:
        return self._joint.objective(cost)


@dataclasses.dataclass(frozen=True, kw_only=True)
class IGA(PlainGA):
    """The paper gives no number of generations, so it runs for the budget."""

    name: ClassVar[str] = "iga"
    population: int | None = 50
    tournament: int = 2
    crossover: float = 0.8
    mutation: float = 0.2
    elite: float = 0.2

    def search_space(self, problem: Problem[Any]) -> SearchSpace[Any]:
        return ContentSpace(cast("Joint", problem))


@dataclasses.dataclass(frozen=True, kw_only=True)
class TwoStage(IGA):
    """A GA fills the pods for relevance alone. Picks and places then follow as in the IGA."""

    name: ClassVar[str] = "two_stage"
    resumes: ClassVar[bool] = False

    def run(self, job: Job[Any]) -> SearchOutcome[Any]:
        problem = cast("Joint", job.problem)
        space = ContentSpace(problem)
        monitor = job.monitor
        start = space.starts(np.random.default_rng([job.seed, 1]), 1)[0].individual
        space.decode(start)  # compiles the second stage, inside the time limit
        contents = Replenishment(space.relevance, np.full(start.shape, -1), problem.slots_per_sku)
        budget = dataclasses.replace(monitor.budget, target=None)

        def relay(progress: Progress) -> bool:
            solution = space.decode(progress.solution().astype(np.int32))
            cost = problem.workload.cost(pod_visits(solution), solution.location)
            return not monitor.report(cost, lambda: solution)

        # The second stage is run at every iteration only for a callback or a target to see.
        watched = monitor.callback is not None or monitor.budget.target is not None
        show = (lambda *_: None) if watched else monitor.show
        first_monitor = Monitor(
            contents,
            budget,
            None,
            monitor.began,
            monitor.interrupted,
            show,
            relay if watched else None,
        )
        first_job = dataclasses.replace(job, problem=contents, initial=None, monitor=first_monitor)
        outcome = PlainGA(**dataclasses.asdict(self)).run(first_job)
        if first_monitor.stop_reason != "callback":
            monitor.iteration = first_monitor.iteration
            monitor.stop_reason = first_monitor.stop_reason
        monitor.ready = first_monitor.ready
        return SearchOutcome(space.decode(outcome.solution.astype(np.int32)), outcome.statistics)
