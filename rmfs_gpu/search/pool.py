"""Samples of the individuals as they cool, kept on the device until the search ends."""

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search.protocol import Individual, Population

_MOST_SAMPLES = 256
_MOST_BYTES = 2**20  # the pool is copied in every iteration
_FIRST_SHARE = 0.35  # of an annealing run; hotter individuals have few good parts
_LAST_SHARE = 0.95  # colder ones no longer change


def filled_with(individual: Individual) -> Population:
    """A pool whose every sample is `individual`."""
    size = sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(individual))
    count = min(max(_MOST_BYTES // size, 1), _MOST_SAMPLES)
    return jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, (count, *leaf.shape)), individual)


def sampled(pool: Population, population: Population, share: Array) -> Population:
    """With one of `population` as the sample for that `share` of the run. They take turns."""
    count = len(jax.tree.leaves(pool)[0])
    position = (share - _FIRST_SHARE) / (_LAST_SHARE - _FIRST_SHARE) * count
    row = jnp.where(position < 0, count, position.astype(jnp.int32))

    def with_sample(samples: Array, individuals: Array) -> Array:
        return samples.at[row].set(individuals[row % len(individuals)], mode="drop")

    return jax.tree.map(with_sample, pool, population)
