"""The instance on the device, a solution as a timeline, and its cost as array code.

A station's clock counts ticks, and orders open and close on ticks alone. One pod at most stands at
the station on a tick, and serves both the orders that close then and those that open. Between two
ticks any number of pods may come. Time 2t is tick t, and time 2t + 1 lies between t and t + 1.

Each line has a pod and a time within its order's ticks. The lines of one station, pod and time are
one visit. A visit may be at any time in its window: the ticks for which all of its orders are open.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.sequencing.reference import EVEN_ENOUGH
from rmfs_gpu.search.arrays import indices

TICKS_PER_POSITION = 8  # so that an order can mostly open between any two others


class Instance(NamedTuple):
    """`Needs` and the rules, padded. Lines and holders are listed row after row, as in CSR."""

    first_line: Array  # [orders + 1]
    line_order: Array  # [lines]; `orders` for padding
    line_sku: Array  # [lines]
    first_holder: Array  # [skus + 1]
    holders: Array  # the pods of each SKU
    first_held: Array  # [pods + 1]
    held: Array  # the SKUs of each pod
    earliest: Array  # [orders]
    latest: Array  # [orders]
    stays: Array  # [orders] 1 if it must keep its station
    work: Array  # [orders] in visits; 0 unless work is to be even
    uneven_price: Array  # of the square of the difference in work between two stations, or 0
    hands_over_by: Array  # [orders] the last position that may take its place; see `heirs`
    shares: Array  # [stations] their numbers of orders
    skus: Array  # how many are real
    last_tick: Array
    open_orders: Array


class Timeline(NamedTuple):
    """An individual. Its first three arrays are [stations, positions], and the others [lines]."""

    order: Array  # -1 for padding
    start: Array  # the tick on which it opens, which never falls along a station
    successor: Array  # the later position that opens in its place when it closes, or -1
    pod: Array
    time: Array


class Spans(NamedTuple):
    """Where and when each order is open. All are [orders + 1], and the last entry is padding."""

    station: Array
    start: Array
    end: Array


class Visits(NamedTuple):
    """Visits, sorted by station, pod and time. They are fewer than the lines, and so padded."""

    total: Array  # how many are real
    of_line: Array  # [lines]
    first: Array  # [stations * pods + 2] the first visit of each pod to each station
    time: Array  # [lines]
    earliest: Array  # [lines] the first tick of its window
    latest: Array  # [lines] and the last
    only_order: Array  # [lines] the order that it serves, or -1 if it serves several


def cost(instance: Instance, timeline: Timeline, counts: Array) -> Array:
    """As `Backlog.cost`, from each station's visits `counts` [stations]."""
    work = counts + jnp.where(timeline.order < 0, 0, instance.work[timeline.order]).sum(1)
    waiting = jnp.maximum(len(work) * work.max() - EVEN_ENOUGH * work.sum(), 0)
    return counts.sum() + jnp.where(instance.uneven_price > 0, waiting, 0)


def ends(instance: Instance, timeline: Timeline) -> Array:
    """[stations, positions] the tick on which each order closes."""
    handed_over = jnp.take_along_axis(timeline.start, jnp.maximum(timeline.successor, 0), axis=1)
    return jnp.where(timeline.successor < 0, instance.last_tick, handed_over)


def heirs(instance: Instance, timeline: Timeline) -> Array:
    """`successor`, but the position after a station's last for an order that stays to the end."""
    return jnp.where(timeline.successor < 0, instance.shares[:, None], timeline.successor)


def by_order(timeline: Timeline, values: Array, padding: int = 0) -> Array:
    """`values` [stations, positions] as [orders + 1]."""
    orders = timeline.order.size
    order = jnp.where(timeline.order < 0, orders + 1, timeline.order)
    return jnp.full(orders + 1, padding, jnp.int32).at[order].set(values, mode="drop")


def spans(instance: Instance, timeline: Timeline) -> Spans:
    """Each order's station and ticks. Padding is at a station after the last."""
    stations = len(timeline.order)
    station = jax.lax.broadcasted_iota(jnp.int32, timeline.order.shape, 0)
    return Spans(
        by_order(timeline, station, stations),
        by_order(timeline, timeline.start),
        by_order(timeline, ends(instance, timeline)),
    )


def visits(instance: Instance, timeline: Timeline) -> Visits:
    """Groups the lines into visits, by one sort."""
    span = spans(instance, timeline)
    order = instance.line_order
    lines = len(order)
    pods = len(instance.first_held) - 1
    padding = len(timeline.order) * pods
    trip = jnp.minimum(span.station[order] * pods + timeline.pod, padding)
    trip, time, line = jax.lax.sort((trip, timeline.time, indices(lines)), num_keys=2)
    is_new = (trip != jnp.roll(trip, 1)) | (time != jnp.roll(time, 1)) | (indices(lines) == 0)
    visit = jnp.cumsum(is_new, dtype=jnp.int32) - 1
    of_line = jnp.zeros_like(line).at[line].set(visit, unique_indices=True)
    counts = jnp.zeros(padding + 2, jnp.int32).at[trip + 1].add(is_new.astype(jnp.int32))
    first = jnp.cumsum(counts, dtype=jnp.int32)

    def largest(values: Array) -> Array:
        return jax.ops.segment_max(values, of_line, lines)

    return Visits(
        total=first[padding],
        of_line=of_line,
        first=first,
        time=largest(timeline.time),
        earliest=largest(span.start[order]),
        latest=-largest(-span.end[order]),
        only_order=jnp.where(largest(order) == -largest(-order), largest(order), -1),
    )
