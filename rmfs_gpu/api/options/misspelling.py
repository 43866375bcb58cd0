"""An unknown keyword, and the nearest right one."""

import difflib
import functools
import inspect
from collections.abc import Callable, Collection
from typing import ParamSpec, TypeVar

from rmfs_gpu._utils.errors import InputError

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


class UnknownOptionError(InputError, TypeError):
    """Bad input, and also what Python raises for an unknown keyword."""


def naming_misspelt_options(
    function: Callable[_Arguments, _Returned],
) -> Callable[_Arguments, _Returned]:
    """A decorator. The error for an unknown keyword then names the nearest right one."""
    known = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Returned:
        for key in named:
            require_known(key, known)
        return function(*arguments, **named)

    return checked


def require_known(key: str, known: Collection[str]) -> None:
    if key not in known:
        close = difflib.get_close_matches(str(key), known, 1)
        hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
        raise UnknownOptionError(f"unknown option {key!r}; {hint}")
