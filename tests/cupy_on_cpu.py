"""The few CuPy calls that the launcher makes, answered by NumPy and cuda_on_cpu.hpp."""

import contextlib
import functools
import os
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pytest

from rmfs_gpu.backends.hardware import CupyBackend
from rmfs_gpu.backends.launcher import Launcher

_BUILDS = tempfile.TemporaryDirectory()


class KernelFailure(Exception):
    pass


class Device(contextlib.nullcontext):
    mem_info = (2**30, 2**31)

    @property
    def attributes(self):
        return {"MultiProcessorCount": 1, "MaxSharedMemoryPerBlock": 48 * 1024}


@functools.cache
def build(source, name, options, sanitizer):
    program = Path(tempfile.mkdtemp(dir=_BUILDS.name), name)
    flags = [f"-fsanitize={sanitizer}", "-fno-sanitize-recover=all", "-g"] if sanitizer else []
    shim = Path(__file__).with_name("cuda_on_cpu.hpp")
    command = [
        "g++",
        *options,
        "-O1",
        "-pthread",
        *flags,
        "-include",
        shim,
        "-xc++",
        "-",
        "-o",
        program,
    ]
    subprocess.run(
        command,
        input=f"{source}\nint main() {{ return shim::run({name}); }}",
        text=True,
        check=True,
    )
    # Older sanitizers cannot cope with the address randomisation of newer Linux kernels.
    fixed = ["setarch", platform.machine(), "-R"] if sanitizer and shutil.which("setarch") else []
    return [*fixed, program]


def fake_cupy(sanitizer=None, edit=lambda source: source):
    if not shutil.which("g++"):
        pytest.skip("running CUDA source on the CPU needs g++")
    launched = []

    def raw_kernel(code, name, options):
        def launch(grid, block, arguments, *, shared_mem):
            launched.append(name)
            message = np.array([*grid, *block, shared_mem], np.int64).tobytes()
            message += b"".join(np.int64(a.nbytes).tobytes() + a.tobytes() for a in arguments)
            program = build(edit(code), name, options, sanitizer)
            settings = {
                "TSAN_OPTIONS": "halt_on_error=1:atexit_sleep_ms=0",
                "ASAN_OPTIONS": "detect_leaks=0",
            }
            done = subprocess.run(
                program, input=message, capture_output=True, timeout=120, env=os.environ | settings
            )
            if done.returncode:
                raise KernelFailure(done.stderr.decode()[:3000])
            parts = np.split(
                np.frombuffer(done.stdout, np.uint8), np.cumsum([a.nbytes for a in arguments])
            )
            for argument, part in zip(arguments, parts[:-1], strict=True):
                if part.tobytes() != argument.tobytes():  # raises for an input, which is read-only
                    argument[...] = part.view(argument.dtype).reshape(argument.shape)

        return launch

    stream = SimpleNamespace(synchronize=lambda: None)
    cuda = SimpleNamespace(Device=Device, get_current_stream=lambda: stream)
    return SimpleNamespace(
        cuda=cuda,
        RawKernel=raw_kernel,
        zeros=np.zeros,
        from_dlpack=np.from_dlpack,
        launched=launched,
    )


def shim_backend(sanitizer=None, threads=64, blocks=2, **options):
    """So few blocks that each has several jobs."""
    device = jax.devices("cpu")[0]
    launch = Launcher(fake_cupy(sanitizer, **options), device, threads)
    launch._most_blocks = blocks
    return CupyBackend([device], "a test", launch)
