"""Runs in processes that are pinned to their cores. Each is saved, so a benchmark can resume."""

import collections
import contextlib
import dataclasses
import datetime
import hashlib
import json
import multiprocessing
import os
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path


class MissingDataError(Exception):
    """The suite is skipped."""


class FailedRunsError(Exception):
    """The suite's other runs are saved, and it has no table."""


@dataclasses.dataclass
class Bench:
    """What a suite gets. A call is (function, *arguments), to which the seed is added."""

    out: Path
    data: Path | None
    seeds: int
    scale: float  # of every time limit
    commit: str
    origins: set = dataclasses.field(default_factory=set)  # (date, commit) of the runs used

    def files(self, *patterns):
        """Those under `--data`. Some may be absent, but not all."""
        found = []
        for pattern in patterns:
            matches = sorted(self.data.glob(pattern)) if self.data else []
            if not matches:
                print(f"--data has no {pattern}", file=sys.stderr)
            found += map(str, matches)
        if not found:
            raise MissingDataError
        return found

    def results(self, calls, one_core=False, fresh=False, seeds=None):
        """{key: [a result for each seed]} from {key: call}.

        With `one_core`, runs go side by side. With `fresh`, each has a new process.
        """
        seeds = seeds or range(1, self.seeds + 1)
        runs = [(*call, seed) for seed in seeds for call in calls.values()]
        waiting = collections.deque(run for run in runs if not self._file(run).exists())
        cores = sorted(os.sched_getaffinity(0))
        shares = [[core] for core in cores] if one_core else [cores]
        with ThreadPoolExecutor(len(shares)) as threads:
            try:
                list(threads.map(lambda share: self._work(waiting, share, fresh), shares))
            finally:
                waiting.clear()  # after Ctrl-C
        if failed := sum(not self._file(run).exists() for run in runs):
            raise FailedRunsError(f"{failed} of {len(runs)} runs failed")
        return {key: [self._load((*call, seed)) for seed in seeds] for key, call in calls.items()}

    def _work(self, waiting, cores, fresh):
        os.sched_setaffinity(0, cores)  # of this thread, and so of the processes that it starts
        while waiting:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as worker:
                while (run := _next(waiting)) and self._carry_out(worker, run) and not fresh:
                    pass

    def _carry_out(self, worker, run):
        """False if it failed, after which the worker may be broken."""
        try:
            found = worker.submit(*run).result()
            origin = str(datetime.date.today()), self.commit
            record = json.dumps({"run": _label(run), "origin": origin, "found": found})
        except Exception:
            print(f"Failed: {_label(run)}\n{traceback.format_exc()}", file=sys.stderr)
            return False
        staged = self._file(run).with_suffix(".part")
        staged.write_text(record)
        staged.replace(self._file(run))
        print(_label(run), file=sys.stderr, flush=True)
        return True

    def _load(self, run):
        record = json.loads(self._file(run).read_text())
        self.origins.add(tuple(record["origin"]))
        return record["found"]

    def _file(self, run):
        digest = hashlib.sha256(_label(run).encode()).hexdigest()[:16]
        return self.out / "runs" / f"{run[0].__module__}.{run[0].__name__}.{digest}.json"


def _label(run):
    return f"{run[0].__module__}.{run[0].__name__}{run[1:]}"


def _next(waiting):
    with contextlib.suppress(IndexError):
        return waiting.popleft()
