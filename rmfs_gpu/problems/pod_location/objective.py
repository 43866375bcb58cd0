"""The instance on the device, and equation 7 as array code.

An individual is int32 [pods], each pod's location. Pod number `pods` stands for no pod: it has no
heat and no flow. Flows and distances are split into a symmetric term and, only if both are
asymmetric, an antisymmetric one, since the mixed terms cancel.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search.arrays import indices, take


def product(left: Array, right: Array) -> Array:
    """`left.T @ right`, summed over terms, in full float32: a GPU would round to TF32."""
    return jnp.einsum("tkp,tkl->pl", left, right, precision="highest")


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Travel:
    heat: Any  # [pods + 1]
    near: Any  # [locations]
    flow: Any  # [terms, pods + 1, pods + 1]
    distance: Any  # [terms, locations, locations]
    neighbours: Any  # [locations, few] other locations, more of them near than far
    real_pods: Any  # the others are padding, with no heat or flow
    real_locations: Any  # the others are padding, and their own only neighbours

    @property
    def pods(self) -> int:
        return len(self.heat) - 1

    def cost(self, at: Array) -> Array:
        between = self.distance_rows(at).at[:, :, at].get(mode="promise_in_bounds")
        empty = jnp.sum(self.flow[:, :-1, :-1] * between, 2).sum() / 2
        return empty + jnp.sum(self.heat[:-1] * take(self.near, at))

    def everywhere(self, at: Array) -> Array:
        """[pods + 1, locations]: each pod's cost at each location, while the others stay."""
        loaded: Array = self.heat[:, None] * self.near
        return loaded + product(self.flow[:, :-1], self.distance_rows(at))

    def occupants(self, at: Array) -> Array:
        nobody = jnp.full(len(self.near), self.pods, jnp.int32)
        return nobody.at[at].set(indices(self.pods), unique_indices=True)

    def flow_rows(self, pod: Array) -> Array:
        return jax.vmap(take, (0, None))(self.flow, pod)

    def distance_rows(self, location: Array) -> Array:
        return jax.vmap(take, (0, None))(self.distance, location)

    def neighbour(self, location: Array, draw: Array) -> Array:
        return take(self.neighbours, location, (draw % self.neighbours.shape[1]).astype(jnp.int32))
