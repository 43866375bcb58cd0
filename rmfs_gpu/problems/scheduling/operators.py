"""The scheduling problem's operators, as the search core asks for them."""

import dataclasses
import functools
import itertools
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.kernel_use import KernelUse, WithKernels
from rmfs_gpu.problems.scheduling import moves
from rmfs_gpu.problems.scheduling.moves import Neighbour, Survey
from rmfs_gpu.problems.scheduling.objective import NO_ROBOT, EncodedSchedule, Tables
from rmfs_gpu.problems.scheduling.simulation import makespan, try_out
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import join_rows, rank_among_equals, rows, static, take, where_rows

_MOVES = (
    moves.trade_orders,
    moves.change_pod,
    moves.split_line,
    moves.retime_visit,
    moves.change_robot,
)
_SEARCH = (24, 18, 5, 10, 6)  # neighbours of each kind in a step; with the plan itself, 64
_MUTATION = (3, 3, 2, 2, 2)
_REPAIRS = 31


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class SchedulingOperators(WithKernels):
    destroyers: ClassVar[tuple[str, ...]] = ("orders", "picks", "units", "visit", "robot")
    repairers: ClassVar[tuple[str, ...]] = ("nearest", "random")

    tables: Tables
    softness: Any  # (least, per degree): seconds within which stations count as finishing last
    steps: int = static()  # in one call of `improve`

    def evaluate(self, plan: EncodedSchedule) -> Array:
        return makespan(self.launch, self.tables, plan)

    def improve(self, key: Array, plan: EncodedSchedule, temperature: Array) -> EncodedSchedule:
        step = functools.partial(self._step, temperature=temperature, counts=_SEARCH)
        return prng.repeat(self.steps, step, key, plan)

    def mutate(self, key: Array, plan: EncodedSchedule) -> EncodedSchedule:
        """One of a few neighbours, mostly the best."""
        disorder = 10 * (1 + self.tables.handling) * prng.uniform(prng.advance(key)) ** 6
        return self._step(key, plan, disorder, _MUTATION)

    def cross(
        self, key: Array, mother: EncodedSchedule, father: EncodedSchedule
    ) -> EncodedSchedule:
        """Some stations get the father's orders, with his picks where her robots allow them."""
        keys = prng.split(key, 3)
        tables = self.tables
        chosen = jnp.append(prng.uniform(keys[0], (tables.stations,)) < 0.35, False)
        inherited = take(chosen, father.station)
        wanted = jnp.where(inherited, father.station, mother.station)
        room = jnp.zeros(tables.stations + 1, jnp.int32).at[mother.station].add(1)
        priority = prng.uniform(keys[1], wanted.shape) - inherited
        stays = rank_among_equals(wanted, priority) < take(room, wanted)
        vacancies = jnp.cumsum(room.at[wanted].add(-stays.astype(jnp.int32)))
        vacancy = jnp.searchsorted(vacancies, jnp.cumsum(~stays), method="compare_all")
        station = jnp.where(stays, wanted, vacancy).astype(jnp.int32)

        def in_any_pick(holds: Array) -> Array:
            none = jnp.zeros(tables.stock.shape[1], bool)
            return take(none.at[tables.sku].max(holds & (father.units > 0)), tables.sku)

        stranded = take(tables.lifted(mother.robot), father.pod) >= NO_ROBOT
        his = in_any_pick(take(inherited, father.order)) & ~in_any_pick(stranded)
        child = EncodedSchedule(station, mother.robot, *where_rows(his, father[2:], mother[2:]))
        time = take(tables.visit_times(child), tables.visit(child))
        return child._replace(time=jnp.where(child.units > 0, time, 0))

    def rebuild(
        self, key: Array, plan: EncodedSchedule, destroyer: Array, repairer: Array
    ) -> tuple[EncodedSchedule, Array]:
        """Lift out something of one kind, and put it back in the best of a few ways."""
        keys = moves.key_rows(key, _REPAIRS + 2)
        seen = moves.survey(self.tables, keys[-1], plan, aimed=repairer == 0)
        kinds = [functools.partial(moves.neighbours, move) for move in _MOVES]
        found = jax.lax.switch(destroyer, kinds, self.tables, seen, keys[:_REPAIRS])
        rebuilt, gain = self._choose(keys[-2, 0], seen, [found], jnp.float32(0), must_move=True)
        return rebuilt, gain[None]

    def commit(
        self, plan: EncodedSchedule, change: EncodedSchedule, accepted: Array
    ) -> EncodedSchedule:
        return where_rows(accepted[0], change, plan)

    def traits(self, plan: EncodedSchedule) -> Array:
        return jnp.where(plan.units > 0, self.tables.visit(plan), -1)

    def kernels(self) -> KernelUse:
        return KernelUse()

    def _step(
        self, key: Array, plan: EncodedSchedule, temperature: Array, counts: tuple[int, ...]
    ) -> EncodedSchedule:
        keys = moves.key_rows(key, sum(counts) + 2)
        seen = moves.survey(self.tables, keys[-1], plan, aimed=True)
        found = [
            moves.neighbours(move, self.tables, seen, keys[end - count : end])
            for move, count, end in zip(_MOVES, counts, itertools.accumulate(counts), strict=True)
        ]
        return self._choose(keys[-2, 0], seen, found, temperature, must_move=False)[0]

    def _choose(
        self, key: Array, seen: Survey, found: list[Neighbour], temperature: Array, must_move: bool
    ) -> tuple[EncodedSchedule, Array]:
        """A draw from the plan and its neighbours that favours the good ones, and its gain."""
        tables = self.tables
        unmoved = jax.tree.map(lambda leaf: leaf[None], (seen.plan, seen.station < 0))
        plans, retimed = join_rows(unmoved, *found)
        outcome = try_out(self.launch, tables, plans, retimed, seen.kept, seen.fresh)
        # The makespan alone is blind to a gain at any station but the last.
        soft = self.softness[0] + self.softness[1] * temperature
        last = outcome.finish.max(0)
        crowd = soft * jnp.log(jnp.exp((outcome.finish - last) / soft).sum(0))
        gain = tables.stations * (last[0] - last + crowd[0] - crowd)
        gain = jnp.where(
            jnp.isinf(outcome.penalty), -jnp.inf, gain + (outcome.penalty[0] - outcome.penalty)
        )
        score = gain + (temperature + 1e-4) * prng.gumbel(key, gain.shape)
        if must_move:
            same = (outcome.turn == outcome.turn[0]).all(1) & (gain == 0)
            score = jnp.where(same, -1e30, score)
        best = score.argmax()
        plan: EncodedSchedule = rows(plans, best)
        time = outcome.starts[:, best].at[outcome.turn[best]].get(mode="fill", fill_value=0)
        return plan._replace(time=time), gain[best]
