"""Improving cycles in an assignment, found by a parallel auction (Bertsekas).

A swap needs two things that each want the other's place. A cycle needs only that each wants the
next one's, which is far more common, so cycles go on improving long after swaps have stalled.
"""

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, compact, indices, take
from rmfs_gpu.search.sums import sum_by_index

# Open bidders dwindle about as 1 / rounds, so each stage is narrower and longer than the last.
_STAGES = ((1, 6), (6, 24), (24, 100))  # (bidders at the start / bidders in the stage, rounds)
_CHOICES = 15  # a bidder looks at this many objects besides its current one
_INCREMENT = 0.5  # of the temperature; a smaller one leaves the auction unfinished
_LEAST_INCREMENT = 1e-3  # added to that, so that prices still rise at a temperature of 0
_DUPLICATE_OFFER = -1e3  # for a current object that is shortlisted too, so that it counts once
_NEVER = -1e30  # the worth of padding


def settle_cycles(worth: Array, choices: Array, offers: Array, increment: Array) -> Array:
    """Each bidder's object [bidders], after those cycles of an auction that gain by the `offers`.

    Args:
        worth: [bidders, objects], for a bidder that ends with none of its choices.
        choices: [bidders, k], the objects that each bids for. Bidder i's first is object i.
        offers: [bidders, k], what each choice is worth to its bidder.
        increment: The least by which a bid raises a price.
    """
    current = indices(len(worth))
    won, cycle = auction(choices, offers, increment)
    chosen = choices == won[:, None]
    offer = jnp.where(chosen, offers, -jnp.inf).max(1)
    offer = jnp.where(chosen.any(1), offer, take(worth, current, won))
    gain = jnp.where(won == current, 0.0, offer - offers[:, 0])
    cycle_gain = sum_by_index(gain, cycle, len(current))
    accepted = take(cycle_gain, cycle) > 0
    return jnp.where(accepted, won, current)


def annealed_cycles(key: Array, worth: Array, temperature: Array) -> Array:
    """Each bidder's object [bidders] after the cycles that gain, by `worth` [bidders, objects].

    Bidder i holds object i now. Gumbel noise, scaled by `temperature`, lets some losing cycles
    pass, as in annealing.
    """
    current = indices(len(worth))
    choices = jnp.concatenate([current[:, None], _shortlist(worth)], axis=1)
    offers = take(worth, current[:, None], choices) + temperature * prng.gumbel(key, choices.shape)
    duplicate = (choices == current[:, None]) & (indices(choices.shape[1]) > 0)
    offers = jnp.where(duplicate, _DUPLICATE_OFFER, offers)
    return settle_cycles(worth, choices, offers, _INCREMENT * temperature + _LEAST_INCREMENT)


def _shortlist(worth: Array) -> Array:
    """The best column in each of a few interleaved groups: nearly the top few, in one pass."""
    count = len(worth)
    groups = min(_CHOICES, count)
    depth = -(-count // groups)
    padded = jnp.pad(worth, ((0, 0), (0, depth * groups - count)), constant_values=_NEVER)
    place_in_group = best_of(padded.reshape(count, depth, groups), 1)[1]
    return place_in_group * groups + indices(groups)


def auction(choices: Array, worth: Array, increment: Array) -> tuple[Array, Array]:
    """Give each of n bidders one of n objects, by the `worth` of its `choices`, both [n, k].

    Bidder i holds object i now. Returns each bidder's new object, and a label for the cycle
    that it is part of; any set of whole cycles can be applied. The rounds are fixed in number, so
    a few bidders end with an object that they did not choose: score each cycle before using it.
    A bid raises a price by at least `increment`.
    """
    count = len(choices)

    def bid(turn: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        bidders, price, stamp = state
        row = jnp.minimum(bidders, count - 1)
        options = take(choices, row)
        offered = take(worth, row)
        net = offered - take(price, options)
        best, column = best_of(net, 1)
        chosen = indices(net.shape[1]) == column[:, None]
        second = jnp.where(chosen, -jnp.inf, net).max(1)
        target = take(options, indices(len(row)), column)
        # The latest stamp on an object names its owner, and settles bids made in the same round.
        bid_stamp = turn * count + row
        stamped = stamp.at[jnp.where(bidders < count, target, count)].max(bid_stamp, mode="drop")
        won = (bidders < count) & (take(stamped, target) == bid_stamp)
        raised = take(price, target) + (best - second + increment)
        price = price.at[jnp.where(won, target, count)].set(raised, mode="drop")
        old_stamp = take(stamp, target)
        outbid = jnp.where(old_stamp < 0, count, old_stamp % count)  # `count` stands for nobody
        return jnp.where(won, outbid, bidders), price, stamped

    bidders = indices(count)
    turn = 0
    price = jnp.zeros(count, jnp.float32)
    stamp = jnp.full(count, -1, jnp.int32)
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
    current = indices(count)

    def jump(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        """Pointer jumping: each call looks twice as far along the paths and cycles."""
        ahead, lowest = state
        return take(ahead, ahead), jnp.minimum(lowest, take(lowest, ahead))

    start = (jnp.where(won < 0, current, won), current)
    ahead, lowest = jax.lax.fori_loop(0, count.bit_length(), jump, start)
    cycle = jnp.where(take(won, ahead) < 0, ahead, lowest)
    return won.at[jnp.where(unsold, ahead, count)].set(current, mode="drop"), cycle
