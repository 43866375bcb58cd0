"""The two back ends, and the populations that suit their devices."""

import dataclasses
import os
from collections.abc import Sequence
from typing import Any, ClassVar

import jax

from rmfs_gpu.backends.cupy_engine import CupyEngine
from rmfs_gpu.backends.jax_engine import JaxEngine
from rmfs_gpu.backends.launcher import Launcher
from rmfs_gpu.search.protocol import Engine, LocalSearch

_MOST_THREADS = 16  # each thread's dispatch holds the interpreter's lock for a moment
_GPU_MEMORY_SHARE = 0.4  # of what is free, which leaves room for other jobs


@dataclasses.dataclass(frozen=True)
class JaxBackend:
    name: ClassVar[str] = "jax"
    _gpu_as_cores: ClassVar[int] = 64  # an estimate: no GPU has been measured
    devices: Sequence[Any]
    reason: str

    @property
    def device_name(self) -> str:
        first, count = self.devices[0], len(self.devices)
        name = "cpu" if self._on_cpu else f"gpu ({first.device_kind})"
        return name if count == 1 else f"{count} x {name}"

    @property
    def _on_cpu(self) -> bool:
        return bool(self.devices[0].platform == "cpu")

    def population(self, per_core: float, footprint: int) -> int:
        if self._on_cpu:
            return int(per_core * max(cpu_threads() // len(self.devices), 1))
        fitting = _GPU_MEMORY_SHARE * self._free_memory() / footprint
        return int(min(per_core * self._gpu_as_cores, fitting))

    def put(self, arrays: Any) -> Any:
        return jax.device_put(arrays, self.devices[0])

    def engine(self, operators: LocalSearch) -> Engine:
        return JaxEngine(self.put(operators), cpu_threads() if self._on_cpu else 1, self._on_cpu)

    def _free_memory(self) -> int:
        memory = [device.memory_stats() or {} for device in self.devices]
        return int(min(m.get("bytes_limit", 2**32) - m.get("bytes_in_use", 0) for m in memory))


@dataclasses.dataclass(frozen=True)
class CupyBackend(JaxBackend):
    """One GPU. A search with no kernels, or too wide for them, runs there in JAX."""

    name: ClassVar[str] = "cupy"
    _gpu_as_cores: ClassVar[int] = 256  # a fused search gives each individual one block
    launch: Launcher

    def engine(self, operators: LocalSearch) -> Engine:
        kernels = getattr(operators, "kernels", lambda: None)()
        if kernels is None or not self.launch.has_shared(kernels.shared_words):
            return super().engine(operators)
        return CupyEngine(self.put(operators), launch=self.launch, kernels=kernels)

    def _free_memory(self) -> int:
        return min(super()._free_memory(), self.launch.free_memory())


def cpu_threads() -> int:
    """The cores that this process may use, which under Slurm or `taskset` is not all of them."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_THREADS)
