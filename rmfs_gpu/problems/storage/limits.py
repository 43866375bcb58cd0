"""The rules and the cap on moves, on the device.

The cap is hard. Besides, each move has a price, which rises while good swaps are turned away and
falls while moves are left over. So a weak move is undone, to make room for a better one.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.pair_matrices import top_of_rows, transposed
from rmfs_gpu.problems.common.order_sets import any_and_several
from rmfs_gpu.problems.common.pairing import Guide, choices, exchange, pair_pods
from rmfs_gpu.problems.storage.objective import FORBIDDEN, Layout, Loads
from rmfs_gpu.problems.storage.reference import Scope
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take
from rmfs_gpu.warehouse.slots import holdings

_HOMES = 8  # of the pods that hold a SKU today, at which a move back can be aimed
# pairing.cuh has the same three.
_RETURN_SHARE = 0.3  # of the pods with a moved SKU ask for a pod that it came from, at each step
_PRICE_STEP = 0.01  # the share by which the price rises or falls in a step
_TEMPERATURE_PER_PRICE = 0.3  # a price is a barrier to cross, so the temperature grows with it

_OUTBID_WEIGHT = 2  # speeds the price's rise towards the gain of the best swap turned away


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

    @classmethod
    def of(cls, scope: Scope, least_price: float, part: Any = np.s_[:, :]) -> "Limits":
        """For that `part` of the slots. A move must gain `least_price`, in the search's units."""
        rules = scope.rules
        stored = rules.stock.slots[part]
        holders = transposed(holdings(stored, len(rules.stock.skus)))
        tables = _by_sku(scope)
        if tables["room"] is not None:
            tables["room"] = np.broadcast_to(tables["room"][:, None], rules.size.shape)[part][:, 0]
        return cls(
            stored=with_blanks(stored, blank=len(rules.fits) - 1),
            homes=choices(top_of_rows(holders, _HOMES)[0], none=-1),
            fixed=scope.frozen[part],
            size=rules.size[part].astype(np.int32),
            least_price=np.float32(least_price),
            **tables,
        )

    def for_kernel(self, layout: Layout) -> dict[str, Any]:
        """`Limits` of limits.cuh."""
        return _with_cap(vars(self), layout) | {"choices": self.homes.shape[1]}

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
        slots = layout.slots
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
        slots = exchange(slots, pairs, slot, chosen)
        return Layout(slots, layout.visits, moves_left, price), slot, chosen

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


class SlotLimits(NamedTuple):
    """`Limits` by load and by slot, as list_rounds.cuh has them."""

    home: Any  # [slots] the compartment in which each load is today, or -1 if it is new
    compartment: Any  # [slots]
    fixed: Any  # [slots]
    by_sku: dict[str, Any]  # the other fields of `Limits`
    least_price: Any

    @classmethod
    def of(cls, scope: Scope, home: Ints, least_price: float) -> "SlotLimits":
        exists = scope.rules.stock.exists
        compartment = scope.rules.compartment[exists].astype(np.int32)
        parts = home.astype(np.int32), compartment, scope.frozen[exists], _by_sku(scope)
        return cls(*parts, np.float32(least_price))

    def for_kernel(self, loads: Loads) -> dict[str, Any]:
        fields = self._asdict()
        return _with_cap(fields.pop("by_sku") | fields, loads)


def with_blanks(slots: Ints, blank: int) -> Ints:
    """`slots` as the device has them, where an empty slot holds `blank` and not -1."""
    return np.where(slots < 0, blank, slots).astype(np.int32)


def _by_sku(scope: Scope) -> dict[str, Any]:
    rules = scope.rules
    return {
        "fits": rules.fits,
        "group": rules.group.astype(np.int32),
        "foes": rules.foes.astype(np.int32),
        "load": None if rules.weights is None else rules.weights.load.astype(np.int32),
        "room": None if rules.weights is None else rules.weights.room.astype(np.int32),
    }


def _with_cap(fields: dict[str, Any], individual: Layout | Loads) -> dict[str, Any]:
    """With `Cap` of pairing.cuh."""
    fields = dict(fields)
    cap = {
        "least_price": fields.pop("least_price"),
        "first_moves_left": individual.moves_left,
        "first_price": individual.price,
        "moves_left": (),
        "price": (),
    }
    return fields | {"sizes": fields["fits"].shape[1], "cap": cap}
