"""What a problem may offer beyond its objective and its search space.

| To offer | Do this |
|---|---|
| Instance files, checkpoints and sweeps | Derive the problem from `StoredProblem` |
| `solver=exact` | Derive it from `WithExactModel` too |
| Instances from users' tables | Derive it from `WithTables` too |
| Its paper's methods | Override `Problem.dedicated_solvers` |
| Padding for batches | Override `SearchSpace.padded` |
| Kernels | Derive its operators from `WithKernels`, and override `Problem.check_cases` |
| One kernel for all operators | Override `Problem.kernel_space`, and `check_cases` too |
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic

from rmfs_gpu.problems.common.milp import Formulation
from rmfs_gpu.problems.common.tables import NamedProblem, Outputs, WarehouseTables
from rmfs_gpu.search.protocol import S


class WithExactModel(ABC, Generic[S]):
    """A problem that HiGHS can solve."""

    @abstractmethod
    def formulation(self) -> Formulation[S]:
        """The instance as an integer program."""


class WithTables(ABC, Generic[S]):
    """A problem that `rmfs solve` builds from tables, and whose solutions it writes as tables."""

    table_options: ClassVar[tuple[str, ...]]  # that `from_tables` uses beside `orders`
    output_files: ClassVar[tuple[str, ...]]  # all that its outputs may be called

    @classmethod
    @abstractmethod
    def from_tables(cls, tables: WarehouseTables, settings: Mapping[str, Any]) -> NamedProblem[S]:
        """The instance that the tables state. `settings` are the keys of the problem's config."""

    @abstractmethod
    def numbered_outputs(self, solution: S) -> Outputs:
        """For an instance with no names, whose tables give indices from 0."""
