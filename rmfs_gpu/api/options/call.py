"""One run of a command, with its resolved options."""

import contextlib
import dataclasses
import os
import re
import threading
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import user_path
from rmfs_gpu.io.tables.paths import matching
from rmfs_gpu.io.tables.source import Source
from rmfs_gpu.options.commands import options_of
from rmfs_gpu.options.declaration import declared, dotted, file_options
from rmfs_gpu.options.shared import FileReading, FloorOptions, Reading


def _pattern(*declarations: type, but: Collection[str] = ()) -> str:
    names = [name for keys in declarations for name, _ in dotted(declared(keys))]
    return "|".join(re.escape(name) for name in names if name not in but)


FLOOR_OPTIONS = _pattern(FloorOptions)
# Those that are idle without tables. Release 0.1.0 lets an idle `exclude` pass.
READING_OPTIONS = _pattern(Reading, FloorOptions, but=("layout", "exclude"))
TABLE_READING = tuple(declared(FileReading))  # options that apply to every table
COUNT = r"[-+]?\d{1,18}"  # `robots` may be a number in place of a file


@dataclasses.dataclass(frozen=True)
class Call:
    """One run of a command, from the command line or from Python. `call[key]` is an option."""

    command: str
    options: dict[str, Any]
    given: list[str]  # the options that were typed, or in Python those that are not None
    began: float  # on `time.perf_counter`
    interrupted: threading.Event
    notices: list[str] = dataclasses.field(default_factory=list)
    read: dict[str, Any] = dataclasses.field(default_factory=dict)  # what its tables came to
    frames: dict[str, Any] = dataclasses.field(default_factory=dict)  # tables given in Python

    def __getitem__(self, key: str) -> Any:
        return self.options[key]

    def has(self, key: str) -> bool:
        return key in self.frames or self.options.get(key) is not None

    def path(self, key: str) -> Path | None:
        """For some options, an earlier run's folder stands for the file in it."""
        if (text := self.options.get(key)) is None:
            return None
        checks.require(text, f"{key} is empty; give a path")
        path = user_path(text)
        in_folder = options_of(self.command)[key].in_folder
        return path / in_folder if in_folder and os.path.isdir(path) else path

    def source(self, key: str) -> Source | None:
        """A table's file or frame, with the options for reading it."""
        if not self.has(key):
            return None
        reading = {name: self.options.get(name) for name in TABLE_READING}
        return Source(self.path(key), self.frames.get(key), key, **reading)

    def was_given(self, pattern: str) -> bool:
        """Whether the user set an option that matches this regular expression."""
        return any(re.fullmatch(pattern, key) for key in self.given)

    def refuse(self, pattern: str, reason: str, unless: Collection[str] = ()) -> None:
        """Raises if an option that matches was given, since it would have no effect.

        `unless` lists options that are used after all. `floor` stands for `floor.aisles` too.
        """
        matches = [key for key in self.given if re.fullmatch(pattern, key)]
        ignored = ", ".join(
            key for key in matches if key not in unless and key.partition(".")[0] not in unless
        )
        checks.require(not ignored, f"{ignored} would be ignored, since {reason}")

    def settings(self, group: str) -> dict[str, Any]:
        """The options of a config group, such as `solver`, without its name."""
        return {key: value for key, value in self[group].items() if key != "name"}

    @property
    def out(self) -> Path:
        if (folder := self.path("out")) is None:
            raise InputError("out must be a path")
        return folder

    @property
    def inputs(self) -> list[Path]:
        return [file for key in file_options(options_of(self.command)) for file in self.files(key)]

    def files(self, key: str) -> list[Path]:
        """Those that a pattern matches. A reader reports it if there are none."""
        if (path := self.path(key)) is None:
            return []
        with contextlib.suppress(InputError):
            return matching(path)
        return [path]

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began
