"""The orders on the device, what a plan costs, and what a swap gains.

A line costs a visit unless its order fetches its pod anyway. So a SKU is worth, in a pod, the
orders that it shares with the pod's other SKUs: one AND and one population count.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.copies import distinct
from rmfs_gpu.problems.common.order_sets import any_and_several, greedy_cover, ones
from rmfs_gpu.search.arrays import indices, take


class Slotting(NamedTuple):
    slots: Any  # [pods, slots]
    visits: Any  # [pods, words] the orders that fetch each pod; None if they have no choice


class Curve(NamedTuple):
    """A pod's cost by the weight of its orders: straight between knots, and never falling."""

    cost: Any  # [knots]
    spacing: Any  # of the knots, from 0

    def at(self, count: Array) -> Array:
        place = count / self.spacing
        knot = jnp.clip(place.astype(jnp.int32), 0, len(self.cost) - 2)
        below = take(self.cost, knot)
        above = take(self.cost, knot + 1)
        cost: Array = below + (place - knot) * (above - below)
        return cost


class OrderSets(NamedTuple):
    wanted: Any  # [skus + 1, words] the orders that name each SKU
    weight: Any  # [ages] what a visit counts; word k holds orders of age k % ages
    curve: Curve | None  # None if a pod costs just the weight of its orders

    @property
    def blank(self) -> int:
        return len(self.wanted) - 1

    def cost(self, plan: Slotting) -> Array:
        visits = plan.visits
        if visits is None:
            visits = any_and_several(take(self.wanted, plan.slots.T))[0]
        counts = self._count(visits)
        return (counts if self.curve is None else self.curve.at(counts)).sum()

    def reliance(self, plan: Slotting) -> tuple[Array, Array | None, Array]:
        """The `needs` and `strays` of `gains`, and each slot's row of `needs`."""
        if plan.visits is None:
            return self.wanted, None, plan.slots
        return *self._needs(plan), indices(plan.slots.size).reshape(plan.slots.shape)

    def settled(self, plan: Slotting) -> Slotting:
        """After orders have chosen their pods anew."""
        if plan.visits is None:
            return plan
        present = distinct(plan.slots.T, self.blank).T
        return Slotting(plan.slots, greedy_cover(self.wanted, present))

    def gains(self, held: Array, needs: Array, strays: Array | None) -> Array:
        """[pair, slot of one pod, slot of the other] from `needs` [2, pair, slot, word]."""
        once, twice = any_and_several(jnp.moveaxis(needs, 2, 0))
        without = twice[:, :, None] | (once[:, :, None] & ~needs)
        bringing = needs if strays is None else needs | take(strays, held)

        def one_way(sets: tuple[Array, ...]) -> tuple[Array, Array]:
            needs, without, bringing, there = sets
            return self._count(bringing[:, :, None], there[:, None]), self._count(needs, without)

        # A loop's inputs are built once; fused into the count, they would be built for each slot.
        joined, staying = jax.lax.map(one_way, (needs, without, bringing, without[::-1]))
        if self.curve is None:
            saved = joined - staying[..., None]
        else:  # by the pod that each SKU joins
            lines = self._count(needs)
            before = self._count(once)[::-1, :, None, None]
            after = before - (lines - staying)[::-1, :, None] + (lines[..., None] - joined)
            saved = self.curve.at(before) - self.curve.at(after)
        same = held[0][:, :, None] == held[1][:, None]
        real = same & (held[0][:, :, None] != self.blank)
        doubled = same | real.any(1, keepdims=True) | real.any(2, keepdims=True)
        return jnp.where(doubled, -1e30, saved[0] + saved[1].swapaxes(1, 2))

    def _count(self, *sets: Array) -> Array:
        """The weight of the orders in all of `sets`. XLA vectorises a sum over few rows best."""
        rows = (words.reshape(*words.shape[:-1], -1, len(self.weight)) for words in sets)
        by_age = ones(functools.reduce(jnp.bitwise_and, rows)).sum(-2)
        counted: Array = (by_age * self.weight).sum(-1)
        return counted

    def _needs(self, plan: Slotting) -> tuple[Array, Array]:
        """The orders that rely on each slot, and those that fetch a pod for each SKU alone."""
        slots = distinct(plan.slots.T, self.blank).T
        visits = plan.visits
        nothing = jnp.zeros_like(self.wanted)

        def tally(pod: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            once, twice = (take(sets, slots[pod]) for sets in state)
            return (
                state[0].at[slots[pod]].set(once | visits[pod]),
                state[1].at[slots[pod]].set(twice | (once & visits[pod])),
            )

        offered_twice = jax.lax.fori_loop(0, len(slots), tally, (nothing, nothing))[1]
        needs = take(self.wanted & ~offered_twice, slots.T) & visits
        lonely = needs & ~any_and_several(needs)[1]
        strays = nothing.at[slots.T].add(lonely)
        return needs.swapaxes(0, 1).reshape(slots.size, -1), strays
