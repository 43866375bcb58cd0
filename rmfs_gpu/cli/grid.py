"""From swept options to the options of each run."""

import contextlib
import itertools
import json
import math
import os
import re
from collections.abc import Mapping

from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import user_path
from rmfs_gpu._utils.nested import flattened
from rmfs_gpu.cli.config import CONFIG_FILE, override, unquoted, verbatim
from rmfs_gpu.cli.manual import CONF
from rmfs_gpu.io.results.configs import read_config
from rmfs_gpu.io.tables.paths import instance_files, matching
from rmfs_gpu.options.commands import options_of
from rmfs_gpu.options.declaration import file_options

_MAX_RUNS = 100_000  # each gets a folder, so a mistyped range must not go through


def with_experiment(given: Mapping[str, str]) -> dict[str, str]:
    """An experiment's options, under those of the command line."""
    options = dict(given)
    if (name := options.pop("experiment", None)) is None:
        return options
    path = user_path(unquoted(name))
    if not CONFIG_FILE.fullmatch(path.name):
        known = sorted(file.stem for file in (CONF / "experiment").glob("*.yaml"))
        checks.one_of("experiment", name, known)
        path = CONF / "experiment" / f"{name}.yaml"
    config = read_config(path)
    groups = [entry for entry in config.pop("defaults", None) or [] if isinstance(entry, dict)]
    pairs = [
        (key.removeprefix("override ").lstrip("/"), choice)
        for group in groups
        for key, choice in group.items()
    ]
    pairs += [
        (key.removeprefix("hydra.sweeper.params."), value) for key, value in flattened(config)
    ]
    stored = {
        key.lstrip("+"): value if isinstance(value, str) else json.dumps(value)
        for key, value in pairs
        if key != "hydra.mode"
    }
    return stored | options


def combinations(given: Mapping[str, str]) -> list[dict[str, str]]:
    """The options of each run: one for every combination of the `given` options' values."""
    axes = {key: alternatives(key, value) for key, value in given.items()}
    count = math.prod(map(len, axes.values()))
    checks.require(count <= _MAX_RUNS, f"a sweep can have {_MAX_RUNS:,} runs, not {count:,}")
    return [dict(zip(axes, one, strict=True)) for one in itertools.product(*axes.values())]


def alternatives(key: str, value: str) -> list[str]:
    """The values, as text, that `key=value` sweeps over. A plain option has one."""
    if key in file_options(options_of("solve")) or (key == "solver" and CONFIG_FILE.match(value)):
        paths = _paths(value)
        if key == "instance" and value != "null":
            return [str(file) for path in paths for file in instance_files(path)]
        return paths
    if key in verbatim("solve"):
        return [value]
    parsed = parse_sweep(key, value)
    if not parsed.is_sweep_override():
        return [value]
    checks.require(parsed.is_discrete_sweep(), f"{key}={value} is for rmfs tune; list its values")
    try:
        values = list(itertools.islice(parsed.sweep_string_iterator(), _MAX_RUNS + 1))
    except (HydraException, ValueError, AssertionError):
        values = []
    checks.require(values, f"{key}={value} has no values to sweep over")
    return values


def parse_sweep(key: str, value: str) -> Override:
    """Hydra refuses a null in `choice(…)`, but takes it in a plain list of the same values."""
    listed = re.fullmatch(r"choice\(([^()]*,[^()]*)\)", value)
    return override(key, listed[1] if listed else value)


def _paths(value: str) -> list[str]:
    """A comma separates two files only where it is not part of a name."""
    whole = unquoted(value)
    with contextlib.suppress(InputError):
        if os.path.lexists(matching(user_path(whole))[0]):
            return [whole]
    return [unquoted(part) for part in value.split(",")]
