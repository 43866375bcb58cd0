"""Where compiled programs are kept."""

import os
from pathlib import Path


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
