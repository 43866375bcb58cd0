"""A file's text, however it was packed and encoded."""

import codecs
import gzip
import zlib
from pathlib import Path

from rmfs_gpu.errors import InputError
from rmfs_gpu.memory import memory_limit

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MEMORY_PER_BYTE = 12  # a table's peak while it is parsed
_CHUNK = 2**24


def read_utf8(path: Path, notices: list[str]) -> bytes:
    """The text as UTF-8, with no byte-order mark, and with a line feed ending each line."""
    raw = _read_unpacked(path)
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:65536]:
        raise InputError(f"{path}: this is not a text file; save it as CSV")
    if not raw.isascii():
        try:
            raw = raw.decode(encoding or "utf-8").encode()
        except UnicodeDecodeError as error:
            if encoding is not None:
                raise InputError(f"{path}: byte {error.start} is not valid {encoding}") from None
            notices.append(f"{path.name} is not UTF-8; it was read as Windows-1252")
            raw = raw.decode("cp1252", errors="replace").encode()
    if not raw or raw.isspace():
        raise InputError(f"{path}: the file is empty")
    return raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in raw else raw


def _read_unpacked(path: Path) -> bytes:
    most = memory_limit() / _MEMORY_PER_BYTE
    chunks: list[bytes] = []
    try:
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while chunk := source.read(_CHUNK):
                chunks.append(chunk)
                if (len(chunks) - 1) * _CHUNK > most:
                    limit = f"{most / 2**30:.1f} GB"
                    raise InputError(f"{path}: more than {limit} of text will not fit in memory")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    return b"".join(chunks)
