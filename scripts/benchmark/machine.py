"""What the figures were measured on. These need Linux."""

import platform
import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def commit() -> str:
    """It says so if the package or the scripts have changes that are not committed."""

    def git(*words):
        return subprocess.check_output(["git", *words], cwd=ROOT, text=True).strip()

    try:
        changed = git("status", "--porcelain", "rmfs_gpu", "scripts")
        return git("rev-parse", "--short", "HEAD") + (" with changes" if changed else "")
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def processor() -> str:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return found[1] if found else platform.machine()


def peak_megabytes() -> float:
    """Of this process. Unlike `ru_maxrss`, it does not start from the parent's."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6
