"""What a problem hands to the search, and what a back end offers it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Generic,
    NamedTuple,
    Protocol,
    TypeAlias,
    TypeVar,
    runtime_checkable,
)

import numpy as np

from rmfs_gpu._aliases import keep_old_field_names

if TYPE_CHECKING:
    from jax import Array

    from rmfs_gpu.search.runtime.monitor import Monitor
    from rmfs_gpu.search.solver import Solver

S = TypeVar("S")  # a solution, as users see it
Individual: TypeAlias = Any  # a solution on the device: an array or a pytree of arrays
Population: TypeAlias = Any  # individuals stacked along a new first axis


class Problem(ABC, Generic[S]):
    """An instance, with the float64 reference that has the last word on every solution."""

    name: ClassVar[str]
    maximise: ClassVar[bool]

    @abstractmethod
    def checked(self, solution: Any) -> S:
        """A copy in NumPy arrays. Raises `InputError`, naming the rule, if it is infeasible."""

    @abstractmethod
    def objective(self, solution: S) -> float:
        """The objective of a solution, which is checked first."""

    def bound(self) -> float | None:
        """A value that no solution can beat, if one can be proven cheaply."""
        return None

    def details(self, solution: S) -> dict[str, Any]:
        """Facts about a solution that its objective does not show."""
        return {}

    def default_solver(self) -> str:
        """The name of the solver that does best on an instance of this size."""
        return "memetic"

    def default_solver_on_gpu(self) -> str:
        """Likewise where a population has hundreds of individuals."""
        return self.default_solver()

    @classmethod
    def dedicated_solvers(cls) -> tuple[type["Solver"], ...]:
        """Those that suit this problem alone, such as its paper's methods."""
        return ()

    @classmethod
    def check_cases(cls) -> dict[str, "Problem[Any]"]:
        """Small instances by name, which use the kernels that score and that make the moves.

        `rmfs doctor` checks every back end on them, and a search on a GPU those of its kernel.
        """
        return {}

    def only_solution(self) -> S | None:
        """The solution, if there is nothing to choose, so that no search space need be empty."""
        return None

    def on(self, backend: "Backend") -> "Problem[S]":
        """The same instance, in the form that this back end can search."""
        return self

    @abstractmethod
    def search_space(self) -> "SearchSpace[S]":
        """The instance, prepared for the batched solvers."""

    def kernel_space(self) -> "SearchSpace[S] | None":
        """What they search instead where kernels run, if one kernel holds all its operators."""
        return None


class LocalSearch(Protocol):
    """A pytree of the instance's arrays. Each method takes one individual; the engine batches it.

    Every individual that a method returns is feasible. Costs are float32 and minimised.
    """

    def evaluate(self, individual: Individual) -> "Array":
        """Its cost, as a scalar."""

    def improve(self, key: "Array", individual: Individual, temperature: "Array") -> Individual:
        """A few milliseconds of local search at one temperature."""


@runtime_checkable
class EvaluatesPopulations(Protocol):
    """Operators that score a whole population faster than `vmap` of `evaluate` would."""

    def evaluate_together(self, population: Population) -> "Array":
        """[individuals] costs."""


class Operators(LocalSearch, Protocol):
    """All that the GA, the memetic algorithm and ALNS need.

    They may also have a number `restart_reheat`, in place of 1, from which a memetic population
    is annealed once it has stopped gaining.
    """

    destroyers: ClassVar[tuple[str, ...]]
    repairers: ClassVar[tuple[str, ...]]

    def cross(self, key: "Array", mother: Individual, father: Individual) -> Individual:
        """A child that takes after both parents."""

    def mutate(self, key: "Array", individual: Individual) -> Individual:
        """The individual with a small random change."""

    def rebuild(
        self, key: "Array", individual: Individual, destroyer: "Array", repairer: "Array"
    ) -> tuple[Any, "Array"]:
        """Destroy and repair independent parts. Returns the change, and the gains [parts].

        `destroyer` and `repairer` are indices into `destroyers` and `repairers`.
        """

    def commit(self, individual: Individual, change: Any, accepted: "Array") -> Individual:
        """Apply a change from `rebuild`, in the parts where `accepted` [parts] holds."""

    def traits(self, individual: Individual) -> "Array":
        """Integers of which few differ between individuals that are alike."""


class Start(NamedTuple):
    """A member of the first population, and the temperature at which its annealing begins."""

    individual: Individual  # in NumPy arrays
    reheat_fraction: float  # 1 is `hot`, which forgets the start, and 0 is `cold`


class Partitioner(Protocol):
    """Recombines many individuals at once, on the host."""

    @property
    def pays(self) -> bool:
        """Whether it is worth its time on this instance, and so is used by default."""

    @property
    def per_core(self) -> float:
        """Individuals for each CPU core. It needs more than annealing does, for varied parts."""

    def recombine(self, pool: Population, monitor: "Monitor") -> list[Individual]:
        """Individuals made of the best parts in `pool` that fit together, with a few seams.

        There are none if the time runs out.
        """


class SearchSpace(ABC, Generic[S]):
    """The host's side of the operators: starts, conversions, and fitted settings."""

    operators: LocalSearch
    hot: float  # the highest temperature of an annealing run, in the units of `evaluate`
    cold: float  # the one that it cools to
    patience: int  # calls of `improve` in an annealing run that would gain little from more
    per_core: float  # individuals for each CPU core; XLA spreads a large one over two
    memetic_per_core: float | None = None  # if a memetic population should be larger
    footprint: int  # bytes of working memory for one individual
    generation: float = 1.0  # the share of `patience` for which a memetic child is annealed
    warm_reheat_fraction: float = 0.5  # a warm start is loosened, but not forgotten
    child_reheat: float = 1.0  # scales the solvers' reheating, to where a child keeps its parts
    selection: float = 1.0  # what a unit of cost counts for in the local search's Metropolis test
    partitioner: "Partitioner | None" = None  # if a solution is a few parts that score alone
    of_kernel: bool = False  # it is a problem's `kernel_space`

    @abstractmethod
    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        """`count` feasible individuals, those built by heuristics first."""

    @abstractmethod
    def encode(self, solution: S) -> Individual:
        """A solution as an individual, in NumPy arrays."""

    @abstractmethod
    def decode(self, individual: Individual) -> S:
        """The reverse of `encode`."""

    @abstractmethod
    def objective(self, cost: float) -> float:
        """A cost from `evaluate`, in the problem's own sense and units."""

    def padded(self) -> "SearchSpace[S]":
        """The same search, in shapes that instances of about this size share."""
        return self


class Engine(Protocol):
    """Runs a problem's operators on whole populations."""

    operators: Any

    def each(self, function: Callable[..., Any], *rows: Any, shared: tuple[Any, ...] = ()) -> Any:
        """`function(operators, *row, *shared)` for every row, as one batched call."""

    def evaluate(self, population: Population) -> "Array":
        """[individuals] costs."""

    def improve(self, keys: "Array", population: Population, temperature: "Array") -> Population:
        """One round of local search. `keys` and `temperature` are [individuals]."""


class Backend(Protocol):
    """Devices, and a way to run operators on them."""

    @property
    def name(self) -> str: ...

    @property
    def device_name(self) -> str: ...

    @property
    def reason(self) -> str:
        """Why it was chosen."""

    @property
    def devices(self) -> Sequence[Any]: ...

    @property
    def kernel(self) -> str | None:
        """The one that makes the moves of the search that it is fitted to."""

    @property
    def fills_device(self) -> bool:
        """Whether one program keeps a device busy, and the host should queue work ahead of it."""

    def for_search(self, operators: LocalSearch, local_search: bool = True) -> "Backend":
        """Fitted to one search. `local_search` says whether the solver calls `improve`."""

    def for_short_search(self, operators: LocalSearch) -> "Backend":
        """Itself, or one on other devices that would do better alone and against the clock."""

    def population(self, per_core: float, footprint: int) -> int:
        """How many individuals suit one of its devices. The arguments are a `SearchSpace`'s."""

    def put(self, arrays: Any) -> Any:
        """A pytree of arrays, moved to its first device."""

    def prepared(self, operators: LocalSearch) -> LocalSearch:
        """The operators as it runs them, for a program of the caller's own."""

    def engine(self, operators: LocalSearch) -> Engine:
        """Runs the operators on its first device."""


keep_old_field_names(Start, SearchSpace)
