"""The version that every stored format carries."""

from pathlib import Path

from rmfs_gpu._utils.errors import InputError


def check_version(path: Path, version: int, newest: int) -> None:
    """Refuses a file whose `version` is above the `newest` that this release reads."""
    if version > newest:
        raise InputError(
            f"{path}: format version {version} is newer than this release reads ({newest}); "
            "upgrade rmfs-gpu"
        )
