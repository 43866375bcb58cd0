"""Looking at a sweep that runs in other processes."""

import json
import os
import subprocess
import time
from typing import NamedTuple

import numpy as np
import pytest


class Process(NamedTuple):
    id: int
    parent: int
    group: int
    command: str


def wait_until(condition):
    for _ in range(3000):
        if found := condition():
            return found
        time.sleep(0.1)
    pytest.fail("it never happened")


def processes():
    """Those that are alive."""
    listed = subprocess.check_output(["ps", "-Aww", "-o", "stat=,pid=,ppid=,pgid=,args="])
    rows = (line.split(None, 4) for line in listed.decode(errors="replace").splitlines())
    return [Process(*map(int, row[1:4]), row[-1]) for row in rows if not row[0].startswith("Z")]


def process_of(folder):
    """The worker whose output is that run's log."""
    workers = (one for one in processes() if "cli.job runs" in one.command)
    log = os.path.realpath(folder / "log.txt")
    return next((one for one in workers if os.path.realpath(f"/proc/{one.id}/fd/2") == log), None)


def saved_iteration(folder):
    with np.load(folder / "checkpoint.npz") as file:
        return json.loads(str(file["clock"]))["monitor"]["iteration"]


def searching(folder, times):
    """Progress lines come two seconds apart, so a second one follows some iterations."""
    log = folder / "log.txt"
    runs = log.read_text().split("Wrote ") if log.exists() else []
    return len(runs) == times and runs[-1].count("annealing: ") >= 2
