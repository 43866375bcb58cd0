"""Grouping's operators, as the search core asks for them."""

import dataclasses
import functools
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.common.repairs import assign
from rmfs_gpu.problems.grouping import moves
from rmfs_gpu.problems.grouping.objective import Pods, per_sku
from rmfs_gpu.problems.grouping.recentring import recentre
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import compact, indices, static, take

_PART_SIZE = 6  # pods that a repair treats together; its work grows with the cube of this
_INHERITED_GROUPS = 6  # of the father's, on average; each takes SKUs from the mother's groups
_MOST_INHERITED_SHARE = 0.5  # of the father's groups, so that the child is no mere copy
_MUTATION_CHANCE = 0.3  # of aiming at any pod, and separately of a swap that is not forced
_EMPTY_POD_OFFSET = 0.9  # added to a sort key from 0 to 1; at 1, all empty pods would come last
_REPAIR_JITTER = 0.1  # times the spread of a part's gains, so that repeated repairs differ


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class GroupingOperators:
    """The operators on one individual, `pod` [skus], which gives each SKU's pod."""

    destroyers: ClassVar[tuple[str, ...]] = ("random", "worst", "centroid")
    repairers: ClassVar[tuple[str, ...]] = ("greedy", "regret")

    pods: Pods
    steps: int = static()  # rounds of trades in one call of `improve`
    recentrings: int = static()  # in one call of `improve`; 0 for small groups

    def evaluate(self, pod: Array) -> Array:
        scores = self.pods.centroid_scores(pod)
        return -self.pods.max_by_pod(pod, scores).sum()

    def cross(self, key: Array, mother: Array, father: Array) -> Array:
        """Some of the father's groups come over whole, into pods that are or become empty.

        Pod numbers mean nothing, so only whole groups are worth inheriting. If they do not fit, the
        child is the mother.
        """
        pods = self.pods
        count = len(pods.capacity)
        in_use = pods.sizes(father) > 0
        chance = jnp.minimum(_INHERITED_GROUPS / in_use.sum(), _MOST_INHERITED_SHARE)
        chosen = (prng.uniform(key, (count,)) < chance) & in_use
        moved = per_sku(chosen, father) & pods.real(father)
        sizes_left = pods.sizes(jnp.where(moved, count, mother))
        empty_pods = compact(sizes_left == 0, count)
        group_rank = per_sku(jnp.cumsum(chosen) - 1, father)
        child = jnp.where(moved, take(empty_pods, group_rank % count), mother)
        all_placed = (pods.real(child) == pods.real(mother)).all()
        within_capacity = (pods.sizes(child) <= pods.capacity).all()
        return jnp.where(all_placed & within_capacity, child, mother)

    def mutate(self, key: Array, pod: Array) -> Array:
        """A SKU goes to a similar SKU's pod, where it is likely to gain, or at times to any pod.

        It swaps with a SKU there if the pod is full, and at times if it is not.
        """
        keys = prng.split(key, 5)
        pods = self.pods
        sku = prng.below(keys[0], pods.real(pod).sum())
        partner = pods.partners[sku, prng.below(keys[1], pods.partners.shape[1])]
        to_any_pod, swap = prng.uniform(keys[2], (2,)) < _MUTATION_CHANCE
        target = jnp.where(to_any_pod, prng.below(keys[3], len(pods.capacity)), pod[partner])
        other = pods.argmax_by_pod(pod, prng.uniform(keys[4], pod.shape))[target]
        swap |= (pod == target).sum() >= pods.capacity[target]
        displaced = jnp.where(swap, other, len(pod))
        return pod.at[displaced].set(pod[sku], mode="drop").at[sku].set(target)

    def improve(self, key: Array, pod: Array, temperature: Array) -> Array:
        keys = prng.split(key, 5)
        pods = self.pods
        if self.recentrings:
            step = functools.partial(recentre, pods, temperature=temperature)
            pod = prng.repeat(self.recentrings, step, keys[4], pod)
        pod = moves.exchange_in_cycles(pods, keys[3], pod, temperature)
        pod = moves.start_group(pods, keys[0], pod, temperature)
        pod = moves.move_members(pods, keys[1], pod, temperature)
        step = functools.partial(moves.trade, pods, temperature=temperature)
        return prng.repeat(self.steps, step, keys[2], pod)

    def rebuild(
        self, key: Array, pod: Array, destroyer: Array, repairer: Array
    ) -> tuple[Any, Array]:
        """Take a SKU from every pod, and hand them out again within small sets of pods.

        The sets share no pod, so each one's gain is exact, and each can be accepted alone.
        """
        keys = prng.split(key, 4)
        pods = self.pods
        count = len(pods.capacity)
        sku_ids = indices(len(pod))
        centroid = jnp.minimum(per_sku(pods.centroids(pod), pod), len(pod) - 1)
        is_centroid = centroid == sku_ids
        regret = pods.similarity.max(1) - take(pods.similarity, sku_ids, centroid)
        at_random = prng.uniform(keys[0], pod.shape)
        worst_first = at_random * regret * ~is_centroid
        centroid_first = at_random + is_centroid * at_random
        priority = jnp.stack([at_random, worst_first, centroid_first])[destroyer]
        outgoing = moves.choose_outgoing(pods, keys[1], pod, priority)
        all_gains = pods.replacement_gains(pod, outgoing)
        # Empty pods come last, but for a few, which let a new group begin.
        is_empty = pods.sizes(pod) == 0
        order = jnp.argsort(prng.uniform(keys[2], (count,)) + _EMPTY_POD_OFFSET * is_empty)
        padded = jnp.pad(order, (0, -count % _PART_SIZE), constant_values=count)
        parts = padded.reshape(-1, _PART_SIZE)

        def repair(key: Array, part: Array) -> tuple[Array, Array]:
            real = jnp.minimum(part, count - 1)
            gains = take(all_gains, real[:, None], real).T  # [outgoing SKU, pod]
            relative = gains - gains.mean(0) - gains.mean(1, keepdims=True)
            jitter = _REPAIR_JITTER * relative.std() * prng.gumbel(key, gains.shape)
            by_regret = repairer == self.repairers.index("regret")
            choice = assign(relative + jitter, part < count, by_regret)
            return part[choice], gains[indices(_PART_SIZE), choice].sum() - gains.trace()

        target, gain = jax.vmap(repair)(prng.split(keys[3], len(parts)), parts)
        outgoing_by_part = jnp.append(outgoing, len(pod))[parts]
        return (outgoing_by_part, target.astype(jnp.int32)), gain

    def commit(self, pod: Array, change: Any, accepted: Array) -> Array:
        outgoing, target = change
        return pod.at[jnp.where(accepted[:, None], outgoing, len(pod))].set(target, mode="drop")

    def traits(self, pod: Array) -> Array:
        centroid = per_sku(self.pods.centroids(pod), pod)
        return jnp.where(self.pods.real(pod), centroid, -1)
