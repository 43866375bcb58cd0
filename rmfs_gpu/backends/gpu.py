"""Compiling kernels through CuPy, and launching them on XLA's own stream.

A kernel is thus one more step of a compiled program: it is ordered after its inputs, XLA owns
all memory, and nobody waits.
"""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from rmfs_gpu.backends.ffi import Frame
from rmfs_gpu.backends.launcher import WARP, Launch, arrival_bytes

OPTIONS = ("--std=c++17",)
_BLOCK_WARPS = 8  # as in the launch bounds in common.cuh
_PROCESSOR_WARPS = 16  # those bounds leave a processor the registers for two such blocks
_PROCESSOR_BLOCKS = 16  # the least that any supported GPU allows
_RESERVED_SHARED = 1024  # bytes that CUDA keeps for each block


@dataclasses.dataclass(eq=False)  # by identity, since a compiled program is bound to its devices
class GpuLimits:
    """What decides the size of a grid."""

    processors: int
    processor_shared_bytes: int
    most_shared_bytes: int  # of a block
    most_block_warps = _BLOCK_WARPS
    least_tasks = 1

    def resident_blocks(self, block_warps: int, shared_bytes: int) -> int:
        by_shared = self.processor_shared_bytes // (shared_bytes + _RESERVED_SHARED)
        per_processor = min(_PROCESSOR_WARPS // block_warps, by_shared, _PROCESSOR_BLOCKS)
        return self.processors * max(per_processor, 1)


class _Stream(NamedTuple):
    ptr: int  # all that CuPy's launch reads of a stream


class Gpus(GpuLimits):
    """The process's GPUs, as one `KernelDevice`. They run one program, so grids fit the smallest.

    `cupy` is the imported module, and `ordinals` are CUDA's numbers for the GPUs.
    """

    def __init__(self, cupy: Any, ordinals: Sequence[int]) -> None:
        self._cupy = cupy
        self._devices = {ordinal: cupy.cuda.Device(ordinal) for ordinal in ordinals}
        self._kernels: dict[str, Mapping[int, Any]] = {}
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
        if source not in self._kernels:
            self._kernels[source] = {
                ordinal: self._compiled(name, source, device)
                for ordinal, device in self._devices.items()
            }
        functions = self._kernels[source]

        def start(launch: Launch, frame: Frame) -> None:
            grid = launch.grid
            ordinal = frame.device_ordinal()
            stream = frame.stream()
            # An object of its own, since a `Device` keeps a stack that threads must not share.
            with self._cupy.cuda.Device(ordinal):
                if grid.team_blocks > 1:
                    arrivals = int(launch.record["arrivals"][0])
                    self._cupy.cuda.runtime.memsetAsync(arrivals, 0, arrival_bytes(grid), stream)
                functions[ordinal](
                    (grid.blocks,),
                    (grid.block_warps * WARP,),
                    (launch.record,),
                    shared_mem=grid.shared_bytes,
                    stream=_Stream(stream),
                    enable_cooperative_groups=grid.team_blocks > 1,
                )

        return start

    def _compiled(self, name: str, source: str, device: Any) -> Any:
        with device:
            return self._cupy.RawKernel(source, name, OPTIONS).kernel

    def _least(self, attribute: str) -> int:
        return min(int(device.attributes[attribute]) for device in self._devices.values())


def share_gpu_memory() -> None:
    """JAX would take three quarters at first use, and starve other jobs."""
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
