"""`checkpoint.npz`: a snapshot of a search, with what it is a search of."""

import dataclasses
import json
import warnings
from pathlib import Path
from typing import Any

from rmfs_gpu.digest import differences
from rmfs_gpu.errors import InputError
from rmfs_gpu.io.archive import archive_bytes, read_archive
from rmfs_gpu.io.output import write_files
from rmfs_gpu.problems.stored import StoredProblem
from rmfs_gpu.search.snapshots import Snapshot

_REMEDY = "Give that run's options again, or remove the file to start anew"


@dataclasses.dataclass(frozen=True)
class CheckpointFile:
    path: Path
    interval: float
    problem: StoredProblem[Any]
    instance: dict[str, str]  # a digest of each array
    settings: dict[str, Any]

    def load(self, layout: dict[str, Any]) -> Snapshot | None:
        if not self.path.exists():
            return None
        name, arrays = read_archive(self.path, "checkpoint")
        self.require(name == self.problem.name, f"it is of {name}, not of {self.problem.name}")
        try:
            instance, settings, clock = (
                dict(json.loads(arrays[part])) for part in ("instance", "settings", "clock")
            )
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{self.path}: this checkpoint is damaged") from None
        changed = [part for part, was in instance.items() if was != self.instance.get(part)]
        self.require(not changed, f"it is of another instance: {', '.join(changed)} changed")
        # A setting that a later release adds is not in the file, and is no difference.
        now = {key: value for key, value in (self.settings | layout).items() if key in settings}
        other = now.get("solver") != settings.get("solver")
        unlike = differences(settings, now, only="solver" if other else None)
        self.require(not unlike, f"it has other settings: {unlike}")
        state = {k.removeprefix("state/"): v for k, v in arrays.items() if k.startswith("state/")}
        return Snapshot(state, clock)

    def save(self, snapshot: Snapshot, layout: dict[str, Any], solution: Any) -> None:
        texts = {
            "instance": self.instance,
            "settings": self.settings | layout,
            "clock": snapshot.clock,
        }
        arrays = {name: json.dumps(facts) for name, facts in texts.items()}
        arrays |= {f"state/{name}": leaf for name, leaf in snapshot.arrays.items()}
        best = self.problem._solution_arrays(solution)
        arrays |= {f"best/{name}": part for name, part in best.items()}
        content = archive_bytes("checkpoint", self.problem.name, arrays)
        try:
            write_files(self.path.parent, {self.path.name: content})
        except OSError as error:  # the search is still worth finishing, and the disk may clear
            cause = error.strerror or error
            warnings.warn(f"{self.path} could not be saved ({cause})", RuntimeWarning, stacklevel=1)

    def require(self, holds: bool, cause: str) -> None:
        if not holds:
            raise InputError(f"{self.path} cannot be resumed, since {cause}. {_REMEDY}")
