"""`rmfs solve -m`. This process only launches, and never starts JAX."""

import contextlib
import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import hydra
from hydra._internal.callbacks import Callbacks
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.command_line import print_notice
from rmfs_gpu._utils.cores import usable_cores
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.cli.grid import with_experiment
from rmfs_gpu.cli.manual import CONF
from rmfs_gpu.cli.runs import Runs
from rmfs_gpu.io.results.configs import as_text
from rmfs_gpu.sweeps.records import Record
from rmfs_gpu.sweeps.shares import Share, shares
from rmfs_gpu.sweeps.supervisor import Supervisor, end_worker, no_ctrl_c_for_children

_LAUNCHERS = ("basic", "joblib", "submitit_local", "submitit_slurm", "slurm_gpu")
_LAUNCH_ATTEMPTS = 3  # a launcher that loses a worker drops its other jobs too
_POLL_SECONDS = 0.1  # the longest that Ctrl-C waits before it is passed on to the runs
_MAX_CAUSE_LENGTH = 300  # characters of a launcher's error that a notice quotes


def run(options: Mapping[str, str], began: float, interrupted: threading.Event) -> int:
    """Launches the unfinished runs in other processes, and returns the exit status.

    Args:
        options: As they were typed, by name.
        began: Not used, since each run has its own clock.
        interrupted: Set by Ctrl-C.
    """
    given = with_experiment(options)
    hydra_options = {key: given.pop(key) for key in list(given) if key.startswith("hydra")}
    if "hydra.sweep.dir" in hydra_options:
        given.setdefault("out", hydra_options.pop("hydra.sweep.dir"))
    runs = Runs(given, together=False)
    launcher = _config(hydra_options, runs.out).hydra.launcher  # refused before anything is written
    checks.require(launcher.get("n_jobs", -1), "hydra.launcher.n_jobs cannot be 0")
    if _kind(launcher) == "Slurm":
        return _run_on_slurm(runs, launcher, hydra_options, interrupted)
    if due := runs.enrol():
        scratch = Path(tempfile.mkdtemp(prefix=".launch-", dir=runs.out))
        if _launch(runs, due, _config(hydra_options, scratch), scratch, interrupted):
            shutil.rmtree(scratch, ignore_errors=True)
    return runs.report(due)


def _run_on_slurm(
    runs: Runs, launcher: Any, hydra_options: Mapping[str, str], interrupted: threading.Event
) -> int:
    """Hydra's launcher gives only the settings: it keeps no job ids, and waits through sacct."""
    from rmfs_gpu.sweeps.slurm.launcher import Launcher, check_usable
    from rmfs_gpu.sweeps.slurm.submission import submission

    check_usable(runs.out)
    launcher.submitit_folder = ""  # each array has its own
    try:
        settings: Any = OmegaConf.to_container(launcher, resolve=True)
    except OmegaConfBaseException as error:
        raise InputError(f"the launcher's options: {str(error).splitlines()[0]}") from None
    typed = [name for name in settings if f"hydra.launcher.{name}" in hydra_options]
    jobs = submission(settings, typed, os.environ)
    if due := runs.enrol():
        Launcher(runs.out, due, jobs, runs.call["progress"]).run(interrupted)
    return runs.report(due)


def _config(hydra_options: Mapping[str, str], scratch: Path) -> Any:
    checks.one_of("hydra/launcher", hydra_options.get("hydra/launcher", "basic"), _LAUNCHERS)
    for key in hydra_options:
        known = key == "hydra/launcher" or key.startswith("hydra.launcher.")
        checks.require(known, f"unknown option {key!r}; see rmfs solve --help")
    folder = QuotedString(as_text(str(scratch)), Quote.single).with_quotes()
    overrides = []
    for key, value in hydra_options.items():
        # An entry of a launcher's dictionary may be new, which Hydra takes only after ++.
        prefix = "++" if key.count(".") > 2 else ""
        overrides.append(f"{prefix}{key}={value}")
    try:
        with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
            return hydra.compose("sweep", [*overrides, f"hydra.sweep.dir={folder}"], True)
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(f"the launcher's options: {str(error).splitlines()[0]}") from None


def _kind(launcher: Any) -> str:
    return str(launcher._target_).rpartition(".")[2].removesuffix("Launcher")


def _launch(
    runs: Runs, due: Sequence[Path], config: Any, scratch: Path, interrupted: threading.Event
) -> bool:
    """Says whether all went well, so that the launcher's own logs are of no more use."""
    kind = _kind(config.hydra.launcher)
    use_gpus = runs.call["device"] in ("auto", "gpu")
    worker_shares = _shares(kind, config.hydra.launcher, use_gpus, len(due))
    supervisor = Supervisor(
        runs.out,
        scratch,
        worker_shares,
        requeues=kind == "Local",
        progress=runs.call["progress"],
    )
    # Only joblib queues its jobs. The others get one for each share, and so `basic` gets one.
    jobs_at_once = len(due) if kind == "Joblib" else len(worker_shares)
    if supervisor.requeues:  # Hydra resolves this one twice
        config.hydra.launcher.submitit_folder = as_text(as_text(str(scratch / "%j")))
    ended = threading.Event()
    went_well = True

    def pass_on_interrupt() -> None:
        while not ended.wait(_POLL_SECONDS):
            if interrupted.is_set():
                supervisor.stop_file.touch()
                return

    threading.Thread(target=pass_on_interrupt, daemon=True).start()
    signal_mask = no_ctrl_c_for_children() if kind == "Local" else contextlib.nullcontext()
    with signal_mask, hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        context = HydraContext(GlobalHydra.instance().config_loader(), Callbacks(config))
        launcher = Plugins.instance().instantiate_launcher(
            hydra_context=context, task_function=supervisor, config=config
        )

        def launch(folders: Sequence[Path], first: int) -> None:
            if kind == "Basic":  # Hydra takes longer to compose a job than a short run takes
                supervisor.run(*folders)
                return
            for job in launcher.launch([[f"run='{folder.name}'"] for folder in folders], first):
                _ = job.return_value  # raises what the job raised

        for first in range(0, len(due), jobs_at_once):
            folders = due[first : first + jobs_at_once]
            for _ in range(_LAUNCH_ATTEMPTS):
                if not folders or interrupted.is_set():
                    break
                if _try_launch(launch, folders, first):
                    break
                went_well = False
                folders = [folder for folder in folders if not Record.read(folder).ended]
    end_worker()
    ended.set()
    return went_well


def _try_launch(
    launch: Callable[[Sequence[Path], int], None], folders: Sequence[Path], first: int
) -> bool:
    """Runs a job for each folder, numbered from `first`, and says whether none was lost."""
    try:
        launch(folders, first)
    except Exception as error:  # each launcher has its own kinds
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:_MAX_CAUSE_LENGTH]}"
        print_notice(f"the launcher lost a job ({cause})")
        return False
    return True


def _shares(kind: str, launcher: Any, use_gpus: bool, jobs: int) -> list[Share]:
    if kind == "Basic":
        return [Share()]
    workers = launcher.get("n_jobs", -1)
    if workers < 0:  # as in joblib, -1 means all, and -2 all but one
        workers = max(len(shares(None, use_gpus)) + 1 + workers, 1)
    if kind == "Local" and launcher.cpus_per_task:
        workers = max(len(usable_cores()) // launcher.cpus_per_task, 1)
    if kind == "Joblib":
        launcher.n_jobs = min(workers, jobs)
        launcher.batch_size = "1"
    return shares(min(workers, jobs), use_gpus)
