"""The time limit and Ctrl-C, as seen from set-up code that is given neither.

A search follows its monitor. What comes before and between searches (bounds, starts, integer
programs, replays) asks here. Each entry point sets the deadline, for its own thread alone.
"""

import contextlib
import contextvars
import dataclasses
import math
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

_T = TypeVar("_T")

# Work that is quick is always finished, so that a tiny limit does not spoil a small instance.
GRACE_SECONDS = 1.0
_ALWAYS_AFFORDABLE = 0.25  # seconds


@dataclasses.dataclass
class _Deadline:
    at: float  # on `time.perf_counter`
    interrupted: threading.Event


_current: contextvars.ContextVar[tuple[_Deadline, ...]] = contextvars.ContextVar(
    "deadlines", default=()
)


@contextlib.contextmanager
def deadline(seconds: float | None, interrupted: threading.Event | None = None) -> Iterator[None]:
    """Ends in `seconds`, or once `interrupted` is set. An outer deadline holds too."""
    at = math.inf if seconds is None else time.perf_counter() + max(seconds, 0)
    token = _current.set((*_current.get(), _Deadline(at, interrupted or threading.Event())))
    try:
        yield
    finally:
        _current.reset(token)


def seconds_left() -> float:
    """Negative once the deadline has passed, and infinite if there is none."""
    now = time.perf_counter()
    for one in _current.get():
        if one.interrupted.is_set():
            one.at = min(one.at, now)
    return min((one.at for one in _current.get()), default=math.inf) - now


def overdue() -> bool:
    """Whether work should now take its quickest way to a feasible result."""
    return seconds_left() < -GRACE_SECONDS


def affordable(seconds: float) -> bool:
    """Whether to begin work that cannot be stopped, and that is likely to take so long."""
    return seconds <= max(seconds_left() + GRACE_SECONDS, _ALWAYS_AFFORDABLE)


def until_overdue(items: Iterable[_T], least: float = 0.0) -> Iterator[_T]:
    """The first item, and further ones until the work is `overdue` and has had `least` seconds."""
    began = time.perf_counter()
    for item in items:
        yield item
        if overdue() and time.perf_counter() - began >= least:
            return
