"""The kernels, built for this CPU by the system's C++ compiler. A block is a thread."""

import ctypes
import dataclasses
import math
from collections.abc import Callable

from rmfs_gpu._utils.native import load_library
from rmfs_gpu.backends.ffi import Frame
from rmfs_gpu.backends.launcher import Launch, arrival_bytes
from rmfs_gpu.backends.sources import source_file

_ENTRY = """
extern "C" bool launch_grid(const Launch* launch, int blocks, size_t shared_bytes) {{
  return run_grid({name}, launch, blocks, shared_bytes);
}}
"""


@dataclasses.dataclass(frozen=True)
class Emulator:
    """A `KernelDevice` that runs up to `threads` blocks at once, each of one warp."""

    threads: int
    name = "emulator"
    lanes = 1
    most_block_warps = 1
    most_shared_bytes = 2**20
    least_tasks = 64  # with fewer, cores spend their time passing cache lines to each other

    def resident_blocks(self, block_warps: int, shared_bytes: int) -> int:
        return self.threads

    def free_memory(self) -> float:
        return math.inf

    def load(self, name: str, source: str) -> Callable[[Launch, Frame], None]:
        program = source_file("emulation.hpp") + source + _ENTRY.format(name=name)
        launch_grid = load_library(name, program).launch_grid
        launch_grid.argtypes = ctypes.c_void_p, ctypes.c_int, ctypes.c_size_t
        launch_grid.restype = ctypes.c_bool

        def start(launch: Launch, _frame: Frame) -> None:
            grid = launch.grid
            record = launch.record
            ctypes.memset(int(record["arrivals"][0]), 0, arrival_bytes(grid))
            if not launch_grid(record.ctypes.data, grid.blocks, grid.shared_bytes):
                raise OSError(f"{grid.blocks} threads could not be started for kernel {name}")

        return start
