"""Selection while cooling, as in population annealing (Hukushima and Iba 2003)."""

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import indices

_LEAST_EFFECTIVE_SHARE = 0.6  # of the population; resampling sooner would only lose variety


def resample(key: Array, log_weight: Array) -> tuple[Array, Array]:
    """Once the weights have drawn apart, each individual gets copies in proportion to its own.

    Args:
        key: Rounds the numbers of copies.
        log_weight: [individuals].

    Returns:
        The individual that goes on in each row, and the rows' log weights, both [individuals].
    """
    count = len(log_weight)
    row = indices(count)
    weight = jnp.exp(log_weight - log_weight.max())
    effective_count = weight.sum() ** 2 / (weight**2).sum()
    due = effective_count < _LEAST_EFFECTIVE_SHARE * count
    # One draw places evenly spaced marks, so no individual is a whole copy from its due.
    marks = (row + prng.uniform(key)) * (weight.sum() / count)
    drawn = jnp.searchsorted(weight.cumsum(), marks, method="compare_all").astype(jnp.int32)
    kept = jnp.where(due, jnp.minimum(drawn, count - 1), row)
    return kept, jnp.where(due, 0.0, log_weight)
