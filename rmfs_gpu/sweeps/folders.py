"""Each run's folder, named after all that decides its result."""

import contextlib
import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import write_files
from rmfs_gpu._utils.locks import locked
from rmfs_gpu.io.results.configs import config_bytes
from rmfs_gpu.options.commands import options_of
from rmfs_gpu.options.declaration import dotted
from rmfs_gpu.sweeps.records import DamagedRecordError, Record, lock_of

NO_EFFECT = [key for key, option in dotted(options_of("solve")) if not option.affects_result]
_MAX_LABEL_LENGTH = 80  # file systems limit the length of a name


def file_hash(path: Path) -> str | None:
    """The SHA-256 of the file's contents, or None if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def fingerprint(facts: Mapping[str, Any], length: int = 10) -> str:
    """The first `length` hexadecimal digits of a hash of `facts`, in which 1.0 equals 1.

    A null counts as absent, so that an option which a later release adds changes nothing.
    """
    plain = {
        key: int(value) if isinstance(value, float) and value.is_integer() else value
        for key, value in facts.items()
        if value is not None
    }
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:length]


def folder_name(label: str, settings: Mapping[str, Any], inputs: Mapping[str, Any]) -> str:
    """`label`, made safe, then fingerprints of the `settings` and of any `inputs`' hashes."""
    safe_label = re.sub(r"[^A-Za-z0-9_.-]+", "_", label).lstrip(".-")[-_MAX_LABEL_LENGTH:]
    name = f"{safe_label}-{fingerprint(settings)}"
    return f"{name}-{fingerprint(inputs)}" if inputs else name


def enrol(out: Path, runs: Mapping[str, Record]) -> list[Path]:
    """Makes a folder under `out` for each of `runs`, and returns those that are not finished.

    An earlier run with the same settings, but other contents in its inputs, becomes superseded.
    """
    out.mkdir(parents=True, exist_ok=True)
    same_settings = {name.rpartition("-")[0] for name, record in runs.items() if record.inputs}
    for folder in out.iterdir():
        if folder.name not in runs and folder.name.rpartition("-")[0] in same_settings:
            with contextlib.suppress(InputError):
                outdated = Record.read(folder)
                if not outdated.superseded:
                    outdated.write(folder, superseded=True)
    return [out / name for name, record in runs.items() if _is_due(out / name, record)]


def _is_due(folder: Path, record: Record) -> bool:
    folder.mkdir(exist_ok=True)
    with locked(lock_of(folder)) as free:
        if not free:
            return True
        with contextlib.suppress(DamagedRecordError):
            earlier = Record.read(folder)
            if earlier.finished(folder):
                if earlier.superseded:
                    earlier.write(folder, superseded=False)
                return False
        for partial_file in folder.glob(".*.part"):
            partial_file.unlink()
        write_files(folder, {"config.yaml": config_bytes(record.options)})
        record.write(folder)
    return True
