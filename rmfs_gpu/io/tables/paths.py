"""Folders and glob patterns that stand for several files."""

import glob
import os
from pathlib import Path

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import user_path

_INSTANCES = (".npz", ".dat", ".qap")
_RESULTS = ("solution.npz", "timetable.npz", "checkpoint.npz")


def matching(path: Path) -> list[Path]:
    """The path itself if it exists or is no pattern, since a name may well have brackets."""
    if os.path.lexists(path) or not glob.has_magic(str(path)):
        return [path]
    # The folders that do exist are taken as they are spelt.
    root = next(parent for parent in path.parents if os.path.isdir(parent))
    pattern = str(path.relative_to(root))
    names = glob.glob(pattern, root_dir=root, recursive=True)  # noqa: PTH207
    names = names or glob.glob(pattern.replace("[", "[[]"), root_dir=root, recursive=True)  # noqa: PTH207
    if not names:
        raise InputError(f"{path}: no such file")
    return sorted(root / name for name in names)


def instance_files(given: str | os.PathLike[str]) -> list[Path]:
    """A folder stands for the instances in it, and in the folders that `rmfs generate` wrote."""
    files = []
    named = user_path(given)
    for path in matching(named):
        if not os.path.isdir(path):
            if path == named or path.name not in _RESULTS:
                files.append(path)
            continue
        files += sorted(
            file
            for file in (*path.glob("*"), *path.glob("*/instance.npz"))
            if file.suffix.lower() in _INSTANCES and file.name not in _RESULTS
            if not file.name.startswith(".")
        )
    if not files:
        raise InputError(f"{given}: no instance file ({', '.join(_INSTANCES)}) is in there")
    return files
