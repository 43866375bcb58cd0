"""How long a user waits for help, and for the bundled example, on all cores."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from figures import median_spread


def waits(seed):
    rmfs = Path(sys.executable).with_name("rmfs")
    times = {}
    with tempfile.TemporaryDirectory() as folder:
        fresh = os.environ | {"XDG_CACHE_HOME": folder}
        for label, command in (
            ("`python -c 'import jax'`", (sys.executable, "-c", "import jax")),
            ("`rmfs --help`", (rmfs, "--help")),
            ("`rmfs plan`, empty cache", (rmfs, "plan", f"seed={seed}")),
            ("`rmfs plan`, warm cache", (rmfs, "plan", f"seed={seed}")),
        ):
            began = time.perf_counter()
            subprocess.run(command, cwd=folder, env=fresh, check=True, capture_output=True)
            times[label] = time.perf_counter() - began
    return times


def startup(bench):
    runs = bench.results({"waits": (waits,)})["waits"]
    yield "Command", "Seconds"
    for label in runs[0]:
        yield label, median_spread((run[label] for run in runs), ".2f")
