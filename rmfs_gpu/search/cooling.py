"""Annealing runs, fitted to the budget."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

_QUENCH = 0.05  # the last share of a run takes improvements only
_QUENCH_TEMPERATURE = 1e-3  # of `cold`: so low that a worse move all but never passes


class CoolingStep(NamedTuple):
    """Where one iteration lies in the cooling schedule."""

    phase: np.float32  # of the annealing run, from 0 to 1
    new_run: bool  # the run before has just ended


@dataclasses.dataclass
class Cooling:
    """A run lasts `patience` iterations, or what is left of the budget if that is less."""

    patience: int
    age: int = 0  # iterations of the present run
    began: float = 0.0  # the share of the budget that was used when it began

    def cooling_step(self, done: float) -> CoolingStep:
        """Moves on by one iteration. `done` is the share of the budget that is used."""
        new_run = self.age >= self.patience
        if new_run:
            self.age = 0
            self.began = done
        self.age += 1
        by_iterations = self.age / self.patience
        by_budget = (done - self.began) / max(1 - self.began, 1e-9)
        return CoolingStep(np.float32(max(by_iterations, by_budget)), new_run)


def temperature(temperatures: Array, reheat_fraction: Array, phase: Array) -> Array:
    """[individuals] temperatures, which fall geometrically to cold and are then quenched.

    Args:
        temperatures: [2], cold and hot.
        reheat_fraction: [individuals], where each begins, from 0 (cold) to 1 (hot).
        phase: Of the annealing run, from 0 to 1.
    """
    cold, hot = temperatures
    left = 1 - phase / (1 - _QUENCH)
    cooled = cold * (hot / cold) ** (reheat_fraction * left)
    return jnp.where(left > 0, cooled, cold * _QUENCH_TEMPERATURE)
