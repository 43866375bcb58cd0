"""Whether the process is the `rmfs` command's own, or that of a program that imports us."""

import contextlib
import sys
import threading
import warnings
from collections.abc import Iterator

_running = threading.Event()


@contextlib.contextmanager
def as_command() -> Iterator[None]:
    """Within it, settings that hold for the whole process may be changed."""
    _running.set()
    try:
        yield
    finally:
        _running.clear()


def is_command() -> bool:
    return _running.is_set()


def print_notice(notice: str) -> None:
    """A line on standard error."""
    print(f"notice: {notice}", file=sys.stderr)


def give_notice(notice: str) -> None:
    """Printed by the command. Another program gets a warning, which it can filter."""
    if is_command():
        print_notice(notice)
    else:
        warnings.warn(notice, RuntimeWarning, stacklevel=2)
