"""Improving cycles in an assignment, found by a parallel auction (Bertsekas).

A swap needs two things that each want the other's place. A cycle needs only that each wants the
next one's, which is far more common, so cycles go on improving long after swaps have stalled.
"""

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search.arrays import best_of, compact, indices, take

# Open bidders dwindle about as 1 / rounds, so each stage is narrower and longer than the last.
_STAGES = ((1, 6), (6, 24), (24, 100))  # (bidders at the start / bidders in the stage, rounds)


def auction(choices: Array, worth: Array, increment: Array) -> tuple[Array, Array]:
    """Give each of n bidders one of n objects, by the `worth` of its `choices`, both [n, k].

    Bidder i holds object i now. Returns each bidder's new object, and a label for the cycle
    that it is part of; any set of whole cycles can be applied. The rounds are fixed in number, so
    a few bidders end with an object that they did not choose: score each cycle before using it.
    """
    count = len(choices)

    def bid(turn: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        bidders, price, stamp = state
        row = jnp.minimum(bidders, count - 1)
        options, offered = take(choices, row), take(worth, row)
        net = offered - take(price, options)
        best, column = best_of(net, 1)
        chosen = indices(net.shape[1]) == column[:, None]
        second = jnp.where(chosen, -jnp.inf, net).max(1)
        target = take(options, indices(len(row)), column)
        # The latest stamp on an object names its owner, and settles bids made in the same round.
        mine = turn * count + row
        stamped = stamp.at[jnp.where(bidders < count, target, count)].max(mine, mode="drop")
        won = (bidders < count) & (take(stamped, target) == mine)
        price = price.at[jnp.where(won, target, count)].add(best - second + increment, mode="drop")
        before = take(stamp, target)
        return jnp.where(won, jnp.where(before < 0, count, before % count), bidders), price, stamped

    bidders, turn = indices(count), 0
    price, stamp = jnp.zeros(count, jnp.float32), jnp.full(count, -1, jnp.int32)
    for divisor, rounds in _STAGES:
        width = -(-count // divisor)
        if width < len(bidders):
            bidders = take(jnp.append(bidders, count), compact(bidders < count, width))
        state = (bidders, price, stamp)
        bidders, price, stamp = jax.lax.fori_loop(turn, turn + rounds, bid, state)
        turn += rounds
    owner = jnp.where(stamp < 0, count, stamp % count)
    won = jnp.full(count, -1, jnp.int32).at[owner].set(indices(count), mode="drop")
    return _close_paths(won, unsold=stamp < 0)


def _close_paths(won: Array, unsold: Array) -> tuple[Array, Array]:
    """Each unsold object starts a path that ends at a bidder with nothing: give it to that one."""
    count = len(won)
    own = indices(count)

    def double(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        ahead, lowest = state
        return take(ahead, ahead), jnp.minimum(lowest, take(lowest, ahead))

    start = (jnp.where(won < 0, own, won), own)
    ahead, lowest = jax.lax.fori_loop(0, count.bit_length(), double, start)
    cycle = jnp.where(take(won, ahead) < 0, ahead, lowest)
    return won.at[jnp.where(unsold, ahead, count)].set(own, mode="drop"), cycle
