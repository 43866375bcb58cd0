"""Choosing a back end and its devices, with the reason."""

import functools
import importlib
import os
from collections.abc import Callable
from typing import Any, TypeAlias

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.command_line import give_notice
from rmfs_gpu._utils.cores import cpu_threads
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.native import CompilerError, check_compiler
from rmfs_gpu.backends.cards import has_driver, install_advice, list_cards
from rmfs_gpu.backends.cpu_choice import CpuChoice
from rmfs_gpu.backends.emulator import Emulator
from rmfs_gpu.backends.gpu import Gpus
from rmfs_gpu.backends.hardware import CupyBackend, JaxBackend
from rmfs_gpu.backends.launcher import Launcher
from rmfs_gpu.backends.platforms import CPU_DEVICES, local_devices, open_cuda, quoted, start_jax
from rmfs_gpu.search.protocol import Backend

KernelCheck: TypeAlias = Callable[[CupyBackend], list[str]]  # gives the faults that it finds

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
    start_jax(device)
    gpus = [] if device in CPU_DEVICES else find_gpus()[:most_devices]
    if not gpus:
        return _on_cpu(backend, device, most_devices)
    if backend == "jax":
        return JaxBackend(gpus, "backend=jax was asked for")
    checked = _checked_cupy(tuple(gpus), check)
    if isinstance(checked, CupyBackend):
        return checked
    if backend == "cupy":
        advice = install_advice(list_cards())
        raise InputError(f"backend=cupy, but {checked}. Use backend=jax, or mend CuPy: {advice}")
    return JaxBackend(gpus, checked)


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
        _give_notice_once(reason)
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
def _give_notice_once(reason: str) -> None:
    give_notice(f"{reason}, so this runs on the CPU, as device=cpu would. {gpu_remedy()}")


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
        return f"CuPy failed ({type(error).__name__}: {quoted(error)})"
    return f"a kernel failed its check ({'; '.join(faults)})" if faults else backend
