"""A job array, and `jobs.json`, by which a later command finds its jobs."""

import contextlib
import dataclasses
import io
import json
import shlex
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import submitit
from submitit.core.utils import FailedJobError, FailedSubmissionError

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import write_files
from rmfs_gpu.io.results.versions import check_version
from rmfs_gpu.sweeps.shares import python_command
from rmfs_gpu.sweeps.slurm.commands import Job
from rmfs_gpu.sweeps.slurm.task import Task
from rmfs_gpu.sweeps.supervisor import no_ctrl_c_for_children

FORMAT_VERSION = 1
NAME = "jobs.json"
_PREFIX = ".launch-"
# Submitit takes its other parameters after "slurm_".
_COMMON_PARAMETERS = (
    "name",
    "timeout_min",
    "mem_gb",
    "nodes",
    "cpus_per_task",
    "gpus_per_node",
    "tasks_per_node",
    "stderr_to_stdout",
)


@dataclasses.dataclass(frozen=True)
class Array:
    """Task k of the array makes `runs[k]`."""

    folder: Path  # beside the runs, with the batch script and Slurm's logs
    runs: tuple[Path, ...]
    ids: tuple[str, ...] = ()  # none until sbatch has answered

    @classmethod
    def submit(cls, runs: Sequence[Path], parameters: Mapping[str, Any]) -> "Array":
        """Raises `InputError` with sbatch's words if that refuses."""
        array = cls(Path(tempfile.mkdtemp(prefix=_PREFIX, dir=runs[0].parent)), tuple(runs))
        array._save()  # first, so that the jobs are found even if this process is killed
        executor = _executor(array.folder, parameters)
        try:
            # Submitit would print the refusal too.
            with no_ctrl_c_for_children(), contextlib.redirect_stderr(io.StringIO()):
                jobs = executor.map_array(Task(), runs)
        except FailedJobError as error:
            # After a time-out Slurm may have taken the jobs, which the next command then adopts.
            if "timed out" not in str(error):
                array.remove()
            raise InputError(f"Slurm refused the jobs:\n{error}") from None
        except FailedSubmissionError as error:
            raise InputError(str(error).splitlines()[0]) from None
        array = dataclasses.replace(array, ids=tuple(job.job_id for job in jobs))
        array._save()
        return array

    @classmethod
    def all_in(cls, out: Path) -> list["Array"]:
        arrays = []
        for path in out.glob(f"{_PREFIX}*/{NAME}"):
            try:
                facts = json.loads(path.read_bytes())
                check_version(path, facts["format_version"], FORMAT_VERSION)
                runs = tuple(out / name for name in facts["runs"])
                arrays.append(cls(path.parent, runs, tuple(facts["ids"])))
            except FileNotFoundError:  # another command has just removed it
                continue
            except InputError:
                raise
            except (ValueError, TypeError, KeyError):
                raise InputError(f"{path} is damaged; remove it once its jobs have ended") from None
        return arrays

    def jobs(self, queue: Iterable[Job]) -> dict[Path, Job]:
        """Its jobs in `queue`, by run. The script tells them, since Slurm reuses ids."""
        ids = self.ids
        found = {job.id: job for job in queue if f"/{self.folder.name}/" in job.script}
        if found and not ids:
            first = next(iter(found)).partition("_")[0]
            tasks = range(len(self.runs))
            ids = (first,) if len(tasks) == 1 else tuple(f"{first}_{task}" for task in tasks)
        return {run: found[one] for run, one in zip(self.runs, ids, strict=False) if one in found}

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _save(self) -> None:
        names = [run.name for run in self.runs]
        facts = {"format_version": FORMAT_VERSION, "runs": names, "ids": self.ids}
        write_files(self.folder, {NAME: (json.dumps(facts, indent=2) + "\n").encode()})


def _executor(folder: Path, parameters: Mapping[str, Any]) -> submitit.AutoExecutor:
    executor = submitit.AutoExecutor(
        folder,
        cluster="slurm",
        slurm_max_num_timeout=parameters["max_num_timeout"],
        slurm_python=shlex.join(python_command()),
    )
    executor.update_parameters(
        **{
            name if name in _COMMON_PARAMETERS else f"slurm_{name}": value
            for name, value in parameters.items()
            if value is not None and name not in ("_target_", "submitit_folder", "max_num_timeout")
        }
    )
    return executor
