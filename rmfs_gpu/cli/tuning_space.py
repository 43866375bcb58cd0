"""The settings that `rmfs tune` searches, from Hydra's sweep syntax."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from hydra.core.override_parser.types import IntervalSweep
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.cli.config import override
from rmfs_gpu.cli.grid import alternatives, parse_sweep
from rmfs_gpu.cli.manual import CONF
from rmfs_gpu.io.results.configs import read_config
from rmfs_gpu.problems.solvers import SOLVERS, solver_settings
from rmfs_gpu.sweeps.study import Space


def search_space(solvers: Sequence[str], given: Mapping[str, str]) -> Space:
    """What to tune, and what to fix, for each solver.

    Args:
        solvers: Their names.
        given: A range or a fixed value for some settings, as typed. If none is a range, those of
            `tuning_ranges.yaml` are taken.
    """
    kinds: list[Any] = [SOLVERS[name] for name in solvers]
    fields = {
        kind.name: {field.name: field.type for field in dataclasses.fields(kind)} for kind in kinds
    }
    known = sorted(set().union(*fields.values()))
    for key in given:
        checks.one_of(f"setting of {' or '.join(solvers)}", key, known)
    tuned = {
        key: text
        for key, text in given.items()
        if parse_sweep(f"solver.{key}", text).is_sweep_override()
    }
    default_ranges = read_config(CONF / "tuning_ranges.yaml")
    ranges = {}
    fixed = {}
    for name, types in fields.items():
        fixed[name] = {
            key: override(key, text).value()
            for key, text in given.items()
            if key in types and key not in tuned
        }
        solver_settings(name, **fixed[name])  # checks them
        ranges[name] = {
            key: _distribution(name, key, text, whole=types[key] in (int, int | None))
            for key, text in (tuned or default_ranges.get(name, {})).items()
            if key in types and key not in fixed[name]
        }
    example = "give a range, such as solver.SETTING=interval(0,1) or solver.SETTING=1,2,4"
    checks.require(
        len(solvers) > 1 or ranges[solvers[0]], f"nothing of {solvers[0]} is tuned; {example}"
    )
    return Space(ranges, fixed)


def _distribution(solver: str, key: str, text: str, whole: bool) -> BaseDistribution:
    option = f"solver.{key}"
    sweep = parse_sweep(option, text).value()
    values: list[Any]
    if isinstance(sweep, IntervalSweep):
        ends = [sweep.start or 0, sweep.end or 0]
        values = [int(end) if whole else float(end) for end in ends]
    else:
        values = [override(option, one).value() for one in alternatives(option, text)]
    for value in values:
        solver_settings(solver, **{key: value})  # checks it
    try:
        if not isinstance(sweep, IntervalSweep):
            return CategoricalDistribution(values)
        kind = IntDistribution if whole else FloatDistribution
        return kind(values[0], values[1], log="log" in sweep.tags)
    except ValueError as error:
        raise InputError(f"{option}={text}: {error}") from None
