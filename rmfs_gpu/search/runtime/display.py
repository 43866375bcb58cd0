"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import TypeAlias

from rmfs_gpu._utils.packages import is_installed

Show: TypeAlias = Callable[[float, float, float], None]  # seconds, share done, best objective

_LEAST_GAP = 2.0  # seconds between lines
_GAP_SHARE = 0.25  # of the time so far: the gap grows, so that a long job's log stays short
_REDRAWS_A_SECOND = 4  # of the bar; each takes the interpreter from the search


@contextlib.contextmanager
def display(label: str | None) -> Iterator[Show]:
    """Yields a function that shows progress under `label`, or shows nothing if that is None."""
    if label is None:
        yield lambda *_: None
    elif sys.stderr.isatty() and is_installed("rich"):
        with _bar(label) as show:
            yield show
    else:
        yield _lines(label)


def _lines(label: str) -> Show:
    due = 0.0

    def show(seconds: float, done: float, objective: float) -> None:
        nonlocal due
        if seconds >= due:
            due = seconds + max(_LEAST_GAP, seconds * _GAP_SHARE)
            line = f"{label}: {done:4.0%}, {seconds:.1f} s, best {objective:.7g}"
            print(line, file=sys.stderr, flush=True)

    return show


@contextlib.contextmanager
def _bar(label: str) -> Iterator[Show]:
    from rich import console, progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[best]}"),
    )
    terminal = console.Console(stderr=True)
    with progress.Progress(
        *columns, console=terminal, transient=True, refresh_per_second=_REDRAWS_A_SECOND
    ) as bar:
        task = bar.add_task(label, total=1.0, best="compiling")
        yield lambda _, done, best: bar.update(task, completed=done, best=f"best {best:.7g}")
