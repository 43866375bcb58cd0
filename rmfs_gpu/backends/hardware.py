"""The two back ends, and the populations that suit their devices."""

import dataclasses
from collections.abc import Sequence
from typing import Any, ClassVar, cast

import jax

from rmfs_gpu._utils.cores import cpu_threads
from rmfs_gpu.backends.jax_engine import JaxEngine
from rmfs_gpu.backends.kernel_use import KernelUse, kernel_use
from rmfs_gpu.backends.launcher import Kernel, Launcher
from rmfs_gpu.search.protocol import Backend, Engine, LocalSearch

_GPU_MEMORY_SHARE = 0.4  # of what is free, which leaves room for other jobs
_GPU_AS_CORES = 64  # for array code. An estimate: no GPU has been measured.
_ASSUMED_MEMORY = 2**32  # bytes, of a device that does not report its own


@dataclasses.dataclass(frozen=True)
class JaxBackend:
    """A `Backend` that runs all operators as array code, compiled by XLA."""

    name: ClassVar[str] = "jax"
    devices: Sequence[Any]
    reason: str  # why it was chosen

    @property
    def device_name(self) -> str:
        count = len(self.devices)
        return self._kind if count == 1 else f"{count} x {self._kind}"

    @property
    def kernel(self) -> str | None:
        return None

    @property
    def fills_device(self) -> bool:
        return not self._on_cpu

    @property
    def _kind(self) -> str:
        return "cpu" if self._on_cpu else f"gpu ({self.devices[0].device_kind})"

    @property
    def _on_cpu(self) -> bool:
        return bool(self.devices[0].platform == "cpu")

    def for_search(self, operators: LocalSearch, local_search: bool = True) -> Backend:
        return self

    def for_short_search(self, operators: LocalSearch) -> Backend:
        return self

    def population(self, per_core: float, footprint: int) -> int:
        if self._on_cpu:
            return int(per_core * max(cpu_threads() // len(self.devices), 1))
        return int(min(per_core * _GPU_AS_CORES, self._most_in_memory(footprint)))

    def put(self, arrays: Any) -> Any:
        return jax.device_put(arrays, self.devices[0])

    def prepared(self, operators: LocalSearch) -> LocalSearch:
        return operators

    def engine(self, operators: LocalSearch) -> Engine:
        threads = cpu_threads() if self._on_cpu else 1
        return JaxEngine(self.put(operators), threads, self._on_cpu)

    def _most_in_memory(self, footprint: int) -> float:
        return _GPU_MEMORY_SHARE * self._free_memory() / footprint

    def _free_memory(self) -> float:
        free = []
        for device in self.devices:
            memory = device.memory_stats() or {}
            free.append(memory.get("bytes_limit", _ASSUMED_MEMORY) - memory.get("bytes_in_use", 0))
        return float(min(free))


@dataclasses.dataclass(frozen=True)
class CupyBackend(JaxBackend):
    """The CUDA kernels, on GPUs or emulated, with JAX on the same devices for everything else."""

    name: ClassVar[str] = "cupy"
    launch: Launcher
    moves: Kernel | None = None  # of the search that it has been fitted to

    @property
    def kernel(self) -> str | None:
        return self.moves.name if self.moves else None

    @property
    def fills_device(self) -> bool:
        return True

    @property
    def _kind(self) -> str:
        return "emulated" if self._on_cpu else super()._kind

    def for_search(self, operators: LocalSearch, local_search: bool = True) -> Backend:
        use = self._usable(operators)
        if use is None:
            cause = "pods too wide for its kernel" if kernel_use(operators) else "no kernel"
            reason = f"{self.reason}; this search has {cause}, and runs as array code"
            return dataclasses.replace(self, reason=reason)
        return dataclasses.replace(self, moves=use.moves if local_search or use.holds_all else None)

    def population(self, per_core: float, footprint: int) -> int:
        if self.moves is None:
            return super().population(per_core, footprint)
        filling = self.launch.filling_jobs(self.moves)
        if self._on_cpu:
            return max(super().population(per_core, footprint), filling)
        return int(min(filling, self._most_in_memory(footprint)))

    def prepared(self, operators: Any) -> LocalSearch:
        if self._usable(operators):
            operators = dataclasses.replace(operators, launch=self.launch)
        return cast(LocalSearch, operators)

    def engine(self, operators: LocalSearch) -> Engine:
        if self._usable(operators) is None:
            return super().engine(operators)
        threads = cpu_threads() if self._on_cpu else 1
        return JaxEngine(self.put(self.prepared(operators)), threads, self._on_cpu, kernels=True)

    def _usable(self, operators: LocalSearch) -> KernelUse | None:
        use = kernel_use(operators)
        if use and use.moves and not self.launch.fits(use.moves):
            return None
        return use

    def _free_memory(self) -> float:
        return min(super()._free_memory(), self.launch.device.free_memory())
