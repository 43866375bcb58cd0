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
from rmfs_gpu.planning.pod_visits.objective import FORBIDDEN, Slotting
from rmfs_gpu.planning.pod_visits.operators import VisitOperators, swap_spread
from rmfs_gpu.problems.common.order_sets import any_and_several
from rmfs_gpu.problems.common.pairing import Guide, exchange, pair_pods
from rmfs_gpu.problems.common.swap_kernels import swap_arguments
from rmfs_gpu.problems.replenishment import kernels as pair_kernels
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, static, take

# limits.cuh has the same three.
_RETURN_SHARE = 0.3  # of the pods with a moved SKU ask for a pod that it came from, at each step
_PRICE_STEP = 0.01  # the share by which the price rises or falls in a step
_TEMPERATURE_PER_PRICE = 0.3  # a price is a barrier to cross, so the temperature grows with it

_OUTBID_WEIGHT = 2  # speeds the price's rise towards the gain of the best swap turned away


class Layout(NamedTuple):
    """Re-slotting's individual."""

    plan: Slotting
    moves_left: Any
    price: Any  # of a move

    @classmethod
    def from_kernel(cls, plan: Slotting, written: dict[str, Array]) -> "Layout":
        """`plan`, with the moves left and the price from all that a swap kernel has written."""
        return cls(plan, written["swaps.limits.moves_left"], written["swaps.limits.price"])


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Limits:
    """As in `Rules`, but an empty slot is the last SKU and not -1."""

    stored: Any  # [pods, slots] as it stands today
    homes: Any  # [skus + 1, choices] pods that hold each SKU today, or -1
    fixed: Any  # [pods, slots]
    size: Any  # [pods, slots]
    fits: Any  # [skus + 1, sizes]
    group: Any  # [skus + 1]
    foes: Any  # [skus + 1]
    load: Any  # [skus + 1] a slot's weight, or None if pods have no limit
    room: Any  # [pods] that limit
    least_price: Any  # of a move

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
        """Disjoint pairs of pods [2, pairs] for `slots` [pods, slots], as from `pair_pods`.

        Some pods meet the home of a SKU that has moved in, or no move would ever be undone.
        """
        keys = prng.split(key, 4)
        pods = len(slots)
        blank = len(self.group) - 1
        moved_in = (slots[:, :, None] != self.stored[:, None]).all(2) & (slots != blank)
        draw, slot = best_of(moved_in * prng.uniform(keys[0], slots.shape), 1)
        sku = take(slots, indices(pods), slot)
        home = take(self.homes, sku, prng.below(keys[1], self.homes.shape[1], (pods,)))
        returning = (draw > 0) & (prng.uniform(keys[2], (pods,)) < _RETURN_SHARE)
        return pair_pods(guide, keys[3], slots, jnp.where(returning, home, -1))

    def choose(
        self,
        key: Array,
        layout: Layout,
        pairs: Array,
        gain: Array,
        spread: Array,
        temperature: Array,
    ) -> tuple[Layout, Array, Array]:
        """Each pair bids for moves with its best swap, and the highest bids within the cap win.

        Args:
            key: For the Metropolis test.
            layout: Before the swaps.
            pairs: [2, pairs] pods, padded with the pod count.
            gain: [pairs, slots, slots] of each swap, before the price of its moves.
            spread: [pairs, slots, slots] scales the temperature for each swap.
            temperature: Of the annealing.

        Returns:
            The layout afterwards, the slots [2, pairs] of each pair's best swap, and which pairs
            [pairs] made it.
        """
        slots = layout.plan.slots
        price = layout.price
        pod = jnp.minimum(pairs, len(slots) - 1)
        count, width, _ = gain.shape
        held = take(slots, pod)
        allowed, moves = jax.vmap(self._one_side)(pod, held, held[::-1])
        allowed = allowed[0] & allowed[1].mT
        moves = moves[0] + moves[1].mT
        swap_temperature = temperature * (spread + _TEMPERATURE_PER_PRICE * price)
        tolerance = swap_temperature * prng.exponential(key, gain.shape)
        scores = jnp.where(allowed, gain - price * moves + tolerance, FORBIDDEN)
        score, best = best_of(scores.reshape(count, -1), 1)
        proposed = (score > 0) & (pairs[0] < len(slots))
        added_moves = proposed * take(moves.reshape(count, -1), indices(count), best)

        # Swaps that add no move head the queue, so that the moves they give back can be spent.
        bid = jnp.where(added_moves > 0, score / jnp.maximum(added_moves, 1), jnp.inf)
        queue = jnp.argsort(-bid)
        spent = jnp.zeros_like(added_moves).at[queue].set(jnp.cumsum(take(added_moves, queue)))
        chosen = proposed & ((added_moves <= 0) | (spent <= layout.moves_left))
        moves_left = layout.moves_left - (added_moves * chosen).sum(dtype=jnp.int32)

        # Without the tolerance, which grows with the price and would drive it up without end.
        best_gain = take(gain.reshape(count, -1), indices(count), best)
        gain_per_move = best_gain / jnp.maximum(added_moves, 1)
        outbid = jnp.where(proposed & ~chosen, gain_per_move - price, 0).max().clip(0)
        any_refused = (proposed != chosen).any()
        trend = jnp.where(any_refused, 1, jnp.where(moves_left > 1, -1, 0))
        price_change = _PRICE_STEP * (trend * price + _OUTBID_WEIGHT * outbid)
        price = jnp.maximum(price + price_change, self.least_price)

        slot = jnp.stack(jnp.divmod(best, width))
        plan = layout.plan._replace(slots=exchange(slots, pairs, slot, chosen))
        return Layout(plan, moves_left, price), slot, chosen

    def _one_side(self, pod: Array, held: Array, incoming: Array) -> tuple[Array, Array]:
        """Whether each `incoming` SKU may replace each one `held` in `pod`, and the moves it adds.

        `pod` is [pairs], the SKUs are [pairs, slots], and both results are [pairs, held, incoming].
        """
        stored = take(self.stored, pod)
        size = take(self.size, pod)
        blank = len(self.group) - 1
        group = take(self.group, held)
        once, twice = any_and_several(group.T)
        groups_beside = twice[:, None] | (once[:, None] & ~group)  # in the pod's other slots
        allowed = (groups_beside[:, :, None] & take(self.foes, incoming)[:, None]) == 0
        allowed &= take(self.fits, incoming[:, None], size[:, :, None])
        allowed &= ~take(self.fixed, pod)[:, :, None]
        if self.load is not None:
            load = take(self.load, held)
            spare = take(self.room, pod)[:, None] - load.sum(1, keepdims=True) + load
            allowed &= take(self.load, incoming)[:, None] <= spare[:, :, None]
        same_size = size[:, :, None] == size[:, None]

        def lacking(sku: Array) -> Array:
            """[pair, slot, sku]: how many fewer than were stored that slot's compartment holds."""
            had = (stored[:, :, None] == sku[:, None]) * 1
            has = (held[:, :, None] == sku[:, None]) * 1
            return (same_size[..., None] * (had - has)[:, None]).sum(2)

        leaves_home = (jnp.diagonal(lacking(held), axis1=1, axis2=2) >= 0) & (held != blank)
        returns_home = (lacking(incoming) > 0) & (incoming != blank)[:, None]
        return allowed, leaves_home[:, :, None].astype(jnp.int32) - returns_home


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class PairSwaps(WithKernels):
    """Swaps between paired pods within the limits, scored by the affinity of pairs."""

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
            spread = swap_spread(self.spread, held)
            return self.limits.choose(keys[1], layout, pairs, gain, spread, temperature)[0]

        return prng.repeat(self.swap_steps, step, key, layout)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class VisitSwaps(WithKernels):
    """Swaps between paired pods within the limits, scored on the orders themselves."""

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
            plan, written = visit_kernels.swap_slots(self.launch, visits.orders, plan, swaps)
            return Layout.from_kernel(plan, written)
        needs, strays, rows = visits.orders.reliance(layout.plan)

        def step(key: Array, state: tuple[Layout, Array]) -> tuple[Layout, Array]:
            layout, rows = state
            keys = prng.split(key, 2)
            slots = layout.plan.slots
            pairs = self.limits.pairs(visits.guide, keys[0], slots)
            pod = jnp.minimum(pairs, len(slots) - 1)
            held = take(slots, pod)
            gain = visits.orders.gains(pod, held, take(needs, take(rows, pod)), strays)
            spread = swap_spread(visits.spread, held)
            layout, slot, chosen = self.limits.choose(
                keys[1], layout, pairs, gain, spread, temperature
            )
            return layout, exchange(rows, pairs, slot, chosen)

        layout = prng.repeat(visits.swap_steps, step, key, (layout, rows))[0]
        return layout._replace(plan=visits.orders.settled(layout.plan))
