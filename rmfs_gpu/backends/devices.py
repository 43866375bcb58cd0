"""Choosing a back end and its devices, with the reason."""

import functools
import importlib
import os
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.cores import cpu_threads
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.native import CompilerError, check_compiler
from rmfs_gpu.backends.cards import has_driver, install_advice, list_cards
from rmfs_gpu.backends.cpu_choice import CpuChoice
from rmfs_gpu.backends.emulator import Emulator
from rmfs_gpu.backends.gpu import Gpus
from rmfs_gpu.backends.gpu_choice import (
    GpuChoice,
    KernelCheck,
    cupy_failure,
    notice_once,
    without_kernels,
)
from rmfs_gpu.backends.hardware import CupyBackend, JaxBackend
from rmfs_gpu.backends.launcher import Launcher
from rmfs_gpu.backends.platforms import CPU_DEVICES, local_devices, open_cuda, start_jax
from rmfs_gpu.search.protocol import Backend

BACKENDS = ("auto", "jax", "cupy")
DEVICES = ("auto", "cpu", "gpu", "emulated")
_HIDING = {"CUDA_VISIBLE_DEVICES": ("", "-1"), "JAX_PLATFORMS": ("cpu",)}  # values that do
_EMULATE = "device=emulated runs the kernels on the CPU"


def select_backend(
    backend: str, device: str, most_devices: int | None, check: KernelCheck
) -> Backend:
    """The back end that the options ask for. Raises `InputError` if it cannot run here.

    Args:
        backend: One of `BACKENDS`.
        device: One of `DEVICES`.
        most_devices: The most of this process's devices to use. None is all.
        check: A kernel is used on a GPU only if this finds no fault in it.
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
    start_jax(device)
    gpus = [] if device in CPU_DEVICES else find_gpus()[:most_devices]
    if not gpus:
        return _on_cpu(backend, device, most_devices)
    if backend == "jax":
        return JaxBackend(gpus, "backend=jax was asked for")
    opened = _opened_in_cupy(tuple(gpus))
    if isinstance(opened, str):
        return without_kernels(gpus, opened, required=backend == "cupy")
    cpus = local_devices("cpu")[:1] if (backend, device) == ("auto", "auto") else []
    return GpuChoice(
        tuple(gpus),
        "CuPy can use the GPU",
        Launcher(opened),
        check=check,
        versions=opened.versions,
        kernels_required=backend == "cupy",
        cores=CpuChoice(cpus, "", Launcher(Emulator(cpu_threads()))) if cpus else None,
    )


def _on_cpu(backend: str, device: str, most_devices: int | None) -> Backend:
    reason = f"device={device} was asked for" if device in CPU_DEVICES else why_no_gpu()
    if device != "emulated" and (backend == "cupy" or device == "gpu"):
        asked = "backend=cupy" if backend == "cupy" else "device=gpu"
        raise InputError(
            f"{asked}, but {reason}. {gpu_remedy()}. Leave out {asked} to run on the CPU; "
            f"{_EMULATE}"
        )
    failed = device == "auto" and open_cuda().failure is not None
    cpus = local_devices("cpu")[:most_devices]
    no_cpu = "JAX offers no CPU device; unset JAX_PLATFORMS, or add cpu to it"
    checks.require(cpus, f"{reason}, and {no_cpu}" if failed else no_cpu)
    if failed:
        notice_once(f"{reason}, so this runs on the CPU, as device=cpu would. {gpu_remedy()}")
    launch = Launcher(Emulator(threads=max(cpu_threads() // len(cpus), 1)))
    if device == "emulated":
        try:
            check_compiler()
        except CompilerError as error:
            raise InputError(f"device=emulated, but {error}") from None
        return CupyBackend(cpus, "the CUDA kernels are emulated on the CPU, as was asked", launch)
    return CpuChoice(cpus, reason, launch) if backend == "auto" else JaxBackend(cpus, reason)


def find_gpus() -> list[Any]:
    """This process's GPUs, as JAX devices. Empty if JAX finds none, or none that works."""
    return open_cuda().gpus


def why_no_gpu() -> str:
    """A clause, for when `find_gpus` is empty."""
    failure = open_cuda().failure
    return f"CUDA did not start ({failure})" if failure else "JAX finds no GPU"


def gpu_remedy() -> str:
    """A sentence with no full stop, for when `find_gpus` is empty."""
    hiding = [
        f"{name}={os.environ[name]}"
        for name, values in _HIDING.items()
        if os.environ.get(name) in values
    ]
    if hiding:
        return f"Unset {' and '.join(hiding)}, which hides all GPUs"
    if cards := list_cards():
        return install_advice(cards)
    needed = "Check that nvidia-smi lists a GPU" if has_driver() else "A GPU needs NVIDIA's driver"
    return f"{needed}; {install_advice([])}"


@functools.cache
def _opened_in_cupy(gpus: tuple[Any, ...]) -> Gpus | str:
    """The device for kernels, or why there is none."""
    try:
        return Gpus(importlib.import_module("cupy"), [gpu.local_hardware_id for gpu in gpus])
    except ImportError:
        return "CuPy cannot be imported"
    except Exception as error:  # the driver, NVRTC and CuPy each have their own kinds
        return cupy_failure(error)
