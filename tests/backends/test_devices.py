import sys

import jax
import numpy as np
import pytest
import truth
from stand_ins import STREAM, fake_cupy, needs_compiler

import rmfs_gpu
from rmfs_gpu.api import self_check
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.backends import devices
from rmfs_gpu.backends.ffi import Frame
from rmfs_gpu.backends.gpu import GpuLimits
from rmfs_gpu.backends.hardware import CupyBackend, JaxBackend
from rmfs_gpu.backends.launcher import Kernel, Launcher
from rmfs_gpu.backends.sources import kernel_names

pytestmark = pytest.mark.xdist_group("devices")
no_gpu = pytest.mark.skipif(bool(devices.find_gpus()), reason="this machine has a GPU")


@pytest.fixture
def pretend_gpu(monkeypatch):
    """The CPU passes for a GPU. Returns a function that installs a module as CuPy."""
    monkeypatch.setattr(devices, "find_gpus", lambda: jax.devices("cpu")[:1])
    monkeypatch.setattr(Frame, "stream", lambda _: STREAM)
    devices._checked_cupy.cache_clear()
    yield lambda module: monkeypatch.setitem(sys.modules, "cupy", module)
    devices._checked_cupy.cache_clear()


@needs_compiler
def test_auto_checks_the_kernels_and_then_solves_and_batches_through_them(pretend_gpu):
    cupy = fake_cupy()
    pretend_gpu(cupy)
    backend = choose_backend("auto", "auto")
    assert (backend.name, backend.reason) == ("cupy", "its kernels agree with the reference")
    assert {launch.name for launch in cupy.launched} >= set(kernel_names())
    assert any(launch.team > 1 for launch in cupy.launched)

    problems = [rmfs_gpu.PodLocation.generate(pods=pods) for pods in (17, 19, 22)]
    cupy.launched.clear()
    runs = rmfs_gpu.solve_many(problems, rmfs_gpu.Annealing(population=2), iterations=7)
    assert [one.jobs for one in cupy.launched if one.name == "pod_swaps"] == [3 * 2] * 7
    for run in runs:
        assert (run.result.backend, run.result.kernel) == ("cupy", "pod_swaps")
        assert run.result.objective == pytest.approx(truth.score(run.instance, run.result.solution))

    cupy.launched.clear()
    large = rmfs_gpu.Replenishment.generate(skus=60, pods=60, empty_share=1)
    result = rmfs_gpu.solve(large, rmfs_gpu.Annealing(population=1), iterations=3)
    assert [one.team for one in cupy.launched if one.name == result.kernel] == [2] * 3


@needs_compiler
def test_a_wrong_kernel_is_refused_with_the_reason(pretend_gpu):
    pretend_gpu(
        fake_cupy(
            edit=lambda source: source.replace(
                "warp_sum(sum) + penalty", "2 * warp_sum(sum) + penalty"
            )
        )
    )
    backend = choose_backend("auto", "auto")
    assert backend.name == "jax"
    assert "a kernel failed its check (joint scores" in backend.reason
    with pytest.raises(ValueError, match="backend=cupy, but a kernel failed"):
        choose_backend("cupy", "auto")


def test_without_cupy_a_gpu_runs_jax(pretend_gpu):
    pretend_gpu(None)
    assert choose_backend("auto", "auto").reason == "CuPy cannot be imported"


@no_gpu
@pytest.mark.parametrize("command", ["plan", "solve"])
@pytest.mark.parametrize("option", ["device=gpu", "backend=cupy"])
def test_asking_for_a_missing_gpu_exits_2_with_the_remedy(rmfs, command, option):
    status, _, err = rmfs(command, option)
    assert status == 2
    assert f"{option}, but JAX finds no GPU" in err
    assert "[cuda13]" in err


@no_gpu
def test_the_doctor_passes_a_healthy_cpu_and_fails_a_wrong_one(rmfs, monkeypatch):
    status, out, _ = rmfs("doctor")
    assert (status, "JAX finds no GPU" in out, "evaluations a second" in out) == (0, True, True)
    monkeypatch.setattr(self_check, "_fault", lambda *_: "scores 0")
    assert rmfs("doctor")[0] == 1


class Gpu:
    platform = "gpu"

    def __init__(self, free):
        self._free = free

    def memory_stats(self):
        return {"bytes_limit": self._free + 2000, "bytes_in_use": 2000}


class A100(GpuLimits):
    def free_memory(self):
        return 10**11


ON_A100 = Launcher(A100(108, 167936, 49152))


def test_a_gpus_population_fits_its_free_memory():
    backend = JaxBackend([Gpu(1000)], "a test")
    assert (backend.population(1, footprint=1), backend.population(1, footprint=100)) == (64, 4)


@pytest.mark.parametrize("warps", [1, 3, 21, 165, 4000])
def test_the_default_population_keeps_most_of_an_a100_busy(warps):
    kernel = Kernel("slot_swaps", warps, 8, warp_words=288)
    size = CupyBackend([Gpu(10**11)], "a test", ON_A100, kernel).population(0.5, footprint=1000)
    grid = ON_A100.grid(kernel, size)
    assert grid.teams == size
    assert 0.85 * 108 * 16 <= grid.blocks * grid.block_warps <= 108 * 16
    assert grid.team_blocks * grid.block_warps <= warps
    assert CupyBackend([Gpu(5000)], "a test", ON_A100, kernel).population(0.5, 1000) == min(size, 2)


def test_wide_pods_get_smaller_blocks_and_then_array_code_with_the_reason():
    assert ON_A100.grid(Kernel("slot_swaps", 99, 50, warp_words=6000), 1).block_warps == 2
    few_ties = np.eye(180, k=1) + np.eye(180, k=-1)
    problem = rmfs_gpu.Replenishment(few_ties, np.full((2, 90), -1), np.ones(180, int))
    backend = CupyBackend([Gpu(0)], "a test", ON_A100).for_search(problem.search_space().operators)
    assert (backend.kernel, "pods too wide" in backend.reason) == (None, True)


def test_running_out_of_memory_gives_advice(rmfs, monkeypatch):
    def exhausted(*_):
        raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")

    monkeypatch.setattr(JaxBackend, "put", exhausted)
    status, _, err = rmfs("solve problem=pod_location device=cpu")
    assert (status, err.count("\n"), "Lower solver.population" in err) == (1, 1, True)
