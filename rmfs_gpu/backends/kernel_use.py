"""How a problem's operators say that they have kernels."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from rmfs_gpu.backends.launcher import Kernel, Launcher
from rmfs_gpu.search.protocol import Backend


class KernelUse(NamedTuple):
    """What a back end needs to know of a search's kernels, to choose and size them."""

    moves: Kernel | None = None  # the one that makes the local search's moves, if one does
    beats_jax_on_cpu: bool = False  # emulated, at equal time; see the benchmark suite "kernels"
    others: tuple[Kernel, ...] = ()  # that it will need too, so that all are built side by side
    holds_all: bool = False  # `moves` has every operator, and they have no form as array code


@dataclasses.dataclass(frozen=True)
class WithKernels(ABC):
    """Operators whose methods call kernels once a back end has given them `launch`."""

    launch: Launcher | None = dataclasses.field(
        default=None, kw_only=True, metadata={"static": True}
    )

    @abstractmethod
    def kernels(self) -> KernelUse | None:
        """None if this instance is of a kind that has none."""


def kernel_use(operators: object) -> KernelUse | None:
    """What the operators say of their kernels, or None if they have none."""
    return operators.kernels() if isinstance(operators, WithKernels) else None


def runs_kernel(backend: Backend, kernel: Kernel) -> bool:
    """Whether a search whose moves `kernel` makes would get it. On a CPU this builds the kernel."""
    asking: Any = _Asking(kernel)
    return backend.for_search(asking).kernel is not None


@dataclasses.dataclass(frozen=True)
class _Asking(WithKernels):
    moves: Kernel

    def kernels(self) -> KernelUse:
        return KernelUse(self.moves, beats_jax_on_cpu=True)
