"""The joint problem's operators, as the search core asks for them."""

import dataclasses
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.joint import moves
from rmfs_gpu.problems.joint.crossover import inherit_pods
from rmfs_gpu.problems.joint.moves import Moves
from rmfs_gpu.problems.joint.objective import Assignment, Lines
from rmfs_gpu.problems.joint.placement import Aisles
from rmfs_gpu.problems.joint.selection import reselect
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, indices, static, take, where_rows

_KIND_SHARES = (0.35, 0.6)  # cumulative, of LINE and VISIT moves; the rest are SLOT
_TARGET_SHARES = (0.45, 0.8, 0.95)  # cumulative, of SAME_ORDER, SAME_SKU and BUSY; the rest are ANY
_PICKS_TEMPERATURE = 0.02  # at which picks improve and contents barely change
_REPAIR_CANDIDATES = 4  # pods among which a repair chooses; more make it greedier and slower
_MUTATION_PROPOSALS = 16  # the most moves that one mutation can make
_HOTTEST_MUTATION = 3  # a temperature, where a typical visit costs 1
_MUTATION_SKEW = 8  # a power of a uniform draw; the higher, the rarer a hot mutation
_PROPOSAL_BLOCK = 16  # a step's proposals are a multiple of this, so there are never fewer
_LINES_PER_PROPOSAL = 16  # in a long log; with fewer, more proposals would clash over a pod


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class JointOperators:
    """The operators on one `Assignment`. Each change of picks ends by placing the pods anew."""

    destroyers: ClassVar[tuple[str, ...]] = ("line", "visit", "slot")
    repairers: ClassVar[tuple[str, ...]] = ("same_order", "same_sku", "busy_pod", "any_pod")

    lines: Lines
    aisles: Aisles
    reselect_above: Any | None  # the temperature from which orders choose anew, if they ever do
    steps: int = static()  # in one call of `improve`

    def evaluate(self, assignment: Assignment) -> Array:
        return self.aisles.cost(self.lines.visits(assignment.cell), assignment.location)

    def cross(self, key: Array, mother: Assignment, father: Assignment) -> Assignment:
        keys = prng.split(key, 2)
        cell = inherit_pods(self.lines, keys[0], mother.cell, father.cell)
        return self._placed(keys[1], mother._replace(cell=cell))

    def mutate(self, key: Array, assignment: Assignment) -> Assignment:
        """A few moves at a random temperature: mostly low, so that most of them gain."""
        keys = prng.split(key, 3)
        temperature = _HOTTEST_MUTATION * prng.uniform(keys[0]) ** _MUTATION_SKEW
        price = self._price(assignment)
        cell = self._step(keys[1], assignment.cell, price, temperature, _MUTATION_PROPOSALS)
        return self._placed(keys[2], assignment._replace(cell=cell))

    def improve(self, key: Array, assignment: Assignment, temperature: Array) -> Assignment:
        keys = prng.split(key, 3)
        if self.reselect_above is not None:
            fresh = reselect(self.lines, self.aisles, keys[2], assignment, temperature)
            assignment = where_rows(temperature > self.reselect_above, fresh, assignment)
            temperature = jnp.minimum(temperature, _PICKS_TEMPERATURE)
        price = self._price(assignment)

        def step(key: Array, cell: Array) -> Array:
            return self._step(key, cell, price, temperature, self._proposals)

        cell = prng.repeat(self.steps, step, keys[0], assignment.cell)
        return self._placed(keys[1], assignment._replace(cell=cell))

    def rebuild(
        self, key: Array, assignment: Assignment, destroyer: Array, repairer: Array
    ) -> tuple[tuple[Array, Moves], Array]:
        """Remove lines, visits or slots, and insert each in the best of a few pods.

        The destroyers and the repairers are numbered as the kinds and the targets in `moves`.
        """
        keys = prng.split(key, 4)
        lines = self.lines
        count = self._proposals
        line = jnp.tile(prng.below(keys[0], lines.count, (count,)), _REPAIR_CANDIDATES)
        pod = moves.aim(lines, keys[1], assignment.cell, line, repairer)
        kind = jnp.broadcast_to(destroyer, line.shape)
        price = self._price(assignment)
        proposed, gain = moves.propose(lines, keys[2], assignment.cell, price, line, pod, kind)
        by_candidate = jnp.maximum(gain, moves.EXCLUDED).reshape(_REPAIR_CANDIDATES, count)
        best = best_of(by_candidate, 0)[1] * count + indices(count)
        chosen = jax.tree.map(lambda part: part[..., best], proposed)
        return (keys[3], chosen), gain[best]

    def commit(
        self, assignment: Assignment, change: tuple[Array, Moves], accepted: Array
    ) -> Assignment:
        key, proposed = change
        keys = prng.split(key, 2)
        made = moves.compatible(self.lines, keys[0], proposed, accepted)
        cell = moves.apply(self.lines, assignment.cell, proposed, made)
        return self._placed(keys[1], assignment._replace(cell=cell))

    def traits(self, assignment: Assignment) -> Array:
        """For each line, the least hash of its pod's lines, which no numbering of pods changes."""
        lines = self.lines
        pod = assignment.cell // lines.width
        none = ~jnp.uint32(0)
        line_hash = jnp.where(lines.real, prng.mix(indices(len(pod)) + 1), none)
        return jnp.where(
            lines.real, take(jnp.full(lines.pods, none).at[pod].min(line_hash), pod), 0
        )

    @property
    def _proposals(self) -> int:
        """A step reads every line once, so a long log gets more proposals to share that cost."""
        wanted = max(self.lines.pods, len(self.lines.order) // _LINES_PER_PROPOSAL)
        return _PROPOSAL_BLOCK * (1 + wanted // _PROPOSAL_BLOCK)

    def _price(self, assignment: Assignment) -> Array:
        return self.aisles.price(self.lines.visits(assignment.cell), assignment.location)

    def _placed(self, key: Array, assignment: Assignment) -> Assignment:
        visits = self.lines.visits(assignment.cell)
        return assignment._replace(location=self.aisles.place(key, visits, assignment.location))

    def _step(
        self, key: Array, cell: Array, price: Array, temperature: Array, proposals: int
    ) -> Array:
        """Propose many moves, and make those that pass the Metropolis test and do not clash."""
        keys = prng.split(key, 7)
        lines = self.lines
        shape = (proposals,)

        def drawn(key: Array, shares: tuple[float, ...]) -> Array:
            return (prng.uniform(key, shape)[:, None] > jnp.array(shares)).sum(1)

        line = prng.below(keys[0], lines.count, shape)
        pod = moves.aim(lines, keys[1], cell, line, drawn(keys[2], _TARGET_SHARES))
        kind = drawn(keys[4], _KIND_SHARES)
        proposed, gain = moves.propose(lines, keys[3], cell, price, line, pod, kind)
        wanted = gain + temperature * prng.exponential(keys[5], shape) > 0
        made = moves.compatible(lines, keys[6], proposed, wanted)
        return moves.apply(lines, cell, proposed, made)
