"""Asking `nvidia-smi`, which needs no extra, and takes no memory on a card."""

import subprocess

_QUERY_SECONDS = 10  # a driver that has lost a card can hang


def query_gpus(fields: str) -> str:
    """A line for each GPU, with those comma-separated `fields`. Empty if it is absent or fails."""
    command = ["nvidia-smi", f"--query-gpu={fields}", "--format=csv,noheader"]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_QUERY_SECONDS, check=True)
    except (OSError, subprocess.SubprocessError):
        return ""
    return done.stdout.decode(errors="replace")
