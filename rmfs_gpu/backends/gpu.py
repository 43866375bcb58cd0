"""Compiling kernels through CuPy, and launching them on XLA's own stream.

A kernel is thus one more step of a compiled program: it is ordered after its inputs, XLA owns
all memory, and nobody waits.
"""

import contextlib
import ctypes
import dataclasses
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rmfs_gpu._utils.once import made_once
from rmfs_gpu.backends.ffi import Frame
from rmfs_gpu.backends.launcher import BLOCK_WARPS, WARP, Launch, arrival_bytes

OPTIONS = ("--std=c++17",)
_PROCESSOR_WARPS = 16  # the launch bounds leave a processor the registers for two full blocks
_PROCESSOR_BLOCKS = 16  # the least that any supported GPU allows
_RESERVED_SHARED = 1024  # bytes that CUDA keeps for each block


@dataclasses.dataclass(eq=False)  # by identity, since a compiled program is bound to its devices
class GpuLimits:
    """What decides the size of a grid."""

    processors: int
    processor_shared_bytes: int
    most_shared_bytes: int  # of a block
    most_block_warps = BLOCK_WARPS
    least_tasks = 1

    def resident_blocks(self, block_warps: int, shared_bytes: int) -> int:
        by_shared = self.processor_shared_bytes // (shared_bytes + _RESERVED_SHARED)
        per_processor = min(_PROCESSOR_WARPS // block_warps, by_shared, _PROCESSOR_BLOCKS)
        return self.processors * max(per_processor, 1)


class Gpus(GpuLimits):
    """The process's GPUs, as one `KernelDevice`. They run one program, so grids fit the smallest.

    `cupy` is the imported module, and `ordinals` are CUDA's numbers for the GPUs.
    """

    def __init__(self, cupy: Any, ordinals: Sequence[int]) -> None:
        self._cupy = cupy
        self._devices = {ordinal: cupy.cuda.Device(ordinal) for ordinal in ordinals}
        self._compiled = made_once(self._compile)
        nvrtc = cupy.cuda.nvrtc.getVersion()
        load_nvrtc_builtins()
        driver = cupy.cuda.runtime.driverGetVersion()
        self.versions = f"CuPy {cupy.__version__}, NVRTC {nvrtc}, driver {driver}"
        self.name = f"gpus {list(ordinals)}"
        super().__init__(
            processors=self._least("MultiProcessorCount"),
            processor_shared_bytes=self._least("MaxSharedMemoryPerMultiprocessor"),
            most_shared_bytes=self._least("MaxSharedMemoryPerBlock"),
        )
        if not self._least("CooperativeLaunch"):  # then a team's blocks might not all run at once
            self.least_tasks = 2**31  # more than any kernel has, so that a team is one block

    def free_memory(self) -> float:
        return float(min(device.mem_info[0] for device in self._devices.values()))

    def load(self, name: str, source: str) -> Callable[[Launch, Frame], None]:
        functions = self._compiled(name, source)
        cuda = self._cupy.cuda

        def start(launch: Launch, frame: Frame) -> None:
            grid = launch.grid
            stream = frame.stream()
            function = functions[frame.device_ordinal()].ptr
            shape = grid.blocks, 1, 1, grid.block_warps * WARP, 1, 1, grid.shared_bytes
            parameters = ctypes.c_void_p(launch.record.ctypes.data)
            # XLA has made the GPU's context current. CuPy's own launch would check that again on
            # each of XLA's threads and calls, by asking for the free memory, which is slow.
            call = function, *shape, stream, ctypes.addressof(parameters)
            if grid.team_blocks == 1:
                cuda.driver.launchKernel(*call, 0)
                return
            arrivals = int(launch.record["arrivals"][0])
            cuda.runtime.memsetAsync(arrivals, 0, arrival_bytes(grid), stream)
            cuda.driver.launchCooperativeKernel(*call)

        return start

    def _compile(self, name: str, source: str) -> Mapping[int, Any]:
        functions = {}
        for ordinal in self._devices:
            # An object of its own, since a `Device` keeps a stack that threads must not share.
            with self._cupy.cuda.Device(ordinal):
                functions[ordinal] = self._cupy.RawKernel(source, name, OPTIONS).kernel
        return functions

    def _least(self, attribute: str) -> int:
        return min(int(device.attributes[attribute]) for device in self._devices.values())


def load_nvrtc_builtins() -> None:
    """Loads the library that lies beside each NVRTC in this process, and without which it fails.

    NVRTC 13.0 does not find it. CuPy makes up for that only if it is the first to load NVRTC, and
    JAX's plugin is often sooner.
    """
    with contextlib.suppress(OSError):  # only Linux has that file, or the plugin
        mapped = Path("/proc/self/maps").read_text(errors="surrogateescape")
        for folder in set(re.findall(r" (/.*)/libnvrtc\.so", mapped)):
            for library in Path(folder).glob("libnvrtc-builtins.so.*"):
                ctypes.CDLL(str(library))


def share_gpu_memory() -> None:
    """JAX would take three quarters at first use, and starve other jobs."""
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
