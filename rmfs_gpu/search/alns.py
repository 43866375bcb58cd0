"""Adaptive large neighbourhood search, in many chains at once."""

import dataclasses
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu._utils import checks
from rmfs_gpu.search import cooling, prng
from rmfs_gpu.search.arrays import where_rows
from rmfs_gpu.search.population import PopulationSolver
from rmfs_gpu.search.protocol import Engine, Individual, Operators, Population, SearchSpace
from rmfs_gpu.search.state import State, record

_FLOOR = 0.05  # of the leading weight: the least that an operator keeps, so that it can come back
_TIE = 1e-5  # a smaller gain is float32 rounding
_OUTCOMES = ("uses", "parts", "improved", "accepted_worse", "new_best")


class OperatorScores(NamedTuple):
    """One row for each destroy operator, then one for each repair operator."""

    weight: Array  # [operators]
    counts: Array  # [operators, outcomes], float32 because int32 would wrap in a long run
    iteration: Array


@dataclasses.dataclass(frozen=True, kw_only=True)
class ALNS(PopulationSolver):
    """An iteration destroys, repairs and accepts many independent parts of every chain."""

    name: ClassVar[str] = "alns"
    uses_local_search: ClassVar[bool] = False
    reaction: float = 0.1  # how fast a weight follows its operator's score
    best_score: float = 40.0  # for improving a part when that gives a new best solution
    better_score: float = 20.0  # for improving a part
    accepted_score: float = 1.0  # for a worse part that was accepted
    exchange_interval: int = 200  # iterations until the worst chain copies the leading one

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("solver.reaction", self.reaction, 0, 1)
        for name in ("best_score", "better_score", "accepted_score"):
            checks.number(f"solver.{name}", getattr(self, name), 0)
        checks.whole_number("solver.exchange_interval", self.exchange_interval, 1)

    def patience(self, space: SearchSpace[Any]) -> int:
        return 4 * space.patience  # a rebuild does less than a round of local search

    def array_settings(self, population: int) -> dict[str, Any]:
        scores = self.better_score, self.accepted_score, self.best_score
        return {
            "scores": np.array(scores, np.float32),
            "reaction": np.float32(self.reaction),
            "exchange_interval": np.int32(min(self.exchange_interval, 2**31 - 1)),
        }

    def init(self, engine: Engine, state: State) -> State:
        count = len(engine.operators.destroyers) + len(engine.operators.repairers)
        learned: tuple[Any, ...] = (
            np.ones(count, np.float32),
            np.zeros((count, len(_OUTCOMES)), np.float32),
            np.int32(0),
        )
        return state._replace(solver_state=OperatorScores(*learned))

    def step(self, engine: Engine, state: State, phase: Any) -> State:
        keys, temperature, chosen = _choose(state, phase, len(engine.operators.destroyers))
        chains, outcomes = engine.each(
            _rebuild, keys, state.population, temperature, shared=(chosen,)
        )
        learned: State = _learn(
            state, chains, engine.evaluate(chains), outcomes, chosen, **state.settings
        )
        return learned

    def statistics(self, operators: Any, states: list[State]) -> dict[str, Any]:
        names = [f"destroy_{name}" for name in operators.destroyers]
        names += [f"repair_{name}" for name in operators.repairers]
        weights = np.mean([state.solver_state.weight for state in states], axis=0)
        totals = np.sum([state.solver_state.counts for state in states], axis=0)
        table = {
            name: {"weight": float(weight), **dict(zip(_OUTCOMES, map(int, counts), strict=True))}
            for name, weight, counts in zip(names, weights, totals, strict=True)
        }
        return {"operators": table}


@jax.jit(static_argnums=2)
def _choose(state: State, phase: Array, destroyers: int) -> tuple[Array, Array, Array]:
    """One pair of operators for all chains, since a batch would run every branch of a choice."""
    keys = prng.split(state.key, 3)

    def roulette(key: Array, weight: Array) -> Array:
        chance = jnp.maximum(weight, _FLOOR * weight.max() + 1e-30)
        return (jnp.log(chance) + prng.gumbel(key, weight.shape)).argmax().astype(jnp.int32)

    weight = state.solver_state.weight
    destroyer = roulette(keys[0], weight[:destroyers])
    repairer = destroyers + roulette(keys[1], weight[destroyers:])
    temperature = cooling.temperature(state.temperatures, state.reheat_fraction, phase)
    return prng.split(keys[2], len(state.cost)), temperature, jnp.stack([destroyer, repairer])


def _rebuild(
    operators: Operators, key: Array, chain: Individual, temperature: Array, chosen: Array
) -> tuple[Individual, Array]:
    keys = prng.split(key, 2)
    change, gain = operators.rebuild(
        keys[0], chain, chosen[0], chosen[1] - len(operators.destroyers)
    )
    accepted = gain + temperature * prng.exponential(keys[1], gain.shape) > 0
    outcomes = jnp.stack([jnp.ones_like(accepted), gain > _TIE, accepted & (gain < -_TIE)])
    return operators.commit(chain, change, accepted), outcomes.sum(1, dtype=jnp.float32)


@jax.jit
def _learn(
    state: State,
    chains: Population,
    cost: Array,
    outcomes: Array,
    chosen: Array,
    scores: Array,
    reaction: Array,
    exchange_interval: Array,
) -> State:
    parts, improved, worse = outcomes.sum(0)
    new_best = (cost.min() < state.best_cost).astype(jnp.float32)
    earned = improved * jnp.where(new_best, scores[2], scores[0]) + worse * scores[1]
    learned = state.solver_state
    # Only the operators that were used are judged: disuse alone must not starve one.
    learned = OperatorScores(
        learned.weight.at[chosen].add(reaction * (earned / parts - learned.weight[chosen])),
        learned.counts.at[chosen].add(
            jnp.stack([jnp.float32(1), parts, improved, worse, new_best])
        ),
        learned.iteration + 1,
    )
    state = record(state, chains, cost)._replace(key=prng.advance(state.key), solver_state=learned)
    copies = (jnp.arange(len(cost)) == cost.argmax()) & (learned.iteration % exchange_interval == 0)
    leader = jax.tree.map(lambda leaf: leaf[cost.argmin()][None], (chains, cost))
    chains, cost = where_rows(copies, leader, (chains, cost))
    return state._replace(population=chains, cost=cost)
