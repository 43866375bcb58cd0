"""Pod location's operators, as the search core asks for them."""

import dataclasses
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.kernel_use import KernelUse, WithKernels
from rmfs_gpu.problems.pod_location import kernels, moves, rebuild, tabu
from rmfs_gpu.problems.pod_location.objective import Travel
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import compact, indices, static, take

_LEAST_TENURE = 0.1  # steps for each location; a short one searches near by, a long one far
_MOST_TENURE = 1.0
_FULL_KICK_REHEAT = 3.0  # far above hot, so that a generation's first kick moves every pod
_LEAST_REGION = 0.2  # of the locations, which a child takes from its father; less adds little
_MOST_REGION = 0.5
_EXCHANGE_CHANCE = 0.7


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class PodLocationOperators(WithKernels):
    """The operators on one individual, `at` [pods], which gives each pod's location."""

    destroyers: ClassVar[tuple[str, ...]] = rebuild.DESTROYERS
    repairers: ClassVar[tuple[str, ...]] = rebuild.REPAIRERS

    travel: Travel
    steps: int = static()  # in one call of `improve`
    kernel_rounds: int = static()  # likewise, of the kernel
    rugged: bool = static()  # the local search is a tabu search, and not annealing
    exchanges: Any | None = None  # from `block_exchanges`

    @property
    def restart_reheat(self) -> float:
        """For a population that has stopped gaining. After a small kick, tabu search goes back."""
        return _FULL_KICK_REHEAT if self.rugged else 1.0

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
        is_real = indices(locations) < self.travel.real_locations
        reach = jnp.where(is_real, reach, jnp.inf)
        share = _LEAST_REGION + (_MOST_REGION - _LEAST_REGION) * prng.uniform(keys[1])
        region = jnp.argsort(jnp.argsort(reach)) < share * self.travel.real_locations
        if self.exchanges is not None:
            in_blocks = self._partners(keys[1]) != indices(len(father))
            region = jnp.zeros(locations, bool).at[father].set(in_blocks)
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
        child = jnp.where(at < 0, take(compact(vacant, locations), turn), at)
        if self.exchanges is None:
            return child
        # Parents soon agree on where the blocks are, so most children try two elsewhere.
        return jnp.where(prng.uniform(~key) < _EXCHANGE_CHANCE, self.mutate(~keys[0], child), child)

    def mutate(self, key: Array, at: Array) -> Array:
        """A pod trades places with whatever stands on another location, most often a near one."""
        if self.exchanges is not None:
            return take(at, self._partners(key))
        keys = prng.split(key, 2)
        here = take(at, prng.below(keys[0], self.travel.real_pods))
        there = self.travel.neighbour(here, prng.bits(keys[1]))
        return jnp.where(at == here, there, jnp.where(at == there, here, at))

    def improve(self, key: Array, at: Array, temperature: Array) -> Array:
        if self.rugged:
            return self._tabu_search(key, at, temperature)
        if self.launch:
            rounds = self.kernel_rounds
            return kernels.anneal(self.launch, self.travel, key, at, temperature, rounds)
        return moves.anneal(self.travel, key, at, temperature, self.steps)

    def rebuild(
        self, key: Array, at: Array, destroyer: Array, repairer: Array
    ) -> tuple[Any, Array]:
        return rebuild.rebuild(self.travel, key, at, destroyer, repairer)

    def commit(self, at: Array, change: Any, accepted: Array) -> Array:
        return rebuild.commit(at, change, accepted)

    def kernels(self) -> KernelUse:
        kernel = kernels.pod_tabu if self.rugged else kernels.pod_swaps
        others = (kernels.scoring(self.travel),)
        return KernelUse(kernel(self.travel), beats_jax_on_cpu=True, others=others)

    def traits(self, at: Array) -> Array:
        """Each pod's location, or the first of its mirror images."""
        first_image: Array = self.travel.mirrors.min(0)
        return take(first_image, at)

    def _partners(self, key: Array) -> Array:
        """[pods] with which each trades places, as two random clusters do."""
        assert self.exchanges is not None
        return take(self.exchanges, prng.below(key, len(self.exchanges)))

    def _tabu_search(self, key: Array, at: Array, temperature: Array) -> Array:
        """The temperature is the share of pods to kick. No one tenure suits every instance."""
        keys = prng.split(key, 3)
        travel = self.travel
        at = tabu.kick(travel, keys[0], at, jnp.minimum(temperature, 1))
        share = _LEAST_TENURE * (_MOST_TENURE / _LEAST_TENURE) ** prng.uniform(keys[1])
        tenure = 1 + (share * travel.real_locations).astype(jnp.int32)
        if self.launch:
            return kernels.tabu_search(self.launch, travel, keys[2], at, tenure, self.kernel_rounds)
        return tabu.search(travel, keys[2], at, tenure, self.steps)

    def _facing(self, father: Array, mother: Array) -> Array:
        """Of his mirror images, the one that is most like her."""
        images = self.travel.mirrors[:, father]
        apart = take(self.travel.distance[0], images, mother) * self.travel.mass[:-1]
        nearest: Array = images[apart.sum(1).argmin()]
        return nearest
