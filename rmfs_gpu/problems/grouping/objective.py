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
    room: Any  # [pods]
    partners: Any  # [skus, few] SKUs worth joining

    def real(self, pod: Array) -> Array:
        return pod < len(self.room)

    def sizes(self, pod: Array) -> Array:
        return jnp.zeros_like(self.room).at[pod].add(1, mode="drop")

    def pull(self, pod: Array) -> Array:
        """[skus] what each SKU's group would earn with it as the centroid."""
        return jnp.where(pod[:, None] == pod, self.similarity, 0.0).sum(0)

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
        skus, pods = len(pod), len(self.room)
        staying = pod.at[loose].set(pods, mode="drop")
        pull, sku = self.pull(staying), jnp.minimum(loose, skus - 1)
        as_member = jnp.full((pods, pods), NOTHING, jnp.float32)
        as_member = as_member.at[staying].max(
            pull[:, None] + take(self.similarity, sku).T, mode="drop"
        )
        as_centroid = jnp.broadcast_to(take(self.similarity, sku, sku), (pods, pods))
        as_centroid = as_centroid.at[staying].add(self.similarity[:, sku], mode="drop")
        without = self.earnings(staying, pull)[:, None]
        added = jnp.where(loose < skus, jnp.maximum(as_member, as_centroid) - without, 0.0)
        return added - added.diagonal()
