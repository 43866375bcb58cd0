import sys

import jax
import numpy as np
import pytest
import truth
from cupy_on_cpu import fake_cupy, shim_backend

import rmfs_gpu
from rmfs_gpu import devices, self_check
from rmfs_gpu.backends.hardware import JaxBackend
from rmfs_gpu.backends.launcher import kernel_names
from rmfs_gpu.problems.pod_location import kernels as pod_kernels
from rmfs_gpu.problems.replenishment import kernels as slot_kernels

pytestmark = pytest.mark.xdist_group("devices")
no_gpu = pytest.mark.skipif(bool(devices.find_gpus()), reason="this machine has a GPU")


@pytest.fixture
def pretend_gpu(monkeypatch):
    """The CPU passes for a GPU. Returns a function that installs a module as CuPy."""
    monkeypatch.setattr(devices, "find_gpus", lambda: jax.devices("cpu")[:1])
    monkeypatch.setattr(slot_kernels, "_ROUNDS", 3)
    monkeypatch.setattr(pod_kernels, "_MOST_ROUNDS", 8)
    devices._checked_cupy.cache_clear()
    yield lambda module: monkeypatch.setitem(sys.modules, "cupy", module)
    devices._checked_cupy.cache_clear()


@pytest.mark.parametrize("name", ["replenishment", "grouping", "pod_location", "joint"])
def test_whole_solves_through_the_kernels(name, pretend_gpu, monkeypatch):
    backend, problem = shim_backend(threads=32), self_check.small_cases()[name]
    monkeypatch.setattr(devices, "_checked_cupy", lambda _: backend)
    for solver, iterations in [
        (rmfs_gpu.GA(population=8), 40),
        (rmfs_gpu.Memetic(population=8, generation_length=6), 14),
        (rmfs_gpu.ALNS(population=8), 40),
    ]:
        launches = len(backend.launch._cupy.launched)
        result = rmfs_gpu.solve(problem, solver, iterations=iterations, backend="cupy")
        assert result.backend == "cupy"
        assert result.objective == pytest.approx(truth.score(problem, result.solution))
        assert len(result.history) > 1
        assert len(backend.launch._cupy.launched) > launches + iterations
    monkeypatch.undo()


def test_auto_trusts_the_kernels_only_after_checking_them(pretend_gpu):
    cupy = fake_cupy()
    pretend_gpu(cupy)
    backend = devices.choose_backend("auto", "auto")
    assert (backend.name, backend.reason) == ("cupy", "its kernels agree with the reference")
    assert set(cupy.launched) == set(kernel_names())


def test_a_wrong_kernel_is_refused_with_the_reason(pretend_gpu):
    pretend_gpu(fake_cupy(edit=lambda source: source.replace("count * near", "2 * count * near")))
    backend = devices.choose_backend("auto", "auto")
    assert backend.name == "jax"
    assert "a kernel failed its check (joint scores" in backend.reason
    with pytest.raises(ValueError, match="backend=cupy, but a kernel failed"):
        devices.choose_backend("cupy", "auto")


def test_without_cupy_a_gpu_runs_jax(pretend_gpu):
    pretend_gpu(None)
    assert devices.choose_backend("auto", "auto").reason == "CuPy cannot be imported"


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


def test_the_launcher_checks_before_it_launches():
    backend = shim_backend()
    lines = backend.put(np.zeros((1, 2), np.int32))
    good = {"cell": lines, "order": lines, "order_start": lines, "visits": (1, 1)}
    good |= {"individuals": 1, "lines": 2, "pods": 1, "width": 1}
    assert backend.launch("order_cover", 1, **good)[0].tolist() == [[1]]
    for change, error, message in [
        ({"cell": lines * 1.0}, TypeError, "must be int32, not float32"),
        ({"cell": np.zeros((2, 4), np.int32)[:, ::2]}, TypeError, "must be contiguous"),
        ({"pods": 2**31}, OverflowError, "out of bounds"),
        ({"slots": 3}, TypeError, "disagree on slots"),
        ({"shared_words": 20_000}, ValueError, "80,000 bytes of shared memory"),
    ]:
        with pytest.raises(error, match=message):
            backend.launch("order_cover", 1, **good | change)
    assert backend.launch._cupy.launched == ["order_cover"]


def test_a_gpus_population_fits_its_free_memory():
    class Gpu:
        platform = "gpu"

        def memory_stats(self):
            return {"bytes_limit": 3000, "bytes_in_use": 2000}

    backend = JaxBackend([Gpu()], "a test")
    assert (backend.population(1, footprint=1), backend.population(1, footprint=100)) == (64, 4)


def test_running_out_of_memory_gives_advice(rmfs, monkeypatch):
    def exhausted(*_):
        raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")

    monkeypatch.setattr(JaxBackend, "put", exhausted)
    status, _, err = rmfs("solve problem=pod_location device=cpu")
    assert (status, err.count("\n"), "Lower solver.population" in err) == (1, 1, True)
