"""Pod location's operators, as the search core asks for them."""

import dataclasses
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.kernel_use import KernelUse, WithKernels
from rmfs_gpu.problems.pod_location import kernels, moves, rebuild
from rmfs_gpu.problems.pod_location.objective import Travel
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import compact, static, take


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class PodLocationOperators(WithKernels):
    """The operators on one individual, `at` [pods], which gives each pod's location."""

    destroyers: ClassVar[tuple[str, ...]] = rebuild.DESTROYERS
    repairers: ClassVar[tuple[str, ...]] = rebuild.REPAIRERS

    travel: Travel
    steps: int = static()  # in one call of `improve`

    def evaluate(self, at: Array) -> Array:
        if self.launch:
            return kernels.cost(self.launch, self.travel, at)
        return self.travel.cost(at)

    def evaluate_together(self, population: Array) -> Array:
        return self.travel.costs(population)

    def cross(self, key: Array, mother: Array, father: Array) -> Array:
        """One region of the floor is the father's, and the rest the mother's where it can be.

        Pods that are left over take the vacated locations.
        """
        keys = prng.split(key, 3)
        locations = len(self.travel.near)
        real = self.travel.real_pods
        father = self._facing(father, mother)
        reach = take(self.travel.distance[0], take(father, prng.below(keys[0], real)))
        region = reach <= reach.sum() / self.travel.real_locations * (
            0.5 + 0.5 * prng.uniform(keys[1])
        )
        at = jnp.where(take(region, father), father, jnp.where(take(region, mother), -1, mother))

        def holds(at: Array) -> Array:
            return (
                jnp.zeros(locations, bool)
                .at[jnp.where(at < 0, locations, at)]
                .set(True, mode="drop")
            )

        at = jnp.where((at < 0) & ~take(holds(at), father), father, at)
        vacant = holds(mother) & ~holds(at)
        turn = (jnp.cumsum(at < 0) + prng.below(keys[2], len(at))) % jnp.maximum(vacant.sum(), 1)
        return jnp.where(at < 0, take(compact(vacant, locations), turn), at)

    def mutate(self, key: Array, at: Array) -> Array:
        """A pod trades places with whatever stands on another location, most often a near one."""
        keys = prng.split(key, 2)
        here = take(at, prng.below(keys[0], self.travel.real_pods))
        there = self.travel.neighbour(here, prng.bits(keys[1]))
        return jnp.where(at == here, there, jnp.where(at == there, here, at))

    def improve(self, key: Array, at: Array, temperature: Array) -> Array:
        if self.launch:
            return kernels.anneal(self.launch, self.travel, key, at, temperature, self.steps)
        return moves.anneal(self.travel, key, at, temperature, self.steps)

    def rebuild(
        self, key: Array, at: Array, destroyer: Array, repairer: Array
    ) -> tuple[Any, Array]:
        return rebuild.rebuild(self.travel, key, at, destroyer, repairer)

    def commit(self, at: Array, change: Any, accepted: Array) -> Array:
        return rebuild.commit(at, change, accepted)

    def kernels(self) -> KernelUse:
        return KernelUse(kernels.pod_swaps(self.travel), beats_jax_on_cpu=True)

    def traits(self, at: Array) -> Array:
        return at

    def _facing(self, father: Array, mother: Array) -> Array:
        """Of his mirror images, the one that is most like her."""
        images = self.travel.mirrors[:, father]
        apart = take(self.travel.distance[0], images, mother) * self.travel.mass[:-1]
        nearest: Array = images[apart.sum(1).argmin()]
        return nearest
