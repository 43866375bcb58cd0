"""Replenishment's operators, as the search core asks for them."""

import dataclasses
import functools
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.kernel_use import KernelUse, WithKernels
from rmfs_gpu.problems.common.pairing import aim
from rmfs_gpu.problems.common.slot_crossover import inherit, matching_pods, signatures
from rmfs_gpu.problems.common.swap_kernels import swap_arguments
from rmfs_gpu.problems.replenishment import kernels, rebuild
from rmfs_gpu.problems.replenishment.cycles import cycle_step
from rmfs_gpu.problems.replenishment.layered import LayeredTables
from rmfs_gpu.problems.replenishment.moves import swap_step, swap_within, tournament
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import indices, static, take

# The chance that a child takes a pod from its father, before a random factor for the whole child.
_CHANCE_IF_BETTER = 0.8  # where the father's pod scores more; higher is greedier
_CHANCE_IF_WORSE = 0.2  # elsewhere; with 0, no worse pod would ever come across
_MOST_MUTATION_TEMPERATURE = 10  # in the tables' units; so hot that noise outweighs most gains
_MUTATION_SKEW = 8  # the power of a uniform draw that scales it; higher makes hot mutations rarer
_ANY_GAIN = -1e20  # below every real gain, and above that of a swap that is not allowed


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class ReplenishmentOperators(WithKernels):
    """They work on slots [pods, width], whose cost is minus the objective."""

    destroyers: ClassVar[tuple[str, ...]] = rebuild.DESTROYERS
    repairers: ClassVar[tuple[str, ...]] = rebuild.REPAIRERS

    tables: Tables
    width: int = static()  # the most free slots in a pod
    swap_steps: int = static()  # in one call of `improve`
    kernel_rounds: int = static()  # likewise, of the kernel
    cycle_steps: int = static()  # likewise; 0 where cycles do not pay
    gain_table: bool = static()  # all pods meet in turn, and the kernel keeps a table of gains
    several_copies: bool = static()  # of some SKU; only that table needs to know

    def evaluate(self, slots: Array) -> Array:
        if self.launch:
            return -kernels.total(self.launch, self.tables, slots)
        return -self.tables.total(slots)

    def cross(self, key: Array, mother: Array, father: Array) -> Array:
        """The child takes some whole pods from the father, more likely those that score more.

        The objective adds up over pods, so a pod that comes across whole keeps its score.
        """
        keys = prng.split(key, 3)
        tables = self.tables
        pod = indices(len(mother))
        if tables.beside is None and not isinstance(tables, LayeredTables):
            father = self._aligned(father, mother)
        better = tables.pod_scores(pod, father.T) > tables.pod_scores(pod, mother.T)
        chance = prng.uniform(keys[0]) * jnp.where(better, _CHANCE_IF_BETTER, _CHANCE_IF_WORSE)
        from_father = prng.uniform(keys[1], pod.shape) < chance
        child = inherit(keys[2], mother, father, from_father[:, None], tables.blank + 1)
        if isinstance(tables, LayeredTables):
            return jnp.where(tables.feasible(child), child, mother)
        return child

    def mutate(self, key: Array, slots: Array) -> Array:
        """One swap between two related pods: mostly a promising one, sometimes any."""
        keys = prng.split(key, 4)
        source = prng.below(keys[0], self.tables.real_pods, (1,))
        pair = jnp.stack([source, aim(self.tables, keys[1], slots, source)])
        temperature = _MOST_MUTATION_TEMPERATURE * prng.uniform(keys[2]) ** _MUTATION_SKEW
        slots = self._shuffled(key, slots)
        return swap_within(self.tables, keys[3], slots, pair, temperature, least=_ANY_GAIN)

    def improve(self, key: Array, slots: Array, temperature: Array) -> Array:
        if self.gain_table and self.launch:
            return kernels.tournament(
                self.launch,
                self.tables,
                key,
                slots,
                temperature,
                self.kernel_rounds,
                self.several_copies,
            )
        if self.gain_table:
            return tournament(self.tables, key, slots, temperature, self.swap_steps)
        if self.cycle_steps and self.launch:
            slots = kernels.cycles(
                self.launch, self.tables, prng.mix(key), slots, temperature, self.cycle_steps
            )
        elif self.cycle_steps:
            cycle = functools.partial(cycle_step, self.tables, temperature=temperature)
            slots = prng.repeat(self.cycle_steps, cycle, prng.mix(key), slots)
        if self.launch:
            swaps = swap_arguments(self.tables, key, slots, temperature, self.kernel_rounds)
            return kernels.swap_slots(self.launch, self.tables, swaps)["swaps.slots"]
        step = functools.partial(swap_step, self.tables, temperature=temperature)
        return prng.repeat(self.swap_steps, step, key, self._shuffled(key, slots))

    def rebuild(
        self, key: Array, slots: Array, destroyer: Array, repairer: Array
    ) -> tuple[Any, Array]:
        return rebuild.rebuild(self.tables, key, slots, destroyer, repairer)

    def commit(self, slots: Array, change: Any, accepted: Array) -> Array:
        return rebuild.commit(slots, change, accepted)

    def traits(self, slots: Array) -> Array:
        """For each SKU, its pods: by number if they store something, and else by contents."""
        if self.tables.beside is None:
            pod_name = signatures(slots, self.tables.blank)
        else:
            pod_name = prng.mix(~indices(len(slots)))
        return jnp.zeros(self.tables.blank + 1, jnp.uint32).at[slots].add(pod_name[:, None])

    def kernels(self) -> KernelUse | None:
        if isinstance(self.tables, LayeredTables):
            return None
        shape = len(self.tables.free_slots), self.width
        cycles = [kernels.pod_cycles(*shape)] if self.cycle_steps else []
        others = kernels.correlation(*shape), *cycles
        swaps = kernels.slot_swaps(*shape, with_cycles=bool(cycles))
        moves = kernels.table_swaps(*shape) if self.gain_table else swaps
        return KernelUse(moves, beats_jax_on_cpu=True, others=others)

    def _shuffled(self, key: Array, slots: Array) -> Array:
        if isinstance(self.tables, LayeredTables):
            return self.tables.shuffled(~key, slots)
        return slots

    def _aligned(self, father: Array, mother: Array) -> Array:
        """The father's pods, in the order of the mother's that are most like them."""
        pod = indices(len(mother))
        pod_in_mother = jnp.zeros(self.tables.blank + 1, jnp.int32).at[mother].max(pod[:, None])
        counterpart = take(pod_in_mother.at[-1].set(len(pod)), father)
        return take(father, matching_pods(counterpart))
