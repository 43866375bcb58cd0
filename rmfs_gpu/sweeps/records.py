"""`run.json`: what a run of a sweep is, and how far it has come."""

import dataclasses
import json
from pathlib import Path
from typing import Any

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import write_files
from rmfs_gpu.io.results.summary import earlier_summary, versions
from rmfs_gpu.io.results.versions import check_version

FORMAT_VERSION = 1
NAME = "run.json"


class DamagedRecordError(InputError):
    """Unlike a record of a newer version, this one may be written anew."""


@dataclasses.dataclass
class Record:
    """The contents of `run.json`. Each method takes the run's folder."""

    arguments: dict[str, str]  # of the `rmfs solve` that makes this run
    options: dict[str, Any]  # as they were resolved
    inputs: dict[str, str | None]  # each file's SHA-256, or None if it cannot be read
    status: str = "waiting"  # then running, and finished, failed or interrupted
    error: str | None = None
    bad_input: bool = False
    superseded: bool = False  # the sweep was since run with other contents in these files

    @classmethod
    def read(cls, folder: Path) -> "Record":
        path = folder / NAME
        try:
            facts = json.loads(path.read_bytes())
            check_version(path, facts["format_version"], FORMAT_VERSION)
            return cls(**{field.name: facts[field.name] for field in dataclasses.fields(cls)})
        except InputError:
            raise
        except (OSError, ValueError, TypeError, KeyError):
            raise DamagedRecordError(f"{path} is missing or damaged") from None

    def write(self, folder: Path, **changes: Any) -> None:
        """Sets the fields named in `changes`, and saves the record."""
        vars(self).update(changes)
        facts = {"format_version": FORMAT_VERSION, **vars(self), "versions": versions()}
        write_files(folder, {NAME: (json.dumps(facts, indent=2) + "\n").encode()})

    def fail(self, folder: Path, error: BaseException) -> None:
        bad_input = isinstance(error, InputError)
        message = str(error) if bad_input else f"{type(error).__name__}: {error}"
        self.write(folder, status="failed", error=message, bad_input=bad_input)

    @property
    def ended(self) -> bool:
        """Whether the run needs no further job of this command."""
        return self.status in ("finished", "failed")

    def finished(self, folder: Path) -> bool:
        """A run whose summary is gone has to be made again."""
        return self.status == "finished" and bool(earlier_summary(folder))


def lock_of(folder: Path) -> Path:
    """The file that a process locks while it works on the run in `folder`."""
    return folder / ".lock"
