"""Adaptive large neighbourhood search, in many chains at once."""

import dataclasses
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu._utils import checks
from rmfs_gpu.search import cooling, prng
from rmfs_gpu.search.annealing import WithLocalSearch, anneal
from rmfs_gpu.search.arrays import where_rows
from rmfs_gpu.search.cooling import Phase
from rmfs_gpu.search.programs import jit, jit_with_static
from rmfs_gpu.search.protocol import Engine, Individual, Operators, Population, SearchSpace
from rmfs_gpu.search.runtime.monitor import Budget
from rmfs_gpu.search.state import State, record

_LEAST_WEIGHT_SHARE = 0.05  # of the leading weight, so that a failing operator can come back
_LEAST_WEIGHT = 1e-30  # keeps the logarithm finite when every weight is 0
_TIE = 1e-5  # a smaller gain is float32 rounding
_PATIENCE_FACTOR = 4  # with no local search a run is longer, since a rebuild does less than that
_REHEAT = 0.7  # for each run but the first, so that the chains keep what they have found
_OUTCOMES = ("uses", "parts", "improved", "accepted_worse", "new_best")


class OperatorScores(NamedTuple):
    """One row for each destroy operator, then one for each repair operator."""

    weight: Array  # [operators]
    counts: Array  # [operators, outcomes], float32 because int32 would wrap in a long run
    iteration: Array


@dataclasses.dataclass(frozen=True, kw_only=True)
class ALNS(WithLocalSearch):
    """Adaptive large neighbourhood search, in many chains at once.

    An iteration destroys, repairs and accepts many independent parts of every chain, and then
    runs the local search. An operator's weight, and so its chance of being chosen, follows its
    mean score for a part.

    Args:
        population: Chains in this process. None fits it to the instance and the device.
        reaction: How fast an operator's weight follows its score, from 0 to 1.
        best_score: The score for improving a part when that gives a new best solution.
        better_score: The score for improving a part otherwise.
        accepted_score: The score for a worse part that was accepted.
        exchange_interval: Iterations until the worst chain copies the leading one.
        local_search: Rounds of it after each repair. None is 2, and 0 is none.
    """

    name: ClassVar[str] = "alns"
    reaction: float = 0.1
    best_score: float = 40.0
    better_score: float = 20.0
    accepted_score: float = 1.0
    exchange_interval: int = 200
    local_search: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("solver.reaction", self.reaction, 0, 1)
        for name in ("best_score", "better_score", "accepted_score"):
            checks.number(f"solver.{name}", getattr(self, name), 0)
        checks.whole_number("solver.exchange_interval", self.exchange_interval, 1)

    def patience(self, space: SearchSpace[Any], budget: Budget) -> int:
        if self.local_search:
            return max(space.patience // self.local_search, 1)
        return _PATIENCE_FACTOR * space.patience

    def static_part(self) -> Self:
        return type(self)(local_search=self.local_search)

    def array_settings(self, population: int) -> dict[str, Any]:
        scores = self.better_score, self.accepted_score, self.best_score
        return {
            "scores": np.array(scores, np.float32),
            "reaction": np.float32(self.reaction),
            "exchange_interval": np.int32(min(self.exchange_interval, 2**31 - 1)),
        }

    def init(self, engine: Engine, state: State) -> State:
        count = len(engine.operators.destroyers) + len(engine.operators.repairers)
        fields: dict[str, Any] = {
            "weight": np.ones(count, np.float32),
            "counts": np.zeros((count, len(_OUTCOMES)), np.float32),
            "iteration": np.int32(0),
        }
        return state._replace(solver_state=OperatorScores(**fields))

    def step(self, engine: Engine, state: State, phase: Phase) -> State:
        keys, temperature, chosen = _choose(state, phase, len(engine.operators.destroyers))
        chains, outcomes = engine.each(
            _rebuild, keys, state.population, temperature, shared=(chosen,)
        )
        chains = anneal(engine, state._replace(population=chains), phase, self.local_search or 0)
        learned: State = _learn(
            state, chains, engine.evaluate(chains), outcomes, chosen, **state.settings
        )
        return learned

    def restart(self, engine: Engine, state: State) -> State:
        reheated: State = _reheated(state)
        return reheated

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


@jit
def _reheated(state: State) -> State:
    return state._replace(reheat_fraction=jnp.full_like(state.reheat_fraction, _REHEAT))


@jit_with_static(2)
def _choose(state: State, phase: Phase, destroyers: int) -> tuple[Array, Array, Array]:
    """One pair of operators for all chains, since a batch would run every branch of a choice."""
    keys = prng.split(~state.key, 3)  # not those of the local search

    def roulette(key: Array, weight: Array) -> Array:
        chance = jnp.maximum(weight, _LEAST_WEIGHT_SHARE * weight.max() + _LEAST_WEIGHT)
        return (jnp.log(chance) + prng.gumbel(key, weight.shape)).argmax().astype(jnp.int32)

    weight = state.solver_state.weight
    destroyer = roulette(keys[0], weight[:destroyers])
    repairer = destroyers + roulette(keys[1], weight[destroyers:])
    temperature = cooling.temperature(state.temperatures, state.reheat_fraction, phase.share)
    return prng.split(keys[2], len(state.cost)), temperature, jnp.stack([destroyer, repairer])


def _rebuild(
    operators: Operators, key: Array, chain: Individual, temperature: Array, chosen: Array
) -> tuple[Individual, Array]:
    """The rebuilt chain, and how many parts were tried, improved, and accepted though worse."""
    keys = prng.split(key, 2)
    destroyer = chosen[0]
    repairer = chosen[1] - len(operators.destroyers)
    change, gain = operators.rebuild(keys[0], chain, destroyer, repairer)
    accepted = gain + temperature * prng.exponential(keys[1], gain.shape) > 0
    outcomes = jnp.stack([jnp.ones_like(accepted), gain > _TIE, accepted & (gain < -_TIE)])
    return operators.commit(chain, change, accepted), outcomes.sum(1, dtype=jnp.float32)


@jit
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
    """Updates the chosen operators' weights, and copies the leading chain if that is due."""
    parts, improved, worse = outcomes.sum(0)
    new_best = (cost.min() < state.best_cost).astype(jnp.float32)
    better_score, accepted_score, best_score = scores
    earned = improved * jnp.where(new_best, best_score, better_score) + worse * accepted_score
    before = state.solver_state
    # Only the operators that were used are judged: disuse alone must not starve one.
    change = reaction * (earned / parts - before.weight[chosen])
    weight = before.weight.at[chosen].add(change, unique_indices=True)
    new_counts = jnp.stack([jnp.float32(1), parts, improved, worse, new_best])
    counts = before.counts.at[chosen].add(new_counts, unique_indices=True)
    learned = OperatorScores(weight, counts, before.iteration + 1)
    state = record(state, chains, cost)._replace(key=prng.advance(state.key), solver_state=learned)

    is_worst = jnp.arange(len(cost)) == cost.argmax()
    replaced = is_worst & (learned.iteration % exchange_interval == 0)
    leader = jax.tree.map(lambda leaf: leaf[cost.argmin()][None], (chains, cost))
    chains, cost = where_rows(replaced, leader, (chains, cost))
    return state._replace(population=chains, cost=cost)
