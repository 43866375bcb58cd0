"""Problems that can be generated, saved, loaded and solved exactly."""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar, Self

from rmfs_gpu.errors import InputError
from rmfs_gpu.problems.milp import Formulation
from rmfs_gpu.search.protocol import Problem, S


class StoredProblem(Problem[S]):
    """By default an instance is its constructor's arguments, and a solution is one array."""

    generate: ClassVar[Callable[..., Any]]

    def formulation(self) -> Formulation[S]:
        """The instance as an integer program."""
        raise InputError(f"{self.name} has no integer program")

    def _arrays(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    @classmethod
    def _from_arrays(cls, arrays: dict[str, Any]) -> Self:
        return cls(**arrays)

    def _solution_arrays(self, solution: S) -> dict[str, Any]:
        return {"solution": solution}

    def _solution_from_arrays(self, arrays: dict[str, Any]) -> Any:
        return arrays["solution"]
