"""The instance on the device, and equation 1 as array code.

An individual is int32 [skus], each SKU's pod. A group's centroid is always its best member, so
that no move has to choose one. Pods may be empty. SKUs that are padding have the number of
pods as theirs, and come last.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search.arrays import indices, take

NOTHING = -1e30


def of_own(values: Array, pod: Array) -> Array:
    """[skus] from [pods]. Padding reads the last pod's."""
    return values.at[pod].get(mode="clip", wrap_negative_indices=False)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Pods:
    similarity: Any  # [member, centroid]
    transposed: Any  # [centroid, member]; XLA would otherwise make it anew at every step
    room: Any  # [pods]
    partners: Any  # [skus, few] SKUs worth joining

    def real(self, pod: Array) -> Array:
        return pod < len(self.room)

    def sizes(self, pod: Array) -> Array:
        return jnp.zeros_like(self.room).at[pod].add(1, mode="drop")

    def offers(self, centroid: Array) -> Array:
        """[member, centroid]. Where `leaders` found none, the column means nothing."""
        return take(self.transposed, jnp.minimum(centroid, len(self.transposed) - 1)).T

    def pull(self, pod: Array) -> Array:
        """[skus] what each SKU's group would earn with it as the centroid."""
        return jnp.where(pod[:, None] == pod, self.transposed, 0.0).sum(1)

    def earnings(self, pod: Array, pull: Array) -> Array:
        """[pods]"""
        best = jnp.full(len(self.room), NOTHING, jnp.float32).at[pod].max(pull, mode="drop")
        return jnp.where(best == NOTHING, 0.0, best)

    def leaders(self, pod: Array, urge: Array) -> Array:
        """[pods] each one's SKU with the strongest urge, or the number of SKUs if it is empty."""
        strongest = urge == of_own(self.earnings(pod, urge), pod)
        nobody = jnp.full(len(self.room), len(pod), jnp.int32)
        return nobody.at[pod].min(jnp.where(strongest, indices(len(pod)), len(pod)), mode="drop")

    def worth(self, pod: Array, loose: Array) -> Array:
        """[pod, loose]: what each loose SKU adds to each pod, over what it adds to its own.

        `loose` [pods] names a SKU of each pod, or the number of SKUs for a free slot.
        """
        skus = len(pod)
        pods = len(self.room)
        staying = pod.at[loose].set(pods, mode="drop")
        # For every SKU first, since whole rows are read far faster than cells.
        drawn = jnp.zeros((pods, skus), jnp.float32).at[staying].add(self.similarity, mode="drop")
        pull = take(drawn, jnp.minimum(staying, pods - 1), indices(skus))
        sku = jnp.minimum(loose, skus - 1)
        joining = jnp.full((pods, skus), NOTHING, jnp.float32)
        joining = joining.at[staying].max(pull[:, None] + self.transposed, mode="drop")
        cells = indices(pods)[:, None], sku
        as_member = take(joining, *cells)
        as_centroid = take(drawn, *cells) + take(self.similarity, sku, sku)
        without = self.earnings(staying, pull)[:, None]
        added = jnp.where(loose < skus, jnp.maximum(as_member, as_centroid) - without, 0.0)
        return added - added.diagonal()
