"""Slurm's commands. None of these needs its accounting, which a site may not have."""

import os
import subprocess
from collections.abc import Iterable
from typing import NamedTuple

_ANSWER_SECONDS = 120
_ENDED = (
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
)


class SlurmError(OSError):
    """A command failed. The message is Slurm's own."""


class Job(NamedTuple):
    id: str  # such as 12, or 12_3 for a task of an array
    state: str
    script: str  # the path that sbatch was given

    @property
    def live(self) -> bool:
        return self.state not in _ENDED


def queue() -> list[Job]:
    """The user's jobs. Slurm lists those that have ended for a few minutes more."""
    every_job = ["--all", "--array", "--states=all", f"--user={os.getuid()}"]
    listed = _run("squeue", "--noheader", *every_job, "--format=%i|%T|%o")
    rows = (line.split("|", 2) for line in listed.splitlines())
    return [Job(*row) for row in rows if len(row) == len(Job._fields)]


def state_of(job: str) -> tuple[str, bool]:
    """Its state, and whether Slurm has chosen to pre-empt it."""
    words = _run("squeue", "--noheader", f"--jobs={job}", "--Format=State,PreemptTime").split()
    state, preempted_at = words[-2:] if len(words) >= 2 else ("", "")
    return state, any(character.isdigit() for character in preempted_at)


def cancel(jobs: Iterable[str]) -> None:
    """Running jobs get SIGTERM, and then the site's KillWait in which to save."""
    if ids := list(jobs):
        _run("scancel", "--quiet", *ids)


def requeue(job: str) -> None:
    _run("scontrol", "requeue", job)


def _run(*command: str) -> str:
    # A user's SQUEUE_PARTITION or the like would hide jobs.
    settings = ("SQUEUE_", "SCANCEL_", "SLURM_TIME_FORMAT")
    environment = {name: text for name, text in os.environ.items() if not name.startswith(settings)}
    try:
        answer = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            env=environment,
            timeout=_ANSWER_SECONDS,
            process_group=0,  # out of the reach of Ctrl-C
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SlurmError(f"{command[0]}: {error}") from None
    if answer.returncode:
        words = " ".join(answer.stderr.split())
        raise SlurmError(words or f"{command[0]} ended with status {answer.returncode}")
    return answer.stdout
