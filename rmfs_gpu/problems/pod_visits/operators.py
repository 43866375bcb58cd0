"""Slot swaps scored on the orders themselves.

A line costs a visit unless its order fetches its pod anyway. So a SKU is worth, in a pod, the
orders that it shares with the pod's other SKUs: one AND and one population count.
"""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.copies import distinct
from rmfs_gpu.problems.order_sets import any_and_several, greedy_cover, ones
from rmfs_gpu.problems.pairing import Guide, exchange, pair_pods
from rmfs_gpu.search import noise
from rmfs_gpu.search.arrays import best_of, indices, take


class Plan(NamedTuple):
    slots: Any  # [pods, slots]
    visits: Any  # [pods, words] the orders that fetch each pod; None if they have no choice


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class VisitOperators:
    guide: Guide
    wanted: Any  # [skus + 1, words] the orders that name each SKU
    weight: Any  # [ages] what a visit counts; word k holds orders of age k % ages
    spread: Any  # [skus + 1] how far chance alone moves a SKU's worth
    swap_steps: Any

    def evaluate(self, plan: Plan) -> Array:
        if plan.visits is not None:
            return self._count(plan.visits).sum()
        return self._count(any_and_several(take(self.wanted, plan.slots.T))[0]).sum()

    def improve(self, key: Array, plan: Plan, temperature: Array) -> Plan:
        """Lines travel with the slot that serves them, and orders choose their pods anew after."""
        needs, strays, rows = self.reliance(plan)

        def step(key: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            slots, rows = state
            keys = noise.split(key, 2)
            pairs = pair_pods(self.guide, keys[0], slots)
            pod = jnp.minimum(pairs, len(slots) - 1)
            held = take(slots, pod)
            gain = self.gains(held, take(needs, take(rows, pod)), strays)
            spread = take(self.spread, held)
            heat = temperature * jnp.minimum(spread[0][:, :, None], spread[1][:, None])
            luck = heat * noise.exponential(keys[1], gain.shape)
            score, best = best_of((gain + luck).reshape(len(gain), -1), 1)
            slot = jnp.stack(jnp.divmod(best, slots.shape[1]))
            return exchange(slots, pairs, slot, score > 0), exchange(rows, pairs, slot, score > 0)

        slots = noise.repeat(self.swap_steps, step, key, (plan.slots, rows))[0]
        return self.settled(plan._replace(slots=slots))

    def reliance(self, plan: Plan) -> tuple[Array, Array | None, Array]:
        """The `needs` and `strays` of `gains`, and each slot's row of `needs`."""
        if plan.visits is None:
            return self.wanted, None, plan.slots
        return *self._needs(plan), indices(plan.slots.size).reshape(plan.slots.shape)

    def settled(self, plan: Plan) -> Plan:
        """After orders have chosen their pods anew."""
        if plan.visits is None:
            return plan
        present = distinct(plan.slots.T, self.guide.blank).T
        return Plan(plan.slots, greedy_cover(self.wanted, present))

    def _count(self, *sets: Array) -> Array:
        """The weight of the orders in all of `sets`. XLA vectorises a sum over few rows best."""
        rows = (words.reshape(*words.shape[:-1], -1, len(self.weight)) for words in sets)
        by_age = ones(functools.reduce(jnp.bitwise_and, rows)).sum(-2)
        counted: Array = (by_age * self.weight).sum(-1)
        return counted

    def _needs(self, plan: Plan) -> tuple[Array, Array]:
        """The orders that rely on each slot, and those that fetch a pod for each SKU alone."""
        slots, visits = distinct(plan.slots.T, self.guide.blank).T, plan.visits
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

    def gains(self, held: Array, needs: Array, strays: Array | None) -> Array:
        """[pair, slot of one pod, slot of the other] from `needs` [2, pair, slot, word]."""
        once, twice = any_and_several(jnp.moveaxis(needs, 2, 0))
        without = twice[:, :, None] | (once[:, :, None] & ~needs)
        bringing = needs if strays is None else needs | take(strays, held)

        def one_way(sets: tuple[Array, ...]) -> Array:
            needs, without, bringing, joined = sets
            staying = self._count(needs, without)
            return self._count(bringing[:, :, None], joined[:, None]) - staying[..., None]

        # A loop's inputs are built once; fused into the count, they would be built for each slot.
        moving = jax.lax.map(one_way, (needs, without, bringing, without[::-1]))
        same = held[0][:, :, None] == held[1][:, None]
        real = same & (held[0][:, :, None] != self.guide.blank)
        doubled = same | real.any(1, keepdims=True) | real.any(2, keepdims=True)
        return jnp.where(doubled, -1e30, moving[0] + moving[1].swapaxes(1, 2))
