import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import truth
from cases import tiny_pod_location

import rmfs_gpu
from rmfs_gpu import InputError, solve, solver_settings

pytestmark = pytest.mark.xdist_group("pod_location")
KEPT = Path(__file__).parents[2] / "io" / "version_1"
TINY = tiny_pod_location(0)


def stop_at(iteration):
    return lambda progress: progress.iteration == iteration


@pytest.mark.xdist_group("medium pod_location")
@pytest.mark.parametrize(
    "settings",
    [
        {"name": "memetic", "generation_length": 4},
        *(pytest.param({"name": name}, marks=pytest.mark.slow) for name in ("ga", "alns")),
    ],
    ids=lambda settings: settings["name"],
)
def test_a_killed_run_resumes_to_the_same_solution(settings, tmp_path):
    problem, file = rmfs_gpu.PodLocation.generate(pods=80), tmp_path / "a.npz"
    solver = solver_settings(**settings, population=8)
    unbroken = solve(problem, solver, iterations=30)
    script = f"""if True:
        import os, rmfs_gpu as r
        r.solve(r.PodLocation.generate(pods=80), r.solver_settings(**{settings}, population=8),
                iterations=30, checkpoint={str(file)!r}, checkpoint_interval=0,
                callback=lambda p: p.iteration == 7 and os.kill(os.getpid(), 9))
    """
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    resumed = solve(problem, solver, iterations=30, checkpoint=file)
    assert resumed.statistics == unbroken.statistics | {"resumed_at": 6}
    np.testing.assert_array_equal(resumed.solution, unbroken.solution)
    assert [point[1] for point in resumed.history] == [point[1] for point in unbroken.history]
    assert (solve(problem, solver, iterations=30, seed=1).solution != unbroken.solution).any()


def test_the_elapsed_budget_is_kept(tmp_path):
    first = solve(TINY, time_limit=900, checkpoint=tmp_path / "a.npz", callback=stop_at(20))
    seen = []
    solve(
        TINY, time_limit=900, checkpoint=tmp_path / "a.npz", callback=lambda p: not seen.append(p)
    )
    assert seen[0].iteration == 20
    assert first.history[-1].seconds <= seen[0].seconds <= first.seconds


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"problem": tiny_pod_location(0, scale=2)}, "another instance: heat, relevance changed"),
        ({"seed": 4}, "seed was 0, and is 4 now"),
        ({"iterations": 8}, "iterations was 9, and is 8 now"),
        ({"solver": "ga"}, 'solver was "memetic", and is "ga" now'),
        ({"solver": rmfs_gpu.Memetic(reheat=0.5)}, "solver.reheat was 0.8, and is 0.5 now"),
        ({"solver": "exact"}, "exact keeps no checkpoint"),
    ],
)
def test_another_run_is_refused_with_the_difference_named(change, message, tmp_path):
    run = {"problem": TINY, "iterations": 9, "checkpoint": tmp_path / "a.npz"}
    solve(**run, callback=stop_at(3))
    before = (tmp_path / "a.npz").read_bytes()
    with pytest.raises(InputError, match=message):
        solve(**run | change)
    assert (tmp_path / "a.npz").read_bytes() == before


def test_a_full_disk_leaves_the_last_checkpoint_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    def fill_the_disk(progress):
        if progress.iteration == 4:
            monkeypatch.setattr(os, "fsync", full)

    run = {"iterations": 9, "checkpoint": tmp_path / "a.npz", "checkpoint_interval": 0}
    with pytest.warns(RuntimeWarning, match="could not be saved .No space"):
        assert solve(TINY, **run, callback=fill_the_disk).iterations == 9
    monkeypatch.undo()
    assert [path.name for path in tmp_path.iterdir()] == ["a.npz"]
    assert solve(TINY, **run).statistics["resumed_at"] == 3


def test_truncated_newer_and_foreign_files_are_refused(tmp_path, write):
    np.savez(tmp_path / "newer.npz", format_version=2)
    rmfs_gpu.save_instance(TINY, tmp_path / "instance.npz")
    write("cut.npz", (KEPT / "checkpoints" / "ga.npz").read_bytes()[:-99])
    for name, message in {"cut": "damaged", "newer": "newer", "instance": "instance file"}.items():
        with pytest.raises(InputError, match=message):
            solve(TINY, "ga", checkpoint=tmp_path / f"{name}.npz")


@pytest.mark.parametrize("solver", ["ga", "memetic", "alns", "annealing"])
def test_checkpoints_of_format_version_1_still_resume(solver, tmp_path):
    file = shutil.copy(KEPT / "checkpoints" / f"{solver}.npz", tmp_path)
    problem = rmfs_gpu.load_instance(KEPT / "pod_location")
    result = solve(problem, solver, iterations=200, checkpoint=file)
    assert (result.statistics["resumed_at"], result.iterations) == (3, 200)
    assert result.objective == pytest.approx(truth.optimum(problem))


def test_the_command_resumes_and_then_removes_its_checkpoint(rmfs, tmp_path):
    rmfs_gpu.save_instance(TINY, "a.npz")
    solve(TINY, iterations=9, checkpoint="solution/checkpoint.npz", callback=stop_at(3))
    assert "seed was 0" in rmfs("solve instance=a.npz iterations=9 seed=1")[2]
    assert rmfs("solve instance=a.npz iterations=0 initial=solution/checkpoint.npz out=b")[0] == 0
    assert "resumed from iteration 3" in rmfs("solve instance=a.npz iterations=9")[1]
    assert not (tmp_path / "solution" / "checkpoint.npz").exists()
