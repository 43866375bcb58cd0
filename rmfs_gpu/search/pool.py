"""Samples of the individuals as they cool, kept on the device until the search ends."""

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search.arrays import indices
from rmfs_gpu.search.programs import jit
from rmfs_gpu.search.protocol import Individual, Population

_MOST_SAMPLES = 512
_MOST_BYTES = 2**22  # the pool is copied in every iteration
_SAMPLES_A_RUN = 64  # so that it holds several generations, whose parts differ more
_SAMPLED_SHARE = 0.8  # of an annealing run; colder individuals no longer change


@jit
def filled_with(individual: Individual) -> Population:
    """A pool whose every sample is `individual`."""
    size = sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(individual))
    count = min(max(_MOST_BYTES // size, _SAMPLES_A_RUN), _MOST_SAMPLES)
    return jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, (count, *leaf.shape)), individual)


@jit
def sampled(pool: Population, population: Population, run: Array, share: Array) -> Population:
    """With samples of `population`, which take the place of the oldest.

    Args:
        pool: From `filled_with`.
        population: Its individuals take turns.
        run: The number of the annealing run.
        share: Of that run, which is done.
    """
    count = len(jax.tree.leaves(pool)[0])
    position = share / _SAMPLED_SHARE * _SAMPLES_A_RUN
    # All the run's later samples are written too, since a short run would skip some.
    sample = indices(_SAMPLES_A_RUN)
    due = sample >= jnp.minimum(jnp.floor(position), _SAMPLES_A_RUN - 1)
    row = jnp.where(due, (run * _SAMPLES_A_RUN + sample) % count, count)

    def with_samples(samples: Array, individuals: Array) -> Array:
        return samples.at[row].set(individuals[sample % len(individuals)], mode="drop")

    return jax.tree.map(with_samples, pool, population)
