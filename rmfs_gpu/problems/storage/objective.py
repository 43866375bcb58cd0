"""The orders on the device: as lists for the kernels, and as bit sets for the array code.

A line costs a visit unless its order fetches its pod anyway. So a SKU is worth, in a pod, the
orders that it shares with the pod's other SKUs.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.copies import distinct
from rmfs_gpu.problems.common.order_sets import any_and_several, greedy_cover, ones
from rmfs_gpu.problems.storage.rules import Overload
from rmfs_gpu.search.arrays import indices, take

FORBIDDEN = -1e30  # the gain of a swap that must not be made


class Layout(NamedTuple):
    """The individual, with a row for each pod. An empty slot holds one SKU past the last."""

    slots: Any  # [pods, slots]
    visits: Any = None  # [pods, words] the orders that fetch each pod, if they have a choice
    moves_left: Any = None  # these two only within limits
    price: Any = None  # of a move


class Loads(NamedTuple):
    """The individual of the polish's kernels, whose slots are numbered through all pods."""

    load: Any  # [slots] which of `OrderLists.sku` each holds
    count: Any  # [pods] the weight of the orders that fetch each
    choice: Any = None  # [lines] which load serves each, if they have a choice
    moves_left: Any = None  # as in `Layout`
    price: Any = None


class Curve(NamedTuple):
    """A pod's cost by the weight of its orders: straight between knots, and never falling."""

    cost: Any  # [knots]
    spacing: Any  # of the knots, from 0

    def at(self, count: Array) -> Array:
        """The cost of pods whose orders weigh `count`, of any shape."""
        position = count / self.spacing
        knot = jnp.clip(position.astype(jnp.int32), 0, len(self.cost) - 2)
        below = take(self.cost, knot)
        above = take(self.cost, knot + 1)
        cost: Array = below + (position - knot) * (above - below)
        return cost


class OrderLists(NamedTuple):
    """The order log as lists, and the pods. order_lists.cuh and line_choice.cuh describe them."""

    first_slot: Any  # [pods + 1]
    first_load: Any  # [skus + 2]
    sku: Any  # [slots]
    by_sku: Any  # [lines]
    served: Any  # [slots, 4], or None if orders have a choice
    choice: Any  # the inputs of `LineChoice` by name, or None if they have none
    unit: Any  # the visits that a weight of 1 stands for
    curve: Curve | None
    pod_weight: Any
    overload: Overload | None = None

    def cost(self, loads: Loads) -> Array:
        """As `OrderSets.cost`."""
        counts = loads.count.astype(jnp.float32)
        costs = self.unit * counts if self.curve is None else self.curve.at(counts)
        total: Array = (costs if self.pod_weight is None else costs * self.pod_weight).sum()
        if self.overload is None:
            return total
        parts = jnp.append(0, take(self.overload.share, take(self.sku, loads.load)).cumsum())
        extra: Array = self.overload.of(jnp.diff(take(parts, self.first_slot))).sum()
        return total + extra


class OrderSets(NamedTuple):
    """The order log as bit sets, with one bit for each order."""

    wanted: Any  # [skus + 1, words] the orders that name each SKU
    weight: Any  # [ages] what a visit counts; word k holds orders of age k % ages
    curve: Curve | None  # None if a pod costs just the weight of its orders
    pod_weight: Any = None  # [pods] scales the curve for each
    overload: Overload | None = None

    @property
    def blank(self) -> int:
        """The SKU that stands for an empty slot."""
        return len(self.wanted) - 1

    def cost(self, plan: Layout) -> Array:
        """The weighted visits of all pods, each through `curve` if there is one."""
        visits = plan.visits
        if visits is None:
            visits = any_and_several(take(self.wanted, plan.slots.T))[0]
        counts = self._count(visits)
        costs = counts if self.curve is None else self.curve.at(counts)
        if self.pod_weight is not None:
            costs = costs * self.pod_weight
        if self.overload is not None:
            costs = costs + self.overload.of(take(self.overload.share, plan.slots).sum(1))
        return costs.sum()

    def reliance(self, plan: Layout) -> tuple[Array, Array | None, Array]:
        """Which orders rely on what, for `gains`.

        Returns:
            needs: [rows, words] the orders that rely on a slot.
            strays: [skus + 1, words] the orders that fetch a pod for one SKU alone, or None if
                orders have no choice of pods.
            rows: [pods, slots] each slot's row of `needs`.
        """
        if plan.visits is None:
            return self.wanted, None, plan.slots
        needs, strays = self._needs(plan)
        return needs, strays, indices(plan.slots.size).reshape(plan.slots.shape)

    def settled(self, plan: Layout) -> Layout:
        """`plan`, after its orders have chosen their pods anew."""
        if plan.visits is None:
            return plan
        present = distinct(plan.slots.T, self.blank).T
        return plan._replace(visits=greedy_cover(self.wanted, present))

    def gains(self, pod: Array, held: Array, needs: Array, strays: Array | None) -> Array:
        """What each swap saves: [pairs, slots of one pod, slots of the other].

        Args:
            pod: [2, pairs] both pods of each pair.
            held: [2, pairs, slots] their SKUs.
            needs: [2, pairs, slots, words] the orders that rely on those slots.
            strays: As from `reliance`.
        """
        once, twice = any_and_several(jnp.moveaxis(needs, 2, 0))
        # For each slot, the orders that fetch its pod for some other slot.
        others = twice[:, :, None] | (once[:, :, None] & ~needs)
        bringing = needs if strays is None else needs | take(strays, held)

        def one_way(sets: tuple[Array, ...]) -> tuple[Array, Array]:
            """The orders that a SKU would share in the other pod, and those that it shares now."""
            needs, others_here, bringing, others_there = sets
            shared_there = self._count(bringing[:, :, None], others_there[:, None])
            return shared_there, self._count(needs, others_here)

        # A loop's inputs are built once; fused into the count, they would be built for each slot.
        shared_there, shared_here = jax.lax.map(one_way, (needs, others, bringing, others[::-1]))
        if self.curve is None:
            saved = shared_there - shared_here[..., None]
        else:  # by the pod that each SKU joins
            lines = self._count(needs)
            before = self._count(once)[::-1, :, None, None]
            remaining = before - (lines - shared_here)[::-1, :, None]
            after = remaining + (lines[..., None] - shared_there)
            saved = self.curve.at(before) - self.curve.at(after)
            if self.pod_weight is not None:
                saved = saved * take(self.pod_weight, pod)[::-1, :, None, None]
        # A SKU may not move to a pod that holds it already.
        same = held[0][:, :, None] == held[1][:, None]
        in_both = same & (held[0][:, :, None] != self.blank)
        forbidden = same | in_both.any(1, keepdims=True) | in_both.any(2, keepdims=True)
        gain = saved[0] + saved[1].swapaxes(1, 2)
        if (overload := self.overload) is not None:
            share = take(overload.share, held)
            here, there = share.sum(2)[:, :, None, None]
            parts = share[0][:, :, None] - share[1][:, None]
            gain += overload.of(here) - overload.of(here - parts)
            gain += overload.of(there) - overload.of(there + parts)
        return jnp.where(forbidden, FORBIDDEN, gain)

    def _count(self, *sets: Array) -> Array:
        """The weight of the orders in all of `sets`. XLA vectorises a sum over few rows best."""
        rows = (words.reshape(*words.shape[:-1], -1, len(self.weight)) for words in sets)
        by_age = ones(functools.reduce(jnp.bitwise_and, rows)).sum(-2)
        counted: Array = (by_age * self.weight).sum(-1)
        return counted

    def _needs(self, plan: Layout) -> tuple[Array, Array]:
        """The orders that rely on each slot, and those that fetch a pod for each SKU alone."""
        slots = distinct(plan.slots.T, self.blank).T
        visits = plan.visits
        nothing = jnp.zeros_like(self.wanted)

        def tally(pod: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            """For each SKU, the orders that fetch at least one pod with it, and at least two."""
            once, twice = (take(sets, slots[pod]) for sets in state)
            return (
                state[0].at[slots[pod]].set(once | visits[pod]),
                state[1].at[slots[pod]].set(twice | (once & visits[pod])),
            )

        offered_twice = jax.lax.fori_loop(0, len(slots), tally, (nothing, nothing))[1]
        needs = take(self.wanted & ~offered_twice, slots.T) & visits
        only_need = needs & ~any_and_several(needs)[1]
        strays = nothing.at[slots.T].add(only_need)
        return needs.swapaxes(0, 1).reshape(slots.size, -1), strays
