"""The joint problem's operators, as the search core asks for them."""

import dataclasses
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.kernel_use import KernelUse, WithKernels
from rmfs_gpu.problems.common.slot_crossover import two_point
from rmfs_gpu.problems.joint import kernels, moves
from rmfs_gpu.problems.joint.moves import Moves
from rmfs_gpu.problems.joint.objective import Lines, Ties
from rmfs_gpu.problems.joint.placement import Aisles
from rmfs_gpu.problems.joint.reselection import reselect
from rmfs_gpu.problems.joint.selection import select_pods
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, static, take, where_rows

_KINDS = (0.35, 0.6)  # cumulative shares of LINE and VISIT; the rest are SLOT
_PLACES = (0.45, 0.8, 0.95)  # likewise of SAME_ORDER, SAME_SKU and BUSY; the rest are ANY
_SETTLED = 0.02  # a temperature at which picks improve and contents barely change
_OFFERS = 4  # pods among which a repair chooses


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class JointOperators(WithKernels):
    destroyers: ClassVar[tuple[str, ...]] = ("line", "visit", "slot")
    repairers: ClassVar[tuple[str, ...]] = ("same_order", "same_sku", "busy_pod", "any_pod")

    lines: Lines
    aisles: Aisles
    reselect_above: Any | None  # the temperature from which orders choose anew, if they ever do
    steps: int = static()  # in one call of `improve`

    def evaluate(self, ties: Ties) -> Array:
        if self.launch:
            return kernels.cost(self.launch, self.lines, self.aisles, ties)
        return self.aisles.cost(self.lines.visits(ties.cell), ties.location)

    def cross(self, key: Array, mother: Ties, father: Ties) -> Ties:
        """Two-point crossover with repair (section 4.5), on pods listed from near to far."""
        keys = prng.split(key, 2)
        lines = self.lines
        hers, his = (
            take(lines.filled(lines.slots(parent.cell)), jnp.argsort(parent.location))
            for parent in (mother, father)
        )
        cell = select_pods(lines, two_point(keys[0], hers, his, lines.blank), self.launch)
        return self._placed(keys[1], Ties(cell, jnp.sort(mother.location)))

    def mutate(self, key: Array, ties: Ties) -> Ties:
        """A few moves, mostly promising ones; then the pods are placed anew."""
        keys = prng.split(key, 3)
        disorder = 3 * prng.uniform(keys[0]) ** 8
        cell = self._step(keys[1], ties.cell, self._price(ties), disorder, proposals=16)
        return self._placed(keys[2], ties._replace(cell=cell))

    def improve(self, key: Array, ties: Ties, temperature: Array) -> Ties:
        keys = prng.split(key, 3)
        if self.reselect_above is not None:
            fresh = reselect(self.launch, self.lines, self.aisles, keys[2], ties, temperature)
            ties = where_rows(temperature > self.reselect_above, fresh, ties)
            temperature = jnp.minimum(temperature, _SETTLED)
        price = self._price(ties)

        def step(key: Array, cell: Array) -> Array:
            return self._step(key, cell, price, temperature, self._proposals)

        cell = prng.repeat(self.steps, step, keys[0], ties.cell)
        return self._placed(keys[1], ties._replace(cell=cell))

    def rebuild(
        self, key: Array, ties: Ties, destroyer: Array, repairer: Array
    ) -> tuple[tuple[Array, Moves], Array]:
        """Lift a line, a visit or a slot, and set it down in the best of a few pods."""
        keys = prng.split(key, 4)
        lines = self.lines
        count = self._proposals
        line = jnp.tile(prng.below(keys[0], lines.count, (count,)), _OFFERS)
        pod = moves.aim(lines, keys[1], ties.cell, line, repairer)
        kind = jnp.broadcast_to(destroyer, line.shape)
        offers, gain = moves.propose(lines, keys[2], ties.cell, self._price(ties), line, pod, kind)
        best = best_of(jnp.maximum(gain, -1e30).reshape(_OFFERS, count), 0)[1] * count + indices(
            count
        )
        return (keys[3], jax.tree.map(lambda part: part[..., best], offers)), gain[best]

    def commit(self, ties: Ties, change: tuple[Array, Moves], accepted: Array) -> Ties:
        keys = prng.split(change[0], 2)
        offers = change[1]
        made = moves.compatible(self.lines, keys[0], offers, accepted)
        cell = moves.apply(self.lines, ties.cell, offers, made)
        return self._placed(keys[1], ties._replace(cell=cell))

    def kernels(self) -> KernelUse:
        return KernelUse()

    def traits(self, ties: Ties) -> Array:
        return jnp.where(self.lines.real, take(ties.location, ties.cell // self.lines.width), -1)

    @property
    def _proposals(self) -> int:
        """A step reads every line once, so a long log gets more proposals to share that cost."""
        return 16 * (1 + max(self.lines.pods, len(self.lines.order) // 16) // 16)

    def _price(self, ties: Ties) -> Array:
        return self.aisles.price(self.lines.visits(ties.cell), ties.location)

    def _placed(self, key: Array, ties: Ties) -> Ties:
        visits = self.lines.visits(ties.cell)
        return ties._replace(location=self.aisles.place(key, visits, ties.location))

    def _step(
        self, key: Array, cell: Array, price: Array, temperature: Array, proposals: int
    ) -> Array:
        keys = prng.split(key, 7)
        lines = self.lines
        shape = (proposals,)

        def drawn(key: Array, shares: tuple[float, ...]) -> Array:
            return (prng.uniform(key, shape)[:, None] > jnp.array(shares)).sum(1)

        line = prng.below(keys[0], lines.count, shape)
        pod = moves.aim(lines, keys[1], cell, line, drawn(keys[2], _PLACES))
        offers, gain = moves.propose(lines, keys[3], cell, price, line, pod, drawn(keys[4], _KINDS))
        wanted = gain + temperature * prng.exponential(keys[5], shape) > 0
        return moves.apply(lines, cell, offers, moves.compatible(lines, keys[6], offers, wanted))
