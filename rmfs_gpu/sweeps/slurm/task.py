"""What a Slurm job runs: one run, which saves when Slurm signals it."""

import contextlib
from pathlib import Path

from submitit import JobEnvironment
from submitit.core.utils import UncompletedJobError
from submitit.helpers import DelayedSubmission

from rmfs_gpu.search.runtime.interrupts import catch_interrupts
from rmfs_gpu.sweeps.records import Record
from rmfs_gpu.sweeps.shares import Share
from rmfs_gpu.sweeps.slurm import commands
from rmfs_gpu.sweeps.supervisor import notice_of_requeue, supervise
from rmfs_gpu.sweeps.worker import Worker

_OUT_OF_TIME = "its job ran out of time, and hydra.launcher.max_num_timeout allows no more requeues"


class Task:
    """Submitit calls it with a run's folder, and again after each requeue."""

    def checkpoint(self, folder: Path) -> DelayedSubmission:
        """What to call after a requeue. The run's state is in its folder."""
        return DelayedSubmission(self, folder)

    def __call__(self, folder: Path) -> None:
        job = JobEnvironment().job_id
        try:
            with notice_of_requeue() as noticed, catch_interrupts() as terminated:
                worker = Worker(Share(), folder / "log.txt")
                record = supervise(folder, worker, lambda: noticed.is_set() or terminated.is_set())
                worker.close()
                if record.ended:
                    noticed.clear()
                    return
                # SIGTERM comes with a cancellation and a pre-emption alike, so Slurm is asked.
                state, preempted = "RUNNING", False
                with contextlib.suppress(commands.SlurmError):
                    state, preempted = commands.state_of(job)
                if state != "RUNNING":  # Slurm has cancelled or requeued it already
                    noticed.clear()
                elif preempted:  # if it ended within its grace time, it would count as complete
                    noticed.clear()
                    commands.requeue(job)
        except UncompletedJobError:
            Record.read(folder).write(folder, error=_OUT_OF_TIME)
