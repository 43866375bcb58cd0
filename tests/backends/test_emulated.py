"""`device=emulated`, and `backend=auto` on a CPU, as users meet them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import truth
from cases import TINY
from stand_ins import needs_compiler

import rmfs_gpu
from rmfs_gpu._utils import native
from rmfs_gpu.backends import emulator
from rmfs_gpu.backends.launcher import Kernel

pytestmark = needs_compiler


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


@pytest.mark.parametrize(
    ("name", "solver", "iterations"),
    [
        ("replenishment", rmfs_gpu.GA(local_search=0), 150),
        ("pod_location", rmfs_gpu.ALNS(local_search=0), 400),
    ],
)
def test_solvers_whose_moves_are_array_code_reach_the_optimum(name, solver, iterations):
    problem = TINY[name](0)
    result = rmfs_gpu.solve(problem, solver, iterations=iterations, device="emulated")
    assert (result.backend, result.device, result.kernel) == ("cupy", "emulated", None)
    assert result.objective == pytest.approx(truth.optimum(problem))


def test_a_plan_runs_in_kernels_from_start_to_finish_and_says_so(rmfs):
    assert rmfs("plan pods=60 iterations=5 backend=cupy device=emulated")[0] == 0
    found = summary("plan")
    kernels = {search["stage"]: search["kernel"] for search in found["searches"]}
    expected = {"pod contents": "slot_swaps", "polish": "copy_swaps", "pod places": "pod_swaps"}
    assert kernels == expected | {"trial": "slot_swaps"}
    assert (found["backend"], found["device"]) == ("cupy", "emulated")
    assert "kernels are emulated on the CPU" in Path("plan/report.html").read_text()


def test_auto_takes_the_kernels_on_a_cpu_only_where_they_beat_jax():
    chosen = rmfs_gpu.solve(TINY["pod_location"](0), iterations=2, device="cpu")
    assert (chosen.backend, chosen.device, chosen.kernel) == ("cupy", "cpu", "pod_swaps")
    assert "level with JAX or ahead" in chosen.backend_reason
    for name, ran in ("pod_location", ("jax", None)), ("grouping", ("cupy", "group_moves")):
        solver = rmfs_gpu.GA(local_search=0)
        result = rmfs_gpu.solve(TINY[name](0), solver, iterations=0, device="cpu")
        assert (result.backend, result.kernel) == ran


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false"])
@pytest.mark.parametrize("problem", ["pod_location problem.pods=5", "grouping problem.skus=7"])
def test_with_no_compiler_emulation_exits_2_and_auto_runs_jax(rmfs, monkeypatch, compiler, problem):
    monkeypatch.setenv("CXX", compiler)
    line = f"solve problem={problem} iterations=0"
    status, _, err = rmfs(f"{line} device=emulated")
    assert status == 2
    assert err.count("\n") == 1
    assert "apt install g++" in err
    assert rmfs(f"{line} device=cpu")[0] == 0
    found = summary("solution")
    assert (found["backend"], found["searches"][0]["kernel"]) == ("jax", None)
    assert "apt install g++" in found["backend_reason"]


def test_a_compiler_may_have_a_quote_in_its_path(tmp_path, monkeypatch):
    compiler = tmp_path / "o'brien-g++"
    monkeypatch.setenv("CXX", str(compiler))
    with pytest.raises(native.CompilerError, match="o'brien"):
        native.check_compiler()
    compiler.write_text('#!/bin/sh\nexec g++ "$@"\n')
    compiler.chmod(0o755)
    assert native.load_library("seven", 'extern "C" int seven() { return 7; }').seven() == 7


def test_a_build_is_cached_and_a_damaged_one_is_built_again(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(native, "_library_or_cause", native._library)
    kernel = Kernel("travel", 1)

    def built():
        emulator.Emulator(1).load(kernel.name, kernel.source)
        (file,) = (tmp_path / "rmfs-gpu" / "kernels").iterdir()
        return file, file.stat().st_ino, file.stat().st_size

    file, inode, size = built()
    assert built() == (file, inode, size)
    cut = file.read_bytes()[:5000]
    file.unlink()  # it is loaded, so it must not change in place
    file.write_bytes(cut)
    assert built()[2] == size


@pytest.mark.parametrize(
    "name",
    [
        "replenishment",
        "pod_location",
        "grouping",
        "joint",
    ],
)
def test_padded_batches_are_scored_truly(name):
    sizes = {
        "replenishment": lambda n: {"skus": 17 + n, "pods": 9 + n, "empty_share": 1},
        "grouping": lambda n: {"skus": 17 + n, "group_size": 4},
        "pod_location": lambda n: {"pods": 17 + n},
        "joint": lambda n: {"skus": 20 + n, "pods": 16, "slots_per_pod": 4, "orders": 70 + 3 * n},
    }[name]
    problems = [type(TINY[name](0)).generate(**sizes(n), seed=n) for n in (2, 3)]
    solver = rmfs_gpu.Annealing(population=2)
    runs = rmfs_gpu.solve_many(problems, solver, iterations=20, device="emulated")
    for run in runs:
        objectives = [point.objective for point in run.result.history]
        assert len(objectives) > 1
        assert objectives[-1] == pytest.approx(truth.score(run.instance, run.result.solution))
    (alone,) = rmfs_gpu.solve_many(problems[1], solver, iterations=20, device="emulated")
    assert [point[1] for point in alone.result.history] == pytest.approx(objectives)


def test_the_batch_command_uses_the_kernels(rmfs):
    line = "batch problem=pod_location problem.pods=9 seed=0,1 iterations=3 solver=annealing"
    assert rmfs(f"{line} backend=cupy device=emulated")[0] == 0
    folders = list(Path("sweep").glob("pod_location-*"))
    assert [summary(folder)["searches"][0]["kernel"] for folder in folders] == ["pod_swaps"] * 2


def test_islands_and_batches_on_several_devices_use_the_kernels():
    script = """if True:
        import json, rmfs_gpu as r
        problem, where = r.PodLocation.generate(pods=30), {"iterations": 30, "device": "emulated"}
        results = [r.solve(problem, "annealing", islands=r.Islands(interval=4), **where)]
        results += [run.result for run in r.solve_many(problem, "annealing", seeds=[0, 1], **where)]
        print(json.dumps([[x.device, x.kernel, x.statistics.get("immigrants")] for x in results]))
    """
    environment = os.environ | {"JAX_PLATFORMS": "cpu", "JAX_NUM_CPU_DEVICES": "2"}
    found = json.loads(subprocess.check_output([sys.executable, "-c", script], env=environment))
    assert [row[:2] for row in found] == [["2 x emulated", "pod_swaps"]] * 3
    assert found[0][2] > 0


def test_the_host_reads_once_a_chunk_and_ends_as_if_it_read_every_iteration(monkeypatch):
    from rmfs_gpu.search.runtime import control, monitor

    problem, chunks, read = rmfs_gpu.PodLocation.generate(pods=30), [], control.read_costs
    monkeypatch.setattr(
        control, "read_costs", lambda states: chunks.append(len(states)) or read(states)
    )
    monkeypatch.setattr(monitor, "_CHUNK_SECONDS", 1000)
    solver = rmfs_gpu.Memetic(population=4, generation_length=5)
    for budget in {"iterations": 100}, {"iterations": 100, "stall": 7}:
        stepwise = rmfs_gpu.solve(problem, solver, device="emulated", callback=print, **budget)
        chunks.clear()
        chunked = rmfs_gpu.solve(problem, solver, device="emulated", **budget)
        assert len(chunks) < 10
        assert (chunked.iterations, chunked.statistics) == (
            stepwise.iterations,
            stepwise.statistics,
        )
        np.testing.assert_array_equal(chunked.solution, stepwise.solution)
    assert chunked.stop_reason == "stall"
    assert sum(chunks) > chunked.iterations
