"""Writing results so that nothing is lost: whole files or none, and never over an input."""

import contextlib
import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from rmfs_gpu._utils.errors import InputError

_PROBE_BYTES = 4096  # an empty file can be made even on a full disk


def check_writable(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuses a `folder` that cannot take the files `names`, or where one is among `inputs`.

    Call before the work, so that a long search does not end in a file that cannot be saved.
    """
    try:
        present = [source for source in inputs if source.exists()]
        for target in (folder / name for name in names):
            if target.is_dir():
                raise InputError(f"out: {target} is a folder, where a file is to be written")
            if target.exists() and any(target.samefile(source) for source in present):
                raise InputError(f"out: {target} is an input of this run; choose another out")
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"out: {nearest} is a file, not a folder")
        with tempfile.TemporaryFile(dir=nearest) as probe:
            probe.write(bytes(_PROBE_BYTES))
    except OSError as error:
        raise InputError(f"out: cannot write to {folder} ({error.strerror})") from None


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Writes each content of `files` under its name, into a `folder` that is made if need be.

    Every file is complete on the disk before the first one replaces an earlier result.
    """
    folder.mkdir(parents=True, exist_ok=True)
    staged = {name: folder / f".{uuid.uuid4().hex}.part" for name in files}
    try:
        for name, content in files.items():
            with naming(folder / name), staged[name].open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for name, path in staged.items():
            with naming(folder / name):
                path.replace(folder / name)
    finally:
        for path in staged.values():
            with contextlib.suppress(OSError):
                path.unlink(missing_ok=True)


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """An `OSError` within names `path`. That of a full disk names no file by itself."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def user_path(text: str | os.PathLike[str]) -> Path:
    """With a leading ~ expanded. `Path.expanduser` would fail on a name such as ~a.csv."""
    return Path(os.path.expanduser(text))  # noqa: PTH111
