"""The version that every stored format carries."""

from pathlib import Path

from rmfs_gpu._utils.errors import InputError


def check_version(path: Path, found: int, newest: int) -> None:
    if found > newest:
        raise InputError(
            f"{path}: format version {found} is newer than this release reads ({newest}); "
            "upgrade rmfs-gpu"
        )
