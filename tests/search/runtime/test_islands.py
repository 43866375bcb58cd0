"""Islands on several CPU devices, and in two processes on loopback."""

import contextlib
import json
import os
import socket
import subprocess
import sys

import pytest

CPU = os.environ | {"JAX_PLATFORMS": "cpu"}
SOLVE = "-m rmfs_gpu solve problem=pod_location problem.pods=30 solver=annealing islands.interval=3"


def test_islands_on_four_devices_migrate_and_repeat():
    script = """if True:
        import json, rmfs_gpu as r
        problem, found = r.PodLocation.generate(pods=30), {}
        solvers = (r.GA(population=16, local_search=0), r.Memetic(generation_length=9),
                   r.ALNS(population=8, local_search=0))
        for solver in solvers:
            runs = [r.solve(problem, solver, iterations=60, islands=r.Islands(interval=k))
                    for k in (4, 4, 100)]
            found[solver.name] = [
                [x.solution.tolist(), x.statistics["islands"], x.statistics["immigrants"],
                 x.objective < x.history[0].objective, x.device] for x in runs]
        print(json.dumps(found))
    """
    environment = CPU | {"JAX_NUM_CPU_DEVICES": "4"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment)
    for often, again, never in json.loads(printed).values():
        assert often == again
        assert (often[1], often[3:]) == (4, [True, "4 x cpu"])
        assert often[2] > 0 == never[2]


@contextlib.contextmanager
def two_processes(folder, first, second):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        cluster = f"cluster.coordinator=127.0.0.1:{probe.getsockname()[1]} cluster.processes=2"
    processes = [
        subprocess.Popen(
            [sys.executable, *f"{SOLVE} {cluster} cluster.process_id={k} out=out{k} {own}".split()],
            cwd=folder,
            env=CPU,
            stderr=subprocess.PIPE,
            text=True,
        )
        for k, own in enumerate((first, second))
    ]
    try:
        yield processes
    finally:
        for process in processes:
            process.kill()
            process.communicate()


def summary(folder):
    return json.loads((folder / "out0" / "summary.json").read_text())


def test_two_processes_migrate_stop_together_and_only_the_first_writes(tmp_path):
    with two_processes(tmp_path, "time_limit=600", "iterations=60") as processes:
        assert [process.wait(200) for process in processes] == [0, 0]
    found = summary(tmp_path)
    assert (found["stop_reason"], found["iterations"]) == ("peer_stopped", 60)
    assert found["statistics"]["islands"] == 2
    assert found["statistics"]["immigrants"] > 0
    assert not (tmp_path / "out1").exists()


@pytest.mark.slow
def test_a_dead_peer_ends_the_run_with_the_best_saved(tmp_path):
    long = "time_limit=600 islands.peer_timeout=40"
    with two_processes(tmp_path, long, long) as (first, second):
        lines = (line for line in first.stderr if line.startswith("annealing"))
        for _ in range(3):
            next(lines)
        second.kill()
        assert first.wait(200) == 1
    assert summary(tmp_path)["stop_reason"] == "peer_lost"
    assert (tmp_path / "out0" / "solution.npz").exists()


def test_processes_with_different_instances_are_refused(tmp_path):
    with two_processes(tmp_path, "iterations=5", "iterations=5 problem.pods=31") as processes:
        assert [process.wait(200) for process in processes] == [2, 2]
        assert "different instances" in processes[0].stderr.read()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("cluster.processes=2", "give all of cluster.coordinator"),
        ("cluster.coordinator=x cluster.processes=2 cluster.process_id=0", "HOST:PORT"),
        ("cluster.slurm=true", "not started by srun"),
    ],
)
def test_incomplete_cluster_settings_exit_2(rmfs, monkeypatch, options, message):
    monkeypatch.delenv("SLURM_STEP_NODELIST", raising=False)
    status, _, err = rmfs(f"solve {options}")
    assert status == 2
    assert message in err
