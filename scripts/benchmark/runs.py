"""Runs in processes that are pinned to their cores. Each is saved, so a benchmark can resume."""

import json
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple


class Run(NamedTuple):
    problem: str
    size: str
    contender: str
    seconds: float
    seed: int

    def file(self, folder: Path) -> Path:
        name = f"{self.contender}_{self.problem}_{Path(self.size).stem}_{self.seconds:g}s"
        return folder / "runs" / f"{name}_{self.seed}.json"


def _pin(shares) -> None:
    os.sched_setaffinity(0, shares.get())


def _carry_out(run: Run, folder: Path) -> None:
    # Only now, since the libraries count their cores as they load.
    from cases import instance
    from contenders import CONTENDERS

    from rmfs_gpu._utils.files import write_files

    problem = instance(run.problem, run.size, run.seed)
    file = run.file(folder)
    found = CONTENDERS[run.contender](problem, run.seconds, run.seed)
    found["maximise"] = problem.maximise
    write_files(file.parent, {file.name: json.dumps(found).encode()})
    print(file.stem, file=sys.stderr, flush=True)


def results(runs: list[Run], folder: Path, cores_each: int | None) -> dict[Run, dict]:
    """With `cores_each`, runs go side by side. Without, each has all the cores in turn."""
    cores = sorted(os.sched_getaffinity(0))
    context = multiprocessing.get_context("spawn")
    size = cores_each or len(cores)
    shares = context.Queue()
    for first in range(0, len(cores) - size + 1, size):
        shares.put(cores[first : first + size])
    missing = [run for run in runs if not run.file(folder).exists()]
    with ProcessPoolExecutor(len(cores) // size, context, _pin, (shares,)) as pool:
        list(pool.map(_carry_out, missing, [folder] * len(missing)))
    return {run: json.loads(run.file(folder).read_text()) for run in runs}
