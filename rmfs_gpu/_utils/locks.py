"""Locks that end with their process, however that ends."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import check_writable

if sys.platform != "win32":
    import fcntl

_FOLDER_LOCK = ".rmfs-in-use"


@contextlib.contextmanager
def locked(path: Path, wait: bool = False) -> Iterator[bool]:
    """Yields whether this process has the lock on `path`, which is made if need be."""
    with path.open("ab") as file:
        yield _acquire(file, wait)


@contextlib.contextmanager
def folder_lock(folder: Path | None, wait: bool = False) -> Iterator[None]:
    """Keeps other runs out of `folder`. If one is there, this waits or raises `InputError`.

    The lock's file is removed afterwards, and so are folders that were made for it and are empty.
    """
    if folder is None:
        yield
        return
    check_writable(folder, [], [])
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    path = folder / _FOLDER_LOCK
    with _locked_file(path, wait):
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                path.unlink()
                for made in missing:
                    made.rmdir()


def _locked_file(path: Path, wait: bool) -> IO[bytes]:
    while True:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            file = path.open("ab")
        except OSError as error:
            raise InputError(f"out: cannot write to {path.parent} ({error.strerror})") from None
        if not _acquire(file, wait):
            file.close()
            raise InputError(
                f"out: {path.parent} is in use by another run; wait for it, or choose another out"
            )
        # The run before may have removed the file since it was opened.
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file
        file.close()


def _acquire(file: IO[bytes], wait: bool) -> bool:
    if sys.platform == "win32":
        return True
    try:
        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        return False
    except OSError:  # some cluster file systems have no locks
        pass
    return True
