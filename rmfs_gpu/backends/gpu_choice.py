"""On GPUs, for each search: the kernels once they have passed a check, JAX, or the CPU's cores."""

import contextlib
import dataclasses
import hashlib
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import jax

from rmfs_gpu._utils.cache_folder import cache_folder, read_entry, write_entry
from rmfs_gpu._utils.command_line import give_notice
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.once import in_background, made_once
from rmfs_gpu._utils.version import __version__
from rmfs_gpu.backends.cards import install_advice, list_cards
from rmfs_gpu.backends.cpu_choice import CpuChoice
from rmfs_gpu.backends.hardware import CupyBackend, JaxBackend
from rmfs_gpu.backends.launcher import BLOCK_WARPS, Kernel
from rmfs_gpu.backends.platforms import quoted
from rmfs_gpu.backends.sources import kernel_names, kernel_source
from rmfs_gpu.search.protocol import Backend, LocalSearch

# Gives the faults that it finds in the searches whose moves the named kernel makes.
KernelCheck: TypeAlias = Callable[[CupyBackend, str], list[str]]

_ON_CORES = (
    "an individual of this search cannot fill one block of a GPU, so the CPU's cores should do "
    "better in a short run; device=gpu uses the GPU all the same"
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class GpuChoice(CupyBackend):
    """A kernel is checked when a search first needs it, so that a start waits for no others."""

    check: KernelCheck
    versions: str  # of all that builds and runs a kernel; a passed check is remembered for these
    kernels_required: bool
    cores: CpuChoice | None  # None if a GPU was asked for

    def for_search(self, operators: LocalSearch, local_search: bool = True) -> Backend:
        plain = CupyBackend(self.devices, self.reason, self.launch)
        use = self._usable(operators)
        if use and use.moves:
            if cause := self._why_not(plain, use.moves, use.others):
                return without_kernels(self.devices, cause, self.kernels_required)
            plain = dataclasses.replace(plain, reason="its kernels agree with the reference")
        return plain.for_search(operators, local_search)

    def for_short_search(self, operators: LocalSearch) -> Backend:
        use = self._usable(operators)
        if self.cores and use and use.moves and use.moves.warps < BLOCK_WARPS:
            on_cores = self.cores.for_search(operators)
            if isinstance(on_cores, CupyBackend):
                return dataclasses.replace(on_cores, reason=_ON_CORES, moves=None)
        return self

    def _why_not(self, plain: CupyBackend, moves: Kernel, others: tuple[Kernel, ...]) -> str | None:
        load = self.launch.device.load
        builds = [in_background(load, kernel.name, kernel.source) for kernel in (moves, *others)]
        if cause := _checked(plain, self.check, self.versions, moves.name):
            return cause
        errors = [error for build in builds if (error := build.exception())]
        return cupy_failure(errors[0]) if errors else None


def without_kernels(gpus: Sequence[Any], cause: str, required: bool) -> JaxBackend:
    """Array code on the same GPUs, with a notice. Raises `InputError` if kernels are `required`."""
    if required:
        advice = install_advice(list_cards())
        raise InputError(f"backend=cupy, but {cause}. Use backend=jax, or mend CuPy: {advice}")
    notice_once(f"{cause}, so the GPU runs array code, as backend=jax would. See `rmfs doctor`")
    return JaxBackend(gpus, cause)


def cupy_failure(error: BaseException) -> str:
    """As a clause."""
    return f"CuPy failed ({type(error).__name__}: {quoted(error)})"


notice_once = made_once(give_notice)


@made_once
def _checked(backend: CupyBackend, check: KernelCheck, versions: str, kernel: str) -> str | None:
    """Why the kernel cannot be trusted, or None. Only a pass is remembered on disk."""
    cards = [gpu.device_kind for gpu in backend.devices]
    sources = [kernel_source(name) for name in kernel_names()]
    facts = repr((__version__, jax.__version__, versions, cards, sources))
    folder = cache_folder("checks")
    entry = folder and folder / f"{kernel}-{hashlib.sha256(facts.encode()).hexdigest()[:32]}"
    if entry and read_entry(entry) is not None:
        return None
    try:
        faults = check(backend, kernel)
    except Exception as error:  # the driver, NVRTC and CuPy each have their own kinds
        return cupy_failure(error)
    if faults:
        return f"a kernel failed its check ({'; '.join(faults)})"
    if entry:
        with contextlib.suppress(OSError):  # a full cache only costs time
            write_entry(entry, b"")
    return None
