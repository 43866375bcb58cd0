"""Ctrl-C and SIGTERM as a flag, since an exception raised inside JAX can surface as any error."""

import _thread
import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import CodeType, FrameType
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_RETRY_SECONDS = 0.02  # until a Ctrl-C that fell in a protected function is sent again
_active: list[threading.Event] = []
_protected: set[CodeType] = set()


def protect(function: Callable[..., Any]) -> None:
    """A second Ctrl-C waits until this function has returned. It is one that C code calls."""
    _protected.add(function.__code__)


def _is_protected(frame: FrameType | None) -> bool:
    while frame is not None and frame.f_code not in _protected:
        frame = frame.f_back
    return frame is not None


@contextlib.contextmanager
def catch_interrupts() -> Iterator[threading.Event]:
    """Yields an event that the first signal sets. A second Ctrl-C raises `KeyboardInterrupt`.

    Nested uses share one event, so a command of several searches stops them all.
    """
    if _active or threading.current_thread() is not threading.main_thread():
        yield _active[0] if _active else threading.Event()
        return
    caught = threading.Event()

    def handle(number: int, frame: FrameType | None) -> None:
        if caught.is_set() and number == signal.SIGINT:
            if not _is_protected(frame):
                raise KeyboardInterrupt
            threading.Timer(_RETRY_SECONDS, _thread.interrupt_main).start()
        caught.set()

    old_handlers = [signal.signal(number, handle) for number in _SIGNALS]
    _active.append(caught)
    try:
        yield caught
    finally:
        _active.pop()
        for number, handler in zip(_SIGNALS, old_handlers, strict=True):
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
