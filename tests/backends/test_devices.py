import sys

import jax
import numpy as np
import pytest
import truth
from stand_ins import STREAM, fake_cupy, needs_compiler

import rmfs_gpu
from rmfs_gpu.api import self_check
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.backends import devices, gpu_choice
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
    devices._opened_in_cupy.cache_clear()
    yield lambda module: monkeypatch.setitem(sys.modules, "cupy", module)
    devices._opened_in_cupy.cache_clear()


def launched_by(cupy, problem, **options):
    cupy.launched.clear()
    result = rmfs_gpu.solve(problem, rmfs_gpu.Annealing(population=1), iterations=3, **options)
    return result, list(cupy.launched)


@needs_compiler
def test_only_the_kernels_in_use_are_checked_and_a_pass_is_remembered(pretend_gpu):
    cupy = fake_cupy()
    pretend_gpu(cupy)
    problem = rmfs_gpu.Grouping.generate(skus=20, group_size=4)
    result, first = launched_by(cupy, problem)
    assert result.backend_reason == "its kernels agree with the reference"
    assert {launch.name for launch in first} == {"group_moves"}
    assert {launch.jobs for launch in first} == {1, 4}  # the search's, and the check's

    devices._opened_in_cupy.cache_clear()  # as in a new process
    assert {launch.jobs for launch in launched_by(cupy, problem)[1]} == {1}
    devices._opened_in_cupy.cache_clear()
    cupy.__version__ += ".1"
    assert {launch.jobs for launch in launched_by(cupy, problem)[1]} == {1, 4}


@needs_compiler
def test_every_kernel_has_a_case_and_a_team_of_blocks_is_among_them(pretend_gpu):
    cupy = fake_cupy()
    pretend_gpu(cupy)
    backend = self_check.unchecked(choose_backend("cupy", "gpu"))
    cases = self_check.small_cases().values()
    assert {name for case in cases for name in self_check.kernels_of(case, backend)} == set(
        kernel_names()
    )
    assert self_check.kernel_faults(backend, "slot_swaps") == []
    assert {launch.name for launch in cupy.launched if launch.team > 1} >= {
        "slot_swaps",
        "pod_cycles",
    }


@needs_compiler
def test_solves_and_batches_go_through_the_kernels(pretend_gpu):
    cupy = fake_cupy()
    pretend_gpu(cupy)
    launched_by(cupy, rmfs_gpu.PodLocation.generate(pods=11))  # for the check
    problems = [rmfs_gpu.PodLocation.generate(pods=pods) for pods in (17, 19, 22)]
    cupy.launched.clear()
    runs = rmfs_gpu.solve_many(problems, rmfs_gpu.Annealing(population=2), iterations=7)
    assert [one.jobs for one in cupy.launched if one.name == "pod_swaps"] == [3 * 2] * 7
    for run in runs:
        assert (run.result.backend, run.result.kernel) == ("cupy", "pod_swaps")
        assert run.result.objective == pytest.approx(truth.score(run.instance, run.result.solution))


@needs_compiler
def test_a_wrong_kernel_gives_array_code_with_a_warning_and_leaves_the_others(
    pretend_gpu, monkeypatch
):
    notices = []
    monkeypatch.setattr(gpu_choice, "notice_once", notices.append)
    wrong = "warp_sum(sum) + penalty"
    cupy = fake_cupy(edit=lambda source: source.replace(wrong, f"2 * {wrong}"))
    pretend_gpu(cupy)
    joint = self_check.small_cases()["joint"].kernel_space().operators
    for _ in range(2):  # a failure is not remembered as a pass
        devices._opened_in_cupy.cache_clear()
        backend = choose_backend("auto", "auto").for_search(joint)
        assert backend.name == "jax"
        assert "a kernel failed its check (joint scores" in backend.reason
    assert (
        notices
        == [
            f"{backend.reason}, so the GPU runs array code, as backend=jax would. See `rmfs doctor`"
        ]
        * 2
    )
    with pytest.raises(ValueError, match="backend=cupy, but a kernel failed"):
        choose_backend("cupy", "auto").for_search(joint)
    assert launched_by(cupy, self_check.small_cases()["grouping"])[0].kernel == "group_moves"


def test_a_kernel_that_does_not_compile_gives_array_code_with_a_warning(pretend_gpu):
    def refuse(*_):
        raise RuntimeError("failed to open libnvrtc-builtins.so.13.0")

    cupy = fake_cupy()
    cupy.RawKernel = refuse
    pretend_gpu(cupy)
    with pytest.warns(RuntimeWarning, match="CuPy failed .*libnvrtc-builtins.*runs array code"):
        result, _ = launched_by(cupy, rmfs_gpu.PodLocation.generate(pods=11))
    assert result.backend == "jax"


def test_without_cupy_a_gpu_runs_jax_with_a_warning(pretend_gpu):
    pretend_gpu(None)
    with pytest.warns(RuntimeWarning, match="CuPy cannot be imported, so the GPU runs array code"):
        assert choose_backend("auto", "auto").reason == "CuPy cannot be imported"


@needs_compiler
@pytest.mark.parametrize(
    ("pods", "options", "on_cores"),
    [
        (11, {}, True),
        (11, {"device": "gpu"}, False),
        (11, {"backend": "cupy"}, False),
        (11, {"time_limit": 600}, False),
        (11, {"solver": rmfs_gpu.Annealing(population=4)}, False),
        (150, {}, False),
    ],
)
def test_auto_gives_the_cores_a_short_search_that_cannot_fill_a_block(
    pretend_gpu, pods, options, on_cores
):
    cupy = fake_cupy(processors=1)
    pretend_gpu(cupy)
    problem = rmfs_gpu.PodLocation.generate(pods=pods)
    result = rmfs_gpu.solve(
        problem, **{"solver": "annealing", "time_limit": 100, "iterations": 2} | options
    )
    assert result.kernel == "pod_swaps"
    assert bool(cupy.launched) != on_cores
    assert ("cannot fill one block" in result.backend_reason) == on_cores


@no_gpu
@pytest.mark.parametrize("command", ["plan", "solve"])
@pytest.mark.parametrize("option", ["device=gpu", "backend=cupy"])
def test_asking_for_a_missing_gpu_exits_2_with_the_remedy(rmfs, command, option):
    status, _, err = rmfs(command, option)
    assert status == 2
    assert f"{option}, but JAX finds no GPU" in err
    assert "[cuda13]" in err


@no_gpu
@pytest.mark.slow
def test_the_doctor_passes_a_healthy_cpu_and_fails_a_wrong_one(rmfs, monkeypatch):
    status, out, _ = rmfs("doctor")
    assert status == 0
    assert "JAX finds no GPU" in out
    assert "evaluations a second" in out
    monkeypatch.setattr(self_check, "case_fault", lambda *_: "scores 0")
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
    assert backend.kernel is None
    assert "pods too wide" in backend.reason


def test_running_out_of_memory_gives_advice(rmfs, monkeypatch):
    def exhausted(*_):
        raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")

    monkeypatch.setattr(JaxBackend, "put", exhausted)
    status, _, err = rmfs("solve problem=pod_location device=cpu")
    assert status == 1
    assert err.count("\n") == 1
    assert "Lower solver.population" in err
