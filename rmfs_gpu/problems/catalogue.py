"""The problems by name."""

from typing import Any

from rmfs_gpu.problems.replenishment.model import Replenishment
from rmfs_gpu.problems.stored import StoredProblem

PROBLEMS: dict[str, type[StoredProblem[Any]]] = {Replenishment.name: Replenishment}
