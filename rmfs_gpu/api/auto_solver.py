"""What `solver="auto"` stands for."""

from pathlib import Path
from typing import Any

from rmfs_gpu.backends.devices import find_gpus
from rmfs_gpu.io.results.checkpoints import saved_solver
from rmfs_gpu.search.protocol import Problem


def auto_solver(
    problem: Problem[Any], device: str, checkpoint: Path | None = None, population: Any = None
) -> str:
    """The solver's name.

    Args:
        problem: The instance.
        device: The option of that name.
        checkpoint: If the file is there, its solver goes on, though this device or this release
            might choose another.
        population: The setting, if it is given.
    """
    if checkpoint is not None and (name := saved_solver(checkpoint)):
        return name
    if population == 1:
        return "annealing"
    on_gpu = device in ("auto", "gpu") and find_gpus()
    return problem.default_solver_on_gpu() if on_gpu else problem.default_solver()
