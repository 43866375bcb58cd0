"""The operators of a problem whose one kernel holds them all. `cuda/chain.cuh` is its other half.

Sizes are among the instance's arrays, and those are padded coarsely. So one build serves all
instances, and most share their compiled programs too.
"""

import copy
import dataclasses
import enum
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import jax
import numpy as np
from jax import Array

from rmfs_gpu.backends.kernel_use import KernelUse, WithKernels
from rmfs_gpu.backends.launcher import WARP, Kernel
from rmfs_gpu.search.arrays import indices, take, where_rows
from rmfs_gpu.search.protocol import S, SearchSpace

_COPIES = 8  # of an individual, that a solver may hold
Arrays = dict[str, Any]  # an individual or an instance, by the names in the kernel's structs


class _Task(enum.IntEnum):
    SCORE = 0
    IMPROVE = 1
    CROSS = 2
    MUTATE = 3
    REBUILD = 4


class Layout(NamedTuple):
    """All that shapes the compiled programs, but for the arrays themselves."""

    kernel: Kernel
    destroyers: tuple[str, ...]
    repairers: tuple[str, ...]
    inherited: str  # the array of an individual that a crossover reads of the father
    compared: tuple[str, str]  # the array that gives its traits, and the instance's count of them
    room: int  # the padded length of an individual's arrays
    scratch: tuple[tuple[str, int], ...]  # each array's name and length
    lane_scratch: tuple[tuple[str, int], ...] = ()  # likewise, of which each lane has its own

    def footprint(self, words: int) -> int:
        """Bytes of working memory at most, for an individual of so many `words`."""
        scratch = 8 * sum(length for _, length in self.scratch)
        return (
            scratch
            + 4 * WARP * sum(length for _, length in self.lane_scratch)
            + 4 * _COPIES * words
        )


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class KernelOperators(WithKernels):
    """Each operator is one launch. They have no form as array code."""

    instance: Arrays
    layout: Layout = dataclasses.field(metadata={"static": True})

    @property
    def destroyers(self) -> tuple[str, ...]:
        return self.layout.destroyers

    @property
    def repairers(self) -> tuple[str, ...]:
        return self.layout.repairers

    def evaluate(self, individual: Arrays) -> Array:
        return self._call(_Task.SCORE, individual)[1]

    def improve(self, key: Array, individual: Arrays, temperature: Array) -> Arrays:
        return self._call(_Task.IMPROVE, individual, key=key, temperature=temperature)[0]

    def cross(self, key: Array, mother: Arrays, father: Arrays) -> Arrays:
        return self._call(_Task.CROSS, mother, father[self.layout.inherited], key=key)[0]

    def mutate(self, key: Array, individual: Arrays) -> Arrays:
        return self._call(_Task.MUTATE, individual, key=key)[0]

    def rebuild(
        self, key: Array, individual: Arrays, destroyer: Array, repairer: Array
    ) -> tuple[Arrays, Array]:
        choice = {"destroyer": destroyer, "repairer": repairer}
        rebuilt, gain = self._call(_Task.REBUILD, individual, key=key, **choice)
        return rebuilt, gain[None]

    def commit(self, individual: Arrays, change: Arrays, accepted: Array) -> Arrays:
        return where_rows(accepted[0], change, individual)

    def traits(self, individual: Arrays) -> Array:
        """Repeated over the padding, which would make all individuals seem alike."""
        name, count = self.layout.compared
        return take(individual[name], indices(self.layout.room) % self.instance[count].ravel()[0])

    def kernels(self) -> KernelUse:
        return KernelUse(self.layout.kernel, beats_jax_on_cpu=True, holds_all=True)

    def _call(
        self, task: _Task, individual: Arrays, father: Array | None = None, **call: Array
    ) -> tuple[Arrays, Array]:
        assert self.launch is not None
        shapes = {} if task == _Task.SCORE else {name: x.shape for name, x in individual.items()}
        unused = dict.fromkeys(("key", "temperature", "destroyer", "repairer"))
        written = self.launch(
            self.layout.kernel,
            call=unused | call | {"value": (), "task": task},
            instance=self.instance,
            before=individual,
            father=father,
            after=shapes or None,
            scratch={name: (length,) for name, length in self.layout.scratch}
            | {name: (length, self.launch.lanes) for name, length in self.layout.lane_scratch},
            room=self.layout.room,
        )
        return {name: written[f"after.{name}"] for name in shapes}, written["call.value"]


def flat_arrays(dtype: type, length: int, arrays: Mapping[str, Any]) -> Arrays:
    """Each flattened, and padded with zeros to `length`. A number stays a number."""
    made: Arrays = {}
    for name, given in arrays.items():
        made[name] = np.asarray(given, dtype)
        if made[name].ndim:
            made[name] = np.zeros(length, dtype)
            made[name][: np.size(given)] = np.ravel(given)
    return made


class KernelSpace(SearchSpace[S]):
    """A space of `KernelOperators`, whose instance has `rounds`: the length of a call."""

    operators: KernelOperators
    of_kernel = True
    per_core = 1.0
    shorter_in_a_batch = 4

    def padded(self) -> Self:
        """Its arrays are padded already. In a batch calls are shorter, since each solve has few."""
        shorter = copy.copy(self)
        rounds = int(self.operators.instance["rounds"])
        fewer = max(rounds // self.shorter_in_a_batch, 1)
        instance = self.operators.instance | {"rounds": np.asarray(fewer, np.int32)}
        shorter.operators = dataclasses.replace(self.operators, instance=instance)
        shorter.patience = self.patience * rounds // fewer
        return shorter
