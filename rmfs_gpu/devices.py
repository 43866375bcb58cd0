"""Choosing a back end and its devices, with the reason."""

import functools
import importlib
from typing import Any

import jax

from rmfs_gpu import checks
from rmfs_gpu.backends.cache import enable_disk_cache
from rmfs_gpu.backends.hardware import CupyBackend, JaxBackend
from rmfs_gpu.backends.launcher import Launcher
from rmfs_gpu.backends.memory import share_gpu_memory
from rmfs_gpu.errors import InputError
from rmfs_gpu.search.protocol import Backend
from rmfs_gpu.self_check import check_backend

BACKENDS = ("auto", "jax", "cupy")
DEVICES = ("auto", "cpu", "gpu")
_INSTALL = 'install the CUDA extra that suits the driver, such as pip install ".[cuda13]"'


def choose_backend(backend: str, device: str, most_devices: int | None = None) -> Backend:
    checks.one_of("backend", backend, BACKENDS)
    checks.one_of("device", device, DEVICES)
    checks.require((backend, device) != ("cupy", "cpu"), "backend=cupy cannot run on device=cpu")
    share_gpu_memory()
    enable_disk_cache()
    gpus = [] if device == "cpu" else find_gpus()[:most_devices]
    if not gpus:
        asked = "backend=cupy" if backend == "cupy" else "device=gpu"
        checks.require(
            backend != "cupy" and device != "gpu",
            f"{asked}, but JAX finds no GPU. Check that nvidia-smi lists one, and {_INSTALL}; "
            f"or leave out {asked} to run on the CPU",
        )
        reason = "device=cpu was asked for" if device == "cpu" else "JAX finds no GPU"
        cpus = _local_devices("cpu")
        checks.require(cpus, "JAX offers no CPU device; unset JAX_PLATFORMS, or add cpu to it")
        return JaxBackend(cpus[:most_devices], reason)
    if backend == "jax":
        return JaxBackend(gpus, "backend=jax was asked for")
    if backend == "auto" and len(gpus) > 1:
        return JaxBackend(gpus, "only JAX spreads one process over several GPUs")
    checked = _checked_cupy(gpus[0])
    if isinstance(checked, CupyBackend):
        return checked
    if backend == "cupy":
        raise InputError(f"backend=cupy, but {checked}. Use backend=jax, or {_INSTALL}")
    return JaxBackend(gpus, checked)


def find_gpus() -> list[Any]:
    return _local_devices("gpu")


def _local_devices(platform: str) -> list[Any]:
    try:
        return list(jax.local_devices(backend=platform))
    except (RuntimeError, AssertionError):  # the latter if JAX_PLATFORMS leaves it no platform
        return []


@functools.cache
def _checked_cupy(gpu: Any) -> CupyBackend | str:
    """The back end, or why it cannot be trusted."""
    try:
        launch = Launcher(importlib.import_module("cupy"), gpu)
        backend = CupyBackend([gpu], "its kernels agree with the reference", launch)
        wrong = [f"{problem} {fault}" for problem, fault in check_backend(backend).items() if fault]
    except ImportError:
        return "CuPy cannot be imported"
    except Exception as error:  # the driver, NVRTC and CuPy each have their own kinds
        return f"CuPy failed ({type(error).__name__}: {str(error).strip()[:200]})"
    return f"a kernel failed its check ({'; '.join(wrong)})" if wrong else backend
