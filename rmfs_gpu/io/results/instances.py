"""Instances and solutions on disk."""

import os
from pathlib import Path
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import write_files
from rmfs_gpu.io.results import qaplib
from rmfs_gpu.io.results.archive import archive_bytes, read_archive
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.common.stored import (
    StoredProblem,
    instance_arrays,
    instance_from_arrays,
    solution_arrays,
    solution_from_arrays,
)
from rmfs_gpu.search.protocol import S


def save_instance(problem: StoredProblem[Any], path: str | os.PathLike[str]) -> None:
    """Write a `problem` to the `.npz` file at `path`, whole or not at all.

    Examples:
        >>> rmfs_gpu.save_instance(rmfs_gpu.Grouping.generate(skus=20), "groups.npz")
    """
    target = Path(path)
    content = archive_bytes("instance", problem.name, instance_arrays(problem))
    write_files(target.parent, {target.name: content})


def load_instance(path: str | os.PathLike[str]) -> StoredProblem[Any]:
    """Read `path`, from `save_instance` or `rmfs generate`, or a QAPLIB `.dat` or `.qap` file.

    Examples:
        >>> rmfs_gpu.save_instance(rmfs_gpu.Grouping.generate(skus=20), "groups.npz")
        >>> rmfs_gpu.load_instance("groups.npz").similarity.shape
        (20, 20)
    """
    if Path(path).suffix.lower() in qaplib.SUFFIXES:
        return qaplib.read_qaplib(Path(path))
    name, arrays = read_archive(Path(path), "instance")
    try:
        checks.one_of("problem", name, PROBLEMS)
        return instance_from_arrays(PROBLEMS[name], arrays)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (TypeError, KeyError):
        raise InputError(f"{path}: its arrays are not those of a {name} instance") from None


def solution_bytes(problem: StoredProblem[S], solution: S) -> bytes:
    """The content of `solution.npz`."""
    return archive_bytes("solution", problem.name, solution_arrays(problem, solution))


def load_solution(problem: StoredProblem[S], path: Path) -> S:
    """From a solution, or the best one in a checkpoint."""
    name, arrays = read_archive(path, "solution", "checkpoint")
    best = {
        key.removeprefix("best/"): array for key, array in arrays.items() if key.startswith("best/")
    }
    arrays = best or arrays
    checks.require(name == problem.name, f"{path}: this solves {name}, not {problem.name}")
    try:
        return solution_from_arrays(problem, arrays)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (TypeError, KeyError):
        raise InputError(f"{path}: its arrays are not those of a {name} solution") from None
