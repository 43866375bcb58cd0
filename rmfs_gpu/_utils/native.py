"""C++ built for this CPU by the system's compiler, and kept in the cache."""

import contextlib
import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from importlib import resources
from pathlib import Path
from typing import Any

from rmfs_gpu._utils.cache_folder import cache_folder, read_entry, write_entry
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.once import made_once

_INSTALL = "install one, as by `apt install g++` or `xcode-select --install`, or name it in CXX"
_FLAGS = (
    *("-std=c++17", "-O3", "-shared", "-fPIC", "-pthread", "-fno-exceptions", "-w"),
    "-mcpu=native" if platform.machine() in ("arm64", "aarch64", "ppc64le") else "-march=native",
    # Sums may be reordered into vectors. Not -ffast-math, which changes the whole process's mode.
    *("-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math", "-fno-math-errno"),
)
_MOST_QUOTED = 200  # characters of a compiler's error


class CompilerError(InputError):
    """There is no C++ compiler, or it cannot build a kernel."""


def check_compiler() -> None:
    """Raises `CompilerError` unless a C++ compiler runs and takes the kernels' flags."""
    _target(_find_compiler())


def load_library(name: str, program: str) -> Any:
    """The C++ `program` as a `ctypes` library. Raises `CompilerError` if it cannot be built."""
    built = _library_or_cause(_find_compiler(), name, program)
    if isinstance(built, str):
        raise CompilerError(built)
    return built


def packaged_function(package: str, stem: str, function: str, header: str = "") -> Any:
    """That `function` of the package's `stem`.cpp after `header`, or None if it is not built."""
    source = resources.files(package).joinpath(f"{stem}.cpp").read_text(encoding="utf-8")
    try:
        return getattr(load_library(stem, header + source), function)
    except CompilerError:
        return None


def _find_compiler() -> tuple[str, ...]:
    """The command: `CXX` if that is set, and else the first of the usual names."""
    try:
        named = shlex.split(os.environ.get("CXX", ""))
    except ValueError:  # a lone quote, as in /home/o'brien/g++, is part of the path
        named = [os.environ["CXX"]]
    if named:
        if not shutil.which(named[0]):
            raise CompilerError(f"there is no C++ compiler {named[0]!r}, as CXX says; {_INSTALL}")
        return tuple(named)
    for name in "c++", "g++", "clang++":
        if path := shutil.which(name):
            return (path,)
    raise CompilerError(f"no C++ compiler was found; {_INSTALL}")


@made_once
def _library_or_cause(compiler: tuple[str, ...], name: str, program: str) -> Any:
    """A failure is kept too, or each search would wait for the compiler again."""
    try:
        return _library(compiler, name, program)
    except CompilerError as error:
        return str(error)


def _library(compiler: tuple[str, ...], name: str, program: str) -> Any:
    """The compiled `program`, loaded from the cache, or else built and left there."""
    build_inputs = repr((_FLAGS, _target(compiler), program))
    key = hashlib.sha256(build_inputs.encode()).hexdigest()[:32]
    file = f"{name}-{key}.so"
    folder = cache_folder("kernels")
    if folder:
        with contextlib.suppress(OSError):  # one that is absent or damaged is built again
            return _loaded(folder / file)
    failure: Exception | None = None
    # The cache may be full, or forbid running code. None is the system's temporary folder.
    places: list[Path | None] = [folder, None] if folder else [None]
    for place in places:
        try:
            with tempfile.TemporaryDirectory(dir=place, ignore_cleanup_errors=True) as scratch:
                built = Path(scratch, file)
                _compile(compiler, program, "-o", str(built))
                entry = place / file if place else built
                write_entry(entry, built.read_bytes())
                return _loaded(entry)
        except (OSError, CompilerError) as error:
            failure = error
    raise CompilerError(f"kernel {name} could not be built: {failure}")


def _loaded(path: Path) -> Any:
    """It is checked first, since loading a truncated library would crash the process."""
    if read_entry(path) is None:
        raise OSError(f"{path} is absent or damaged")
    return ctypes.CDLL(str(path))


@made_once
def _target(compiler: tuple[str, ...]) -> list[str]:
    """The compiler's version and this CPU's features. Nodes that differ may share one cache."""
    return sorted(_compile(compiler, "", "-dM", "-E").splitlines())


def _compile(compiler: tuple[str, ...], program: str, *options: str) -> str:
    command = [*compiler, *_FLAGS, *options, "-xc++", "-"]
    try:
        # In a group of its own, since a first Ctrl-C is to end the search and not the compiler.
        done = subprocess.run(
            command, input=program.encode(), capture_output=True, process_group=0, check=False
        )
    except OSError as error:
        raise CompilerError(f"{compiler[0]} cannot be run ({error.strerror}); {_INSTALL}") from None
    if done.returncode:
        lines = done.stderr.decode(errors="replace").strip().splitlines()
        errors = [line for line in lines if "error" in line]
        causes = errors or lines or ["no message"]
        cause = causes[0][:_MOST_QUOTED]
        raise CompilerError(f"{compiler[0]} failed ({cause}). It must know C++17; {_INSTALL}")
    return done.stdout.decode(errors="replace")
