"""How long a user waits for help, and for the bundled example."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median


def startup(options):
    rmfs = Path(sys.executable).with_name("rmfs")
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*command):
            began = time.perf_counter()
            fresh = os.environ | {"XDG_CACHE_HOME": folder}
            subprocess.run(command, cwd=folder, env=fresh, check=True, capture_output=True)
            return time.perf_counter() - began

        yield "Command", "Seconds"
        for label, command, runs in (
            ("`python -c 'import jax'`", (sys.executable, "-c", "import jax"), 5),
            ("`rmfs --help`", (rmfs, "--help"), 5),
            ("`rmfs plan`, empty cache", (rmfs, "plan"), 1),
            ("`rmfs plan`, warm cache", (rmfs, "plan"), 3),
        ):
            yield label, f"{median(seconds(*command) for _ in range(runs)):.2f}"
