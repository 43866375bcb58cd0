"""Compiling and launching the CUDA kernels through CuPy, on JAX's arrays."""

import functools
import re
from importlib import resources
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from rmfs_gpu.errors import InputError

OPTIONS = ("--std=c++17",)
THREADS = 256  # MOST_THREADS in common.cuh
WARP = 32
_STATIC_SHARED = 256  # bytes; no kernel declares more
_BLOCKS_A_PROCESSOR = 8
_TYPES = {"int": np.int32, "unsigned": np.uint32, "float": np.float32}


class Parameter(NamedTuple):
    name: str
    dtype: Any
    pointer: bool
    written: bool


def kernel_names() -> list[str]:
    files = (resources.files(__package__) / "cuda").iterdir()
    return sorted(file.name.removesuffix(".cu") for file in files if file.name.endswith(".cu"))


@functools.cache
def kernel_source(name: str) -> str:
    """With the headers written in, since CuPy's cache would not notice a change in one."""

    def read(file: str) -> str:
        text = (resources.files(__package__) / "cuda" / file).read_text(encoding="utf-8")
        return text.replace("#pragma once\n", "")

    return re.sub(r'#include "(.+)"', lambda include: read(include[1]), read(f"{name}.cu"))


@functools.cache
def parameters(name: str) -> list[Parameter]:
    """Read from the kernel's own signature, because CuPy checks no argument."""
    bare = re.sub(r"//.*|__restrict__", "", kernel_source(name))
    declared = bare.partition(f"KERNEL {name}(")[2].partition(")")[0]
    found = re.findall(r"(const )?(\w+)(\*?)\s+(\w+)", declared)
    return [
        Parameter(word, _TYPES[kind], bool(star), bool(star) and not const)
        for const, kind, star, word in found
    ]


class Launcher:
    """Arrays cross by DLPack, which makes the receiving stream wait for the sending one."""

    def __init__(self, cupy: Any, device: Any, threads: int = THREADS) -> None:
        self.threads = threads
        self._cupy, self._device = cupy, cupy.cuda.Device(device.local_hardware_id)
        limits = self._device.attributes
        self._most_blocks = _BLOCKS_A_PROCESSOR * int(limits["MultiProcessorCount"])
        self._most_shared = int(limits["MaxSharedMemoryPerBlock"]) - _STATIC_SHARED
        self._kernels: dict[str, Any] = {}

    def blocks(self, jobs: int) -> int:
        """Kernels stride over their jobs, so more blocks than the device can hold gain nothing."""
        return max(min(jobs, self._most_blocks), 1)

    def has_shared(self, words: int) -> bool:
        return 4 * words <= self._most_shared

    def free_memory(self) -> int:
        return int(self._device.mem_info[0])

    def __call__(
        self, name: str, jobs: int, shared_words: int = 0, **arguments: Any
    ) -> list[Array]:
        """Give a shape for each array that the kernel writes: those come back, in order.

        They start as zeros. An array that the kernel will not read may be None.
        """
        declared = parameters(name)
        if odd := set(arguments) ^ {parameter.name for parameter in declared}:
            raise TypeError(f"kernel {name} and its caller disagree on {', '.join(sorted(odd))}")
        if not self.has_shared(shared_words):
            raise InputError(
                f"kernel {name} needs {4 * shared_words:,} bytes of shared memory for this "
                f"instance, and the GPU allows {self._most_shared:,}; use backend=jax"
            )
        with self._device:
            if name not in self._kernels:
                self._kernels[name] = self._cupy.RawKernel(kernel_source(name), name, OPTIONS)
            values = tuple(self._value(name, p, arguments[p.name]) for p in declared)
            grid, block = (self.blocks(jobs),), (self.threads,)
            self._kernels[name](grid, block, values, shared_mem=4 * shared_words)
            # JAX may reuse an input's memory as soon as it is let go, so wait until it is read.
            self._cupy.cuda.get_current_stream().synchronize()
            written = (value for value, p in zip(values, declared, strict=True) if p.written)
            return [jax.dlpack.from_dlpack(value) for value in written]

    def _value(self, kernel: str, parameter: Parameter, given: Any) -> Any:
        if not parameter.pointer:
            return parameter.dtype(np.asarray(given).item())  # raises if an integer would wrap
        if parameter.written or given is None:
            return self._cupy.zeros(given or 1, parameter.dtype)
        where = f"{parameter.name} of kernel {kernel}"
        if given.dtype != parameter.dtype:
            raise TypeError(f"{where} must be {parameter.dtype.__name__}, not {given.dtype}")
        array = self._cupy.from_dlpack(given)
        if not array.flags.c_contiguous:
            raise TypeError(f"{where} must be contiguous, in row-major order")
        return array
