import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
import submitit  # noqa: F401 (imported within a test, it makes absl close pytest's capture)
from cases import TINY
from omegaconf import OmegaConf
from watching import process_of, processes, saved_iteration, searching, wait_until

from rmfs_gpu import save_instance, solve
from rmfs_gpu._utils.locks import locked
from rmfs_gpu.cli.collect import _panels
from rmfs_gpu.cli.config import compose
from rmfs_gpu.cli.grid import alternatives, combinations, with_experiment
from rmfs_gpu.cli.manual import CONF
from rmfs_gpu.cli.runs import Runs
from rmfs_gpu.cli.sweep import _config
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.sweeps import shares
from rmfs_gpu.sweeps.records import Record, lock_of

KEPT = Path(__file__).parents[1] / "io" / "version_1"


def statuses(out="sweep"):
    return sorted((f.name.split("-")[0], Record.read(f).status) for f in Path(out).glob("[!.]*/"))


@pytest.mark.parametrize(
    "launcher",
    [
        "joblib",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("basic", "submitit_local")),
    ],
)
def test_a_failing_job_loses_no_other_and_is_retried(rmfs, write, launcher):
    out = "a, b=[é] ${x}"
    save_instance(TINY["grouping"](0), "in/b.npz")
    write("in/a.npz", "broken")
    if launcher == "basic":
        write("random.py", "raise SystemExit('a script of the user was imported')")
    line = f"solve -m instance=in solver=kim hydra/launcher={launcher}"
    status, _, err = rmfs(line, f"out={out}")
    assert status == 2
    assert "a.npz: this is not an rmfs instance" in err
    assert statuses(out) == [("a", "failed"), ("b", "finished")]
    (done,) = Path(out).glob("b-*")
    assert OmegaConf.load(done / "config.yaml").out == str(done.absolute())
    assert json.loads((done / "run.json").read_text())["versions"]["jax"]
    if launcher == "basic":
        written = (done / "summary.json").read_bytes()
        save_instance(TINY["grouping"](1), "in/a.npz")
        assert "1 finished now, 1 before" in rmfs(line, f"out={out}")[1]
        assert (done / "summary.json").read_bytes() == written
        assert "input files, in the table only: 1" in rmfs("collect", out)[2]


@pytest.fixture
def endless(tmp_path):
    save_instance(TINY["pod_location"](0), tmp_path / "a.npz")
    line = "-m rmfs_gpu solve -m instance=a.npz solver=annealing time_limit=600"
    started = []

    def start(more):
        command = [sys.executable, *f"{line} {more}".split()]
        started.append(subprocess.Popen(command, cwd=tmp_path, process_group=0))
        log = wait_until(lambda: next(tmp_path.glob("sweep/*/log.txt"), None))
        return started[-1], log.parent

    yield start
    for process in started:
        process.terminate()
        process.wait()


@pytest.mark.xdist_group("pod_location")
@pytest.mark.slow
def test_a_preempted_job_saves_and_is_requeued_and_a_stopped_sweep_saves(endless, capfd):
    sweep, folder = endless("hydra/launcher=submitit_local")
    wait_until(lambda: searching(folder, 1))
    os.kill(process_of(folder).parent, signal.SIGUSR2)
    wait_until(lambda: searching(folder, 2))
    first = saved_iteration(folder)
    os.killpg(sweep.pid, signal.SIGINT)  # as a terminal sends Ctrl-C
    assert (sweep.wait(), Record.read(folder).status) == (1, "interrupted")
    assert "Traceback" not in capfd.readouterr().err
    assert json.loads((folder / "summary.json").read_text())["statistics"]["resumed_at"] == first
    assert saved_iteration(folder) > first > 0


@pytest.mark.xdist_group("pod_location")
@pytest.mark.parametrize(
    "launcher", ["joblib", pytest.param("submitit_local", marks=pytest.mark.slow)]
)
def test_the_jobs_of_a_killed_launcher_save_and_end(endless, tmp_path, launcher):
    two_workers = "hydra.launcher.n_jobs=2" if launcher == "joblib" else ""
    sweep, folder = endless(f"seed=0,1,2 hydra/launcher={launcher} {two_workers}")
    wait_until(lambda: searching(folder, 1))
    sweep.kill()  # and it is not waited for, so it stays in the table of processes
    wait_until(lambda: not any(one.group == sweep.pid for one in processes()))
    wait_until(lambda: not any(map(process_of, tmp_path.glob("sweep/*/"))))
    assert Record.read(folder).status == "interrupted"
    assert saved_iteration(folder) > 0
    found = {status for _, status in statuses(tmp_path / "sweep")}
    assert found <= {"interrupted", "waiting"}


def test_a_killed_job_is_a_failure_of_that_job_alone(endless):
    sweep, folder = endless("seed=0,1")
    os.kill(wait_until(lambda: process_of(folder)).id, signal.SIGKILL)
    (other,) = set(folder.parent.glob("[!.]*/")) - {folder}
    wait_until(lambda: Record.read(other).status == "running")
    sweep.terminate()
    assert sweep.wait() == 1
    assert Record.read(folder).error == "its process ended with signal 9"
    assert Record.read(other).status == "interrupted"


def test_one_worker_makes_the_runs_in_turn_each_with_its_own_log(rmfs, monkeypatch):
    started, start = [], shares.Share.start
    monkeypatch.setattr(
        shares.Share, "start", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    assert rmfs("solve -m problem=grouping problem.skus=7,8,9 solver=kim")[0] == 0
    assert [worker.returncode for worker in started] == [0]
    logs = [log.read_text() for log in Path("sweep").glob("*/log.txt")]
    assert sorted(log.count("<Grouping: 8 SKUs") for log in logs) == [0, 0, 1]
    assert [log.count("Wrote ") for log in logs] == [1, 1, 1]
    assert rmfs("solve -m problem=grouping problem.skus=6 solver=kim device=cpu,auto")[0] == 0
    assert len(started) == 3


def test_only_what_decides_the_result_names_a_run(rmfs, write):
    def name(**given):
        return next(iter(Runs({"orders": "o.csv", "stock": "slots.csv"} | given, False).records))

    write("o.csv", "1")
    usual = name(time_limit="8")
    assert usual == name(time_limit="8.0", seed="0", progress="false", orders="./o.csv")
    others = [name(time_limit="9"), name(time_limit="8", **{"problem.partners": "9"})]
    for file in "o.csv", "slots.csv", "pods.csv":
        write(file, "2")
        others.append(name(time_limit="8"))
    assert len({usual, *others}) == 6


def test_values_are_swept_and_paths_are_left_whole(rmfs, write):
    write("a,b.csv", "")
    assert alternatives("seed", "range(2,5)") == ["2", "3", "4"]
    assert alternatives("problem.weights", "[1,0],[0,1]") == ["[1,0]", "[0,1]"]
    assert alternatives("orders", "a,b.csv") == ["a,b.csv"]
    assert alternatives("orders", "a.csv,b.csv") == ["a.csv", "b.csv"]
    assert alternatives("time_format", "%b %d, %Y") == ["%b %d, %Y"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve seed=0,1", "add -m"),
        ("solve -m solver=ga,alns solver.elite=0.2", "unknown option 'solver.elite'"),
        ("solve -m hydra/launcher=ray", "unknown hydra/launcher 'ray'"),
        ("solve -m hydra/launcher=joblib hydra.launcher.jobs=2", "launcher's options"),
        ("solve -m hydra/launcher=joblib hydra.launcher.n_jobs=0", "cannot be 0"),
        ("solve -m solver=ga solver.elite=interval(0,1)", "is for rmfs tune"),
        ("solve -m seed=range(9999) iterations=range(99)", "not 989,901"),
        ("solve -m seed=range(0)", "no values"),
        ("solve experiment=li", "unknown experiment 'li'"),
        ("solve experiment=~nobody-of-that-name.yaml", "no such file"),
        ("collect nowhere", "no run"),
    ],
)
def test_a_bad_sweep_exits_2_and_writes_nothing(rmfs, line, message):
    status, _, err = rmfs(line)
    assert status == 2
    assert message in err
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("name", sorted(path.stem for path in (CONF / "experiment").iterdir()))
def test_each_experiment_makes_its_instances(name):
    grid = combinations(with_experiment({"experiment": name, "seed": "0"}))
    composed = [compose("solve", one) for one in grid]
    assert len({json.dumps(one) for one in composed}) == len(grid) > 4
    for given in composed[0]["problem"], composed[-1]["problem"]:
        kind = PROBLEMS[given["name"]]
        varied = {key[8:]: given[key[8:]] for key in grid[0] if key.startswith("problem.")}
        assert kind.generate(**varied).name == given["name"]


def test_the_slurm_config_asks_for_a_gpu_and_requeues(tmp_path):
    given = {"hydra/launcher": "slurm_gpu", "hydra.launcher.partition": "gpu"}
    launcher = _config(given, tmp_path).hydra.launcher
    assert launcher._target_.endswith("SlurmLauncher")
    assert (launcher.gpus_per_node, launcher.partition, launcher.max_num_timeout) == (1, "gpu", 20)


def test_parallel_jobs_get_their_own_gpu_and_cores(monkeypatch):
    monkeypatch.setattr(shares, "usable_cores", lambda: [2, 3, 4, 5, 6])
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,7")
    assert shares.shares(None, True) == [shares.Share((2, 3), "4"), shares.Share((4, 5, 6), "7")]
    # submitit's local executor hides every GPU, so a lone job must be given them too.
    assert shares.shares(1, True) == [shares.Share((), "4,7")]
    assert [one.cores for one in shares.shares(6, False)] == [(2,), (3,), (4,), (5,), (6,), (2,)]


def test_collect_has_a_row_for_every_run(rmfs, write):
    for seed in 0, 1:
        save_instance(TINY["grouping"](seed), f"{seed}.npz")
    write("=bad.npz", "")
    rmfs("batch instance=*.npz solver=kim,exact out=all")
    cut, busy, torn = Runs({"seed": "0,1,2", "out": "all"}, False).enrol()
    for folder in cut, busy:
        Record.read(folder).write(folder, status="running")
    write(f"all/{torn.name}/run.json", '{"format_version": 2}')
    with locked(lock_of(busy)):
        status, out, _ = rmfs("collect all out=t.parquet")
    table = pl.read_parquet("t.parquet")
    counts = {"finished": 4, "failed": 2, "killed": 1, "running": 1, "unreadable": 1}
    assert (status, dict(table["status"].value_counts().rows())) == (0, counts)
    assert "newer" in table.filter(status="unreadable")["error"].item()
    found = {s: [solve(TINY["grouping"](k), s).objective for k in (0, 1)] for s in ("kim", "exact")}
    behind = [1 - ours / best for ours, best in zip(*found.values(), strict=True)]
    assert table.filter(solver="kim", status="finished")["behind_best"].to_list() == pytest.approx(
        behind
    )
    (line,) = (line for line in out.splitlines() if "grouping" in line and "kim" in line)
    assert f"{sum(found['kim']) / 2:.7g}" in line
    assert f"{sum(behind) / 2:.3%}" in line
    assert Path("t-convergence.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_that_gains_nothing_is_drawn_behind_the_best(write, tmp_path):
    runs = {"run": ["a", "b"], "objective": [0.0, 8.0], "behind_best": [1.0, 0.0]}
    shared = {"status": "finished", "problem": "p", "instance_id": "i", "maximise": True}
    table = pl.DataFrame(runs | shared | {"seconds": 2.0})
    for run in runs["run"]:
        (tmp_path / run).mkdir()
    write("a/history.csv", "seconds,objective\n1,0\n")
    write("b/history.csv", "seconds,objective\n0.5,6\n1,8\n")
    curves = _panels(tmp_path, table, ["run"], [])["p"]
    assert curves["run=a"][0].tolist() == [[1, 1], [2, 1]]
    assert curves["run=b"][0].tolist() == [[0.5, 0.25], [1, 0], [2, 0]]


@pytest.mark.parametrize(
    "option",
    [
        "since=2025-01-02",
        "until=2025-01-02",
        "drop_rows=site:a",
        "keep_rows=site:a",
        "exclude=z",
        "columns.sku=site",
    ],
)
def test_runs_on_other_lines_of_one_file_are_not_ranked_together(rmfs, write, option):
    rows = [
        f"{day},{sku},2025-01-0{day},{site}" for day, site in enumerate("aab", 1) for sku in "xyz"
    ]
    write("orders.csv", "\n".join(["order_id,sku,time,site", *rows]))
    line = "solve problem=grouping solver=kim orders=orders.csv"
    assert rmfs(line, "out=all/whole")[0] == rmfs(line, option, "out=all/part")[0] == 0
    assert rmfs("collect all")[0] == 0
    table = pl.read_csv("all/runs.csv")
    assert table["objective"].n_unique() == table["instance_id"].n_unique() == 2
    assert table["behind_best"].to_list() == [0, 0]


def test_collect_writes_over_no_input_of_a_run(rmfs, write):
    write("orders.csv", "order_id,sku\n1,x\n")
    write("stock.csv", "pod,slot,sku\n1,1,x\n")
    robots = "id,x,y\nr,0,0\n"
    write("robots.csv", robots)
    tables = "orders=orders.csv stock=stock.csv robots=robots.csv"
    assert rmfs(f"solve problem=scheduling solver=nearest {tables} out=all/one")[0] == 0
    status, _, err = rmfs("collect all out=robots.csv")
    assert status == 2
    assert "is an input" in err
    assert Path("robots.csv").read_text() == robots


def test_a_batch_marks_the_runs_that_it_has_begun(rmfs, monkeypatch):
    def die(*_):
        raise SystemExit

    monkeypatch.setattr("rmfs_gpu.search.runtime.request.Request.run", die)
    with pytest.raises(SystemExit):
        rmfs("batch problem=grouping problem.skus=10 solver=kim seed=0,1")
    assert [status for _, status in statuses()] == ["running", "waiting"]


def test_a_run_of_format_version_1_is_still_collected(rmfs):
    assert rmfs("collect", str(KEPT / "sweep"), "out=t.csv")[0] == 0
    assert pl.read_csv("t.csv").select("status", "solver").rows() == [("finished", "kim")]
