"""Checks every kernel on this machine's GPU, and then times the GPU against the machine's cores.

    python scripts/gpu_check.py OUT

It runs from a checkout with NumPy, SciPy, JAX and CuPy alone. OUT/results.json and OUT/report.md
are written after each step. Steps run in another process, so a crash or a hang costs only that one.
It exits 1 if a step failed.
"""

import argparse
import contextlib
import functools
import json
import multiprocessing
import os
import signal
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import stages

import rmfs_gpu
from rmfs_gpu._utils.cores import cpu_threads
from rmfs_gpu._utils.files import write_files
from rmfs_gpu.api import self_check
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.backends.sources import kernel_names
from rmfs_gpu.io.results.summary import versions

SEARCHES = (
    *("contents", "polish", "replenishment", "grouping", "pod_location"),
    *("joint", "scheduling", "sequencing", "batch"),
)
SIDES = {
    "gpu": (("cupy", "gpu"), ("jax", "gpu"), ("auto", "cpu")),
    "emulated": (("cupy", "emulated"), ("jax", "cpu"), ("auto", "cpu")),
}
WIDTHS = (1, 0.25, 4)  # the default population comes first, in case time runs out
BATCH = range(20, 52)  # the pods of each of its instances
STEP_SECONDS = 100  # after which a step counts as hung
COMPILING_SHARE = 0.3  # of the time that is left after the checks
CORES_A_COMPILER = 2
TIMINGS = (
    *("search", "backend", "device", "population", "objective", "better"),
    *("iterations", "setup_seconds", "seconds", "outcome"),
)


def machine(device):
    """What the kernels would run on."""
    backend = choose_backend("cupy", device, most_devices=1)
    facts = {"device": backend.device_name, "cpu_threads": cpu_threads(), **versions()}
    return facts | {
        "cuda": getattr(backend, "versions", None),
        "cases": list(self_check.small_cases()),
    }


def check(case, device):
    backend = self_check.unchecked(choose_backend("cupy", device, most_devices=1))
    problem = self_check.small_cases()[case]
    fault = self_check.case_fault(backend, problem)
    outcome = f"failed: it {fault}" if fault else "ok"
    return {"kernels": self_check.kernels_of(problem, backend), "outcome": outcome}


@functools.cache
def instances(search):
    if search == "batch":
        return [rmfs_gpu.PodLocation.generate(pods=pods) for pods in BATCH]
    return [stages.problems(None, searched=False)[search]()]


def solved(search, side, settings, **limit):
    solver = rmfs_gpu.Memetic(partition=0, **settings)
    options = {"backend": side[0], "device": side[1], **limit}
    warnings.filterwarnings("ignore", ".*could hardly begin")  # the iterations are in the table
    if search != "batch":
        one_device = rmfs_gpu.Islands(devices=1)
        return [rmfs_gpu.solve(*instances(search), solver, islands=one_device, **options)]
    runs = rmfs_gpu.solve_many(instances(search), solver, **options)
    if errors := [run.error for run in runs if run.error]:
        raise errors[0]
    return [run.result for run in runs]


@functools.cache
def compiled(search, side, width):
    """Runs every program of the search once. Returns its population."""
    population = None if width == 1 else max(round(width * compiled(search, side, 1)), 2)
    results = solved(search, side, {"population": population, "generation_length": 1}, iterations=2)
    return results[0].statistics["population"]


def timing(search, side, width, seconds):
    population = compiled(search, side, width)
    began = time.perf_counter()
    results = solved(search, side, {"population": population}, time_limit=seconds)
    return {
        "population": population,
        "objective": sum(result.objective for result in results) / len(results),
        "better": "higher" if instances(search)[0].maximise else "lower",
        "iterations": min(result.iterations for result in results),
        "setup_seconds": round(max(result.setup_seconds for result in results), 2),
        "seconds": round(time.perf_counter() - began, 2),
    }


class Worker:
    """Runs steps in one process, which a failure replaces: a CUDA error spoils all later calls."""

    def __init__(self, deadline):
        self._deadline = deadline
        self._pool = None

    def run(self, step, *arguments):
        """What `step` returns, with an `outcome`."""
        seconds = min(self._deadline - time.monotonic(), STEP_SECONDS)
        if seconds <= 0:
            return {"outcome": "skipped: out of time"}
        try:
            if self._pool is None:
                self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
                self._process = self._pool.submit(os.getpid).result()
            found = self._pool.submit(step, *arguments).result(seconds)
        except Exception as error:
            self.close()
            if not isinstance(error, TimeoutError):
                return {"outcome": f"failed: {type(error).__name__}: {error}"}
            hung = seconds == STEP_SECONDS
            return {"outcome": f"failed: no end in {seconds} s" if hung else "skipped: out of time"}
        return {"outcome": "ok"} | (found if isinstance(found, dict) else {})

    def close(self):
        if self._pool is not None:
            with contextlib.suppress(ProcessLookupError, AttributeError):
                os.kill(self._process, signal.SIGKILL)
            self._pool.shutdown()
            self._pool = None


class Record:
    """The results so far, on the screen and on disk."""

    def __init__(self, folder, facts):
        self._folder = folder
        self.results = {"format_version": 1, "machine": facts, "checks": [], "timings": []}
        self._write()

    def add(self, part, row):
        self.results[part].append(row)
        print(", ".join(f"{key}={value}" for key, value in row.items()), flush=True)
        self._write()

    def _write(self):
        results = self.results
        facts = "; ".join(f"{key}: {value}" for key, value in results["machine"].items() if value)
        timings = sorted(results["timings"], key=lambda row: SEARCHES.index(row["search"]))
        checks = table(("case", "kernels", "outcome"), results["checks"])
        report = f"{facts}\n\n{checks}\n\n{table(TIMINGS, timings)}\n"
        files = {"results.json": json.dumps(results, indent=1), "report.md": report}
        write_files(self._folder, {name: text.encode() for name, text in files.items()})


def table(columns, rows):
    def cell(value):
        if isinstance(value, list):
            return ", ".join(value)
        return f"{value:.7g}" if isinstance(value, float) else " ".join(str(value).split())

    lines = [columns, ["---"] * len(columns)]
    lines += [[cell(row.get(column, "")) for column in columns] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def side_by_side(steps, deadline):
    """Yields the result of each (function, *arguments) in turn. Several workers share them."""
    count = max(cpu_threads() // CORES_A_COMPILER, 1)
    workers = [Worker(deadline) for _ in range(count)]
    idle = list(workers)

    def run(step):
        worker = idle.pop()
        try:
            return worker.run(*step)
        finally:
            idle.append(worker)

    try:
        with ThreadPoolExecutor(count) as threads:
            yield from threads.map(run, steps)
    finally:
        for worker in workers:
            worker.close()


def parse_options():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("out", type=Path, metavar="OUT", help="a folder for the results")
    add("--device", choices=SIDES, default="gpu", help="emulated needs no GPU, and times none")
    add("--searches", nargs="*", choices=SEARCHES, default=SEARCHES, help="to time; by default all")
    add("--widths", nargs="+", type=float, default=WIDTHS, help="times the default population")
    add("--seconds", type=float, default=2, help="for each timed search")
    add("--minutes", type=float, default=7.5, help="after which the other steps are skipped")
    return parser.parse_args()


def main():
    options = parse_options()
    deadline = time.monotonic() + 60 * options.minutes
    with contextlib.closing(Worker(deadline)) as worker:
        facts = worker.run(machine, options.device)
        cases = facts.pop("cases", [])
        record = Record(options.out, facts)
        print(f"{facts.get('device', 'The kernels cannot run')}: {facts['outcome']}", flush=True)
        checks = side_by_side([(check, case, options.device) for case in cases], deadline)
        for found, case in zip(checks, cases, strict=True):
            record.add("checks", {"case": case, **found})
        passed = {name for row in record.results["checks"] for name in row.get("kernels", ())}
        if unchecked := sorted(set(kernel_names()) - passed):
            record.add("checks", {"kernels": unchecked, "outcome": "failed: no check ran these"})

        sides = SIDES[options.device]
        runs = [
            (one, side, width)
            for width in options.widths
            for one in options.searches
            for side in sides
        ]
        if cpu_threads() > CORES_A_COMPILER:  # into the disk cache, before anything is timed
            soon = time.monotonic() + COMPILING_SHARE * (deadline - time.monotonic())
            list(side_by_side([(compiled, *run) for run in runs], soon))
        for search, side, width in runs:
            found = worker.run(timing, search, side, width, options.seconds)
            record.add(
                "timings", {"search": search, "backend": side[0], "device": side[1], **found}
            )
    rows = facts, *record.results["checks"], *record.results["timings"]
    return int(any(row["outcome"].startswith("failed") for row in rows))


if __name__ == "__main__":
    sys.exit(main())
