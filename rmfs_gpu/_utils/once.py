"""Threads: a cache for what they must share, such as a compiled program, and work on the side."""

import functools
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, ParamSpec, TypeVar, cast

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


def in_background(work: Callable[..., _Made], *arguments: Any) -> Future[_Made]:
    """Nobody need wait for it, but Python does before it exits."""
    thread = ThreadPoolExecutor(1, thread_name_prefix="rmfs")
    started = thread.submit(work, *arguments)
    thread.shutdown(wait=False)
    return started
