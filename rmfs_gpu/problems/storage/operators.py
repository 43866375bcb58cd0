"""Storage's local searches: slot swaps between paired pods, within any limits."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.kernel_use import KernelUse, WithKernels
from rmfs_gpu.problems.common.pairing import Guide, exchange, pair_pods
from rmfs_gpu.problems.common.swap_kernels import swap_arguments
from rmfs_gpu.problems.replenishment import kernels as pair_kernels
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.problems.storage import kernels
from rmfs_gpu.problems.storage.limits import Limits, SlotLimits
from rmfs_gpu.problems.storage.objective import Layout, Loads, OrderLists, OrderSets
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, static, take


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class PairSwaps(WithKernels):
    """Scored by the affinity of pairs. With no limits, replenishment's operators do this."""

    limits: Limits
    tables: Tables
    spread: Any  # [skus + 1] the scale of a SKU's affinities
    swap_steps: int = static()  # in one call of `improve`
    kernel_rounds: int = static()  # likewise, of the kernel

    def kernels(self) -> KernelUse:
        return KernelUse(pair_kernels.slot_swaps(*self.limits.stored.shape), beats_jax_on_cpu=True)

    def evaluate(self, layout: Layout) -> Array:
        if self.launch:
            return -pair_kernels.total(self.launch, self.tables, layout.slots)
        return -self.tables.total(layout.slots)

    def improve(self, key: Array, layout: Layout, temperature: Array) -> Layout:
        if self.launch:
            limits = self.limits.for_kernel(layout)
            swaps = swap_arguments(
                self.tables, key, layout.slots, temperature, self.kernel_rounds, self.spread, limits
            )
            written = pair_kernels.swap_slots(self.launch, self.tables, swaps)
            cap = (written[f"swaps.limits.cap.{name}"] for name in ("moves_left", "price"))
            return Layout(written["swaps.slots"], None, *cap)

        def step(key: Array, layout: Layout) -> Layout:
            keys = prng.split(key, 2)
            pairs = self.limits.pairs(self.tables, keys[0], layout.slots)
            pod = jnp.minimum(pairs, len(layout.slots) - 1)
            held = take(layout.slots, pod)
            gain = self.tables.at_margin(layout.slots).swap_gains(pod, held.swapaxes(1, 2))
            gain = jnp.moveaxis(gain, 2, 0)
            spread = _swap_spread(self.spread, held)
            return self.limits.choose(keys[1], layout, pairs, gain, spread, temperature)[0]

        return prng.repeat(self.swap_steps, step, key, layout)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class ListSwaps(WithKernels):
    """Scored on the orders themselves, by a kernel. `SetSwaps` stands in where none can run."""

    limits: SlotLimits | None
    lists: OrderLists
    partners: Any  # [skus + 1, choices]
    spread: Any  # [skus + 1] how far chance alone moves a SKU's worth
    sizes: kernels.Sizes = dataclasses.field(metadata={"static": True})
    kernel_rounds: int = static()  # in one call of `improve`

    def kernels(self) -> KernelUse:
        return KernelUse(kernels.list_swaps(self.lists, self.sizes.orders), beats_jax_on_cpu=True)

    def evaluate(self, loads: Loads) -> Array:
        return self.lists.cost(loads)

    def improve(self, key: Array, loads: Loads, temperature: Array) -> Loads:
        assert self.launch, "`Storage.on` chooses the array code for a back end with no kernels"
        search = {"key": key, "temperature": temperature, "rounds": self.kernel_rounds}
        search |= {"partners": self.partners, "spread": self.spread}
        return kernels.swap_loads(self.launch, self.lists, self.limits, loads, self.sizes, **search)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class SetSwaps:
    """Scored on the orders themselves, as array code over bit sets."""

    limits: Limits | None
    guide: Guide
    orders: OrderSets
    spread: Any  # as in `ListSwaps`
    swap_steps: int = static()  # in one call of `improve`

    def evaluate(self, layout: Layout) -> Array:
        return self.orders.cost(layout)

    def improve(self, key: Array, layout: Layout, temperature: Array) -> Layout:
        """Pods are paired, and each pair makes its best swap if that passes the Metropolis test.

        Lines travel with the slot that serves them, and orders choose their pods anew after.
        """
        limits = self.limits
        needs, strays, rows = self.orders.reliance(layout)

        def step(key: Array, state: tuple[Layout, Array]) -> tuple[Layout, Array]:
            layout, rows = state
            keys = prng.split(key, 2)
            pairs = (limits.pairs if limits else pair_pods)(self.guide, keys[0], layout.slots)
            pod = jnp.minimum(pairs, len(layout.slots) - 1)
            held = take(layout.slots, pod)
            gain = self.orders.gains(pod, held, take(needs, take(rows, pod)), strays)
            spread = _swap_spread(self.spread, held)
            choose = limits.choose if limits else _choose_freely
            layout, slot, chosen = choose(keys[1], layout, pairs, gain, spread, temperature)
            return layout, exchange(rows, pairs, slot, chosen)

        return self.orders.settled(prng.repeat(self.swap_steps, step, key, (layout, rows))[0])


def _choose_freely(
    key: Array, layout: Layout, pairs: Array, gain: Array, spread: Array, temperature: Array
) -> tuple[Layout, Array, Array]:
    """`Limits.choose`, where there are none."""
    tolerance = temperature * spread * prng.exponential(key, gain.shape)
    score, best = best_of((gain + tolerance).reshape(len(gain), -1), 1)
    slot = jnp.stack(jnp.divmod(best, layout.slots.shape[1]))
    return layout._replace(slots=exchange(layout.slots, pairs, slot, score > 0)), slot, score > 0


def _swap_spread(spread: Array, held: Array) -> Array:
    """[pairs, slots, slots] the smaller `spread` of each two SKUs in `held` [2, pairs, slots]."""
    first, second = take(spread, held)
    return jnp.minimum(first[:, :, None], second[:, None])
