"""Sums by index that come out the same on every run.

A GPU applies a scatter's updates in any order, and the rounding of floats depends on that order.
"""

import jax
import jax.numpy as jnp
from jax import Array

_EXPONENT_BITS = 0x7F800000  # of a float32
# A sum is below its bound, and so below 2**30 units, which leaves an int32 room for the rounding.
_UNIT_OF_BOUND = 2.0**-29
_LEAST_UNIT = 2.0**-126  # smaller floats may count as 0


def sum_by_index(values: Array, index: Array, count: int) -> Array:
    """[count, ...] the sum of the rows of `values` [rows, ...] that have each `index` [rows].

    The values are finite float32. A row whose index is `count` or more is left out.
    """
    total: Array = jax.lax.platform_dependent(
        values,
        index,
        cpu=lambda values, index: _added(values, index, count),  # which goes through them in order
        default=lambda values, index: sum_in_fixed_point(values, index, count),
    )
    return total


def sum_in_fixed_point(values: Array, index: Array, count: int) -> Array:
    """`sum_by_index` through integers, whose order does not matter.

    Each sum has its own unit, a power of two, so an outlier coarsens no sum but its own.
    """
    magnitude = jax.lax.bitcast_convert_type(jnp.abs(values), jnp.int32)  # sorts as the float does
    largest = jnp.zeros((count, *values.shape[1:]), jnp.int32).at[index].max(magnitude, mode="drop")
    terms = _added(jnp.ones(len(index), jnp.int32), index, count)
    terms = jnp.expand_dims(terms, range(1, values.ndim))
    bound = jax.lax.bitcast_convert_type(largest, jnp.float32) * terms
    exponent = jax.lax.bitcast_convert_type(bound, jnp.int32) & _EXPONENT_BITS
    unit = jax.lax.bitcast_convert_type(exponent, jnp.float32) * _UNIT_OF_BOUND
    unit = jnp.maximum(unit, _LEAST_UNIT)
    units = jnp.round(values / unit.at[index].get(mode="clip")).astype(jnp.int32)
    return _added(units, index, count) * unit


def _added(values: Array, index: Array, count: int) -> Array:
    return jnp.zeros((count, *values.shape[1:]), values.dtype).at[index].add(values, mode="drop")
