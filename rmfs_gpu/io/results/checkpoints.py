"""`checkpoint.npz`: a snapshot of a search, with what it is a search of."""

import dataclasses
import json
import warnings
from pathlib import Path
from typing import Any, Self

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.digest import differences, digest
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import check_writable, write_files
from rmfs_gpu.io.results.archive import archive_bytes, read_archive
from rmfs_gpu.io.results.snapshot_checks import check_snapshot
from rmfs_gpu.problems.common.stored import StoredProblem, instance_arrays, solution_arrays
from rmfs_gpu.search.runtime.request import Request
from rmfs_gpu.search.runtime.snapshots import Snapshot

_REMEDY = "Give that run's options again, or remove the file to start anew"


@dataclasses.dataclass(frozen=True)
class CheckpointFile:
    """A `CheckpointStore` on disk, which refuses to resume another instance or other settings."""

    path: Path
    interval: float  # seconds between saves
    problem: StoredProblem[Any]
    instance: dict[str, str]  # a digest of each array
    settings: dict[str, Any]

    @classmethod
    def for_request(cls, request: Request[Any], path: Path, interval: float) -> Self:
        """Saved at `path` every `interval` seconds. Only this request may resume it."""
        problem = request.problem
        solver = request.solver
        if not solver.resumes:
            raise InputError(f"solver {solver.name} keeps no checkpoint")
        check_writable(path.parent, [path.name], [])
        assert isinstance(problem, StoredProblem)
        initial = None
        if request.initial is not None:
            initial = digest(solution_arrays(problem, request.initial))
        settings: dict[str, Any] = {"solver": solver.name, "seed": request.seed, "initial": initial}
        settings |= {f"solver.{name}": value for name, value in vars(solver).items()}
        settings |= dataclasses.asdict(request.budget)
        settings |= {"islands.interval": request.islands.interval}
        settings = {  # JSON takes no NumPy scalars
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in settings.items()
        }
        instance = {name: digest({name: part}) for name, part in instance_arrays(problem).items()}
        return cls(path, interval, problem, instance, settings)

    def load(self, layout: dict[str, Any] | None) -> Snapshot | None:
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
        wanted = settings | self.settings if layout is None else self.settings | layout
        now = {key: value for key, value in wanted.items() if key in settings}
        other_solver = now.get("solver") != settings.get("solver")
        changes = differences(settings, now, only="solver" if other_solver else None)
        self.require(not changes, f"it has other settings: {changes}")
        state = {
            key.removeprefix("state/"): array
            for key, array in arrays.items()
            if key.startswith("state/")
        }
        snapshot = Snapshot(state, clock)
        try:
            if "digest" in arrays:  # kernels trust the indices in a state
                unchanged = str(arrays["digest"]) == state_digest(arrays)
                checks.require(unchanged, "it was changed after it was saved")
            else:  # as in release 0.1.0
                check_snapshot(snapshot, self.settings)
        except InputError as error:
            raise InputError(f"{self.path}: this checkpoint is damaged: {error}") from None
        return snapshot

    def save(self, snapshot: Snapshot, layout: dict[str, Any], solution: Any) -> None:
        texts = {
            "instance": self.instance,
            "settings": self.settings | layout,
            "clock": snapshot.clock,
        }
        arrays = {name: json.dumps(facts) for name, facts in texts.items()}
        arrays |= {f"state/{name}": leaf for name, leaf in snapshot.arrays.items()}
        arrays["digest"] = state_digest(arrays)
        best = solution_arrays(self.problem, solution)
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


def state_digest(arrays: dict[str, Any]) -> str:
    """Of those of a checkpoint's arrays that the search changes."""
    return digest({name: arrays[name] for name in arrays if name.startswith(("state/", "clock"))})


def saved_solver(path: Path) -> str | None:
    """The solver of the checkpoint there, if it is one that `auto` may have chosen."""
    if not path.is_file():
        return None
    try:
        name = json.loads(read_archive(path, "checkpoint")[1]["settings"])["solver"]
    except (KeyError, TypeError, ValueError):  # resuming will say what is wrong with it
        return None
    return str(name) if name in ("annealing", "memetic") else None
