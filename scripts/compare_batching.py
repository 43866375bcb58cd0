"""Time many small instances solved together, in a plain loop, and in one process each.

python scripts/compare_batching.py --instances 64 --iterations 50
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from rmfs_gpu import PodLocation, save_instance

SOLVER = "r.Memetic(population=4)"
TOGETHER = f"[x.result.objective for x in r.solve_many(files, {SOLVER}, iterations=n)]"
LOOP = f"[r.solve(r.load_instance(file), {SOLVER}, iterations=n).objective for file in files]"


def objectives(expression: str, files: list[str], iterations: int, cache: Path) -> list[float]:
    script = f"import rmfs_gpu as r; files, n = {files}, {iterations}; print({expression})"
    environment = os.environ | {"XDG_CACHE_HOME": str(cache)}
    return json.loads(subprocess.check_output([sys.executable, "-c", script], env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=64)
    parser.add_argument("--iterations", type=int, default=50)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{seed}.npz" for seed in range(options.instances)]
        for seed, file in enumerate(files):
            save_instance(PodLocation.generate(pods=19 + seed % 8, seed=seed), file)
        ways = {
            "`solve_many`": (TOGETHER, [files]),
            "A loop over `solve`": (LOOP, [files]),
            "One process each": (LOOP, [[file] for file in files]),
        }
        print("| Way | Seconds, empty cache | Seconds, warm cache | Mean objective |")
        print("|---|---|---|---|")
        for number, (name, (expression, groups)) in enumerate(ways.items()):
            seconds = []
            cache = Path(folder, f"cache{number}")
            for _ in range(2):
                began = time.perf_counter()
                found = [objectives(expression, one, options.iterations, cache) for one in groups]
                seconds.append(time.perf_counter() - began)
            mean = statistics.fmean(value for group in found for value in group)
            print(f"| {name} | {seconds[0]:.1f} | {seconds[1]:.1f} | {mean:.2f} |", flush=True)


if __name__ == "__main__":
    main()
