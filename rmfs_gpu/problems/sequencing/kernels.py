"""Sequencing's arrays, handed to its CUDA kernel."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.launcher import Kernel, Launcher
from rmfs_gpu.problems.sequencing.objective import TICKS_PER_POSITION, Instance, Timeline
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import indices

# These must agree with order_moves.cu and its headers.
_WORKSPACE = 96
_ORDER_WORDS = 6
_VISIT_WORDS = 6
_LINE_WORDS = 2
_MOST_RETIMED = 4  # orders in one move, counting one that changes twice
_WRITES_PER_LINE = 28  # at most, as it leaves a visit and gets another
_WRITES_PER_POSITION = 9  # at most, as three orders pass it
_FURTHER_WRITES = 64  # of a move, to the orders themselves


class Settings(NamedTuple):
    """Of the kernel's search."""

    tries: Array  # for each order, in one call
    discount: Array  # a visit of n lines counts as 1 - discount / n, so small ones tend to empty


def order_moves(stations: int) -> Kernel:
    """A warp works on two stations."""
    return Kernel("order_moves", warps=-(-stations // 2), warp_words=_WORKSPACE)


def count_visits(launch: Launcher, instance: Instance, timeline: Timeline) -> Array:
    """[stations] the visits at each."""
    stations = len(timeline.order)
    arguments = _arguments(instance, timeline, indices(stations), longest=1)
    written = launch(order_moves(stations), **arguments, search=None, after=None)
    return written["visit_counts"]


def anneal(
    launch: Launcher,
    instance: Instance,
    key: Array,
    timeline: Timeline,
    temperature: Array,
    settings: Settings,
    longest: int,
) -> Timeline:
    """The timeline after one call. No order may have more than `longest` lines."""
    keys = prng.split(key, 2)
    stations = len(timeline.order)
    paired = jnp.argsort(prng.bits(keys[0], (stations,))).astype(jnp.int32)
    written = launch(
        order_moves(stations),
        **_arguments(instance, timeline, paired, longest),
        search={"key": keys[1], "temperature": temperature, **settings._asdict()},
        after={name: array.shape for name, array in timeline._asdict().items()},
    )
    return Timeline(*(written[f"after.{name}"] for name in Timeline._fields))


def _arguments(
    instance: Instance, timeline: Timeline, paired: Array, longest: int
) -> dict[str, Any]:
    stations, positions = timeline.order.shape
    pairs = -(-stations // 2)
    lines = len(timeline.pod)
    pods = len(instance.first_held) - 1
    skus = len(instance.first_holder) - 1
    ticks = TICKS_PER_POSITION * positions + 1
    loose = _MOST_RETIMED * longest
    writes = _WRITES_PER_LINE * loose + _WRITES_PER_POSITION * positions + _FURTHER_WRITES
    return {
        "instance": instance._asdict(),
        "before": timeline._asdict(),
        "paired": paired,
        "visit_counts": (stations,),
        "scratch": {
            "orders": (stations * positions, _ORDER_WORDS),
            "visits": (lines, _VISIT_WORDS),
            "lines": (lines, _LINE_WORDS),
            "sequence": (stations, positions),
            "ticks": (stations, positions),
            "first_visit": (stations, pods),
            "taken": (stations, ticks),
            "wanted": (pairs, skus),
            "loose": (pairs, loose),
            "written_to": (pairs, writes),
            "overwritten": (pairs, writes),
        },
        "sizes": {"stations": stations, "positions": positions, "pods": pods, "skus": skus}
        | {"ticks": ticks, "lines": lines, "loose": loose, "writes": writes},
    }
