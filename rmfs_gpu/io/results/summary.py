"""`summary.json`."""

import contextlib
import functools
import json
import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.files import write_files
from rmfs_gpu._utils.version import __version__
from rmfs_gpu.io.results.versions import check_version

FORMAT_VERSION = 1
_PACKAGES = ("jax", "jaxlib", "numpy", "scipy", "polars", "optax", "hydra-core", "highspy")


@functools.cache
def versions() -> dict[str, str]:
    """Of Python and of the packages that a result depends on, if they are installed."""
    found = {"python": platform.python_version(), "rmfs-gpu": __version__}
    for name in _PACKAGES:
        with contextlib.suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


def earlier_summary(folder: Path) -> dict[str, Any]:
    """What an earlier run wrote there, or nothing."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) and "format_version" in summary else {}


def read_summary(folder: Path) -> dict[str, Any]:
    """Nothing if there is no such file, and an error if it cannot be understood."""
    path = folder / "summary.json"
    summary = earlier_summary(folder)
    checks.require(summary or not path.exists(), f"{path} is damaged")
    check_version(path, summary.get("format_version", FORMAT_VERSION), FORMAT_VERSION)
    return summary


def check_same_command(folder: Path, command: str) -> None:
    """Refuses a `folder` that holds the results of another command."""
    earlier = earlier_summary(folder).get("command", command)
    checks.require(
        earlier == command, f"out: {folder} holds results of rmfs {earlier}; choose another"
    )


def whole_summary(facts: Mapping[str, Any]) -> dict[str, Any]:
    """A run's `facts`, with the versions of the format and of the packages."""
    return {"format_version": FORMAT_VERSION, **facts, "versions": dict(versions())}


def summary_bytes(facts: Mapping[str, Any]) -> bytes:
    """`whole_summary` as the content of `summary.json`."""
    text = json.dumps(whole_summary(facts), indent=2, allow_nan=False, default=_plain)
    return (text + "\n").encode()


def _plain(value: Any) -> Any:
    """A NumPy number that was given as an option."""
    return value.tolist()


def write_results(
    folder: Path, files: Mapping[str, bytes], facts: Mapping[str, Any], possible: Iterable[str]
) -> list[str]:
    """Writes a run's results into `folder`, and returns the files' names.

    Args:
        folder: Made if it is missing.
        files: Contents, by name.
        facts: For `summary.json`, which is written last.
        possible: Every name that the command can write. Those left by an earlier run are removed.
    """
    files = {**files, "summary.json": summary_bytes(facts)}
    outdated = set(possible) - set(files) if earlier_summary(folder) else set()
    write_files(folder, files)
    for name in outdated:
        (folder / name).unlink(missing_ok=True)
    return list(files)
