"""Grouping's operators, as the search core asks for them."""

import dataclasses
import functools
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.kernel_use import KernelUse, WithKernels
from rmfs_gpu.problems.common.auction_kernel import auctioneer
from rmfs_gpu.problems.common.repairs import assign
from rmfs_gpu.problems.grouping import kernels, moves
from rmfs_gpu.problems.grouping.objective import Pods, of_own
from rmfs_gpu.problems.grouping.recentring import recentre
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import compact, indices, static, take

_PART = 6  # pods that a repair treats together
_INHERITED = 6  # of the father's groups, on average and at most half of them


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class GroupingOperators(WithKernels):
    destroyers: ClassVar[tuple[str, ...]] = ("random", "worst", "centroid")
    repairers: ClassVar[tuple[str, ...]] = ("greedy", "regret")

    pods: Pods
    steps: int = static()  # in one call of `improve`
    recentrings: int = static()  # likewise; 0 for small groups

    def evaluate(self, pod: Array) -> Array:
        pull = kernels.pull(self.launch, self.pods, pod) if self.launch else self.pods.pull(pod)
        return -self.pods.earnings(pod, pull).sum()

    def cross(self, key: Array, mother: Array, father: Array) -> Array:
        """Some of the father's groups come over whole, into pods that are or become empty."""
        pods = self.pods
        count = len(self.pods.room)
        chance = jnp.minimum(_INHERITED / (pods.sizes(father) > 0).sum(), 0.5)
        chosen = (prng.uniform(key, (count,)) < chance) & (pods.sizes(father) > 0)
        moved = of_own(chosen, father) & pods.real(father)
        empty = compact(pods.sizes(jnp.where(moved, count, mother)) == 0, count)
        child = jnp.where(
            moved, take(empty, of_own(jnp.cumsum(chosen) - 1, father) % count), mother
        )
        fits = (pods.real(child) == pods.real(mother)).all() & (
            pods.sizes(child) <= pods.room
        ).all()
        return jnp.where(fits, child, mother)

    def mutate(self, key: Array, pod: Array) -> Array:
        """A SKU goes to a partner's pod or to any, in place of another if needed, or by chance."""
        keys = prng.split(key, 5)
        pods = self.pods
        sku = prng.below(keys[0], pods.real(pod).sum())
        partner = pods.partners[sku, prng.below(keys[1], pods.partners.shape[1])]
        blind, swap = prng.uniform(keys[2], (2,)) < 0.3
        target = jnp.where(blind, prng.below(keys[3], len(pods.room)), pod[partner])
        other = pods.leaders(pod, prng.uniform(keys[4], pod.shape))[target]
        swap |= (pod == target).sum() >= pods.room[target]
        return (
            pod.at[jnp.where(swap, other, len(pod))].set(pod[sku], mode="drop").at[sku].set(target)
        )

    def improve(self, key: Array, pod: Array, temperature: Array) -> Array:
        keys = prng.split(key, 5)
        pods = self.pods
        if self.recentrings:
            step = functools.partial(recentre, pods, temperature=temperature)
            pod = prng.repeat(self.recentrings, step, keys[4], pod)
        pod = moves.pass_round(pods, auctioneer(self.launch), keys[3], pod, temperature)
        pod = moves.found(pods, keys[0], pod, temperature)
        pod = moves.flock(pods, keys[1], pod, temperature)
        step = functools.partial(moves.trade, pods, temperature=temperature)
        return prng.repeat(self.steps, step, keys[2], pod)

    def rebuild(
        self, key: Array, pod: Array, destroyer: Array, repairer: Array
    ) -> tuple[Any, Array]:
        """Take a SKU from every pod, and hand them out again within small sets of pods."""
        keys = prng.split(key, 4)
        pods = self.pods
        count = len(self.pods.room)
        centroid = jnp.minimum(of_own(pods.leaders(pod, pods.pull(pod)), pod), len(pod) - 1)
        leads = centroid == indices(len(pod))
        own = indices(len(pod))
        regret = pods.similarity.max(1) - take(pods.similarity, own, centroid)
        luck = prng.uniform(keys[0], pod.shape)
        urge = jnp.stack([luck, luck * regret * ~leads, luck + leads * luck])[destroyer]
        loose = moves.loosen(pods, keys[1], pod, urge)
        worth = pods.worth(pod, loose)
        # Empty pods come last, but for a few, which let a new group begin.
        order = jnp.argsort(prng.uniform(keys[2], (count,)) + 0.9 * (pods.sizes(pod) == 0))
        parts = jnp.pad(order, (0, -count % _PART), constant_values=count).reshape(-1, _PART)

        def repair(key: Array, part: Array) -> tuple[Array, Array]:
            real = jnp.minimum(part, count - 1)
            offers = take(worth, real[:, None], real).T  # [loose SKU, pod]
            relative = offers - offers.mean(0) - offers.mean(1, keepdims=True)
            jitter = 0.1 * relative.std() * prng.gumbel(key, offers.shape)
            choice = assign(relative + jitter, part < count, repairer == 1)
            return part[choice], offers[indices(_PART), choice].sum() - offers.trace()

        target, gain = jax.vmap(repair)(prng.split(keys[3], len(parts)), parts)
        return (jnp.append(loose, len(pod))[parts], target.astype(jnp.int32)), gain

    def commit(self, pod: Array, change: Any, accepted: Array) -> Array:
        loose, target = change
        return pod.at[jnp.where(accepted[:, None], loose, len(pod))].set(target, mode="drop")

    def kernels(self) -> KernelUse:
        return KernelUse()

    def traits(self, pod: Array) -> Array:
        centroid = of_own(self.pods.leaders(pod, self.pods.pull(pod)), pod)
        return jnp.where(self.pods.real(pod), centroid, -1)
