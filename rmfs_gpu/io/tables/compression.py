"""A file's bytes, however it was packed, within the limits on size."""

import bz2
import codecs
import contextlib
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from io import BufferedIOBase, BufferedReader, BytesIO
from pathlib import Path, PurePosixPath
from typing import IO

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.memory import memory_limit

MOST_BYTES = 2**33  # of a file, packed or unpacked
LONGEST_LINE = 2**24  # bytes
# The first bytes of each kind of file.
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
PARQUET = b"PAR1\x15"
JSON_START = re.compile(rb'\s*(?:(?:\[\s*)?\{\s*"|\[\s*\[|\[\s*\]\s*\Z)')
# What `zipfile` raises for a damaged archive. A RuntimeError is a password or an unknown method.
ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    ValueError,
    RuntimeError,
)
_MEMORY_PER_BYTE = 12  # a table's peak while it is parsed
_CHUNK_BYTES = 2**20  # unpacked between two checks of the limits
_BEST_GZIP_RATIO = 1032  # deflate packs no tighter, so a larger declared size is not believed
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def require_size(name: object, size: float, what: str = "the file has") -> None:
    """Refuses `size` bytes if they are too many to parse. The error starts `name: what`."""
    most = min(MOST_BYTES, memory_limit() / _MEMORY_PER_BYTE)
    if size > most:
        reason = "the limit" if most == MOST_BYTES else "the limit for this machine's memory"
        raise InputError(f"{name}: {what} more than {most / 2**20:,.0f} MB, which is {reason}")


def read_unpacked(path: Path) -> bytes:
    """The bytes inside any gzip, bzip2, xz or zip. A workbook, itself a zip, is left packed."""
    try:
        with path.open("rb") as file:
            require_size(path, os.fstat(file.fileno()).st_size)
            with _unpacking(path, file) as stream:
                raw = _read(path, stream)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: cannot be read (it is a folder); try {path}/*.csv") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    return _unzipped(path, raw) if raw.startswith(ZIP) else raw


@contextlib.contextmanager
def _unpacking(path: Path, file: BufferedReader) -> Iterator[BufferedIOBase]:
    start = file.peek(10)
    stream: BufferedIOBase
    if start.startswith(b"\x1f\x8b"):
        _require_declared_size(path, file)
        kind = "gzip"
        stream = gzip.GzipFile(fileobj=file)
    elif re.match(rb"BZh\d1AY&SY", start):
        kind = "bzip2"
        stream = bz2.BZ2File(file)
    elif start.startswith(b"\xfd7zXZ\0"):
        kind = "xz"
        stream = lzma.LZMAFile(file)  # noqa: SIM115
    else:
        yield file
        return
    try:
        with stream:
            yield stream
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path}: the {kind} file is damaged ({error})") from None


def _require_declared_size(path: Path, file: BufferedReader) -> None:
    """A gzip file ends with its unpacked size, unless it was cut short."""
    if file.seekable() and (packed := os.fstat(file.fileno()).st_size) > 4:
        file.seek(-4, os.SEEK_END)
        declared = int.from_bytes(file.read(4), "little")
        file.seek(0)
        if declared <= packed * _BEST_GZIP_RATIO:
            require_size(path, declared, "the gzip file is damaged, or unpacks to")


def _unzipped(path: Path, raw: bytes) -> bytes:
    try:
        with zipfile.ZipFile(BytesIO(raw)) as archive:
            _require_unzipped_size(path, archive)
            if _WORKBOOK_MEMBERS.intersection(archive.namelist()):
                return raw
            names = [name for name in archive.namelist() if _is_content(name)]
            if len(names) != 1:
                raise InputError(
                    f"{path}: a zip must hold one file, not {len(names):,}; unpack it, and give "
                    "a pattern such as 'orders/*.csv'"
                )
            with archive.open(names[0]) as member:
                inner = _read(path, member)
            if inner.startswith(ZIP):
                with zipfile.ZipFile(BytesIO(inner)) as book:
                    _require_unzipped_size(path, book)
            return inner
    except InputError:
        raise
    except RuntimeError:
        raise InputError(f"{path}: the zip needs a password or a rare method; unpack it") from None
    except ZIP_ERRORS as error:
        raise InputError(f"{path}: the zip file or workbook is damaged ({error})") from None


def _require_unzipped_size(path: Path, archive: zipfile.ZipFile) -> None:
    require_size(path, sum(member.file_size for member in archive.infolist()), "it unpacks to")


def _is_content(member: str) -> bool:
    """Not a folder, nor what macOS adds to an archive."""
    hidden = member.startswith("__MACOSX/") or PurePosixPath(member).name.startswith(".")
    return not hidden and not member.endswith("/")


def _has_lines(start: bytes) -> bool:
    """JSON is often written on one line, however long it is."""
    is_json = JSON_START.match(start.removeprefix(codecs.BOM_UTF8))
    return not (is_json or start.startswith((ZIP, OLD_EXCEL, PARQUET)))


def _read(path: Path, stream: BufferedIOBase | IO[bytes]) -> bytes:
    """Stops at the first chunk that is past a limit."""
    chunks: list[bytes] = []
    size = 0
    open_line = 0  # bytes since the last line end
    has_lines = True
    while chunk := stream.read(_CHUNK_BYTES):
        chunks.append(chunk)
        size += len(chunk)
        require_size(path, size, "it unpacks to")
        if len(chunks) == 1:
            has_lines = _has_lines(chunk)
        if not has_lines:
            continue
        ends = [at for at in (chunk.find(b"\n"), chunk.find(b"\r")) if at >= 0]
        if open_line + min(ends, default=len(chunk)) > LONGEST_LINE:
            row = 1 + max(sum(one.count(end) for one in chunks[:-1]) for end in (b"\n", b"\r"))
            limit = f"{LONGEST_LINE / 2**20:,.0f} MB"
            raise InputError(f"{path}, row {row}: the line is longer than the limit of {limit}")
        last = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        open_line = len(chunk) - 1 - last if ends else open_line + len(chunk)
    return b"".join(chunks)
