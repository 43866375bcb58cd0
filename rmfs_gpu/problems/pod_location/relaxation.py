"""Soft assignments, descended with Optax while their entropy falls, and rounded."""

import dataclasses
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.packages import require_package
from rmfs_gpu.problems.pod_location.objective import Travel, product
from rmfs_gpu.problems.pod_location.space import PodLocationSpace
from rmfs_gpu.search import prng
from rmfs_gpu.search.annealing import Annealing
from rmfs_gpu.search.arrays import best_of, compact, indices
from rmfs_gpu.search.protocol import Problem, SearchSpace, Start

_SINKHORN_ROUNDS = 6  # a step; the column scales carry over, so few are needed
_STEPS = 4  # between two roundings
_ROUNDING_ROUNDS = 16
_JITTER = 0.02  # noise on the logits, which lets a symmetric floor fall one way or the other
_LEAST_LOGIT = -30  # below a row's largest, so that no share is 0 in float32
_MOST_PRICE = 20.0  # so that a column's scale stays finite
_COLD_FACTOR = 5  # over annealing's; shares are all but whole by then
_PATIENCE = 60  # roundings in a descent


class Soft(NamedTuple):
    """An individual: each pod's share of each location."""

    logits: Any  # [pods, locations]
    velocity: Any  # Optax's momentum
    price: Any  # [locations] minus the log of Sinkhorn's column scale
    at: Any  # [pods] the latest rounding


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Descent:
    """The relaxation's local search."""

    travel: Travel
    step_size: Any
    momentum: Any

    def evaluate(self, soft: Soft) -> Array:
        return self.travel.cost(soft.at)

    def improve(self, key: Array, soft: Soft, temperature: Array) -> Soft:
        """Mirror descent on the expected cost less `temperature` times the entropy."""
        import optax  # slow to import, and only this solver needs it

        travel = self.travel
        optimiser = optax.sgd(self.step_size, self.momentum)

        def step(key: Array, soft: Soft) -> Soft:
            share, price = sinkhorn(soft.logits, soft.price)
            away = jnp.einsum("pk,tkl->tpl", share, travel.distance, precision="highest")
            cost = travel.heat[:-1, None] * travel.near + product(travel.flow[:, :-1, :-1], away)
            slope = (cost - cost.mean(1, keepdims=True)) / temperature + soft.logits
            if share.shape[0] == share.shape[1]:  # all are taken, so only differences tell
                slope -= slope.mean(0)
            state = (optax.TraceState(soft.velocity), optax.EmptyState())
            update, state = optimiser.update(slope, state)
            jitter = _JITTER * (prng.uniform(key, share.shape) - 0.5)
            return Soft(soft.logits + update + jitter, state[0].trace, price, soft.at)

        soft = prng.repeat(_STEPS, step, key, soft)
        return soft._replace(at=rounded(sinkhorn(soft.logits, soft.price)[0]))


def sinkhorn(logits: Array, price: Array) -> tuple[Array, Array]:
    """Shares whose rows sum to 1 and whose columns sum to at most 1, and the columns' prices."""
    priced = logits - price
    kernel = jnp.exp(jnp.maximum(priced - priced.max(1, keepdims=True), _LEAST_LOGIT))
    scale = jnp.ones_like(price)
    most = jnp.exp(jnp.minimum(price, _MOST_PRICE))
    if logits.shape[0] == logits.shape[1]:
        most = jnp.full_like(price, jnp.exp(_MOST_PRICE))
    for _ in range(_SINKHORN_ROUNDS):
        scale = jnp.clip(1 / (kernel / (kernel * scale).sum(1, keepdims=True)).sum(0), 1e-9, most)
    return kernel * scale / (kernel * scale).sum(1, keepdims=True), price - jnp.log(scale)


def rounded(share: Array) -> Array:
    """Every unplaced pod asks for its likeliest free location, and the likeliest asker gets it.

    The rounds are fixed in number, so that a GPU need not wait. Pods that are still unplaced then
    have no clear wish, and take the free locations in turn.
    """
    pods, locations = share.shape

    def ask(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        at, taken = state
        likelihood, wish = best_of(jnp.where(taken, -1.0, share), 1)
        wish = jnp.where(at < 0, wish, locations)
        likeliest = jnp.full(locations + 1, -1.0, jnp.float32).at[wish].max(likelihood)
        wish = jnp.where(likelihood == likeliest[wish], wish, locations)
        winner = jnp.full(locations + 1, -1, jnp.int32).at[wish].max(indices(pods))
        won = (wish < locations) & (winner[wish] == indices(pods))
        return jnp.where(won, wish, at), taken | (winner[:-1] >= 0)

    start = (jnp.full(pods, -1, jnp.int32), jnp.zeros(locations, bool))
    at, taken = jax.lax.fori_loop(0, min(pods, _ROUNDING_ROUNDS), ask, start)
    return jnp.where(at < 0, compact(~taken, locations)[jnp.cumsum(at < 0) - 1], at)


class _SoftSpace(SearchSpace[Ints]):
    def __init__(self, hard: PodLocationSpace, settings: "Relaxation") -> None:
        self._hard = hard
        self._shape = (hard.travel.pods, len(hard.travel.near))
        rates = np.float32(settings.step_size), np.float32(settings.momentum)
        self.operators = Descent(hard.travel, *rates)
        self.hot = hard.hot
        self.cold = _COLD_FACTOR * hard.cold
        self.patience = _PATIENCE
        self.per_core = hard.per_core
        self.footprint = 4 * hard.footprint

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        starts = self._hard.starts(rng, count)
        return [Start(self._soft(start.individual, 0.0), 1.0) for start in starts]

    def encode(self, solution: Ints) -> Soft:
        return self._soft(self._hard.encode(solution), np.log(self._shape[1]) + 2)

    def decode(self, individual: Soft) -> Ints:
        return self._hard.decode(individual.at)

    def objective(self, cost: float) -> float:
        return self._hard.objective(cost)

    def _soft(self, at: Ints, confidence: float) -> Soft:
        logits = np.zeros(self._shape, np.float32)
        logits[np.arange(len(at)), at] = confidence
        return Soft(logits, np.zeros_like(logits), np.zeros(self._shape[1], np.float32), at)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Relaxation(Annealing):
    """For pod location. An iteration is a few descent steps on each individual, and a rounding.

    Args:
        population: The individuals. None fits it to the instance and the device.
        step_size: Of the descent.
        momentum: The share of each step that carries over to the next.
    """

    name: ClassVar[str] = "relaxation"
    step_size: float = 0.3
    momentum: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("solver.step_size", self.step_size, 1e-6, 1)
        checks.number("solver.momentum", self.momentum, 0, 0.99)

    def search_space(self, problem: Problem[Any]) -> SearchSpace[Any]:
        require_package("optax", "solver=relaxation")
        hard = problem.search_space()
        assert isinstance(hard, PodLocationSpace)
        return _SoftSpace(hard, self)
