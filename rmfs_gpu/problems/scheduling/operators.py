"""The scheduling problem's operators, as the search core asks for them."""

import dataclasses
import functools
import itertools
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.scheduling import moves
from rmfs_gpu.problems.scheduling.move_context import MoveContext, move_context
from rmfs_gpu.problems.scheduling.moves import Neighbour
from rmfs_gpu.problems.scheduling.objective import NO_ROBOT, EncodedSchedule, SchedulingArrays
from rmfs_gpu.problems.scheduling.simulation import makespan, simulate_neighbours
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import join_rows, rank_among_equals, rows, static, take, where_rows

_MOVES = (
    moves.trade_orders,
    moves.change_pod,
    moves.split_line,
    moves.retime_visit,
    moves.change_robot,
)
# Neighbours by each of those moves. More find a better one, but make a step dearer.
_SEARCH_COUNTS = (24, 18, 5, 10, 6)  # with the plan itself, 64
_MUTATION_COUNTS = (3, 3, 2, 2, 2)
_REPAIRS = 31  # neighbours that a rebuild chooses from; with the plan itself, 32

_HOTTEST_MUTATION = 10  # its temperature, in the shortest visits; hotter accepts worse neighbours
_MUTATION_SKEW = 6  # the power of the uniform draw that scales it, so most mutations are cold
_INHERIT_RATE = 0.35  # the chance that a station of a child takes the father's orders
_TIE_BREAK = 1e-4  # added to the temperature, so that ties are broken at random even at 0
_UNMOVED_SCORE = -1e30  # below any real move, but above an infeasible one


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class SchedulingOperators:
    """Every operator but the crossover simulates some neighbours together, and draws one."""

    destroyers: ClassVar[tuple[str, ...]] = ("orders", "picks", "units", "visit", "robot")
    repairers: ClassVar[tuple[str, ...]] = ("nearest", "random")

    arrays: SchedulingArrays
    # Stations within this many seconds of the last one count too: (at temperature 0, per degree).
    softness: Any
    steps: int = static()  # in one call of `improve`

    def evaluate(self, plan: EncodedSchedule) -> Array:
        return makespan(self.arrays, plan)

    def improve(self, key: Array, plan: EncodedSchedule, temperature: Array) -> EncodedSchedule:
        step = functools.partial(self._step, temperature=temperature, counts=_SEARCH_COUNTS)
        return prng.repeat(self.steps, step, key, plan)

    def mutate(self, key: Array, plan: EncodedSchedule) -> EncodedSchedule:
        """One of a few neighbours, drawn at a random temperature: mostly the best, at times any."""
        hottest = _HOTTEST_MUTATION * (1 + self.arrays.handling)
        temperature = hottest * prng.uniform(prng.advance(key)) ** _MUTATION_SKEW
        return self._step(key, plan, temperature, _MUTATION_COUNTS)

    def cross(
        self, key: Array, mother: EncodedSchedule, father: EncodedSchedule
    ) -> EncodedSchedule:
        """Some stations get the father's orders, with their picks if the mother's robots allow.

        Orders that suit each other stay together. A SKU's picks all come from one parent, so no
        pod gives more than it holds.
        """
        keys = prng.split(key, 3)
        arrays = self.arrays
        chosen = jnp.append(prng.uniform(keys[0], (arrays.stations,)) < _INHERIT_RATE, False)
        inherited = take(chosen, father.station)
        wanted = jnp.where(inherited, father.station, mother.station)
        # Each station keeps the mother's count. Inherited orders come first, and those that do
        # not fit fill the vacancies elsewhere.
        capacity = jnp.zeros(arrays.stations + 1, jnp.int32).at[mother.station].add(1)
        priority = prng.uniform(keys[1], wanted.shape) - inherited
        stays = rank_among_equals(wanted, priority) < take(capacity, wanted)
        vacancies = jnp.cumsum(capacity.at[wanted].add(-stays.astype(jnp.int32)))
        vacancy = jnp.searchsorted(vacancies, jnp.cumsum(~stays), method="compare_all")
        station = jnp.where(stays, wanted, vacancy).astype(jnp.int32)

        def any_of_sku(flag: Array) -> Array:
            """[picks] whether any of the father's picks of the same SKU has the flag."""
            none = jnp.zeros(arrays.stock.shape[1], bool)
            return take(none.at[arrays.sku].max(flag & (father.units > 0)), arrays.sku)

        has_no_robot = take(arrays.lifted(mother.robot), father.pod) >= NO_ROBOT
        from_father = any_of_sku(take(inherited, father.order)) & ~any_of_sku(has_no_robot)
        picks = where_rows(from_father, father[2:], mother[2:])  # order, pod, units and time
        child = EncodedSchedule(station, mother.robot, *picks)
        # The parents may disagree on a visit's time, and the earlier one holds.
        time = take(arrays.visit_times(child), arrays.visit(child))
        return child._replace(time=jnp.where(child.units > 0, time, 0))

    def rebuild(
        self, key: Array, plan: EncodedSchedule, destroyer: Array, repairer: Array
    ) -> tuple[EncodedSchedule, Array]:
        """The best of many neighbours by the one move that `destroyer` names.

        The repairer says whether their times and pods follow the pods' arrivals, or are random.
        """
        keys = moves.key_rows(key, _REPAIRS + 2)
        context = move_context(self.arrays, keys[-1], plan, guided=repairer == 0)
        kinds = [functools.partial(moves.neighbours, move) for move in _MOVES]
        neighbours = jax.lax.switch(destroyer, kinds, self.arrays, context, keys[:_REPAIRS])
        rebuilt, gain = self._choose(
            keys[-2, 0], context, [neighbours], jnp.float32(0), must_move=True
        )
        return rebuilt, gain[None]

    def commit(
        self, plan: EncodedSchedule, change: EncodedSchedule, accepted: Array
    ) -> EncodedSchedule:
        return where_rows(accepted[0], change, plan)

    def traits(self, plan: EncodedSchedule) -> Array:
        return jnp.where(plan.units > 0, self.arrays.visit(plan), -1)

    def _step(
        self, key: Array, plan: EncodedSchedule, temperature: Array, counts: tuple[int, ...]
    ) -> EncodedSchedule:
        keys = moves.key_rows(key, sum(counts) + 2)
        context = move_context(self.arrays, keys[-1], plan, guided=True)
        neighbours = [
            moves.neighbours(move, self.arrays, context, keys[end - count : end])
            for move, count, end in zip(_MOVES, counts, itertools.accumulate(counts), strict=True)
        ]
        chosen, _ = self._choose(keys[-2, 0], context, neighbours, temperature, must_move=False)
        return chosen

    def _choose(
        self,
        key: Array,
        context: MoveContext,
        neighbours: list[Neighbour],
        temperature: Array,
        must_move: bool,
    ) -> tuple[EncodedSchedule, Array]:
        """A draw from the plan and its neighbours that favours the good ones, and its gain."""
        arrays = self.arrays
        none_retimed = context.station < 0
        unmoved = jax.tree.map(lambda leaf: leaf[None], (context.plan, none_retimed))
        plans, retimed = join_rows(unmoved, *neighbours)
        outcome = simulate_neighbours(
            arrays, plans, retimed, context.current_times, context.proposed_times
        )
        # A soft maximum, since the makespan alone is blind to a gain at any station but the last.
        softness = self.softness[0] + self.softness[1] * temperature
        last = outcome.finish.max(0)
        soft_excess = softness * jnp.log(jnp.exp((outcome.finish - last) / softness).sum(0))
        gain = arrays.stations * (last[0] - last + soft_excess[0] - soft_excess)
        infeasible = jnp.isinf(outcome.penalty)
        gain = jnp.where(infeasible, -jnp.inf, gain + (outcome.penalty[0] - outcome.penalty))
        score = gain + (temperature + _TIE_BREAK) * prng.gumbel(key, gain.shape)
        if must_move:
            same = (outcome.turn == outcome.turn[0]).all(1) & (gain == 0)
            score = jnp.where(same, _UNMOVED_SCORE, score)
        best = score.argmax()
        plan: EncodedSchedule = rows(plans, best)
        time = outcome.starts[:, best].at[outcome.turn[best]].get(mode="fill", fill_value=0)
        return plan._replace(time=time), gain[best]
