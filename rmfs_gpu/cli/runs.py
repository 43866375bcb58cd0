"""What `rmfs solve -m` and `rmfs batch` share: the runs' folders, and the closing report."""

import functools
import os
import re
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.files import check_writable, user_path
from rmfs_gpu._utils.nested import flattened
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.api.options.call import COUNT, Call
from rmfs_gpu.cli.config import compose, with_solver_file
from rmfs_gpu.cli.grid import combinations
from rmfs_gpu.io.results.summary import check_same_command, earlier_summary
from rmfs_gpu.options.commands import options_of
from rmfs_gpu.options.declaration import file_options
from rmfs_gpu.sweeps.folders import NO_EFFECT, enrol, file_hash, folder_name
from rmfs_gpu.sweeps.records import Record

# A folder's name depends on each file's place in the list, so those of release 0.1.0 keep theirs.
_FIRST_INPUTS = ("orders", "stock", "skus", "layout", "placement", "robots", "instance", "initial")
_INPUTS = list(dict.fromkeys([*_FIRST_INPUTS, *file_options(options_of("solve"))]))
_MAX_FAILURES_SHOWN = 20  # the rest are only counted


class Runs:
    """Every combination of the given options, each with a folder under `out`.

    Args:
        given: The options as they were typed, by name.
        together: Whether the runs are solved as a batch, which gives them other folders.
    """

    def __init__(self, given: Mapping[str, str], together: bool) -> None:
        grid = [with_solver_file(one) for one in combinations({"out": "sweep", **given})]
        self.call = _call(grid[0])  # the options that are not swept can be read here
        self.call.refuse(r"cluster\..*|solver\.mps", "the runs of a sweep are separate")
        self.out = self.call.out.absolute()
        checks.flag("progress", self.call["progress"])
        check_writable(self.out, [], [])
        check_same_command(self.out, "solve -m")
        hash_of = functools.cache(file_hash)
        self.records = dict(self._name_and_record(one, together, hash_of) for one in grid)

    def enrol(self) -> list[Path]:
        """Makes the folders, and returns those of the runs that are not finished."""
        return enrol(self.out, self.records)

    def report(self, due: Sequence[Path]) -> int:
        """Prints what became of the runs that `enrol` returned, and returns the exit status."""
        ended = {folder: Record.read(folder) for folder in due}
        failed = [(folder, one) for folder, one in ended.items() if one.status == "failed"]
        for folder, record in failed[:_MAX_FAILURES_SHOWN]:
            print(f"rmfs: {folder.name} failed: {record.error}", file=sys.stderr)
        counts = Counter(record.status for record in ended.values())
        left = len(due) - counts["finished"] - len(failed)
        print(
            f"{counted(len(self.records), 'run')} in {self.call.out}: "
            f"{counts['finished']:,} finished now, "
            f"{len(self.records) - len(due):,} before, {len(failed):,} failed, {left:,} left."
        )
        if left or failed:
            print("The same command carries on with those that are not finished.")
        if left or not all(record.bad_input for _, record in failed):
            return 1
        return 2 if failed else 0

    def _name_and_record(
        self, given: dict[str, str], together: bool, hash_of: Callable[[Path], str | None]
    ) -> tuple[str, Record]:
        call = _call(given)
        paths = {
            key: user_path(call[key]).absolute()
            for key in _INPUTS
            if call.options.get(key) and not _is_robot_count(call, key)
        }
        settings = {key: value for key, value in flattened(call.options) if key not in NO_EFFECT}
        # Relative to the sweep, which can then be run from elsewhere, or moved with its inputs.
        settings |= {key: os.path.relpath(path, self.out) for key, path in paths.items()}
        subject = call["problem"]["name"]
        if instance := paths.get("instance"):
            subject = instance.parent.name if instance.name == "instance.npz" else instance.stem
        label = f"{subject}-{call['solver']['name']}-seed{call['seed']}"
        inputs = input_hashes(call, hash_of)
        name = folder_name(label, settings | {"together": together or None}, inputs)
        arguments = {"checkpoint": "true", **given, "out": str(self.out / name)}
        arguments |= {key: str(path) for key, path in paths.items()}
        return name, Record(arguments, compose("solve", arguments), inputs)


def input_hashes(call: Call, hash_of: Callable[[Path], str | None]) -> dict[str, str | None]:
    """Of each file that the run reads, those that a plan's folder implies included."""
    files = [(key, file) for key in _INPUTS for file in call.files(key)]
    files = [(key, file) for key, file in files if not _is_robot_count(call, key)]
    for key, file in list(files):
        if key == "instance" and os.path.isdir(file):
            files.append((key, file / "instance.npz"))
        if key == "placement" or (key == "stock" and file.name == "slots.csv"):
            layout = earlier_summary(file.parent).get("options", {}).get("layout")
            beside = [file.parent / "pods.csv", file.parent / "summary.json"]
            if layout:
                beside.append(Path(layout))
            files += [(f"beside {key}", one) for one in beside]
    return {f"{key} {at} {file.name}": hash_of(file) for at, (key, file) in enumerate(files)}


def call_of(folder: Path, record: Record, began: float, interrupted: threading.Event) -> Call:
    """The solve that `record` states, with `folder` as its `out`. Changed inputs are refused."""
    arguments = record.arguments | {"out": str(folder)}
    call = Call("solve", compose("solve", arguments), list(arguments), began, interrupted)
    unchanged = input_hashes(call, file_hash) == record.inputs
    checks.require(unchanged, "an input file has changed since the sweep began; run it again")
    return call


def _is_robot_count(call: Call, key: str) -> bool:
    return key == "robots" and re.fullmatch(COUNT, call[key]) is not None


def _call(given: Mapping[str, str]) -> Call:
    return Call(
        "solve", compose("solve", given), list(given), time.perf_counter(), threading.Event()
    )
