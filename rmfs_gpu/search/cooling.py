"""Annealing runs, fitted to the budget."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

_QUENCH = 0.05  # the last share of a run takes improvements only


class CoolingStep(NamedTuple):
    phase: np.float32  # of the annealing run, from 0 to 1
    new_run: bool  # the run before has just ended


@dataclasses.dataclass
class Cooling:
    """A run lasts `patience` iterations, or what is left of the budget if that is less."""

    patience: int
    age: int = 0  # of the present run
    began: float = 0.0  # the share of the budget that was used by then

    def cooling_step(self, done: float) -> CoolingStep:
        new_run = self.age >= self.patience
        if new_run:
            self.age = 0
            self.began = done
        self.age += 1
        of_budget = (done - self.began) / max(1 - self.began, 1e-9)
        return CoolingStep(np.float32(max(self.age / self.patience, of_budget)), new_run)


def temperature(temperatures: Array, reheat_fraction: Array, phase: Array) -> Array:
    """Geometric cooling down to cold, from `reheat_fraction` of the way up to hot."""
    cold, hot = temperatures
    left = 1 - phase / (1 - _QUENCH)
    return jnp.where(left > 0, cold * (hot / cold) ** (reheat_fraction * left), cold * 1e-3)
