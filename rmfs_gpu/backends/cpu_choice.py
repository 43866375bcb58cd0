"""`backend=auto` on a CPU: for each search, the emulated kernels or JAX, whichever does better."""

import dataclasses

from rmfs_gpu._utils.native import CompilerError
from rmfs_gpu._utils.once import in_background
from rmfs_gpu.backends.hardware import CupyBackend, JaxBackend
from rmfs_gpu.backends.kernel_use import kernel_use
from rmfs_gpu.backends.launcher import Launcher
from rmfs_gpu.search.protocol import Backend, LocalSearch


@dataclasses.dataclass(frozen=True)
class CpuChoice(JaxBackend):
    """Runs JAX, unless `for_search` finds that the search's kernel is quicker and compiles."""

    launch: Launcher  # of the emulator

    def for_search(self, operators: LocalSearch, local_search: bool = True) -> Backend:
        use = kernel_use(operators)
        if not (use and use.moves and use.beats_jax_on_cpu and (local_search or use.holds_all)):
            return JaxBackend(self.devices, self.reason)
        if not self.launch.fits(use.moves):
            return JaxBackend(self.devices, f"{self.reason}, and pods are too wide for the kernel")
        for other in use.others:
            in_background(self.launch.device.load, other.name, other.source)
        try:
            self.launch.device.load(use.moves.name, use.moves.source)
        except CompilerError as error:
            cause = f"the emulated kernels would be quicker, but {error}"
            return JaxBackend(self.devices, f"{self.reason}; {cause}")
        reason = f"{self.reason}, and on a CPU the emulated kernels are level with JAX or ahead"
        return _ChosenKernels(self.devices, reason, self.launch, use.moves)


class _ChosenKernels(CupyBackend):
    @property
    def _kind(self) -> str:
        return "cpu"
