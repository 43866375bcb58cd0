"""Options, composed by Hydra into plain values."""

import dataclasses
import difflib
import os
import re
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import hydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from rmfs_gpu import checks
from rmfs_gpu.cli.manual import CONF
from rmfs_gpu.errors import InputError

INPUTS = (
    "orders",
    "stock",
    "skus",
    "layout",
    "placement",
    "robots",
    "instance",
    "initial",
    "rescore",
)
# Hydra's grammar would refuse or reinterpret many paths and column names, so these go round it.
_VERBATIM = re.compile(
    "|".join(
        (*INPUTS, "out", "time_format", r"cluster\.coordinator", r"solver\.mps", r"columns\.\w+")
    )
)
_INSIDE = {
    "stock": "slots.csv",
    "placement": "pods.csv",
    "initial": "solution.npz",
    "rescore": "timetable.npz",
}
_GROUPS = ("problem", "solver", "backend")


@dataclasses.dataclass(frozen=True)
class Call:
    """One run of a command."""

    options: dict[str, Any]
    given: list[str]  # the options that the user set
    began: float  # on `time.perf_counter`
    interrupted: threading.Event
    notices: list[str] = dataclasses.field(default_factory=list)

    def __getitem__(self, key: str) -> Any:
        return self.options[key]

    def path(self, key: str) -> Path | None:
        """For some options, an earlier run's folder stands for the file in it."""
        if (text := self.options.get(key)) is None:
            return None
        checks.require(text, f"{key} is empty; give a path")
        path = Path(os.path.expanduser(text))  # noqa: PTH111 (pathlib's fails on ~a.csv)
        inside = key in _INSIDE and os.path.isdir(path)  # noqa: PTH112 (pathlib's can raise)
        return path / _INSIDE[key] if inside else path

    def refuse(self, pattern: str, reason: str) -> None:
        """Raises if an option that matches was given, since it would have no effect."""
        ignored = ", ".join(key for key in self.given if re.fullmatch(pattern, key))
        checks.require(not ignored, f"{ignored} would be ignored, since {reason}")

    @property
    def out(self) -> Path:
        if (folder := self.path("out")) is None:
            raise InputError("out must be a path")
        return folder

    @property
    def inputs(self) -> list[Path]:
        return [path for key in INPUTS if (path := self.path(key))]

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began


def parse(arguments: Sequence[str]) -> dict[str, str]:
    pairs = list(map(_split, arguments))
    for key in INPUTS:
        once = len({value for name, value in pairs if name == key}) <= 1
        checks.require(once, f"{key} is given twice, but only one file can be read")
    return dict(pairs)


def compose(command: str, overrides: Mapping[str, str]) -> dict[str, Any]:
    given = dict(overrides)
    choices = [_choice(command, key, given.pop(key)) for key in _GROUPS if key in given]
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        known = list(_keys(_composed(command, choices)))
        for key in given:
            if key not in known:
                raise InputError(f"unknown option {key!r}; {_hint(command, key, known)}")
        parsed = [f"{key}={value}" for key, value in given.items() if not _VERBATIM.fullmatch(key)]
        try:
            options = _composed(command, choices + parsed)
        except (HydraException, OmegaConfBaseException) as error:
            wrong = next((one for one in parsed if not _composes(command, [*choices, one])), error)
            raise InputError(f"the value in {wrong} cannot be read") from None
    for key, value in given.items():
        if _VERBATIM.fullmatch(key):
            *parents, name = key.split(".")
            quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
            text = None if value == "null" else value[1:-1] if quoted else value
            (options[parents[0]] if parents else options)[name] = text
    return options


def _split(argument: str) -> tuple[str, str]:
    key, equals, value = argument.partition("=")
    checks.require(equals, f"unknown option {argument!r}; options are written name=value")
    return key.lstrip("+"), value


def _choice(command: str, group: str, value: str) -> str:
    offered = f"- {group}:" in (CONF / f"{command}.yaml").read_text(encoding="utf-8")
    checks.require(offered, f"unknown option {group!r}; see rmfs {command} --help")
    checks.one_of(group, value, sorted(path.stem for path in (CONF / group).glob("*.yaml")))
    return f"{group}={value}"


def _composed(command: str, overrides: list[str]) -> dict[str, Any]:
    options: Any = OmegaConf.to_container(hydra.compose(command, overrides), resolve=True)
    return dict(options)


def _composes(command: str, overrides: list[str]) -> bool:
    try:
        _composed(command, overrides)
    except (HydraException, OmegaConfBaseException):
        return False
    return True


def _keys(options: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in options.items():
        if isinstance(value, dict):
            yield from _keys(value, f"{key}.")
        elif key != "name":
            yield prefix + key


def _hint(command: str, key: str, known: list[str]) -> str:
    if key.startswith("solver."):
        own = ", ".join(name for name in known if name.startswith("solver."))
        return f"choose a solver=NAME that has it. This one has {own or 'no settings'}"
    close = [name for name in known if name.endswith(f".{key}")]
    close += difflib.get_close_matches(key, known, 1)
    return f"did you mean {close[0]}?" if close else f"see rmfs {command} --help"
