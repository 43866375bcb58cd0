"""What is sent to Slurm, and what is made of its answers. No Slurm is needed, or reached."""

import json
import os
import re
import signal
from pathlib import Path

import pytest
import submitit  # noqa: F401 (imported within a test, it makes absl close pytest's capture)

from rmfs_gpu.sweeps.records import Record
from rmfs_gpu.sweeps.slurm import commands, launcher
from rmfs_gpu.sweeps.slurm.arrays import Array
from rmfs_gpu.sweeps.slurm.commands import Job, SlurmError

SWEEP = "solve -m problem=grouping solver=kim hydra/launcher=slurm_gpu"
SBATCH = """
cat "$1" > script.txt
env > environment.txt
echo "$1" >> submitted.txt
echo "Submitted batch job $(grep -c . submitted.txt)"
"""


class Slurm:
    """Each look at the queue first calls the next of `steps`. After those, every job completes."""

    def __init__(self):
        self.steps = []
        self.states = {}
        self.cancelled = []

    def submitted(self):
        path = Path("submitted.txt")
        return path.read_text().splitlines() if path.exists() else []

    def jobs(self):
        scripts = {Path(script).parent: script for script in self.submitted()}
        return {
            job: (run, scripts[array.folder])
            for array in Array.all_in(Path("sweep").absolute())
            for run, job in zip(array.runs, array.ids, strict=False)
        }

    def queue(self):
        if self.steps:
            self.steps.pop(0)()
        else:
            for job, (run, _) in self.jobs().items():
                if self.states.setdefault(job, "COMPLETED") == "COMPLETED":
                    Record.read(run).write(run, status="finished")
        return [
            Job(job, self.states.get(job, "RUNNING"), script)
            for job, (_, script) in self.jobs().items()
        ]

    def cancel(self, jobs):
        for job in jobs:
            self.cancelled.append(job)
            self.states[job] = "CANCELLED"

    def ends(self, job, state):
        return lambda: self.states.update({job: state})


def program(name, text):
    path = Path("bin", name)
    path.write_text(f"#!/bin/sh\nPATH=/usr/bin:/bin\n{text}\n")
    path.chmod(0o755)


def no_answer():
    raise SlurmError("Unable to contact slurm controller")


def die():
    raise SystemExit


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.fixture
def programs(rmfs, monkeypatch):
    """These are all that is on the PATH."""
    Path("bin").mkdir()
    for name in "srun", "squeue", "scancel":
        program(name, "exit 1")
    program("sbatch", SBATCH)
    for name in [name for name in os.environ if name.startswith(("SLURM", "SBATCH"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PATH", str(Path("bin").absolute()))


@pytest.fixture
def slurm(programs, monkeypatch):
    slurm = Slurm()
    monkeypatch.setattr(commands, "queue", slurm.queue)
    monkeypatch.setattr(commands, "cancel", slurm.cancel)
    monkeypatch.setattr(launcher, "_POLL_SECONDS", (0, 0))
    return slurm


def sent():
    """The options in the last batch script, and the variables that sbatch had."""
    options = re.findall(r"#SBATCH --([\w-]+)=?(.*)", Path("script.txt").read_text())
    variables = (line.partition("=") for line in Path("environment.txt").read_text().splitlines())
    assert len(options) == len(dict(options))
    return dict(options), {name: text for name, _, text in variables}


@pytest.mark.parametrize(
    ("typed", "exported", "expected"),
    [
        ("", "", "gpus-per-node=1 mem=16GB cpus-per-task=4"),
        ("gres=gpu:a100:1 mem_per_cpu=2G", "", "gres=gpu:a100:1 mem-per-cpu=2G cpus-per-task=4"),
        (
            "gpus_per_task=1 mem_per_gpu=9G cpus_per_gpu=2",
            "",
            "gpus-per-task=1 mem-per-gpu=9G cpus-per-gpu=2",
        ),
        ("gres=tmp:9", "", "gres=tmp:9 gpus-per-node=1 mem=16GB cpus-per-task=4"),
        ("gpus_per_node=0", "", "mem=16GB cpus-per-task=4"),
        (
            "additional_parameters.gpus=2 additional_parameters.cpus-per-task=7",
            "",
            "gpus=2 mem=16GB cpus-per-task=7",
        ),
        ("", "SBATCH_GRES=gpu:2 SBATCH_MEM_PER_CPU=1G", "cpus-per-task=4"),
        # Both were typed, so it is for Slurm to refuse them.
        ("mem_gb=2 mem_per_cpu=1G", "", "gpus-per-node=1 mem=2GB mem-per-cpu=1G cpus-per-task=4"),
    ],
)
def test_what_a_user_asks_for_displaces_a_default(
    rmfs, slurm, monkeypatch, typed, exported, expected
):
    for one in exported.split():
        monkeypatch.setenv(*one.split("="))
    assert rmfs(SWEEP, *(f"hydra.launcher.{one}" for one in typed.split()))[0] == 0
    resources = re.compile("gpus|gres|mem|cpus")
    found = {f"{name}={value}" for name, value in sent()[0].items() if resources.match(name)}
    assert found == set(expected.split())


def test_the_signal_leaves_a_short_job_time_to_work(rmfs, slurm):
    rmfs(SWEEP, "hydra.launcher.timeout_min=2")
    assert sent()[0]["signal"] == "USR2@60"
    assert "requeue" in sent()[0]


@pytest.mark.parametrize("in_a_job", [False, True])
def test_jobs_inherit_a_users_variables_but_not_another_jobs(rmfs, slurm, monkeypatch, in_a_job):
    kept = {"SLURM_CONF", "SBATCH_ACCOUNT", "XLA_PYTHON_CLIENT_PREALLOCATE"}
    of_a_job = {"SLURM_MEM_PER_CPU", "SLURM_CPU_BIND", "SRUN_CPUS_PER_TASK", "CUDA_VISIBLE_DEVICES"}
    of_a_job |= {"SBATCH_MEM_BIND", "TMPDIR"}
    overruled = {"SBATCH_PARTITION", "SBATCH_MEM_PER_CPU", "SBATCH_ARRAY_INX", "SBATCH_SIGNAL"}
    every = kept | of_a_job | overruled
    for name in every:
        monkeypatch.setenv(name, "job-4711")
    if in_a_job:
        monkeypatch.setenv("SLURM_JOB_ID", "4711")
    assert rmfs(SWEEP, "hydra.launcher.partition=gpu", "hydra.launcher.mem_gb=2")[0] == 0
    assert every & set(sent()[1]) == (kept if in_a_job else kept | of_a_job)
    assert every <= set(os.environ)


def test_a_refusal_exits_2_with_the_words_of_sbatch(rmfs, slurm):
    program("sbatch", "echo 'sbatch: error: Invalid account' >&2; exit 1")
    refusal = "rmfs: Slurm refused the jobs:\nsbatch: error: Invalid account\n"
    assert rmfs(SWEEP) == (2, "", refusal)


def test_an_out_that_slurm_would_expand_is_refused(rmfs, slurm):
    status, _, err = rmfs(SWEEP, "out=top5%a")
    assert status == 2
    assert "as a pattern" in err
    assert slurm.submitted() == []


@pytest.mark.parametrize(
    ("state", "again"),
    [("FAILED", 1), ("NODE_FAIL", 1), ("PREEMPTED", 1), ("CANCELLED", 0), ("TIMEOUT", 0)],
)
def test_one_job_that_ends_early_does_not_end_the_wait(rmfs, slurm, state, again):
    slurm.steps = [slurm.ends("1_1", state), lambda: None]
    status, out, err = rmfs(SWEEP, "seed=0,1,2")
    assert (status, len(slurm.submitted())) == (1 - again, 1 + again)
    assert f"{2 + again} finished now" in out
    assert f"its job is {state}" in err
    assert len(list(Path("sweep").glob(".launch-*"))) == 1  # the one with that job's logs


def test_a_run_whose_jobs_are_always_lost_is_given_up(rmfs, slurm):
    slurm.states = dict.fromkeys("1234", "FAILED")
    assert (rmfs(SWEEP)[0], len(slurm.submitted())) == (1, 3)


def test_a_squeue_that_fails_for_a_while_loses_no_job(rmfs, slurm):
    slurm.steps = [no_answer] * 5
    status, _, err = rmfs(SWEEP, "seed=0,1")
    assert (status, len(slurm.submitted()), err.count("Unable to contact")) == (0, 1, 1)


def test_a_record_that_lags_behind_its_job_is_waited_for(rmfs, slurm):
    slurm.steps = [slurm.ends("1", "COMPLETED"), lambda: None]
    assert (rmfs(SWEEP)[0], len(slurm.submitted())) == (0, 1)


def test_live_jobs_are_adopted_and_only_the_other_runs_submitted(rmfs, slurm):
    slurm.steps = [die, no_answer, slurm.ends("1_0", "CANCELLED")]
    with pytest.raises(SystemExit):
        rmfs(SWEEP, "seed=0,1,2")
    status, _, err = rmfs(SWEEP, "seed=0,1,2,3")
    assert status == 0
    assert "Adopted 2 jobs" in err
    assert "Submitted 2 runs" in err


def test_an_array_knows_its_jobs_without_their_ids_and_not_by_a_reused_id():
    folder, runs = Path("/out/.launch-x"), (Path("a"), Path("b"))
    ours = Job("7_1", "PENDING", "/out/.launch-x/script.sh")
    another = Job("7_0", "RUNNING", "/out/.launch-y/script.sh")
    for ids in (), ("7_0", "7_1"):
        assert Array(folder, runs, ids).jobs([another, ours]) == {Path("b"): ours}


def test_a_long_sweep_is_submitted_an_array_at_a_time(rmfs, slurm, monkeypatch):
    monkeypatch.setattr(launcher, "_MOST_JOBS", 2)
    seen = []
    slurm.steps = [lambda: seen.append(len(slurm.submitted()))] * 3
    assert (rmfs(SWEEP, "seed=range(5)")[0], seen, len(slurm.submitted())) == (0, [1, 1, 1], 3)


@pytest.mark.parametrize(
    "then", [[lambda: None], [ctrl_c], [no_answer] * 3], ids=["once", "twice", "squeue fails"]
)
def test_ctrl_c_cancels_the_jobs(rmfs, slurm, then):
    slurm.steps = [ctrl_c, *then]
    assert (rmfs(SWEEP, "seed=0,1")[0], slurm.cancelled) == (1, ["1_0", "1_1"])


@pytest.mark.parametrize(
    ("content", "message"), [("{", "is damaged"), (json.dumps({"format_version": 2}), "newer")]
)
def test_a_record_of_jobs_that_cannot_be_read_stops_the_submission(rmfs, slurm, content, message):
    Path("sweep/.launch-x").mkdir(parents=True)
    Path("sweep/.launch-x/jobs.json").write_text(content)
    status, _, err = rmfs(SWEEP)
    assert status == 2
    assert message in err
    assert slurm.submitted() == []


def test_the_queue_is_read_whatever_a_user_has_set_for_squeue(programs, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "other")
    program("squeue", 'echo "CLUSTER: a"; echo "7_1|COMPLETING|/a|b$SQUEUE_PARTITION"')
    assert commands.queue() == [Job("7_1", "COMPLETING", "/a|b")]
    program("squeue", "echo 'Socket timed out' >&2; exit 1")
    with pytest.raises(SlurmError, match="Socket timed out"):
        commands.queue()


def test_a_refusal_of_more_runs_does_not_end_the_wait_for_adopted_ones(rmfs, slurm):
    slurm.steps = [die]
    with pytest.raises(SystemExit):
        rmfs(SWEEP, "seed=0,1")
    program("sbatch", "echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1")
    slurm.steps = [lambda: None]
    status, out, err = rmfs(SWEEP, "seed=0,1,2")
    assert status == 1
    assert "2 finished now" in out
    assert "QOSMaxSubmit" in err
