"""Options, composed by Hydra into plain values."""

import copy
import difflib
import functools
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import hydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import user_path
from rmfs_gpu._utils.nested import flattened
from rmfs_gpu.cli.manual import CONF
from rmfs_gpu.io.results.configs import read_config
from rmfs_gpu.options.commands import options_of
from rmfs_gpu.options.declaration import Group, Text, defaults, dotted, file_options

CONFIG_FILE = re.compile(r"(?i).*\.ya?ml")
_GROUPS = ("problem", "solver", "backend")


def parse(command: str, arguments: Sequence[str]) -> dict[str, str]:
    """The `name=value` arguments, as text by name. Of a repeated name, the last counts."""
    pairs = list(map(_split, arguments))
    for key in file_options(options_of(command)):
        once = len({value for name, value in pairs if name == key}) <= 1
        checks.require(once, f"{key} is given twice, but only one file can be read")
    return dict(pairs)


def compose(command: str, overrides: Mapping[str, str]) -> dict[str, Any]:
    """All of `command`'s options, nested: its defaults, under the `overrides` from `parse`."""
    given = with_solver_file(overrides)
    choices = tuple(_choice(command, key, given.pop(key)) for key in _GROUPS if key in given)
    options = copy.deepcopy(_defaults(command, choices))
    known = [key for key, _ in flattened(options) if key.rpartition(".")[2] != "name"]
    for key in given:
        if key not in known:
            raise InputError(f"unknown option {key!r}; {_hint(command, key, known)}")
    parsed = {key: value for key, value in given.items() if key not in verbatim(command)}
    for key, value in parsed.items():
        setting = override(key, value)
        if setting.is_sweep_override():
            raise InputError(f"the value in {key}={value} cannot be read{_sweep_hint(command)}")
        _set(options, key, setting.value())
    if interpolations := [f"{key}={value}" for key, value in parsed.items() if "${" in value]:
        try:
            resolved: Any = OmegaConf.to_container(OmegaConf.create(options), resolve=True)
        except OmegaConfBaseException:
            raise InputError(f"the value in {' or '.join(interpolations)} cannot be read") from None
        options = resolved
    for key in given.keys() - parsed.keys():
        _set(options, key, None if given[key] == "null" else unquoted(given[key]))
    return options


@functools.cache
def verbatim(command: str) -> set[str]:
    """The options that go round Hydra's grammar. The one path in a config group is among them."""
    texts = {name for name, option in dotted(options_of(command)) if isinstance(option, Text)}
    return texts | {"solver.mps"}


def with_solver_file(overrides: Mapping[str, str]) -> dict[str, str]:
    """`solver=FILE.yaml` stands for the solver that the file names, and its settings."""
    text = unquoted(overrides.get("solver", ""))
    if not CONFIG_FILE.fullmatch(text):
        return dict(overrides)
    settings = read_config(user_path(text))
    checks.require("name" in settings, f"{text}: a solver's config needs a line `name: SOLVER`")
    name = str(settings.pop("name"))
    stored = {f"solver.{key}": json.dumps(value) for key, value in settings.items()}
    return {**stored, **overrides, "solver": name}


@functools.cache
def override(key: str, value: str) -> Override:
    """`key=value`, as Hydra's grammar reads it."""
    try:
        return OverridesParser.create().parse_overrides([f"{key}={value}"])[0]
    except HydraException:
        raise InputError(f"the value in {key}={value} cannot be read") from None


def unquoted(value: str) -> str:
    """Without one pair of enclosing quotes, if it has them."""
    quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
    return value[1:-1] if quoted else value


def _split(argument: str) -> tuple[str, str]:
    key, equals, value = argument.partition("=")
    checks.require(equals, f"unknown option {argument!r}; options are written name=value")
    return key.lstrip("+"), value


@functools.cache
def _choice(command: str, group: str, value: str) -> tuple[str, str]:
    offered = isinstance(options_of(command).get(group), Group)
    checks.require(offered, f"unknown option {group!r}; see rmfs {command} --help")
    checks.require("," not in value, f"unknown {group} {value!r}{_sweep_hint(command)}")
    checks.one_of(group, value, sorted(path.stem for path in (CONF / group).glob("*.yaml")))
    return group, value


@functools.cache
def _defaults(command: str, choices: tuple[tuple[str, str], ...]) -> dict[str, Any]:
    """Composing takes a tenth of a second, which a sweep of thousands cannot spend on each."""
    declared = options_of(command)
    groups = {key: option.default for key, option in declared.items() if isinstance(option, Group)}
    own = defaults({key: option for key, option in declared.items() if key not in groups})
    if not groups:
        return own
    chosen = [f"+{group}={choice}" for group, choice in (groups | dict(choices)).items()]
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        configs: Any = OmegaConf.to_container(hydra.compose(overrides=chosen))
    return {**configs, **own}


def _set(options: dict[str, Any], key: str, value: Any) -> None:
    *parents, name = key.split(".")
    group = options
    for parent in parents:
        group = group[parent]
    group[name] = value


def _sweep_hint(command: str) -> str:
    return "; add -m to sweep over several values" if command == "solve" else ""


def _hint(command: str, key: str, known: list[str]) -> str:
    if key.startswith("solver."):
        settings = ", ".join(name for name in known if name.startswith("solver."))
        return f"choose a solver=NAME that has it. This one has {settings or 'no settings'}"
    close = [name for name in known if name.endswith(f".{key}")]
    close += difflib.get_close_matches(key, known, 1)
    return f"did you mean {close[0]}?" if close else f"see rmfs {command} --help"
