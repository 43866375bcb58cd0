"""Random numbers from a counter hash.

A key is one uint32. The hash fuses into the kernel that uses it, where `jax.random`'s Threefry
costs more than the move being scored, and a CUDA kernel can draw the very same numbers.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

T = TypeVar("T")


def mix(x: ArrayLike) -> Array:
    """MurmurHash3's 32-bit finaliser (Appleby): a bijection in which every bit affects all."""
    h = jnp.asarray(x).astype(jnp.uint32)
    h = (h ^ (h >> 16)) * jnp.uint32(0x85EBCA6B)
    h = (h ^ (h >> 13)) * jnp.uint32(0xC2B2AE35)
    return jnp.bitwise_xor(h, h >> 16)


def fold(key: Array, counter: ArrayLike) -> Array:
    """A new key for each counter. The key enters twice so that streams are not mere shifts."""
    return mix(mix(jnp.asarray(counter).astype(jnp.uint32) + key) ^ key)


def repeat(count: ArrayLike, step: Callable[[Array, T], T], key: Array, state: T) -> T:
    """`state = step(key, state)` so many times, with a new key each time, in one compiled loop."""

    def keyed_step(turn: Array, current: T) -> T:
        return step(fold(key, turn), current)

    last: T = jax.lax.fori_loop(0, count, keyed_step, state)
    return last


def bits(key: Array, shape: tuple[int, ...] = ()) -> Array:
    """Random uint32 words. A key always gives the same ones, so split it for further draws."""
    return fold(key, jax.lax.iota(jnp.uint32, math.prod(shape)).reshape(shape))


def split(key: Array, count: int) -> Array:
    """[count] new keys.

    They are affine in `key`, since XLA's compile time is exponential in the depth of nested hashes.
    """
    streams = np.arange(1, count + 1, dtype=np.uint32) * np.uint32(0x632BE5AB)
    return jnp.add(key * np.uint32(0x2C9277B5), streams)


def uniform(key: Array, shape: tuple[int, ...] = ()) -> Array:
    """Floats strictly between 0 and 1, so that their logarithm is finite and not 0."""
    # Not an integer times 2^-23: XLA takes that factor out of a power, which then overflows.
    mantissa = bits(key, shape) >> 9
    from_one_to_two = mantissa | np.uint32(0x3F800000)  # the bits of 1.0
    return jax.lax.bitcast_convert_type(from_one_to_two, jnp.float32) - np.float32(1 - 2**-24)


def below(key: Array, limit: ArrayLike, shape: tuple[int, ...] = ()) -> Array:
    """Integers from 0 to `limit` - 1, or 0 where `limit` is 0."""
    top = jnp.asarray(limit, jnp.int32)
    drawn = (uniform(key, shape) * top.astype(jnp.float32)).astype(jnp.int32)
    return jnp.maximum(jnp.minimum(drawn, top - 1), 0)


def exponential(key: Array, shape: tuple[int, ...] = ()) -> Array:
    """`gain + temperature * exponential > 0` is the Metropolis test."""
    return -jnp.log(uniform(key, shape))


def gumbel(key: Array, shape: tuple[int, ...] = ()) -> Array:
    """The largest `gain + temperature * gumbel` is a draw from the Boltzmann distribution."""
    return -jnp.log(exponential(key, shape))


def advance(key: Array) -> Array:
    """The next iteration's key. An odd stride visits every key before any comes round again."""
    return key + np.uint32(0x9E3779B9)
