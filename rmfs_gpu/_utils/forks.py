"""A library's threads are not copied by a fork, so a child that used it would wait for ever."""

import os

_started_in: dict[str, int] = {}  # the process, by library


def use_threads_of(library: str) -> None:
    """Call it before each use. Raises in a forked child of a process that has used it."""
    if _started_in.setdefault(library, os.getpid()) != os.getpid():
        raise RuntimeError(
            f"this process was forked from one that had started {library}, which cannot run here. "
            'Start processes by spawn, as in multiprocessing.get_context("spawn").Pool()'
        )


def note_threads_of(library: str) -> None:
    """For a library that has been started, whether or not it is used."""
    _started_in.setdefault(library, os.getpid())
