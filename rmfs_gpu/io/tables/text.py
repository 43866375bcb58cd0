"""A file's text, however it was encoded."""

import codecs
from pathlib import Path

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.tables.compression import read_unpacked

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 2**16  # searched for zero bytes, which mean UTF-16 or no text at all
_LEAST_ZERO_SHARE = 1 / 8  # of a sample's bytes; with fewer, it is not taken for UTF-16
_MOST_STRAY_ZEROS = 1 / 4  # in the other byte of each pair, as a share of those zeros
_DOS_END = b"\x1a"


def read_utf8(path: Path, notices: list[str], encoding: str | None = None) -> bytes:
    """A file, unpacked and then decoded by `as_utf8`."""
    return as_utf8(path, read_unpacked(path), notices, encoding)


def as_utf8(path: Path, raw: bytes, notices: list[str], encoding: str | None) -> bytes:
    """The text as UTF-8, with no byte-order mark, and with a line feed ending each line.

    `encoding` is for a file that does not show its own, since one option serves several files.
    """
    detected = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    if detected is None and b"\0" in raw[:_SAMPLE_BYTES]:
        detected = _unmarked_utf16(raw[:_SAMPLE_BYTES]) or encoding
        if detected is None:
            _refuse_nul(path, raw)
    if detected is not None:
        raw = _recoded(path, raw, detected)
    elif not raw.isascii() and not _is_utf8(raw):
        if encoding is None:
            notices.append(
                f"{path.name} is not UTF-8; it was read as Windows-1252. If names look wrong, "
                "give encoding=NAME"
            )
            raw = raw.decode("cp1252", errors="replace").encode()
        else:
            raw = _recoded(path, raw, encoding)
    _refuse_nul(path, raw)
    raw = _with_line_feeds(raw).removesuffix(_DOS_END)
    if codecs.BOM_UTF8[:1] in raw:  # one byte is found far faster than three
        raw = raw.replace(codecs.BOM_UTF8, b"")  # files that were joined each bring their mark
    if not raw or raw.isspace():
        raise InputError(f"{path}: the file is empty")
    return raw


def _with_line_feeds(raw: bytes) -> bytes:
    if b"\r" not in raw:
        return raw
    # Python's csv module on Windows can double the carriage return.
    return raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _refuse_nul(path: Path, raw: bytes) -> None:
    if (at := raw.find(b"\0")) >= 0:
        row = _with_line_feeds(raw[:at]).count(b"\n") + 1
        raise InputError(
            f"{path}, row {row}: there is a NUL byte, so the file is damaged, or it is not a text "
            "file, a workbook or Parquet"
        )


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True


def _unmarked_utf16(sample: bytes) -> str | None:
    """Digits and separators leave every other byte zero."""
    even = sample[::2].count(0)
    odd = sample[1::2].count(0)
    zeros = max(even, odd)
    stray_zeros = min(even, odd)
    if zeros < _LEAST_ZERO_SHARE * len(sample) or stray_zeros > _MOST_STRAY_ZEROS * zeros:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _recoded(path: Path, raw: bytes, encoding: str) -> bytes:
    try:
        return raw.decode(encoding).encode()
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        row = raw.count(b"\n", 0, start) + 1
        raise InputError(f"{path}, row {row}: byte {start} is not valid {encoding}") from None
