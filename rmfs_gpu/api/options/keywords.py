"""A command as a Python function: its keywords, and the options that they come to."""

import datetime
import inspect
import os
import textwrap
import threading
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar, get_args

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.nested import flattened
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.misspelling import naming_misspelt_options, require_known
from rmfs_gpu.options.commands import options_of
from rmfs_gpu.options.declaration import File, Group, Option

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")
_QUIET = {"out": None, "progress": False}  # a function writes and prints nothing unless asked
_HELP_WIDTH = 92


def with_declared_keywords(
    function: Callable[_Arguments, _Returned],
) -> Callable[_Arguments, _Returned]:
    """A decorator for a function that has a command's name, and takes its `**options`.

    The signature and the docstring then list each option, and any other keyword is refused.
    """
    written = inspect.signature(function)
    *tables, _ = written.parameters.values()
    options = options_of(function.__name__)
    keywords = [_keyword(*item) for item in options.items() if item[0] not in written.parameters]
    vars(function)["__signature__"] = written.replace(parameters=[*tables, *keywords])
    function.__annotations__ = {one.name: one.annotation for one in (*tables, *keywords)}
    function.__annotations__["return"] = written.return_annotation
    entries = "\n".join(_entry(one, options[one.name]) for one in (*tables, *keywords))
    about, raises, errors = (inspect.getdoc(function) or "").partition("\n\nRaises:")
    function.__doc__ = f"{about}\n\nArgs:\n{entries}{raises}{errors}"
    return naming_misspelt_options(function)


def call_from_keywords(
    command: str, arguments: Mapping[str, Any], began: float, interrupted: threading.Event
) -> Call:
    """The options as the command line would compose them, but without Hydra.

    An argument that is None counts as not given.
    """
    declared = options_of(command)
    given = {key: value for key, value in arguments.items() if value is not None}
    frames = {
        key: value
        for key, value in given.items()
        if isinstance(declared[key], File) and not isinstance(value, str | os.PathLike)
    }
    given |= dict.fromkeys(frames)
    values = _QUIET | given
    options = {key: _plain(key, one, values.get(key, one.default)) for key, one in declared.items()}
    named = [key for key, _ in flattened(given)]
    return Call(command, options, named, began, interrupted, frames=frames)


def _plain(key: str, option: Option, value: Any) -> Any:
    """The value as a summary stores it."""
    if option.members:
        checks.require(isinstance(value, Mapping | None), f"{key} must be a dictionary")
        for inner in value or {}:
            require_known(inner, option.members)
        given = {inner: one for inner, one in (value or {}).items() if one is not None}
        return {
            inner: _plain(f"{key}.{inner}", member, given.get(inner, member.default))
            for inner, member in option.members.items()
        }
    if isinstance(option, Group):
        checks.require(isinstance(value, str), f"{key} must be a name")
        return {"name": value}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if isinstance(value, datetime.date) else value


def _keyword(name: str, option: Option) -> inspect.Parameter:
    optional = type(None) in get_args(option.annotation)
    default = None if optional else _QUIET.get(name, option.default)
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=option.annotation)


def _entry(parameter: inspect.Parameter, option: Option) -> str:
    """Its lines under `Args`."""
    hidden = _QUIET.get(parameter.name, option.default) if parameter.default is None else None
    text = f"{parameter.name}: {_explained(option, hidden)}"
    return textwrap.fill(text, _HELP_WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)


def _explained(option: Option, default: Any) -> str:
    if option.members:
        keys = [f"`{key}`: {_explained(one, one.default)}" for key, one in option.members.items()]
        return " ".join(filter(None, ["a dictionary.", option.help, *keys]))
    text = option.in_python or option.help
    return f"{text}." if default is None else f"{text}; by default {default!r}."
