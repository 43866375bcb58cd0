"""The JAX engine, with a problem's CUDA kernels in place of `evaluate` and `improve`."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

from jax import Array

from rmfs_gpu.backends.jax_engine import JaxEngine
from rmfs_gpu.backends.launcher import Launcher
from rmfs_gpu.search.protocol import Population


class Kernels(NamedTuple):
    """What a problem's operators return from `kernels()`. Each function takes the engine first."""

    evaluate: Callable[["CupyEngine", Population], Array]
    improve: Callable[["CupyEngine", Array, Population, Array], Population] | None = None
    shared_words: int = 0  # the most that one of its launches needs


@dataclasses.dataclass(kw_only=True)
class CupyEngine(JaxEngine):
    launch: Launcher
    kernels: Kernels

    def evaluate(self, population: Population) -> Array:
        return self.kernels.evaluate(self, population)

    def improve(self, keys: Array, population: Population, temperature: Array) -> Population:
        if self.kernels.improve is None:
            return super().improve(keys, population, temperature)
        return self.kernels.improve(self, keys, population, temperature)
