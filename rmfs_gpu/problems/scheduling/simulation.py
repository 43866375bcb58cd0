"""Running schedules to their makespans, as array code."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.scheduling.batch import pick_time
from rmfs_gpu.problems.scheduling.objective import NO_ROBOT, EncodedSchedule, SchedulingArrays
from rmfs_gpu.search.arrays import compact, indices, largest_in_batch, take
from rmfs_gpu.search.sums import sum_by_index

# A list of visits has space for one plan's picks, and for this many further visits of each
# neighbour. A longer list makes a step dearer; a neighbour that does not fit is rejected.
_EXTRA_VISITS_PER_PLAN = 4


class Outcome(NamedTuple):
    """Of plans that were simulated together. A turn is a place in their shared list of visits."""

    finish: Array  # [stations, plans]
    penalty: Array  # [plans] for overlong tours; infinite if another rule is broken
    starts: Array  # [turns, plans]
    turn: Array  # [plans, picks] of the pick's visit


def simulate_neighbours(
    arrays: SchedulingArrays,
    plans: EncodedSchedule,
    retimed: Array,
    current_times: Array,
    proposed_times: Array,
) -> Outcome:
    """Simulates many neighbours of one plan together.

    Args:
        arrays: The instance.
        plans: The neighbours, stacked along a first axis.
        retimed: [plans, picks] whether the pick's visit takes its proposed time.
        current_times: [pods * stations] of the plan's visits; infinite where there is none.
        proposed_times: [pods * stations] for a visit that is new or retimed.
    """
    count, picks = plans.pod.shape
    visits = len(current_times)
    visit = jax.vmap(arrays.visit)(plans)
    work, stocked = _work(arrays, plans, visit)

    # An event is a visit at one of its two times. Spare picks point past the last event.
    times = jnp.concatenate([current_times, proposed_times])
    event = jnp.where(retimed | jnp.isinf(take(current_times, visit)), visit + visits, visit)
    event = jnp.where(plans.units > 0, event, len(times))
    happens = jnp.zeros(len(times), bool).at[event].set(True, mode="drop")

    # The events of all plans form one list, by time. One that does not fit gets turn `capacity`.
    capacity = min(len(times), picks + max(_EXTRA_VISITS_PER_PLAN * count, picks // 2))
    listed = compact(happens, capacity)
    _, listed = jax.lax.sort((jnp.append(times, jnp.inf)[listed], listed), num_keys=2)
    turn_of_event = jnp.full(len(times) + 1, capacity, jnp.int32).at[listed].set(indices(capacity))
    turn = take(turn_of_event, event)
    turn = jnp.where(plans.units > 0, turn, capacity)

    cell = turn * count + indices(count)[:, None]
    turn_work = sum_by_index(work.ravel(), cell.ravel(), capacity * count).reshape(capacity, count)
    finish, penalty, starts = _simulate(
        arrays,
        listed % visits,
        turn_work,
        arrays.lifted(plans.robot).T,
        jnp.minimum(happens.sum(), capacity),
    )
    all_listed = ((turn < capacity) | (plans.units == 0)).all(1)
    complete = all_listed & (finish.max(0) < NO_ROBOT)
    return Outcome(finish, jnp.where(stocked & complete, penalty, jnp.inf), starts, turn)


def makespan(arrays: SchedulingArrays, plan: EncodedSchedule) -> Array:
    """When the last pick of one plan ends, plus the penalty for overlong tours."""
    visit = arrays.visit(plan)
    stacked = jax.tree.map(lambda leaf: leaf[None], plan)
    work = _work(arrays, stacked, visit[None])[0][0]
    time = jnp.where(work > 0, plan.time, jnp.inf)
    _, visit, work = jax.lax.sort((time, visit, work), num_keys=2)
    lifted = arrays.lifted(plan.robot)[:, None]
    finish, penalty, _ = _simulate(arrays, visit, work[:, None], lifted, arrays.real_picks)
    return finish.max() + penalty[0]


def _work(arrays: SchedulingArrays, plans: EncodedSchedule, visit: Array) -> tuple[Array, Array]:
    """The seconds [plans, picks] that each pick adds to its visit, and whether stock suffices."""
    drawn, before = jax.lax.platform_dependent(
        arrays, plans, visit, cpu=_look_back_in_turn, default=_look_back_at_once
    )
    motions = pick_time(arrays.size, before + plans.units) - pick_time(arrays.size, before)
    work = motions.astype(jnp.float32) + arrays.handling * ((before == 0) & (plans.units > 0))
    stocked = (drawn <= take(arrays.stock, plans.pod, arrays.sku)) | (plans.units == 0)
    return work, stocked.all(1)


def _look_back_in_turn(
    arrays: SchedulingArrays, plans: EncodedSchedule, visit: Array
) -> tuple[Array, Array]:
    """The units of a pick's SKU from its pod so far, and those before it in its own visit."""
    source = arrays.sku * arrays.pods + plans.pod

    def look_back(gap: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        alike = (indices(len(arrays.sku)) >= gap) & (source == jnp.roll(source, gap, 1))
        units = jnp.where(alike, jnp.roll(plans.units, gap, 1), 0)
        drawn, before = sums
        return drawn + units, before + jnp.where(visit == jnp.roll(visit, gap, 1), units, 0)

    start = plans.units, jnp.zeros_like(plans.units)
    sums: tuple[Array, Array] = jax.lax.fori_loop(1, arrays.longest_run, look_back, start)
    return sums


def _look_back_at_once(
    arrays: SchedulingArrays, plans: EncodedSchedule, visit: Array
) -> tuple[Array, Array]:
    """The same from all pairs of picks, since a GPU would wait on each trip of that loop."""
    source = arrays.sku * arrays.pods + plans.pod
    pick = indices(len(arrays.sku))
    alike = (pick[:, None] > pick) & (source[:, :, None] == source[:, None])
    units = jnp.where(alike, plans.units[:, None], 0)
    before = jnp.where(visit[:, :, None] == visit[:, None], units, 0)
    return plans.units + units.sum(2, dtype=jnp.int32), before.sum(2, dtype=jnp.int32)


def _simulate(
    arrays: SchedulingArrays, visit: Array, work: Array, lifted: Array, count: Array
) -> tuple[Array, Array, Array]:
    """Runs the first `count` visits in turn, for several plans that share this sequence.

    A plan skips the visits where its `work` [visits, plans] is 0. Returns each station's finish
    [stations, plans], the penalty for overlong tours [plans], and the starts [visits, plans].
    """
    turns, plans = work.shape
    pod, station = jnp.divmod(visit, arrays.stations)
    # A row of the log is a pod's (time, place) and a station's time. The first rows are where
    # pods and stations begin, and a visit appends one, so each step writes in one place.
    origins = arrays.pods + arrays.stations
    owner = jnp.where(indices(turns) < count, jnp.stack([pod, arrays.pods + station]), origins)
    before, latest = _chains(owner, origins)
    ready = jnp.broadcast_to(arrays.ready[:, None], (arrays.stations, plans))
    begin = jnp.concatenate([lifted, ready])
    place = jnp.broadcast_to(indices(origins)[:, None], begin.shape).astype(jnp.float32)
    log = jnp.pad(jnp.stack([begin, place, begin], axis=1), ((0, turns), (0, 0), (0, 0)))
    here = (arrays.pods + station).astype(jnp.float32)

    def serve(turn: Array, log: Array) -> Array:
        def now(by_turn: Array) -> Array:
            entry: Array = jax.lax.dynamic_index_in_dim(by_turn, turn, keepdims=False)
            return entry

        left_at, left_from, _ = take(log, now(before[:, 0]))
        _, _, free = take(log, now(before[:, 1]))
        seconds = now(work)
        legs = arrays.legs.ravel()
        leg = left_from.astype(jnp.int32) * arrays.stations + now(station)
        arrival = left_at + take(legs, leg)
        end = jnp.maximum(arrival, free) + seconds
        served = jnp.stack([end, jnp.broadcast_to(now(here), end.shape), end])
        row = jnp.where(seconds > 0, served, jnp.stack([left_at, left_from, free]))
        longer: Array = jax.lax.dynamic_update_index_in_dim(log, row, origins + turn, 0)
        return longer

    # A GPU would wait for the host on each trip of a traced count. Further turns have no work.
    log = jax.lax.platform_dependent(
        log,
        cpu=lambda log: jax.lax.fori_loop(0, largest_in_batch(count), serve, log),
        default=lambda log: jax.lax.fori_loop(0, turns, serve, log),
    )
    stop = (work > 0) & (take(log, before[:, 0])[:, 1] != here[:, None])
    stops = jnp.zeros(lifted.shape, jnp.int32).at[pod].add(stop.astype(jnp.int32))
    excess = jnp.maximum(stops - arrays.most_stops, 0).sum(0)
    free_at = take(log, latest[arrays.pods :])[:, 2]
    starts = log[origins:, 0] - work
    finish = jnp.where(free_at > arrays.ready[:, None], free_at, 0)
    return finish, arrays.stop_penalty * excess, starts


def _chains(owner: Array, owners: int) -> tuple[Array, Array]:
    """Links each turn to the log's previous row for the same pod, and for the same station.

    `owner` [kinds, turns] holds each turn's pod, and its station. Returns those rows
    [turns, kinds], and each owner's last row [owners].
    """
    kinds, turns = owner.shape
    key = jnp.sort((owner * turns + indices(turns)).ravel())
    who, turn = jnp.divmod(key, turns)
    first = (who != jnp.roll(who, 1)).at[0].set(True)
    row = jnp.where(first, who, owners + jnp.roll(turn, 1))
    kind = (take(owner[0], turn) != who).astype(jnp.int32)
    before = jnp.zeros((turns, kinds), jnp.int32).at[turn, kind].max(row)
    return before, indices(owners).at[who].max(owners + turn, mode="drop")
