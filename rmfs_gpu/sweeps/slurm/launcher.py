"""Submits a sweep's runs to Slurm, and follows each job until it has ended."""

import contextlib
import os
import re
import shutil
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.command_line import print_notice
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.locks import locked
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.sweeps.records import Record
from rmfs_gpu.sweeps.slurm import commands
from rmfs_gpu.sweeps.slurm.arrays import NAME, Array
from rmfs_gpu.sweeps.slurm.commands import Job, SlurmError
from rmfs_gpu.sweeps.slurm.submission import Submission

_MOST_JOBS = 1000  # Slurm's default limit on an array
_LOST = ("FAILED", "NODE_FAIL", "BOOT_FAIL")  # the states after which another job may do better
_ATTEMPTS = 3  # for a run whose jobs are lost, and for cancelling
_POLL_SECONDS = (1.0, 30.0)  # least and most: a long sweep must not burden the controller
_POLL_SHARE = 0.05  # of the time so far
_WAKE_SECONDS = 0.05  # between looks for Ctrl-C
_STALE_SECONDS = 60  # for which NFS may show an old run.json


def check_usable(out: Path) -> None:
    for command in "sbatch", "srun", "squeue", "scancel":
        checks.require(shutil.which(command), f"Slurm's {command} is not on the PATH")
    checks.require(
        not re.search(r"[\\\n]|%\d*[AaJjNnstux%]", str(out)),
        f"out: Slurm would read the % or \\ in {out} as a pattern; choose another out",
    )


class Launcher:
    """Gets a job for each run in `due`: a live one of an earlier command, or else a new one."""

    def __init__(
        self, out: Path, due: Sequence[Path], submission: Submission, progress: bool
    ) -> None:
        self._out = out
        self._submission = submission
        self._progress = progress
        self._waiting = list(due)  # for a job
        self._followed: dict[Path, tuple[Array, str]] = {}  # each run's array and job id
        self._latest: Array | None = None  # that this command submitted
        self._arrays: set[Array] = set()
        self._with_a_loss: set[Array] = set()
        self._losses: Counter[Path] = Counter()
        self._completed_at: dict[Path, float] = {}

    def run(self, interrupted: threading.Event) -> None:
        """Returns once every job has ended. When `interrupted` is set, it cancels them."""
        with _environment(self._submission.environment):
            try:
                self._follow(interrupted)
            finally:  # a second Ctrl-C must not leave jobs behind
                if interrupted.is_set():
                    self._cancel()
            with contextlib.suppress(SlurmError):
                queue = commands.queue()
                for array in self._arrays - self._with_a_loss:
                    if not any(job.live for job in array.jobs(queue).values()):
                        array.remove()

    def _follow(self, interrupted: threading.Event) -> None:
        began = time.monotonic()
        answering = True
        while not interrupted.is_set():
            try:
                self._look()
                self._submit(interrupted)
                answering = True
            except SlurmError as error:  # which says nothing of the jobs
                if answering:
                    print_notice(f"Slurm does not answer, and will be asked again ({error})")
                answering = False
                for run in [run for run in self._followed if Record.read(run).ended]:
                    self._end(run, None)
            if not (self._waiting or self._followed):
                return
            least, most = _POLL_SECONDS
            _pause(min(max((time.monotonic() - began) * _POLL_SHARE, least), most), interrupted)

    def _look(self) -> None:
        """Stops following the jobs that have ended."""
        if not self._followed:
            return
        queue = commands.queue()
        by_id = {job.id: job for job in queue}
        for run, (_, job_id) in list(self._followed.items()):
            job = by_id.get(job_id)
            if job is None or not (job.live or self._may_be_stale(run, job)):
                self._end(run, job)

    def _may_be_stale(self, run: Path, job: Job) -> bool:
        if job.state != "COMPLETED" or Record.read(run).status not in ("waiting", "running"):
            return False
        now = time.monotonic()
        return now - self._completed_at.setdefault(run, now) < _STALE_SECONDS

    def _end(self, run: Path, job: Job | None) -> None:
        array, job_id = self._followed.pop(run)
        record = Record.read(run)
        if record.ended:
            if self._progress:
                print(f"{run.name}: {record.status}", file=sys.stderr)
            return
        state = job.state if job else "no longer in the queue"
        self._losses[run] += state in _LOST
        again = state == "PREEMPTED" or (state in _LOST and self._losses[run] < _ATTEMPTS)
        if again:
            self._waiting.append(run)
        self._with_a_loss.add(array)
        print_notice(
            f"{run.name} is not finished{', and will be submitted again' if again else ''}: "
            f"{record.error or f'its job is {state}'} (job {job_id}, logs in {array.folder})"
        )

    def _submit(self, interrupted: threading.Event) -> None:
        """One array at a time, so that its limit on running jobs holds."""
        if not self._waiting or any(one is self._latest for one, _ in self._followed.values()):
            return
        with locked(self._out / ".submitting", wait=True):  # against a second command
            self._adopt()
            self._waiting = [run for run in self._waiting if not Record.read(run).ended]
            runs = self._waiting[:_MOST_JOBS]
            if not runs or len(runs) + len(self._followed) > _MOST_JOBS or interrupted.is_set():
                return
            try:
                array = self._latest = Array.submit(runs, self._submission.parameters)
            except InputError as refusal:
                if not self._followed:
                    raise
                print_notice(f"{refusal}; the jobs in the queue are still followed")
                self._waiting.clear()
                return
        self._arrays.add(array)
        self._followed |= {run: (array, one) for run, one in zip(runs, array.ids, strict=True)}
        del self._waiting[: len(runs)]
        if self._progress:
            job = array.ids[0].partition("_")[0]
            print(f"Submitted {counted(len(runs), 'run')} as Slurm job {job}.", file=sys.stderr)

    def _adopt(self) -> None:
        arrays = Array.all_in(self._out) if self._waiting else []
        queue = commands.queue() if arrays else []
        waiting = set(self._waiting)
        adopted = {
            run: (array, job.id)
            for array in arrays
            for run, job in array.jobs(queue).items()
            if job.live and run in waiting
        }
        self._followed |= adopted
        self._arrays |= {array for array, _ in adopted.values()}
        self._waiting = [run for run in self._waiting if run not in adopted]
        if adopted and self._progress:
            print(f"Adopted {counted(len(adopted), 'job')} from the queue.", file=sys.stderr)

    def _cancel(self) -> None:
        try:
            self._cancel_and_wait()
        except (SlurmError, KeyboardInterrupt) as cause:
            try:  # without a look at the queue, and without waiting
                commands.cancel(job_id for _, job_id in self._followed.values())
            except SlurmError as error:
                ids = self._out / ".launch-*" / NAME
                print_notice(f"jobs may be left in the queue ({error}); their ids are in {ids}")
            if isinstance(cause, KeyboardInterrupt):
                raise

    def _cancel_and_wait(self) -> None:
        """Returns when the jobs have left the queue, and so have saved."""
        failures = 0
        while True:
            try:
                self._adopt()  # those that were not followed yet
                ids = {job_id for _, job_id in self._followed.values()}
                live = [job for job in commands.queue() if job.live and job.id in ids]
                if not live:
                    return
                # Pending jobs first, or they would start in the place of the running ones.
                live.sort(key=lambda job: job.state != "PENDING")
                commands.cancel(job.id for job in live if job.state != "COMPLETING")
                failures = 0
            except SlurmError:
                failures += 1
                if failures == _ATTEMPTS:
                    raise
            time.sleep(_POLL_SECONDS[0])


def _pause(seconds: float, interrupted: threading.Event) -> None:
    """Not `Event.wait`, which can deadlock with a signal handler that sets the event."""
    until = time.monotonic() + seconds
    while time.monotonic() < until and not interrupted.is_set():
        time.sleep(_WAKE_SECONDS)


@contextlib.contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Submitit gives sbatch this process's environment, and takes no other."""
    before = dict(os.environ)
    os.environ.clear()
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
