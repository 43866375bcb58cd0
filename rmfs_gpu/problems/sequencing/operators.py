"""Sequencing's operators, as the search core asks for them."""

import dataclasses
import functools
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.kernel_use import KernelUse, WithKernels
from rmfs_gpu.problems.sequencing import exchanges, kernels, moves
from rmfs_gpu.problems.sequencing.objective import Instance, Timeline, by_order, cost, visits
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import indices, static

_INHERITED_PAIRS = 4  # of the father's; each costs two orders the visits that they shared
_ORDERS_PER_PART = 4  # with more parts, most would clash


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class SequencingOperators(WithKernels):
    """The operators on one individual, a `Timeline`."""

    destroyers: ClassVar[tuple[str, ...]] = exchanges.KINDS
    repairers: ClassVar[tuple[str, ...]] = ("same_pod", "any_pod")

    instance: Instance
    settings: kernels.Settings
    steps: int = static()  # rounds of array code in one call of `improve`
    longest: int = static()  # no order has more lines
    # Array code leaves out the padding beyond so many lines and orders.
    used: tuple[int, ...] = static()

    def __post_init__(self) -> None:
        if self.launch:  # kernels skip it by themselves, and all sizes then share one program
            object.__setattr__(self, "used", ())

    def evaluate(self, timeline: Timeline) -> Array:
        if self.launch:
            counts = kernels.count_visits(self.launch, self.instance, timeline)
        else:
            pods = len(self.instance.first_held) - 1
            counts = jnp.diff(visits(*self._cut(timeline)).first[:-1:pods])
        return cost(self.instance, timeline, counts)

    def improve(self, key: Array, timeline: Timeline, temperature: Array) -> Timeline:
        if self.launch:
            return kernels.anneal(
                self.launch, self.instance, key, timeline, temperature, self.settings, self.longest
            )
        instance, cut = self._cut(timeline)
        step = functools.partial(
            moves.anneal_round, instance, temperature=temperature, parts=self._parts
        )
        cut, _ = prng.repeat(self.steps, step, key, (cut, visits(instance, cut)))
        return _restored(cut, timeline)

    def cross(self, key: Array, mother: Timeline, father: Timeline) -> Timeline:
        """A few orders are followed by the order that follows them in the father."""
        keys = prng.split(key, 2)
        cells = self._random_cells(keys[0], mother, _INHERITED_PAIRS)
        leader = father.order.ravel()[cells]
        follower = self.traits(father)[leader]
        cell_of = by_order(mother, indices(mother.order.size).reshape(mother.order.shape))
        has_next = (follower >= 0) & (self.traits(mother)[leader] >= 0)
        target = jnp.where(has_next, cell_of[leader] + 1, cell_of[follower])
        return exchanges.swapped(self.instance, mother, keys[1], cell_of[follower], target)

    def mutate(self, key: Array, timeline: Timeline) -> Timeline:
        """Two random orders swap."""
        keys = prng.split(key, 2)
        one, other = self._random_cells(keys[0], timeline, 2)[:, None]
        return exchanges.swapped(self.instance, timeline, keys[1], one, other)

    def rebuild(
        self, key: Array, timeline: Timeline, destroyer: Array, repairer: Array
    ) -> tuple[moves.Change, Array]:
        """Exchanges of one kind take orders from their visits, and their lines then seek others."""
        instance, cut = self._cut(timeline)
        kind = jnp.full(self._parts, destroyer)
        any_pod = repairer == self.repairers.index("any_pod")
        return moves.changed(instance, cut, visits(instance, cut), key, kind, any_pod)

    def commit(self, timeline: Timeline, change: moves.Change, accepted: Array) -> Timeline:
        return _restored(moves.committed(*self._cut(timeline), change, accepted), timeline)

    def kernels(self) -> KernelUse:
        return KernelUse(kernels.order_moves(len(self.instance.shares)), beats_jax_on_cpu=True)

    def traits(self, timeline: Timeline) -> Array:
        """The order that follows each, or -1."""
        following = jnp.roll(timeline.order, -1, axis=1).at[:, -1].set(-1)
        return by_order(timeline, following, -1)

    @property
    def _parts(self) -> int:
        orders = self.used[1] if self.used else len(self.instance.latest)
        return orders // _ORDERS_PER_PART

    def _cut(self, timeline: Timeline) -> tuple[Instance, Timeline]:
        lines = slice(self.used[0] if self.used else None)
        instance = self.instance
        return (
            instance._replace(
                line_order=instance.line_order[lines], line_sku=instance.line_sku[lines]
            ),
            timeline._replace(pod=timeline.pod[lines], time=timeline.time[lines]),
        )

    def _random_cells(self, key: Array, timeline: Timeline, count: int) -> Array:
        return exchanges.random_cells(self.instance, timeline.order.shape[1], key, count)


def _restored(cut: Timeline, whole: Timeline) -> Timeline:
    lines = len(cut.pod)
    return cut._replace(
        pod=whole.pod.at[:lines].set(cut.pod), time=whole.time.at[:lines].set(cut.time)
    )
