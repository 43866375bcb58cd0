"""A search between two iterations, as plain arrays that a checkpoint can hold."""

import dataclasses
from typing import Any, Protocol

import jax
import numpy as np

from rmfs_gpu.search.arrays import stacked
from rmfs_gpu.search.protocol import SearchSpace
from rmfs_gpu.search.state import State

# Fields of the state that have another name in version 1 of the file. The first match holds.
_STORED_AS = {
    "reheat_fraction": "heat",
    "temperatures": "limits",
    "settings": "dials",
    "solver_state/children": "own/grown",
    "solver_state/child_cost": "own/grown_cost",
    "solver_state/number": "own/generation",
    "solver_state": "own",
}
# Fields that a file of version 1 may lack. They begin as in a new search.
_OPTIONAL = ("own/log_weight", "own/coldness", "own/stale", "own/pool", "dials/selection")
_SAME_UNITS = 1e-6  # a smaller relative difference in an objective is rounding


@dataclasses.dataclass(frozen=True)
class Snapshot:
    """All that this process needs to resume a search."""

    arrays: dict[str, Any]  # the state's leaves by name, each with a first axis of islands
    clock: dict[str, Any]  # the monitor's and the cooling's, as JSON values

    @property
    def is_of_kernel(self) -> bool:
        """Whether its individuals are those of a problem's `kernel_space`."""
        return bool(self.clock.get("of_kernel"))

    @property
    def population(self) -> int:
        """Individuals on each island."""
        return int(self.arrays["cost"].shape[1])


class CheckpointStore(Protocol):
    """Where a search leaves its snapshots."""

    @property
    def interval(self) -> float:
        """Seconds between them."""

    def load(self, layout: dict[str, Any] | None) -> Snapshot | None:
        """The last one. It is refused if it has another `layout` over devices, if one is given."""

    def save(self, snapshot: Snapshot, layout: dict[str, Any], solution: Any) -> None: ...

    def require(self, holds: bool, cause: str) -> None:
        """Raises, naming the file."""


def flattened(states: list[State]) -> dict[str, Any]:
    """The islands' states as `Snapshot.arrays`."""
    return {_name(path): leaf for path, leaf in jax.tree.leaves_with_path(stacked(states))}


def unflattened(
    arrays: dict[str, Any], like: list[State], checkpoints: CheckpointStore
) -> list[State]:
    """The reverse of `flattened`. `checkpoints` refuses arrays that are not shaped as in `like`."""
    fresh = flattened(like)
    arrays = {name: leaf for name, leaf in fresh.items() if name.startswith(_OPTIONAL)} | arrays
    for name, wanted in fresh.items():
        saved = arrays.get(name, np.zeros(0))
        fits = (saved.shape, saved.dtype) == (wanted.shape, wanted.dtype)
        checkpoints.require(fits, f"its {name} does not fit this search")
    return [
        jax.tree.map_with_path(lambda path, _, at=island: arrays[_name(path)][at], state)
        for island, state in enumerate(like)
    ]


def in_units_of(snapshot: Snapshot, space: SearchSpace[Any]) -> dict[str, Any]:
    """Its arrays, with costs in the units of `space`, which another release may fit otherwise."""
    arrays = snapshot.arrays
    history = snapshot.clock["monitor"]["history"]
    if "best_cost" not in arrays or not history:
        return arrays
    reached = history[-1][1]
    as_read_now = space.objective(float(arrays["best_cost"].min()))
    if abs(as_read_now - reached) <= _SAME_UNITS * abs(reached) or as_read_now * reached <= 0:
        return arrays
    factor = np.float32(reached / as_read_now)
    costs = {name: leaf * factor for name, leaf in arrays.items() if name.endswith("cost")}
    temperatures = np.full((len(arrays["best_cost"]), 2), [space.cold, space.hot], np.float32)
    return arrays | costs | {_STORED_AS["temperatures"]: temperatures}


def _name(path: Any) -> str:
    name = jax.tree_util.keystr(path, simple=True, separator="/")
    for field, stored in _STORED_AS.items():
        if name == field or name.startswith(f"{field}/"):
            return stored + name.removeprefix(field)
    return name
