"""Problems that can be generated, saved and loaded."""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar, Self

from rmfs_gpu.search.protocol import Problem, S


class StoredProblem(Problem[S]):
    """By default an instance is its constructor's arguments, and a solution is one array.

    A problem of another form overrides the four methods. The functions below are for their callers,
    so that users' problem objects do not show them.
    """

    generate: ClassVar[Callable[..., Any]]  # takes the keys of the problem's config

    def _arrays(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    @classmethod
    def _from_arrays(cls, arrays: dict[str, Any]) -> Self:
        return cls(**arrays)

    def _solution_arrays(self, solution: S) -> dict[str, Any]:
        return {"solution": solution}

    def _solution_from_arrays(self, arrays: dict[str, Any]) -> Any:
        return arrays["solution"]


def instance_arrays(problem: StoredProblem[Any]) -> dict[str, Any]:
    """What is saved of an instance, by name."""
    return problem._arrays()


def instance_from_arrays(kind: type[StoredProblem[S]], arrays: dict[str, Any]) -> StoredProblem[S]:
    """The reverse of `instance_arrays`."""
    return kind._from_arrays(arrays)


def solution_arrays(problem: StoredProblem[S], solution: S) -> dict[str, Any]:
    """What is saved of a solution, by name."""
    return problem._solution_arrays(solution)


def solution_from_arrays(problem: StoredProblem[S], arrays: dict[str, Any]) -> S:
    """The reverse of `solution_arrays`. Raises `InputError` if the solution is infeasible."""
    return problem.checked(problem._solution_from_arrays(arrays))
