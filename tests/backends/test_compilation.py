"""What can be compiled for a GPU without one."""

import importlib
import re
import shutil
import subprocess
import sys
from importlib import resources

import jax
import numpy as np
import pytest
from cases import TINY, slow_if

import rmfs_gpu
from rmfs_gpu.backends.gpu import OPTIONS
from rmfs_gpu.backends.sources import kernel_names, kernel_source
from rmfs_gpu.problems.solvers import SOLVERS
from rmfs_gpu.search.cooling import Phase
from rmfs_gpu.search.runtime import islands
from rmfs_gpu.search.runtime.control import first_state
from rmfs_gpu.search.runtime.monitor import Budget

CUPY_ADDS = ("-ftz=true", "--device-as-default-execution-space")
FLOAT_ATOMIC = re.compile(r"\b(atom|red)\.\S*f(16|32|64)")


def nvrtc_report(name, architecture, **constants):
    pytest.importorskip("cupy", reason="needs the nvrtc extra")
    nvrtc = importlib.import_module("cupy_backends.cuda.libs.nvrtc")
    program = nvrtc.createProgram(kernel_source(name, **constants), f"{name}.cu", [], [])
    try:
        options = [*OPTIONS, *CUPY_ADDS, f"-arch={architecture}", "--ptxas-options=-v"]
        nvrtc.compileProgram(program, options)
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    assert name.encode() in nvrtc.getCUBIN(program)
    assert not FLOAT_ATOMIC.search(nvrtc.getPTX(program).decode()), "float atomics do not repeat"
    return nvrtc.getProgramLog(program)


@pytest.mark.parametrize(
    ("name", "architecture", "width"),
    [
        slow_if(card == "sm_80", name, card, 8)
        for name in kernel_names()
        for card in ("sm_80", "sm_90")
    ]
    + [("slot_swaps", "sm_80", 1), ("slot_swaps", "sm_80", 70)],
)
def test_nvrtc_compiles_each_kernel_with_no_spill(name, architecture, width):
    report = nvrtc_report(name, architecture, WIDTH=width)
    print(report)
    assert "0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads" in report
    assert "warning" not in report
    assert "bytes smem" not in report, "the launcher counts dynamic shared memory alone"


NVRTC_SECOND = """
import ctypes, pathlib, sys, nvidia
(library,) = pathlib.Path(nvidia.__path__[0]).glob("*/lib/libnvrtc.so.13")
ctypes.CDLL(str(library))  # as JAX's plugin does
from cupy.cuda import nvrtc
from rmfs_gpu.backends.gpu import load_nvrtc_builtins
print(nvrtc.getVersion())
if sys.argv[1] == "mended":
    load_nvrtc_builtins()
program = nvrtc.createProgram('extern "C" __global__ void nothing() {}', "a.cu", [], [])
try:
    nvrtc.compileProgram(program, ["-arch=sm_90"])
except nvrtc.NVRTCError:
    sys.exit(nvrtc.getProgramLog(program))
"""


def test_nvrtc_compiles_though_jax_loaded_it_first():
    pytest.importorskip("cupy", reason="needs the nvrtc extra")
    plain, mended = (
        subprocess.run([sys.executable, "-c", NVRTC_SECOND, way], capture_output=True, text=True)
        for way in ("plain", "mended")
    )
    assert mended.returncode == 0, mended.stderr
    if "(13, 0)" in plain.stdout:  # later releases find it themselves
        assert "failed to open libnvrtc-builtins" in plain.stderr


@pytest.mark.skipif(not shutil.which("nvcc"), reason="needs nvcc")
@pytest.mark.parametrize("name", kernel_names())
@pytest.mark.slow
def test_each_file_compiles_alone_with_nvcc(name, tmp_path):
    source = resources.files("rmfs_gpu.backends") / "cuda" / f"{name}.cu"
    subprocess.run(["nvcc", "-std=c++17", "-ptx", source, "-o", tmp_path / "a.ptx"], check=True)
    assembly = (tmp_path / "a.ptx").read_text()
    assert f".entry {name}(" in assembly
    assert not FLOAT_ATOMIC.search(assembly), "float atomics do not repeat"


@pytest.mark.parametrize(
    ("name", "solver"),
    [
        slow_if(solver != "memetic", name, solver)
        for name in TINY
        for solver in ("ga", "memetic", "alns")
    ]
    + [("pod_location", "relaxation"), ("auction", "memetic")],
)
def test_every_step_lowers_for_cuda_with_no_host_callback(name, solver):
    large = rmfs_gpu.Replenishment.generate(skus=90, pods=40, empty_share=0.7)
    rng = np.random.default_rng(0)
    space = SOLVERS[solver]().search_space(TINY[name](0) if name in TINY else large)
    # The memetic cases lower the local search.
    settings = SOLVERS[solver](**{"local_search": 0} if solver in ("ga", "alns") else {})
    settings = settings.fitted(space, Budget(iterations=9))

    def step(operators, state, phase):
        engine = islands.TracedEngine(operators)
        return islands._new_run(settings, engine, settings.init(engine, state), phase)

    state = first_state(rng, space, space.starts(rng, 2), settings.array_settings(2))
    flat, tree = jax.tree.flatten((space.operators, state, Phase(np.float32(0.5), np.True_)))
    lower = jax.export.export(
        jax.jit(lambda *leaves: jax.tree.leaves(step(*tree.unflatten(leaves)))), platforms=["cuda"]
    )
    exported = lower(*flat)
    assert exported.platforms == ("cuda",)
    assert not re.search(r"custom_call @\w*callback", exported.mlir_module())


def test_a_host_callback_would_not_get_through():
    noisy = jax.jit(lambda x: jax.pure_callback(np.sin, x, x))
    with pytest.raises((NotImplementedError, ValueError), match="callback|platform"):
        jax.export.export(noisy, platforms=["cuda"])(np.float32(0))
