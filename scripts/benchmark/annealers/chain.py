"""What every annealer shares: its interface, its random numbers and the Metropolis rule."""

import math

import numba
import numpy as np

compiled = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
inlined = numba.njit(inline="always", fastmath=True, error_model="numpy")

_HOPELESS = 15  # temperatures; a larger rise is refused without drawing a number


class Chain:
    """Made from (problem, start). A subclass sets `tables`, `state` and `moves`.

    `moves(tables, state, rng, temperature, count)` changes `state`, and returns the change in a
    cost that is minimised. `solution(kept)` decodes a copy of the first `KEPT` arrays of `state`.
    """

    KEPT = 1
    change = 0.0

    def seed(self, *numbers):
        self.rng = np.random.SeedSequence(numbers).generate_state(1, np.uint64)
        return self

    def run(self, temperature, count):
        self.change += self.moves(self.tables, self.state, self.rng, temperature, count)

    def score(self):
        """By which the best state is kept."""
        return self.change

    def kept(self):
        return [array.copy() for array in self.state[: self.KEPT]]


@inlined
def _bits(rng):
    """The upper half of a 64-bit linear congruential generator, with Knuth's constants."""
    rng[0] = rng[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return rng[0] >> np.uint64(32)


@inlined
def below(rng, count):
    return np.int64((_bits(rng) * np.uint64(count)) >> np.uint64(32))


@inlined
def uniform(rng):
    return _bits(rng) * 2.0**-32


@inlined
def accepts(rng, rise, temperature):
    if rise <= 0:
        return True
    return rise < _HOPELESS * temperature and uniform(rng) < math.exp(-rise / temperature)
