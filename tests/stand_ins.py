"""Stand-ins for a GPU: real warps on CPU threads for the sanitizers, and a pretend CuPy."""

import contextlib
import ctypes
import dataclasses
import functools
import itertools
import os
import platform
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pytest

from rmfs_gpu.backends.emulator import Emulator
from rmfs_gpu.backends.hardware import CupyBackend
from rmfs_gpu.backends.launcher import LAUNCH, Grid, Launch, Launcher

needs_compiler = pytest.mark.skipif(not shutil.which("g++"), reason="needs g++")
STREAM = 0x5EED
_BUILDS = tempfile.TemporaryDirectory()
_SETTINGS = {"TSAN_OPTIONS": "halt_on_error=1:atexit_sleep_ms=0", "ASAN_OPTIONS": "detect_leaks=0"}
_numbers = itertools.count()


def backend_on(device):
    return CupyBackend(jax.devices("cpu")[:1], "a test", Launcher(device))


@dataclasses.dataclass(frozen=True)
class EagerEmulator(Emulator):
    """Spreads even a tiny individual over its threads."""

    least_tasks = 1


@functools.cache
def _build(source, name, sanitizer):
    program = Path(tempfile.mkdtemp(dir=_BUILDS.name), name)
    flags = [f"-fsanitize={sanitizer}", "-fno-sanitize-recover=all"] if sanitizer else []
    shim = Path(__file__).with_name("cuda_on_cpu.hpp")
    command = ["g++", "-std=c++17", "-pthread", "-w", *flags, "-include", shim, "-xc++", "-"]
    main = f"int main() {{ return shim::run({name}); }}"
    subprocess.run([*command, "-o", program], input=f"{source}\n{main}", text=True, check=True)
    # Older sanitizers cannot cope with the address randomisation of newer Linux kernels.
    fixed = ["setarch", platform.machine(), "-R"] if sanitizer and shutil.which("setarch") else []
    return [*fixed, program]


class ThreadedDevice:
    """Runs cuda_on_cpu.hpp. With two blocks, one individual gets a team, and three take turns."""

    most_shared_bytes, least_tasks = 48 * 1024, 1

    def __init__(self, sanitizer=None, block_warps=2, blocks=2, edit=lambda source: source):
        self.name = f"threads {next(_numbers)}"
        self.most_block_warps, self._blocks = block_warps, blocks
        self._sanitizer, self._edit = sanitizer, edit
        self.grids = []

    def resident_blocks(self, block_warps, shared_bytes):
        return self._blocks

    def load(self, name, source):
        return functools.partial(self._run, _build(self._edit(source), name, self._sanitizer))

    def _run(self, program, launch, _frame):
        grid, record, buffers = launch
        self.grids.append(grid)
        addresses = [int(record["word"][0, buffer.word]) for buffer in buffers]
        before = [
            b"\x7b" * buffer.size if buffer.written else ctypes.string_at(address, buffer.size)
            for buffer, address in zip(buffers, addresses, strict=True)
        ]
        sizes = grid.blocks, 32 * grid.block_warps, grid.shared_bytes, len(buffers)
        message = np.array(sizes, np.int64).tobytes() + record.tobytes()
        for buffer, content in zip(buffers, before, strict=True):
            message += np.array(buffer[:2], np.int64).tobytes() + content
        done = subprocess.run(
            program, input=message, capture_output=True, timeout=240, env=os.environ | _SETTINGS
        )
        assert done.returncode == 0, done.stderr.decode()[:3000]
        output = done.stdout
        for buffer, address, content in zip(buffers, addresses, before, strict=True):
            after, output = output[: buffer.size], output[buffer.size :]
            assert buffer.written or after == content, "the kernel wrote to an input"
            if buffer.written:
                ctypes.memmove(address, after, buffer.size)


def fake_cupy(edit=lambda source: source, processors=4):
    """The few calls that `Gpus` makes. The emulator runs the kernels, and `launched` lists them."""
    launched, cleared, kernels = [], set(), {}

    class Device(contextlib.nullcontext):
        mem_info = (2**30, 2**31)

        @property
        def attributes(self):
            shared = {"MaxSharedMemoryPerBlock": 49152, "MaxSharedMemoryPerMultiprocessor": 65536}
            return {"MultiProcessorCount": processors, "CooperativeLaunch": 1, **shared}

    def clear(address, value, size, stream):
        assert value == 0
        assert stream == STREAM
        cleared.add(address)

    def raw_kernel(code, name, options):
        pointer = next(_numbers)
        kernels[pointer] = name, Emulator(1).load(name, edit(code))
        return SimpleNamespace(kernel=SimpleNamespace(ptr=pointer))

    def launch(function, blocks, y, z, threads, block_y, block_z, shared, stream, parameters):
        assert y == z == block_y == block_z == 1
        assert threads % 32 == 0
        assert stream == STREAM
        first = ctypes.c_void_p.from_address(parameters).value
        record = np.frombuffer(ctypes.string_at(first, LAUNCH.itemsize), LAUNCH)
        name, start = kernels[function]
        team = int(record["team_blocks"][0])
        launched.append(SimpleNamespace(name=name, jobs=int(record["jobs"][0]), team=team))
        start(Launch(Grid(blocks // team, team, 1, shared), record, []), None)
        return record

    def launch_plainly(*arguments):
        assert arguments[-1] == 0
        assert launch(*arguments[:-1])["team_blocks"] == 1

    def launch_cooperatively(*arguments):
        cleared.remove(int(launch(*arguments)["arrivals"][0]))

    cuda = SimpleNamespace(
        Device=Device,
        runtime=SimpleNamespace(memsetAsync=clear, driverGetVersion=lambda: 13000),
        nvrtc=SimpleNamespace(getVersion=lambda: (13, 0)),
        driver=SimpleNamespace(
            launchKernel=launch_plainly, launchCooperativeKernel=launch_cooperatively
        ),
    )
    version = uuid.uuid4().hex  # so that no check is remembered from another test
    return SimpleNamespace(cuda=cuda, RawKernel=raw_kernel, launched=launched, __version__=version)
