"""Where compiled programs are kept, as entries that many processes may share.

An entry ends on its own digest, so one that was cut off or altered counts as absent.
"""

import contextlib
import hashlib
import os
import uuid
from pathlib import Path

_DIGEST_BYTES = 32  # of SHA-256


def cache_folder(*below: str) -> Path | None:
    """The package's cache folder, or the one named `below` it. None on a read-only disk."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "rmfs-gpu")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = folder.joinpath(*below)
        folder.mkdir(exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def read_entry(path: Path) -> bytes | None:
    """What `write_entry` was given. None if the entry is absent, unreadable or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content, digest = stored[:-_DIGEST_BYTES], stored[-_DIGEST_BYTES:]
    return content if hashlib.sha256(content).digest() == digest else None


def write_entry(path: Path, content: bytes) -> None:
    """Replaces the entry in one step, so that a reader finds the old one or the new one."""
    staged = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        staged.write_bytes(content + hashlib.sha256(content).digest())
        staged.replace(path)
    finally:
        with contextlib.suppress(OSError):
            staged.unlink(missing_ok=True)
