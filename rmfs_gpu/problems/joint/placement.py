"""Where pods stand, given their visits: distance, aisle workload and its penalty."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, take

_SWAPS = 8  # the most that one call of `place` makes in each placement
_TRIES = 96  # random swaps, of which the best is made; more find a better one, and take longer
_NEARBY_PER_AISLE = 2  # times the aisles: how many places up or down a nearby try may go
_LEAST_GAIN = 1e-6  # a swap that gains less may owe it to rounding
_FULL_AISLE_SURCHARGE = 0.5  # in mean distances; it steers visits from an aisle at a hard limit


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Aisles:
    """The floor, with its locations renumbered from the nearest to the farthest.

    In the methods, `visits` and `location` are [pods], and `loads` has aisles on its first axis.
    """

    near: Any  # [locations] distance to a station, ascending
    aisle: Any  # [locations]
    by_aisle: Any  # [locations] grouped by aisle, nearest first
    aisle_start: Any  # [aisles] into `by_aisle`
    in_turns: Any  # [locations] the nearest of every aisle, then the second nearest, and so on
    limit: Any  # [most visits + 1] the highest load that an aisle may have, by total visits
    delta: Any
    breach: Any  # the cost of breaking a hard limit, above that of any solution; else 0

    def loads(self, visits: Array, location: Array) -> Array:
        """[aisles] the visits to each aisle's pods."""
        return jnp.zeros_like(self.aisle_start).at[take(self.aisle, location)].add(visits)

    def excess(self, loads: Array) -> Array:
        """How far each load is above the limit for their total."""
        return jnp.maximum(loads - take(self.limit, loads.sum(0)), 0)

    def penalty(self, loads: Array) -> Array:
        """Equation 13. Under a hard limit it grows with the excess, to lead the search back."""
        excess = self.excess(loads).sum(0)
        published = jnp.where(excess > 0, self.delta * (loads.max(0) - loads.min(0)), 0.0)
        return jnp.where(self.breach > 0, self.breach * excess, published)

    def cost(self, visits: Array, location: Array) -> Array:
        """Equation 1: the distance of all visits, plus the penalty."""
        distance = (visits * take(self.near, location)).sum()
        return distance + self.penalty(self.loads(visits, location))

    def price(self, visits: Array, location: Array) -> Array:
        """[pods] what one more visit to each pod costs, the penalty's slope included."""
        loads = self.loads(visits, location)
        over = self.excess(loads) > 0
        range_slope = (loads == loads.max()) * 1.0 - (loads == loads.min())
        soft_slope = over.any() * self.delta * range_slope
        full = loads >= take(self.limit, loads.sum())
        hard_slope = self.near.mean() * (over + _FULL_AISLE_SURCHARGE * full)
        slope = jnp.where(self.breach > 0, hard_slope, soft_slope)
        price: Array = take(self.near, location) + take(slope, take(self.aisle, location))
        return price

    def place(self, key: Array, visits: Array, location: Array) -> Array:
        """The best of three placements, each improved by swaps on the penalised cost.

        They are: busiest to nearest; decentralised (section 4.4), where the aisles take turns; and
        the present one, sorted within each aisle.
        """
        busiest = jnp.lexsort((location, -visits))
        aisle = take(self.aisle, take(location, busiest))
        in_aisle = aisle[:, None] == indices(len(self.aisle_start))  # [pods, aisles]
        so_far = jnp.cumsum(in_aisle, axis=0, dtype=jnp.int32)
        rank_in_aisle = take(so_far, indices(len(aisle)), aisle) - 1
        resorted = take(self.by_aisle, take(self.aisle_start, aisle) + rank_in_aisle)
        options = jnp.stack([resorted, indices(len(visits)), self.in_turns[: len(visits)]])
        ranked = take(visits, busiest)
        options = jax.vmap(self._swapped, (0, None, 0))(prng.split(key, 3), ranked, options)
        best = jax.vmap(self.cost, (None, 0))(ranked, options).argmin()
        return location.at[busiest].set(options[best], unique_indices=True)

    def _swapped(self, key: Array, visits: Array, location: Array) -> Array:
        """`visits` descends. Half the tries go to a location about as near, to even out loads."""
        count = len(self.near)
        aisles = indices(len(self.aisle_start))[:, None]

        def swap(key: Array, location: Array) -> Array:
            keys = prng.split(key, 2)
            pod = prng.below(keys[0], (visits > 0).sum(), (_TRIES,))
            here = take(location, pod)
            offset = 2 * prng.uniform(keys[1], (_TRIES,)) - 1
            reach = jnp.where(indices(_TRIES) % 2, count, _NEARBY_PER_AISLE * len(aisles))
            there = (here + jnp.round(offset * reach).astype(jnp.int32)) % count
            traffic = jnp.zeros(count, jnp.int32).at[location].set(visits)
            shifted = take(visits, pod) - take(traffic, there)
            loads = self.loads(visits, location)
            # [aisles, tries]: 1 for the aisle that the pod enters, and -1 for the one it leaves.
            direction = (aisles == take(self.aisle, there)) * 1 - (aisles == take(self.aisle, here))
            penalty_saved = self.penalty(loads) - self.penalty(loads[:, None] + shifted * direction)
            distance_saved = shifted * (take(self.near, here) - take(self.near, there))
            gain, best = best_of(penalty_saved + distance_saved, 0)
            swapped = jnp.where(location == there[best], here[best], location)
            return jnp.where(gain > _LEAST_GAIN, swapped.at[pod[best]].set(there[best]), location)

        return prng.repeat(_SWAPS, swap, key, location)
