"""Kernels as JAX functions of one individual. Under `vmap`, a whole batch is still one launch."""

import dataclasses
import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np
from jax import Array

from rmfs_gpu._utils.nested import flattened
from rmfs_gpu.backends import ffi
from rmfs_gpu.backends.sources import Parameter, kernel_source, parameters

WARP = 32  # threads
BLOCK_WARPS = 8  # at most, as in the launch bounds in common.cuh

# These must agree with common.cuh, whose struct `Launch` is `LAUNCH`.
_MOST_WORDS = 72  # of eight bytes, in a kernel's arguments
_AXES = 3  # of a batch, such as its instances and their individuals
_ARRIVALS_APART = 32  # so that each team's barrier counter has a cache line to itself
LAUNCH = np.dtype(
    [
        ("word", np.int64, _MOST_WORDS),
        ("step", np.int64, (_AXES, _MOST_WORDS)),
        ("arrivals", np.int64),
        ("size", np.int32, _AXES),
        *((name, np.int32) for name in ("jobs", "team_blocks", "warp_words")),
    ]
)


class Kernel(NamedTuple):
    """A kernel, and what it asks of a device for one individual."""

    name: str
    warps: int  # that it can keep busy
    width: int | None = None  # slots in a pod, if it is compiled for them
    warp_words: int = 0  # of shared memory, for each warp
    gpu_warps: int | None = None  # if a GPU does better to give fewer to each of more individuals

    @property
    def source(self) -> str:
        constants = {"WIDTH": self.width, "WARP_WORDS": self.warp_words}
        return kernel_source(self.name, **{key: size for key, size in constants.items() if size})


class Grid(NamedTuple):
    """The blocks of one launch. Each team of blocks takes individuals in turn."""

    teams: int
    team_blocks: int  # that work together on one individual
    block_warps: int
    shared_bytes: int  # of a block

    @property
    def blocks(self) -> int:
        return self.teams * self.team_blocks


class Buffer(NamedTuple):
    """An array that a kernel is given, for the whole batch."""

    word: int  # of the arguments, which holds its address
    size: int  # bytes
    written: bool


class Launch(NamedTuple):
    """All that a device needs to run a kernel once."""

    grid: Grid
    record: np.ndarray[Any, Any]  # one `LAUNCH`
    buffers: Sequence[Buffer]


class KernelDevice(Protocol):
    """A GPU, or something that stands in for one."""

    @property
    def name(self) -> str: ...

    @property
    def most_block_warps(self) -> int: ...

    @property
    def most_shared_bytes(self) -> int: ...

    @property
    def least_tasks(self) -> int:
        """The tasks that a warp must get between two barriers, for a further block to pay."""

    def resident_blocks(self, block_warps: int, shared_bytes: int) -> int:
        """How many blocks of that size can run at the same time."""

    def free_memory(self) -> float: ...

    def load(self, name: str, source: str) -> Callable[[Launch, ffi.Frame], None]:
        """Compiles a kernel. What it returns zeroes the teams' arrivals, and runs it."""


class _Axis(NamedTuple):
    """One level of `vmap`."""

    size: int
    batched: tuple[bool, ...]  # for each input


@dataclasses.dataclass(frozen=True)
class Launcher:
    """Sizes kernels' grids for a device. Calling it traces a launch for one individual, or job."""

    device: KernelDevice

    @property
    def lanes(self) -> int:
        """Of a warp."""
        return int(getattr(self.device, "lanes", WARP))

    def fits(self, kernel: Kernel) -> bool:
        """Whether a block has the shared memory for at least one of its warps."""
        return self._shared_bytes(kernel, 1) <= self.device.most_shared_bytes

    def grid(self, kernel: Kernel, jobs: int) -> Grid:
        """A job gets as many blocks as it can use, of those that the other jobs leave idle."""
        block_warps, wanted, resident = self._blocks(kernel)
        team_blocks = max(min(wanted, resident // jobs), 1)
        teams = min(jobs, resident // team_blocks)
        return Grid(teams, team_blocks, block_warps, self._shared_bytes(kernel, block_warps))

    def filling_jobs(self, kernel: Kernel) -> int:
        """The fewest individuals that keep the whole device busy."""
        _, wanted, resident = self._blocks(kernel)
        return -(-resident // wanted)  # rounded up

    def __call__(self, kernel: Kernel, **arguments: Any) -> dict[str, Array]:
        """The arrays that the kernel writes, by their names in its `Arguments`.

        Give an array for a `const` pointer, a shape for any other, and a mapping for a nested
        struct. None is a null pointer, or a struct of zeros.
        """
        if not self.fits(kernel):
            raise ValueError(f"kernel {kernel.name} needs more shared memory than the device has")
        numbers, inputs, outputs = _split_arguments(kernel.name, arguments)

        def batched_over(axes: tuple[_Axis, ...]) -> Callable[..., list[Array]]:
            @jax.custom_batching.custom_vmap
            def run(*arrays: Array) -> list[Array]:
                traced_inputs = dict(zip(inputs, arrays, strict=True))
                return self._trace(kernel, numbers, traced_inputs, outputs, axes)

            @run.def_vmap
            def run_batch(size: int, batched: list[bool], *arrays: Array) -> tuple[Any, Any]:
                written = batched_over((_Axis(size, tuple(batched)), *axes))(*arrays)
                return written, [True] * len(written)

            return run

        written = batched_over(())(*inputs.values())
        return {output.name: array for output, array in zip(outputs, written, strict=True)}

    def _trace(
        self,
        kernel: Kernel,
        numbers: Mapping[Parameter, int],
        inputs: Mapping[Parameter, Array],
        outputs: Mapping[Parameter, tuple[int, ...]],
        axes: tuple[_Axis, ...],
    ) -> list[Array]:
        """Fills in the launch's record but for the addresses, which are known only when it runs."""
        if len(axes) > _AXES:
            raise TypeError(f"kernel {kernel.name} is batched over more than {_AXES} axes")
        sizes = [axis.size for axis in axes]
        jobs = math.prod(sizes)
        grid = self.grid(kernel, jobs)
        record = np.zeros(1, LAUNCH)
        record["size"] = sizes[::-1] + [1] * (_AXES - len(axes))  # the innermost axis first
        record["jobs"] = jobs
        record["team_blocks"] = grid.team_blocks
        record["warp_words"] = kernel.warp_words
        for parameter, number in numbers.items():
            record["word"][0].view(np.int32)[parameter.offset // 4] = number
        shapes = {output: _output(output, (*sizes, *shape)) for output, shape in outputs.items()}
        buffers = []
        for position, (parameter, array) in enumerate([*inputs.items(), *shapes.items()]):
            word = parameter.offset // 8
            step = array.size * array.dtype.itemsize
            buffers.append(Buffer(word, step, parameter.written))
            for depth, axis in enumerate(axes, 1):
                if parameter.written or axis.batched[position]:
                    step //= axis.size
                    record["step"][0, len(axes) - depth, word] = step
        arrivals = jax.ShapeDtypeStruct((grid.teams * _ARRIVALS_APART,), np.uint32)
        start = self.device.load(kernel.name, kernel.source)
        words = np.array([buffer.word for buffer in buffers])

        def launch(frame: ffi.Frame) -> None:
            filled = record.copy()
            addresses = frame.addresses()
            filled["arrivals"] = addresses.pop()
            filled["word"][0, words] = addresses
            start(Launch(grid, filled, buffers), frame)

        facts = repr((self.device.name, kernel, grid, buffers)).encode() + record.tobytes()
        name = f"{kernel.name} {hashlib.sha256(facts).hexdigest()[:32]}"
        written = ffi.call(name, launch, list(inputs.values()), [*shapes.values(), arrivals])
        return written[:-1]  # without the arrivals

    def _blocks(self, kernel: Kernel) -> tuple[int, int, int]:
        """The warps of a block, the blocks that one job can use, and those that run at once."""
        device = self.device
        warps = (
            min(kernel.gpu_warps or kernel.warps, kernel.warps) if self.lanes > 1 else kernel.warps
        )
        block_warps = max(min(warps, device.most_block_warps), 1)
        while (
            block_warps > 1 and self._shared_bytes(kernel, block_warps) > device.most_shared_bytes
        ):
            block_warps -= 1
        wanted = max(warps // (block_warps * device.least_tasks), 1)
        resident = device.resident_blocks(block_warps, self._shared_bytes(kernel, block_warps))
        return block_warps, wanted, resident

    @staticmethod
    def _shared_bytes(kernel: Kernel, block_warps: int) -> int:
        return 8 * _MOST_WORDS + 4 * kernel.warp_words * block_warps


def arrival_bytes(grid: Grid) -> int:
    """The size of the counters with which each team's blocks wait for each other."""
    return 4 * _ARRIVALS_APART * grid.teams


def _output(parameter: Parameter, shape: tuple[int, ...]) -> Any:
    assert parameter.element is not None
    return jax.ShapeDtypeStruct((*shape, *parameter.element.shape), parameter.element.base)


def _split_arguments(
    kernel: str, arguments: Mapping[str, Any]
) -> tuple[dict[Parameter, int], dict[Parameter, Array], dict[Parameter, tuple[int, ...]]]:
    """The numbers, the inputs, and the outputs' shapes, checked against the kernel's struct."""
    given = dict(flattened(arguments))
    numbers = {}
    inputs = {}
    outputs = {}
    null_structs = tuple(f"{name}." for name, value in given.items() if value is None)
    declared = [field for field in parameters(kernel) if not field.name.startswith(null_structs)]
    declared_names = {parameter.name for parameter in declared}
    unknown = {name for name, value in given.items() if value is not None} - declared_names
    missing = declared_names - given.keys()
    if unknown or missing:
        names = ", ".join(sorted(unknown | missing))
        raise TypeError(f"kernel {kernel} and its caller disagree on {names}")
    for parameter in declared:
        value = given[parameter.name]
        if parameter.element is None:
            numbers[parameter] = int(np.int32(int(value)))  # raises if it would wrap
        elif value is None:
            continue
        elif parameter.written:
            outputs[parameter] = tuple(value)
        elif value.dtype == parameter.element:
            inputs[parameter] = value
        else:
            where = f"{parameter.name} of kernel {kernel}"
            raise TypeError(f"{where} must be {parameter.element}, not {value.dtype}")
    return numbers, inputs, outputs
