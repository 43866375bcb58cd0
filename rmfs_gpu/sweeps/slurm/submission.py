"""What sbatch is given: its options, and the environment that the jobs inherit."""

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any

_SBATCH_NAMES = {
    "name": "job_name",
    "timeout_min": "time",
    "mem_gb": "mem",
    "tasks_per_node": "ntasks_per_node",
}
# Slurm refuses two options of one group, or adds them up. The first of each may have a default.
_ALTERNATIVES = (
    ("gpus_per_node", "gpus", "gpus_per_task", "gpus_per_socket", "gres", "tres_per_task"),
    ("mem", "mem_per_cpu", "mem_per_gpu"),
    ("cpus_per_task", "cpus_per_gpu"),
)
_ANY_RESOURCE = ("gres", "tres_per_task")  # these need not ask for a GPU
# The options whose variable is not SBATCH_ and their own name.
_VARIABLES = {"time": "SBATCH_TIMELIMIT", "mem": "SBATCH_MEM_PER_NODE"}

# A variable wins over the batch script, and the sweep depends on its own values for these.
_RESERVED = (
    "SBATCH_ARRAY_INX",
    "SBATCH_ERROR",
    "SBATCH_OPEN_MODE",
    "SBATCH_OUTPUT",
    "SBATCH_SIGNAL",
    "SBATCH_WAIT",
)
# Inside a job, variables with these beginnings describe that job.
_OF_A_JOB = (
    "SLURM_",
    "SLURMD_",
    "SRUN_",
    "SBATCH_CPU_BIND",
    "SBATCH_MEM_BIND",
    "PMI_",
    "PMIX_",
    "CUDA_VISIBLE_DEVICES",
    "GPU_DEVICE_ORDINAL",
    "ROCR_VISIBLE_DEVICES",
    "ZE_AFFINITY_MASK",
)
_HOW_TO_REACH_SLURM = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT")


@dataclasses.dataclass(frozen=True)
class Submission:
    parameters: dict[str, Any]  # under the names of Hydra's launcher
    environment: dict[str, str]


def submission(
    launcher: Mapping[str, Any], typed: Collection[str], environment: Mapping[str, str]
) -> Submission:
    """The command line wins over SBATCH_ variables, and those win over the launcher's defaults.

    Args:
        launcher: Hydra's settings, resolved.
        typed: The names of those that the command line gave.
        environment: Of this process.
    """
    parameters = dict(launcher)
    # Submitit replaces a setting only by one of the same spelling.
    more = {key.replace("-", "_"): one for key, one in launcher["additional_parameters"].items()}
    chosen = {_SBATCH_NAMES.get(key, key): launcher[key] for key in typed} | more
    chosen = {option: value for option, value in chosen.items() if value is not None}
    inherited = _without_this_job(environment)
    for name in *_RESERVED, *map(_variable, chosen):
        inherited.pop(name, None)

    for group in _ALTERNATIVES:
        exported = {one: inherited.get(_variable(one)) for one in group}
        on_the_line = _asking(group, chosen)
        if on_the_line:
            for option in _asking(group, exported):
                del inherited[_variable(option)]
        default = "mem_gb" if group[0] == "mem" else group[0]
        if default not in typed and (on_the_line or _asking(group, exported)):
            parameters[default] = None

    # Slurm refuses even a request for no GPUs where it has none.
    parameters["gpus_per_node"] = parameters["gpus_per_node"] or None
    if "signal_delay_s" not in typed and "time" not in more:  # or a short job would never work
        parameters["signal_delay_s"] = min(launcher["signal_delay_s"], launcher["timeout_min"] * 30)
    if "no_requeue" not in more:  # a site may allow it only to jobs that ask
        more = {"requeue": True} | more
    if clusters := more.get("clusters"):  # squeue and scancel must look there too
        inherited["SLURM_CLUSTERS"] = str(clusters)
    return Submission(parameters | {"additional_parameters": more}, inherited)


def _variable(option: str) -> str:
    return _VARIABLES.get(option, f"SBATCH_{option.upper()}")


def _asking(group: Collection[str], options: Mapping[str, Any]) -> list[str]:
    """Those of `options` that ask for the resource of `group`."""
    return [
        option
        for option in group
        if options.get(option) is not None
        and (option not in _ANY_RESOURCE or "gpu" in str(options[option]))
    ]


def _without_this_job(environment: Mapping[str, str]) -> dict[str, str]:
    """Outside a job everything stays, since the user or the site has set it on purpose."""
    job = environment.get("SLURM_JOB_ID")
    if not job:
        return dict(environment)
    kept = {
        name: text
        for name, text in environment.items()
        if name in _HOW_TO_REACH_SLURM or not name.startswith(_OF_A_JOB)
    }
    if job in kept.get("TMPDIR", ""):  # a site's folder for one job, gone when that ends
        del kept["TMPDIR"]
    return kept
