"""Ctrl-C and SIGTERM as a flag, since an exception raised inside JAX can surface as any error."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_active: list[threading.Event] = []


@contextlib.contextmanager
def catch_interrupts() -> Iterator[threading.Event]:
    """Yields an event that the first signal sets. A second Ctrl-C raises `KeyboardInterrupt`.

    Nested uses share one event, so a command of several searches stops them all.
    """
    if _active or threading.current_thread() is not threading.main_thread():
        yield _active[0] if _active else threading.Event()
        return
    caught = threading.Event()

    def note(number: int, _frame: FrameType | None) -> None:
        if caught.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        caught.set()

    before = [signal.signal(number, note) for number in _SIGNALS]
    _active.append(caught)
    try:
        yield caught
    finally:
        _active.pop()
        for number, handler in zip(_SIGNALS, before, strict=True):
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
