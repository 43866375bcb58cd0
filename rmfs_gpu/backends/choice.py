"""Which device runs a search."""

import dataclasses
import os
from typing import Any, ClassVar

import jax

from rmfs_gpu import checks
from rmfs_gpu.backends.cache import enable_disk_cache
from rmfs_gpu.backends.jax_engine import JaxEngine
from rmfs_gpu.errors import InputError
from rmfs_gpu.search.protocol import Backend, Engine, LocalSearch

BACKENDS = ("auto", "jax")
DEVICES = ("auto", "cpu", "gpu")

_MOST_THREADS = 16  # each thread's dispatch holds the interpreter's lock for a moment
_GPU_AS_CORES = 64  # an estimate: no GPU has been measured
_GPU_MEMORY_SHARE = 0.5


@dataclasses.dataclass(frozen=True)
class JaxBackend:
    name: ClassVar[str] = "jax"
    device: Any

    @property
    def device_name(self) -> str:
        return "cpu" if self._on_cpu else f"gpu ({self.device.device_kind})"

    @property
    def _on_cpu(self) -> bool:
        return bool(self.device.platform == "cpu")

    def population(self, per_core: float, footprint: int) -> int:
        if self._on_cpu:
            return int(per_core * cpu_threads())
        memory = (self.device.memory_stats() or {}).get("bytes_limit", 2**32)
        return int(min(per_core * _GPU_AS_CORES, _GPU_MEMORY_SHARE * memory / footprint))

    def put(self, arrays: Any) -> Any:
        return jax.device_put(arrays, self.device)

    def engine(self, operators: LocalSearch) -> Engine:
        return JaxEngine(self.put(operators), cpu_threads() if self._on_cpu else 1)


def cpu_threads() -> int:
    """The cores that this process may use, which under Slurm or `taskset` is not all of them."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_THREADS)


def choose_backend(backend: str, device: str) -> Backend:
    checks.one_of("backend", backend, BACKENDS)
    checks.one_of("device", device, DEVICES)
    enable_disk_cache()
    if device != "cpu":
        try:
            return JaxBackend(jax.local_devices(backend="gpu")[0])
        except RuntimeError:
            if device == "gpu":
                raise InputError(
                    "device=gpu, but JAX finds no GPU. Install JAX with CUDA support and check "
                    "that nvidia-smi lists a device, or use device=cpu"
                ) from None
    return JaxBackend(jax.local_devices(backend="cpu")[0])
