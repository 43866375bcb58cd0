"""Sweeps on a real Slurm, which scripts/test_slurm.sh starts."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from cases import TINY
from watching import process_of, saved_iteration, searching, wait_until

from rmfs_gpu import save_instance
from rmfs_gpu.sweeps.records import Record

SCRATCH = os.environ.get("RMFS_TEST_SLURM")
pytestmark = pytest.mark.skipif(
    not SCRATCH or os.environ.get("SLURM_CONF") != f"{SCRATCH}/slurm.conf",
    reason="needs the Slurm that scripts/test_slurm.sh starts",
)

SOLVE = [sys.executable, "-m", "rmfs_gpu", "solve", "-m", "hydra/launcher=slurm_gpu", "device=cpu"]
QUICK = "problem=grouping problem.skus=10 solver=kim hydra.launcher.cpus_per_task=2"
TWELVE = f"{QUICK} seed=range(12) hydra.launcher.array_parallelism=3"
ENDLESS = "instance=a.npz solver=annealing time_limit=900 checkpoint=900"


def slurm(line, *more):
    return subprocess.check_output([*line.split(), *more], text=True).strip()


def queue(states="PENDING,RUNNING,COMPLETING"):
    return slurm(f"squeue --noheader --array --name=rmfs --states={states} --format=%i").split()


def folders():
    return sorted(Path("sweep").absolute().glob("[!.]*/"))


def job_of(folder):
    for path in Path("sweep").glob(".launch-*/jobs.json"):
        facts = json.loads(path.read_text())
        return dict(zip(facts["runs"], facts["ids"], strict=True))[folder.name]
    return None


def times_finished():
    logs = [(folder / "log.txt").read_text() for folder in folders()]
    assert {Record.read(folder).status for folder in folders()} == {"finished"}
    return [log.count("stopped by finished") for log in logs]


def resumes_after_a_requeue(sweep, folder):
    """Stops `sweep` once the run is searching again, and says whether that began at its save."""
    job = job_of(folder)
    wait_until(lambda: job in queue("PENDING") or searching(folder, 2))
    first = saved_iteration(folder)
    wait_until(lambda: searching(folder, 2))
    assert queue() == [job]
    assert "Restarts=1 " in slurm("scontrol show job", job)
    sweep.terminate()
    assert (sweep.wait(), queue()) == (1, [])
    resumed_at = json.loads((folder / "summary.json").read_text())["statistics"]["resumed_at"]
    return saved_iteration(folder) > resumed_at == first > 0


@pytest.fixture(autouse=True)
def start(tmp_path, monkeypatch):
    """Starts a sweep in an empty folder, and leaves nothing running."""
    assert "= rmfs-test\n" in slurm("scontrol show config")
    monkeypatch.chdir(tmp_path)
    save_instance(TINY["pod_location"](0), tmp_path / "a.npz")
    started = []
    # The script stops pytest by SIGTERM, which would otherwise skip the teardown.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)

    def launch(line, *more):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(subprocess.Popen([*SOLVE, *line.split(), *more], process_group=0, **pipes))
        return started[-1]

    yield launch
    for process in started:
        process.kill()
        print(process.communicate()[0] if not process.stdout.closed else "")
    slurm(f"scancel --user={os.getuid()}")
    wait_until(lambda: not slurm("squeue --noheader"))
    signal.signal(signal.SIGTERM, before)


def first_searching():
    return wait_until(lambda: next((one for one in folders() if searching(one, 1)), None))


@pytest.mark.slow
def test_a_sweep_started_inside_a_job_finishes_each_run_once():
    outer = "srun --mem-per-cpu=500 --cpu-bind=cores --gres=gpu:1 --job-name=outer"
    printed = slurm(outer, *SOLVE, *TWELVE.split())
    assert "12 finished now" in printed
    assert (times_finished(), queue(), list(Path("sweep").glob(".launch-*"))) == ([1] * 12, [], [])


@pytest.mark.slow
def test_a_killed_job_is_submitted_again_and_the_others_are_waited_for(start):
    sweep = start(TWELVE)
    run = wait_until(lambda: next(filter(None, map(process_of, folders())), None))
    for process in run.parent, run.id:
        os.kill(process, signal.SIGKILL)
    printed = sweep.communicate()[0]
    assert (sweep.returncode, printed.count("will be submitted again")) == (0, 1), printed
    assert (times_finished(), queue()) == ([1] * 12, [])


@pytest.mark.slow
def test_a_second_launcher_adopts_the_jobs_of_a_killed_one(start):
    earlier = set(queue("all"))
    first = start(TWELVE)
    assert first.stdout.readline().startswith("Submitted 12 runs")
    first.kill()
    second = start(TWELVE)
    printed = second.communicate()[0]
    assert second.returncode == 0
    assert "Adopted" in printed
    assert "Submitted" not in printed
    assert (times_finished(), len(set(queue("all")) - earlier)) == ([1] * 12, 12)


@pytest.mark.slow
def test_scancel_ends_one_run_for_good_and_ctrl_c_empties_the_queue(start):
    sweep = start(f"{ENDLESS} seed=range(12) hydra.launcher.array_parallelism=1")
    cancelled = first_searching()
    slurm("scancel", job_of(cancelled))
    wait_until(lambda: job_of(cancelled) not in queue())
    stopped = first_searching()
    os.killpg(sweep.pid, signal.SIGINT)  # as a terminal sends Ctrl-C
    printed = sweep.communicate()[0]
    assert (sweep.returncode, queue()) == (1, [])
    assert "its job is CANCELLED" in printed
    assert "Traceback" not in printed
    for folder in cancelled, stopped:
        assert Record.read(folder).status == "interrupted"
        assert saved_iteration(folder) > 0
        assert (folder / "log.txt").read_text().endswith(" s.\n")
        assert (folder / "log.txt").read_text().count("Wrote ") == 1
    assert sum(Record.read(folder).status == "waiting" for folder in folders()) == 10


@pytest.mark.slow
@pytest.mark.parametrize("partition", ["main", "grace"])
def test_a_preempted_run_saves_and_resumes(start, partition):
    sweep = start(f"{ENDLESS} hydra.launcher.partition={partition}")
    folder = first_searching()
    slurm("sbatch --partition=urgent --cpus-per-task=8 --wrap true")
    assert resumes_after_a_requeue(sweep, folder)


@pytest.mark.slow
def test_a_run_whose_time_is_nearly_up_saves_and_resumes(start):
    sweep = start(ENDLESS)
    folder = first_searching()
    job = job_of(folder)
    slurm(f"scontrol update JobId={job} TimeLimit=2")
    wait_until(lambda: job in queue("PENDING"))
    slurm(f"scontrol update JobId={job} TimeLimit=60")
    assert resumes_after_a_requeue(sweep, folder)


@pytest.mark.slow
def test_a_run_with_no_requeues_left_saves_and_says_so(start):
    sweep = start(f"{ENDLESS} hydra.launcher.timeout_min=9 hydra.launcher.max_num_timeout=0")
    folder = first_searching()
    slurm("scancel --signal=USR2", job_of(folder))
    printed = sweep.communicate()[0]
    assert sweep.returncode == 1
    assert "allows no more requeues" in printed
    assert queue() == []
    assert saved_iteration(folder) > 0


@pytest.mark.parametrize(
    ("options", "granted"),
    [
        ("gres=gpu:2 mem_per_cpu=500", ["gres:gpu:2", "MinMemoryCPU=500M"]),
        ("gpus_per_task=2 cpus_per_gpu=1 mem_per_gpu=3G", ["TresPerTask=gres:gpu:2", "gpu:3072"]),
    ],
)
def test_slurm_takes_the_resources_that_a_user_asks_for(start, options, granted):
    more = [f"hydra.launcher.{one}" for one in options.split()]
    sweep = start("problem=grouping problem.skus=10 solver=kim", *more)
    job = sweep.stdout.readline().split()[-1].rstrip(".")
    assert (sweep.wait(), times_finished()) == (0, [1])
    shown = slurm("scontrol show job", job)
    assert all(one in shown for one in granted), shown


def test_a_refusal_is_shown_in_the_words_of_slurm(start):
    sweep = start(f"{TWELVE} hydra.launcher.partition=nowhere")
    printed = sweep.communicate()[0]
    assert (sweep.returncode, printed.count("invalid partition specified: nowhere")) == (2, 1)
    assert "lost" not in printed
    assert list(Path("sweep").glob(".launch-*")) == []


@pytest.mark.slow
def test_an_out_with_spaces_and_symbols_reaches_slurm_whole(start):
    out = "a, b=[é] ${x} it's #1"
    assert start(f"{QUICK} seed=0,1", f"out={out}").wait() == 0
    assert [Record.read(one).status for one in Path(out).glob("[!.]*/")] == ["finished"] * 2


@pytest.mark.parametrize("request_", ["--gpus-per-task=1", "--gpus-per-node=2"])
def test_each_task_picks_a_gpu_of_its_own_that_it_can_see(request_):
    code = (
        "import os; from rmfs_gpu.backends.cluster import Cluster;"
        "(gpu,) = Cluster(slurm=True).local_gpus();"
        "print(os.environ['CUDA_VISIBLE_DEVICES'].split(',')[gpu])"
    )
    picked = slurm(f"srun --ntasks=2 {request_}", sys.executable, "-c", code)
    assert sorted(picked.split()) == ["0", "1"]
