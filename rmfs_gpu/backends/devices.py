"""Choosing a back end and its devices, with the reason."""

import functools
import importlib
from collections.abc import Callable
from typing import Any, TypeAlias

import jax

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.cores import cpu_threads
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.native import CompilerError, check_compiler
from rmfs_gpu.backends.cache import enable_disk_cache
from rmfs_gpu.backends.cpu_choice import CpuChoice
from rmfs_gpu.backends.emulator import Emulator
from rmfs_gpu.backends.gpu import Gpus, share_gpu_memory
from rmfs_gpu.backends.hardware import CupyBackend, JaxBackend
from rmfs_gpu.backends.launcher import Launcher
from rmfs_gpu.search.protocol import Backend

KernelCheck: TypeAlias = Callable[[CupyBackend], list[str]]  # gives the faults that it finds

BACKENDS = ("auto", "jax", "cupy")
DEVICES = ("auto", "cpu", "gpu", "emulated")
_INSTALL = 'install the CUDA extra that suits the driver, such as pip install ".[cuda13]"'
_EMULATE = "device=emulated runs the kernels on the CPU"
_MOST_QUOTED = 200  # characters of an error, which may hold a compiler's whole log


def select_backend(
    backend: str, device: str, most_devices: int | None, check: KernelCheck
) -> Backend:
    """The back end that the options ask for. Raises `InputError` if it cannot run here.

    Args:
        backend: One of `BACKENDS`.
        device: One of `DEVICES`.
        most_devices: The most of this process's devices to use. None is all.
        check: A GPU's kernels are used only if this finds no fault in them.
    """
    checks.one_of("backend", backend, BACKENDS)
    checks.one_of("device", device, DEVICES)
    checks.require(
        (backend, device) != ("cupy", "cpu"), f"backend=cupy cannot run on device=cpu; {_EMULATE}"
    )
    checks.require(
        (backend, device) != ("jax", "emulated"),
        f"backend=jax has no kernels, and {_EMULATE}; give backend=cupy, or device=cpu",
    )
    share_gpu_memory()
    enable_disk_cache()
    gpus = [] if device in ("cpu", "emulated") else find_gpus()[:most_devices]
    if not gpus:
        return _on_cpu(backend, device, most_devices)
    if backend == "jax":
        return JaxBackend(gpus, "backend=jax was asked for")
    checked = _checked_cupy(tuple(gpus), check)
    if isinstance(checked, CupyBackend):
        return checked
    if backend == "cupy":
        raise InputError(f"backend=cupy, but {checked}. Use backend=jax, or {_INSTALL}")
    return JaxBackend(gpus, checked)


def _on_cpu(backend: str, device: str, most_devices: int | None) -> Backend:
    asked = "backend=cupy" if backend == "cupy" else "device=gpu"
    checks.require(
        device == "emulated" or (backend != "cupy" and device != "gpu"),
        f"{asked}, but JAX finds no GPU. Check that nvidia-smi lists one, and {_INSTALL}; "
        f"or leave out {asked} to run on the CPU. {_EMULATE}",
    )
    cpus = _local_devices("cpu")[:most_devices]
    checks.require(cpus, "JAX offers no CPU device; unset JAX_PLATFORMS, or add cpu to it")
    launch = Launcher(Emulator(threads=max(cpu_threads() // len(cpus), 1)))
    if device == "emulated":
        try:
            check_compiler()
        except CompilerError as error:
            raise InputError(f"device=emulated, but {error}") from None
        return CupyBackend(cpus, "the CUDA kernels are emulated on the CPU, as was asked", launch)
    reason = "device=cpu was asked for" if device == "cpu" else "JAX finds no GPU"
    return CpuChoice(cpus, reason, launch) if backend == "auto" else JaxBackend(cpus, reason)


def find_gpus() -> list[Any]:
    """This process's GPUs, as JAX devices. Empty if JAX finds none."""
    return _local_devices("gpu")


def _local_devices(platform: str) -> list[Any]:
    try:
        return list(jax.local_devices(backend=platform))
    except (RuntimeError, AssertionError):  # the latter if JAX_PLATFORMS leaves it no platform
        return []


@functools.cache
def _checked_cupy(gpus: tuple[Any, ...], check: KernelCheck) -> CupyBackend | str:
    """The back end, or why it cannot be trusted."""
    try:
        ordinals = [gpu.local_hardware_id for gpu in gpus]
        launch = Launcher(Gpus(importlib.import_module("cupy"), ordinals))
        backend = CupyBackend(gpus, "its kernels agree with the reference", launch)
        faults = check(backend)
    except ImportError:
        return "CuPy cannot be imported"
    except Exception as error:  # the driver, NVRTC and CuPy each have their own kinds
        return f"CuPy failed ({type(error).__name__}: {str(error).strip()[:_MOST_QUOTED]})"
    return f"a kernel failed its check ({'; '.join(faults)})" if faults else backend
