"""Slot swaps within the rules and a cap on moves.

The cap is hard. Besides, each move has a price, which rises while good swaps are turned away and
falls while moves are left over. So a weak move is undone, to make room for a better one.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.kernel_use import KernelUse, WithKernels
from rmfs_gpu.planning.pod_visits import kernels as visit_kernels
from rmfs_gpu.planning.pod_visits.objective import Slotting
from rmfs_gpu.planning.pod_visits.operators import VisitOperators
from rmfs_gpu.problems.common.order_sets import any_and_several
from rmfs_gpu.problems.common.pairing import Guide, exchange, pair_pods
from rmfs_gpu.problems.common.swap_kernels import swap_arguments
from rmfs_gpu.problems.replenishment import kernels as pair_kernels
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, static, take

# limits.cuh has the same three.
_HOMESICK = 0.3  # of the pods with a guest, at each step
_PRICE_STEP = 0.01
_TEMPERATURE_PER_PRICE = 0.3  # a price is a barrier to cross, so heat grows with it


class Layout(NamedTuple):
    plan: Slotting
    moves_left: Any
    price: Any  # of a move

    @classmethod
    def from_kernel(cls, plan: Slotting, written: dict[str, Array]) -> "Layout":
        return cls(plan, written["swaps.limits.moves_left"], written["swaps.limits.price"])


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Limits:
    """As in `Rules`, but an empty slot is the last SKU and not -1."""

    stored: Any
    homes: Any  # [skus + 1, choices] pods that hold each SKU today, or -1
    fixed: Any
    size: Any
    fits: Any
    group: Any
    foes: Any
    least_price: Any

    def for_kernel(self, layout: Layout) -> dict[str, Any]:
        """`Limits` of limits.cuh."""
        return vars(self) | {
            "first_moves_left": layout.moves_left,
            "first_price": layout.price,
            "choices": self.homes.shape[1],
            "sizes": self.fits.shape[1],
            "moves_left": (),
            "price": (),
        }

    def pairs(self, guide: Guide, key: Array, slots: Array) -> Array:
        """Some pods meet the home of a SKU that has moved in, or no move would ever be undone."""
        keys = prng.split(key, 4)
        pods = len(slots)
        blank = len(self.group) - 1
        guest = (slots[:, :, None] != self.stored[:, None]).all(2) & (slots != blank)
        draw, slot = best_of(guest * prng.uniform(keys[0], slots.shape), 1)
        sku = take(slots, indices(pods), slot)
        home = take(self.homes, sku, prng.below(keys[1], self.homes.shape[1], (pods,)))
        homesick = (draw > 0) & (prng.uniform(keys[2], (pods,)) < _HOMESICK)
        return pair_pods(guide, keys[3], slots, jnp.where(homesick, home, -1))

    def choose(
        self, key: Array, layout: Layout, pairs: Array, gain: Array, heat: Array, temperature: Array
    ) -> tuple[Layout, Array, Array]:
        """The layout after each pair's best swap, its slots [2, pairs], and which pairs swap."""
        slots = layout.plan.slots
        left = layout.moves_left
        price = layout.price
        pod = jnp.minimum(pairs, len(slots) - 1)
        (count, width, _) = gain.shape
        held = take(slots, pod)
        allowed, cost = jax.vmap(self._one_side)(pod, held, held[::-1])
        allowed = allowed[0] & allowed[1].mT
        cost = cost[0] + cost[1].mT
        luck = (
            temperature
            * (heat + _TEMPERATURE_PER_PRICE * price)
            * prng.exponential(key, gain.shape)
        )
        worth = jnp.where(allowed, gain - price * cost + luck, -1e30)
        score, best = best_of(worth.reshape(count, -1), 1)
        keen = (score > 0) & (pairs[0] < len(slots))
        cost = keen * take(cost.reshape(count, -1), indices(count), best)
        bid = jnp.where(cost > 0, score / jnp.maximum(cost, 1), jnp.inf)
        queue = jnp.argsort(-bid)
        spent = jnp.zeros_like(cost).at[queue].set(jnp.cumsum(take(cost, queue)))
        chosen = keen & ((cost <= 0) | (spent <= left))
        left -= (cost * chosen).sum(dtype=jnp.int32)
        # Without its luck, which grows with the price and would drive it up without end.
        merit = take(gain.reshape(count, -1), indices(count), best) / jnp.maximum(cost, 1)
        outbid = jnp.where(keen & ~chosen, merit - price, 0).max().clip(0)
        trend = jnp.where((keen != chosen).any(), 1, jnp.where(left > 1, -1, 0))
        price = jnp.maximum(price + _PRICE_STEP * (trend * price + 2 * outbid), self.least_price)
        slot = jnp.stack(jnp.divmod(best, width))
        plan = layout.plan._replace(slots=exchange(slots, pairs, slot, chosen))
        return Layout(plan, left, price), slot, chosen

    def _one_side(self, pod: Array, mine: Array, theirs: Array) -> tuple[Array, Array]:
        """[pair, my slot, their slot]: whether theirs may replace mine, and the moves it adds."""
        stored = take(self.stored, pod)
        size = take(self.size, pod)
        blank = len(self.group) - 1
        group = take(self.group, mine)
        once, twice = any_and_several(group.T)
        beside = twice[:, None] | (once[:, None] & ~group)
        allowed = (beside[:, :, None] & take(self.foes, theirs)[:, None]) == 0
        allowed &= take(self.fits, theirs[:, None], size[:, :, None])
        allowed &= ~take(self.fixed, pod)[:, :, None]
        alike = size[:, :, None] == size[:, None]

        def lacking(sku: Array) -> Array:
            """[pair, slot, sku]: how many fewer than were stored that slot's compartment holds."""
            had, has = ((held[:, :, None] == sku[:, None]) * 1 for held in (stored, mine))
            return (alike[..., None] * (had - has)[:, None]).sum(2)

        leaves = (jnp.diagonal(lacking(mine), axis1=1, axis2=2) >= 0) & (mine != blank)
        returns = (lacking(theirs) > 0) & (theirs != blank)[:, None]
        return allowed, leaves[:, :, None].astype(jnp.int32) - returns


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class PairSwaps(WithKernels):
    """Scored by the affinity of pairs."""

    limits: Limits
    tables: Tables
    spread: Any  # [skus + 1] the scale of a SKU's affinities
    swap_steps: int = static()  # in one call of `improve`
    kernel_rounds: int = static()  # likewise, of the kernel

    def kernels(self) -> KernelUse:
        return KernelUse(pair_kernels.slot_swaps(*self.limits.stored.shape), beats_jax_on_cpu=True)

    def evaluate(self, layout: Layout) -> Array:
        if self.launch:
            return -pair_kernels.total(self.launch, self.tables, layout.plan.slots)
        return -self.tables.total(layout.plan.slots)

    def improve(self, key: Array, layout: Layout, temperature: Array) -> Layout:
        if self.launch:
            slots = layout.plan.slots
            limits = self.limits.for_kernel(layout)
            swaps = swap_arguments(
                self.tables, key, slots, temperature, self.kernel_rounds, self.spread, limits
            )
            written = pair_kernels.swap_slots(self.launch, self.tables, swaps)
            return Layout.from_kernel(Slotting(written["swaps.slots"], None), written)

        def step(key: Array, layout: Layout) -> Layout:
            keys = prng.split(key, 2)
            slots = layout.plan.slots
            pairs = self.limits.pairs(self.tables, keys[0], slots)
            pod = jnp.minimum(pairs, len(slots) - 1)
            held = take(slots, pod)
            gain = self.tables.at_margin(slots).swap_gains(pod, held.swapaxes(1, 2))
            gain = jnp.moveaxis(gain, 2, 0)
            heat = _heat(self.spread, held)
            return self.limits.choose(keys[1], layout, pairs, gain, heat, temperature)[0]

        return prng.repeat(self.swap_steps, step, key, layout)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class VisitSwaps(WithKernels):
    """Scored on the orders themselves."""

    limits: Limits
    visits: VisitOperators

    def kernels(self) -> KernelUse | None:
        return self.visits.kernels()

    def evaluate(self, layout: Layout) -> Array:
        return dataclasses.replace(self.visits, launch=self.launch).evaluate(layout.plan)

    def improve(self, key: Array, layout: Layout, temperature: Array) -> Layout:
        visits = self.visits
        if self.launch:
            plan = layout.plan
            limits = self.limits.for_kernel(layout)
            swaps = swap_arguments(
                visits.guide,
                key,
                plan.slots,
                temperature,
                visits.kernel_rounds,
                visits.spread,
                limits,
            )
            return Layout.from_kernel(
                *visit_kernels.swap_slots(self.launch, visits.orders, plan, swaps)
            )
        needs, strays, rows = visits.orders.reliance(layout.plan)

        def step(key: Array, state: tuple[Layout, Array]) -> tuple[Layout, Array]:
            layout, rows = state
            keys = prng.split(key, 2)
            slots = layout.plan.slots
            pairs = self.limits.pairs(visits.guide, keys[0], slots)
            pod = jnp.minimum(pairs, len(slots) - 1)
            held = take(slots, pod)
            gain = visits.orders.gains(held, take(needs, take(rows, pod)), strays)
            heat = _heat(visits.spread, held)
            layout, *swaps = self.limits.choose(keys[1], layout, pairs, gain, heat, temperature)
            return layout, exchange(rows, pairs, *swaps)

        layout = prng.repeat(visits.swap_steps, step, key, (layout, rows))[0]
        return layout._replace(plan=visits.orders.settled(layout.plan))


def _heat(spread: Array, held: Array) -> Array:
    mine, theirs = take(spread, held)
    return jnp.minimum(mine[:, :, None], theirs[:, None])
