"""A cache for what threads must share, such as a program that is costly to compile."""

import functools
import threading
from collections.abc import Callable, Hashable
from typing import ParamSpec, TypeVar, cast

_Arguments = ParamSpec("_Arguments")
_Made = TypeVar("_Made")


def made_once(make: Callable[_Arguments, _Made]) -> Callable[_Arguments, _Made]:
    """With `functools.cache` alone, threads that ask at the same moment each make their own."""
    cached = cast(Callable[_Arguments, _Made], functools.cache(make))
    locks: dict[Hashable, threading.RLock] = {}  # one each, so that kernels are built side by side

    @functools.wraps(make)
    def shared(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Made:
        with locks.setdefault((arguments, *sorted(named.items())), threading.RLock()):
            return cached(*arguments, **named)

    return shared
