"""Annealing runs, fitted to the budget."""

import dataclasses
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

_QUENCH = 0.05  # the last share of a run takes improvements only
_QUENCH_TEMPERATURE = 1e-3  # of `cold`: so low that a worse move all but never passes


class Phase(NamedTuple):
    """Where one iteration lies in its annealing run."""

    share: Any  # of the run that is done, from 0 to 1
    last_run: Any  # the budget will end this run


class CoolingStep(NamedTuple):
    """Where one iteration lies in the cooling schedule."""

    phase: Phase
    new_run: bool  # the run before has just ended, and the solver restarts


@dataclasses.dataclass
class Cooling:
    """A run lasts `patience` iterations, or what is left of the budget if that is less."""

    patience: int
    age: int = 0  # iterations of the present run
    began: float = 0.0  # the share of the budget that was used when it began
    end: float = 1.0  # the share at which it must be over; less before the host recombines

    def cooling_step(self, done: float, may_restart: bool = True) -> CoolingStep:
        """Moves on by one iteration. `done` is the share of the budget that is used.

        Without `may_restart`, the next run anneals the same individuals again.
        """
        is_over = self.age >= self.patience
        if is_over:
            self.age = 0
            self.began = done
        self.age += 1
        by_iterations = self.age / self.patience
        by_budget = self.share_by_budget(done)
        share = np.float32(max(by_iterations, by_budget))
        phase = Phase(share, np.bool_(by_budget >= by_iterations))
        return CoolingStep(phase, is_over and may_restart)

    def share_by_budget(self, done: float) -> float:
        """The share that is used of the budget that was left when the present run began."""
        return (done - self.began) / max(self.end - self.began, 1e-9)


def temperature(temperatures: Array, reheat_fraction: Array, share: Array) -> Array:
    """[individuals] temperatures, which fall geometrically to cold and are then quenched.

    Args:
        temperatures: [2], cold and hot.
        reheat_fraction: [individuals], where each begins, from 0 (cold) to 1 (hot).
        share: Of the annealing run that is done, from 0 to 1.
    """
    cold, hot = temperatures
    left = 1 - share / (1 - _QUENCH)
    cooled = cold * (hot / cold) ** (reheat_fraction * left)
    return jnp.where(left > 0, cooled, cold * _QUENCH_TEMPERATURE)
