"""Where a table comes from, and the files or sheets that make it up."""

import dataclasses
from pathlib import Path
from typing import Any

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError

DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclasses.dataclass(frozen=True)
class Source:
    """A table as the user gave it, with the options for reading it."""

    path: Path | None = None  # a file or a glob pattern
    frame: Any = None  # pandas or polars, in place of a path
    option: str = "orders"  # the option that gave it
    encoding: str | None = None  # of text that does not show its own
    sheet: str | int | list[str | int] | None = None  # names, numbers from 1, or "all"
    decimal: str | None = None  # a key of `DECIMALS`

    def __post_init__(self) -> None:
        if self.decimal is not None:
            known = isinstance(self.decimal, str) and self.decimal in DECIMALS
            checks.require(known, f"decimal must be point or comma, not {self.decimal!r}")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                usual = "utf-8, cp1252, cp1251 or shift_jis"
                raise InputError(f"unknown encoding {self.encoding!r}; try {usual}") from None

    def __str__(self) -> str:
        return self.name if self.path is None else str(self.path)

    @property
    def name(self) -> str:
        return f"the {self.option} frame" if self.path is None else self.path.name


def as_source(given: Source | Path, option: str) -> Source:
    """A bare path becomes the source of the table `option`, with no further options."""
    return given if isinstance(given, Source) else Source(given, option=option)


@dataclasses.dataclass(frozen=True)
class Part:
    """One file, sheet or frame."""

    where: str  # in an error
    name: str  # in a notice
    content: bytes | pl.DataFrame  # UTF-8 text, or cells of text with the header among them
    first_row: int = 1  # 0 for a frame, whose header is no row of its own
    separator: str | None = None  # if the file declares it
    has_ids: bool = False  # each line is a basket after an id, which its punctuation set apart

    def __str__(self) -> str:
        return self.where


def listed(value: object, option: str) -> list[str]:
    """An option's values, from a list or from text with commas between."""
    if isinstance(value, str):
        inside = value[1:-1] if value.startswith("[") and value.endswith("]") else value
        return [word for part in inside.split(",") if (word := part.strip().strip("'\""))]
    items = value if isinstance(value, list | tuple) else [value]
    valid = all(isinstance(item, str | int) and not isinstance(item, bool) for item in items)
    checks.require(valid, f"{option} must be a name, or a list of names")
    return [str(item) for item in items]
