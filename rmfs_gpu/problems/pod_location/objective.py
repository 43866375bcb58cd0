"""The instance on the device, and equation 7 as array code.

An individual is int32 [pods], each pod's location. Pod number `pods` stands for no pod: it has no
heat and no flow. Flows and distances are split into a symmetric term and, only if both are
asymmetric, an antisymmetric one, since the mixed terms cancel.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.pod_location.axes import Axes
from rmfs_gpu.search.arrays import indices, take

_CACHED = 8192  # legs that are read at once
_LOCATIONS_A_PROPOSAL = 16  # with fewer, more of a step's swaps would undo each other's gains
_MOST_PROPOSALS = 48  # settling how they bear on each other grows with their square
_TRY_BLOCK = 16  # a proposal's tries are a multiple of this, so that they fill vectors
_TRIES = 4  # for each location in a step


def product(left: Array, right: Array) -> Array:
    """`left.T @ right`, summed over terms, in full float32: a GPU would round to TF32."""
    return jnp.einsum("tkp,tkl->pl", left, right, precision="highest")


class Links(NamedTuple):
    """Each related pair of pods once."""

    first: Any
    second: Any
    flow: Any  # 0 for padding


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Travel:
    """The instance's arrays. In every method, `at` [pods] is an individual."""

    heat: Any  # [pods + 1] how often each is fetched
    mass: Any  # [pods + 1] about how much a pod's place matters
    near: Any  # [locations] the distance to a station
    flow: Any  # [terms, pods + 1, pods + 1]
    distance: Any  # [terms, locations, locations]
    neighbours: Any  # [locations, few] other locations, more of them near than far
    mirrors: Any  # [few, locations] permutations that change no cost
    real_pods: Any  # the others are padding, with no heat or flow
    real_locations: Any  # the others are padding, and their own only neighbours
    links: Links | None  # on a large floor with one term
    axes: Axes | None  # on a rectilinear floor with one term

    @property
    def pods(self) -> int:
        return len(self.heat) - 1

    @property
    def columns(self) -> int:
        """Of the table that `cost_table` makes."""
        return len((self.axes or self).near)

    @property
    def step_shape(self) -> tuple[int, int]:
        """The swaps that a step of annealing proposes, and those that it tries for each."""
        locations = len(self.near)
        proposals = min(max(locations // _LOCATIONS_A_PROPOSAL, 1), _MOST_PROPOSALS)
        return proposals, _TRY_BLOCK * -(-_TRIES * locations // (_TRY_BLOCK * proposals))

    def cost(self, at: Array) -> Array:
        """Loaded and empty travel together."""
        if self.links is not None:
            return self.costs(at[None])[0]
        between = self.distance_rows(at).at[:, :, at].get(mode="promise_in_bounds")
        empty = jnp.sum(self.flow[:, :-1, :-1] * between, 2).sum() / 2
        return empty + jnp.sum(self.heat[:-1] * take(self.near, at))

    def costs(self, population: Array) -> Array:
        """With individuals on the last axis, a link's two pods are each one contiguous read."""
        if self.links is None:
            return jax.vmap(self.cost)(population)
        at = population.T
        row = at * len(self.near)

        def trips(links: Links) -> Array:
            legs = take(self.distance.ravel(), take(row, links.first) + take(at, links.second))
            return jnp.matmul(links.flow, legs, precision="highest")

        chunk = math.gcd(len(self.links.flow), 1 << (_CACHED // len(population)).bit_length())
        empty = jax.lax.map(trips, Links(*(part.reshape(-1, chunk) for part in self.links)))
        return jnp.sum(empty, 0) + jnp.sum(self.heat[:-1] * take(self.near, population), 1)

    def cost_table(self, at: Array) -> Array:
        """[columns, pods + 1]: each pod's cost anywhere, while the others stay. See `read`."""
        loaded: Array = (self.axes or self).near[:, None] * self.heat
        return loaded + product(self.column_rows(at), self.flow[:, :-1])

    def read(self, table: Array, location: Array, entry: Array) -> Array:
        """`table[location, entry]`, from a table [columns, entries]."""
        if self.axes is None:
            return take(table, location, entry)
        x, y = (take(table, take(column, location), entry) for column in self.axes.column)
        return x + y

    def column_rows(self, location: Array) -> Array:
        """`distance_rows`, in columns."""
        if self.axes is None:
            return self.distance_rows(location)
        return take(self.axes.basis, location)[None]

    def occupants(self, at: Array) -> Array:
        """[locations] the pod on each, or `pods` where there is none."""
        nobody = jnp.full(len(self.near), self.pods, jnp.int32)
        return nobody.at[at].set(indices(self.pods), unique_indices=True)

    def flow_rows(self, pod: Array) -> Array:
        """[terms, ..., pods + 1] the flows of `pod` [...]."""
        return jax.vmap(take, (0, None))(self.flow, pod)

    def distance_rows(self, location: Array) -> Array:
        """[terms, ..., locations] the distances from `location` [...]."""
        return jax.vmap(take, (0, None))(self.distance, location)

    def neighbour(self, location: Array, draw: Array) -> Array:
        """Another location for each `location`, most often a near one, from random bits."""
        return take(self.neighbours, location, (draw % self.neighbours.shape[1]).astype(jnp.int32))
