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
from rmfs_gpu.search.sums import sum_by_index

EXCLUDED = -1e30  # the score of what must not be chosen; finite, so that sums of it stay numbers


def per_sku(values: Array, pod: Array) -> Array:
    """[skus] the value of each SKU's `pod`, from `values` [pods]. Padding reads the last pod's."""
    return values.at[pod].get(mode="clip", wrap_negative_indices=False)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Pods:
    """The instance's arrays. In every method, `pod` [skus] is an individual."""

    similarity: Any  # [member, centroid]
    transposed: Any  # [centroid, member]; XLA would otherwise make it anew at every step
    capacity: Any  # [pods]
    partners: Any  # [skus, few] the SKUs to which each is most similar

    def real(self, pod: Array) -> Array:
        """[skus] false for padding."""
        return pod < len(self.capacity)

    def sizes(self, pod: Array) -> Array:
        """[pods] the number of SKUs in each."""
        return jnp.zeros_like(self.capacity).at[pod].add(1, mode="drop")

    def similarity_to(self, centroid: Array) -> Array:
        """[skus, pods] to each pod's `centroid` [pods]. An empty pod's column means nothing."""
        return take(self.transposed, jnp.minimum(centroid, len(self.transposed) - 1)).T

    def centroid_scores(self, pod: Array) -> Array:
        """[skus] what each SKU's group would earn with it as the centroid."""
        return jnp.where(pod[:, None] == pod, self.transposed, 0.0).sum(1)

    def centroids(self, pod: Array) -> Array:
        """[pods] each one's best centroid, or the number of SKUs if it is empty."""
        return self.argmax_by_pod(pod, self.centroid_scores(pod))

    def max_by_pod(self, pod: Array, score: Array) -> Array:
        """[pods] the highest `score` [skus] in each, or 0 if it is empty."""
        best = jnp.full(len(self.capacity), EXCLUDED, jnp.float32).at[pod].max(score, mode="drop")
        return jnp.where(best == EXCLUDED, 0.0, best)

    def argmax_by_pod(self, pod: Array, score: Array) -> Array:
        """[pods] each one's SKU with the highest `score` [skus], or the number of SKUs if empty."""
        skus = len(pod)
        is_best = score == per_sku(self.max_by_pod(pod, score), pod)
        no_sku = jnp.full(len(self.capacity), skus, jnp.int32)
        return no_sku.at[pod].min(jnp.where(is_best, indices(skus), skus), mode="drop")

    def replacement_gains(self, pod: Array, outgoing: Array) -> Array:
        """[pod, outgoing]: what each outgoing SKU adds to each pod, over what it adds to its own.

        `outgoing` [pods] names the SKU that leaves each pod, or the number of SKUs for a free slot.
        Each pod is scored with the best centroid that it would then have.
        """
        skus = len(pod)
        pods = len(self.capacity)
        staying = pod.at[outgoing].set(pods, mode="drop")
        # [pods, skus] for every SKU first, since whole rows are read far faster than cells.
        totals = sum_by_index(self.similarity, staying, pods)
        scores = take(totals, jnp.minimum(staying, pods - 1), indices(skus))
        sku = jnp.minimum(outgoing, skus - 1)
        joining = jnp.full((pods, skus), EXCLUDED, jnp.float32)
        joining = joining.at[staying].max(scores[:, None] + self.transposed, mode="drop")
        cells = indices(pods)[:, None], sku
        as_member = take(joining, *cells)
        as_centroid = take(totals, *cells) + take(self.similarity, sku, sku)
        without = self.max_by_pod(staying, scores)[:, None]
        added = jnp.where(outgoing < skus, jnp.maximum(as_member, as_centroid) - without, 0.0)
        return added - added.diagonal()
