"""Slot swaps scored on the orders themselves."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.kernel_use import KernelUse, WithKernels
from rmfs_gpu.planning.pod_visits import kernels
from rmfs_gpu.planning.pod_visits.objective import OrderSets, Slotting
from rmfs_gpu.problems.common.cover_kernel import WIDEST
from rmfs_gpu.problems.common.pairing import Guide, exchange, pair_pods
from rmfs_gpu.problems.common.swap_kernels import swap_arguments
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, static, take


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class VisitOperators(WithKernels):
    """The polish's local search."""

    guide: Guide
    orders: OrderSets
    spread: Any  # [skus + 1] how far chance alone moves a SKU's worth
    width: int = static()  # slots in a pod
    swap_steps: int = static()  # in one call of `improve`
    kernel_rounds: int = static()  # likewise, of the kernel

    def evaluate(self, plan: Slotting) -> Array:
        if self.launch:
            return kernels.cost(self.launch, self.orders, plan)
        return self.orders.cost(plan)

    def improve(self, key: Array, plan: Slotting, temperature: Array) -> Slotting:
        """Pods are paired, and each pair makes its best swap if that passes the Metropolis test.

        Lines travel with the slot that serves them, and orders choose their pods anew after.
        """
        if self.launch:
            swaps = swap_arguments(
                self.guide, key, plan.slots, temperature, self.kernel_rounds, self.spread
            )
            return kernels.swap_slots(self.launch, self.orders, plan, swaps)[0]
        needs, strays, rows = self.orders.reliance(plan)

        def step(key: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            slots, rows = state
            keys = prng.split(key, 2)
            pairs = pair_pods(self.guide, keys[0], slots)
            pod = jnp.minimum(pairs, len(slots) - 1)
            held = take(slots, pod)
            gain = self.orders.gains(pod, held, take(needs, take(rows, pod)), strays)
            swap_temperature = temperature * swap_spread(self.spread, held)
            tolerance = swap_temperature * prng.exponential(keys[1], gain.shape)
            score, best = best_of((gain + tolerance).reshape(len(gain), -1), 1)
            slot = jnp.stack(jnp.divmod(best, slots.shape[1]))
            accepted = score > 0
            return exchange(slots, pairs, slot, accepted), exchange(rows, pairs, slot, accepted)

        slots = prng.repeat(self.swap_steps, step, key, (plan.slots, rows))[0]
        return self.orders.settled(plan._replace(slots=slots))

    def kernels(self) -> KernelUse | None:
        if self.width > WIDEST:
            return None
        moves = kernels.visit_swaps(len(self.guide.free_slots), self.width)
        return KernelUse(moves, beats_jax_on_cpu=True)


def swap_spread(spread: Array, held: Array) -> Array:
    """[pairs, slots, slots] the smaller `spread` of each two SKUs in `held` [2, pairs, slots]."""
    first, second = take(spread, held)
    return jnp.minimum(first[:, :, None], second[:, None])
