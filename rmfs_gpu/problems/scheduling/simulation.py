"""Running schedules to their makespans, by kernels if there is a `launch`, or as array code."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.backends.launcher import Launcher
from rmfs_gpu.problems.scheduling import kernels
from rmfs_gpu.problems.scheduling.batch import pick_time
from rmfs_gpu.problems.scheduling.objective import NO_ROBOT, EncodedSchedule, Tables
from rmfs_gpu.search.arrays import compact, indices, largest_in_batch, take


class Outcome(NamedTuple):
    finish: Array  # [stations, plans]
    penalty: Array  # [plans] for overlong tours; infinite if another rule is broken
    starts: Array  # [turns, plans]
    turn: Array  # [plans, picks]


def try_out(
    launch: Launcher | None,
    tables: Tables,
    plans: EncodedSchedule,
    retimed: Array,
    kept: Array,
    fresh: Array,
) -> Outcome:
    """Simulates many neighbours of one plan together.

    A visit keeps its time in `kept`, unless it is new or `retimed`; then it has that in `fresh`.
    """
    count, picks = plans.pod.shape
    visit = jax.vmap(tables.visit)(plans)
    work, stocked = _work(launch, tables, plans, visit)
    times = jnp.concatenate([kept, fresh])
    event = jnp.where(retimed | jnp.isinf(take(kept, visit)), visit + len(kept), visit)
    event = jnp.where(plans.units > 0, event, len(times))
    happens = jnp.zeros(len(times), bool).at[event].set(True, mode="drop")
    room = min(len(times), picks + max(4 * count, picks // 2))
    listed = compact(happens, room)
    _, listed = jax.lax.sort((jnp.append(times, jnp.inf)[listed], listed), num_keys=2)
    turn = take(jnp.full(len(times) + 1, room, jnp.int32).at[listed].set(indices(room)), event)
    turn = jnp.where(plans.units > 0, turn, room)
    needs = jnp.zeros((room, count), jnp.float32)
    needs = needs.at[turn, indices(count)[:, None]].add(work, mode="drop")
    finish, breach, starts = _simulate(
        launch,
        tables,
        listed % len(kept),
        needs,
        tables.lifted(plans.robot).T,
        jnp.minimum(happens.sum(), room),
    )
    whole = ((turn < room) | (plans.units == 0)).all(1) & (finish.max(0) < NO_ROBOT)
    return Outcome(finish, jnp.where(stocked & whole, breach, jnp.inf), starts, turn)


def makespan(launch: Launcher | None, tables: Tables, plan: EncodedSchedule) -> Array:
    visit = tables.visit(plan)
    alone = jax.tree.map(lambda leaf: leaf[None], plan)
    work = _work(launch, tables, alone, visit[None])[0][0]
    _, visit, work = jax.lax.sort(
        (jnp.where(work > 0, plan.time, jnp.inf), visit, work), num_keys=2
    )
    lifted = tables.lifted(plan.robot)[:, None]
    finish, breach, _ = _simulate(launch, tables, visit, work[:, None], lifted, tables.real_picks)
    return finish.max() + breach[0]


def _work(
    launch: Launcher | None, tables: Tables, plans: EncodedSchedule, visit: Array
) -> tuple[Array, Array]:
    """The seconds [plans, picks] that each pick adds to its visit, and whether stock suffices."""
    if launch:
        work, drawn = kernels.pick_work(launch, tables, plans, visit)
    else:
        drawn, before = jax.lax.platform_dependent(
            tables, plans, visit, cpu=_look_back_in_turn, default=_look_back_at_once
        )
        motions = pick_time(tables.size, before + plans.units) - pick_time(tables.size, before)
        work = motions.astype(jnp.float32) + tables.handling * ((before == 0) & (plans.units > 0))
    stocked = (drawn <= take(tables.stock, plans.pod, tables.sku)) | (plans.units == 0)
    return work, stocked.all(1)


def _look_back_in_turn(tables: Tables, plans: EncodedSchedule, visit: Array) -> tuple[Array, Array]:
    """The units of a pick's SKU from its pod so far, and those before it in its own visit."""
    source = tables.sku * tables.pods + plans.pod

    def look_back(gap: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        alike = (indices(len(tables.sku)) >= gap) & (source == jnp.roll(source, gap, 1))
        units = jnp.where(alike, jnp.roll(plans.units, gap, 1), 0)
        return sums[0] + units, sums[1] + jnp.where(visit == jnp.roll(visit, gap, 1), units, 0)

    start = plans.units, jnp.zeros_like(plans.units)
    sums: tuple[Array, Array] = jax.lax.fori_loop(1, tables.longest_run, look_back, start)
    return sums


def _look_back_at_once(tables: Tables, plans: EncodedSchedule, visit: Array) -> tuple[Array, Array]:
    """The same from all pairs of picks, since a GPU would wait on each trip of that loop."""
    source = tables.sku * tables.pods + plans.pod
    pick = indices(len(tables.sku))
    alike = (pick[:, None] > pick) & (source[:, :, None] == source[:, None])
    units = jnp.where(alike, plans.units[:, None], 0)
    before = jnp.where(visit[:, :, None] == visit[:, None], units, 0)
    return plans.units + units.sum(2, dtype=jnp.int32), before.sum(2, dtype=jnp.int32)


def _simulate(
    launch: Launcher | None, tables: Tables, visit: Array, work: Array, lifted: Array, count: Array
) -> tuple[Array, Array, Array]:
    """Runs the first `count` visits in turn, for several plans that share this sequence.

    A plan skips the visits where its `work` [visits, plans] is 0. Returns each station's finish
    [stations, plans], the price of overlong tours [plans], and the starts [visits, plans].
    """
    given = tables, visit, work, lifted, count
    free, excess, starts = kernels.queues(launch, *given) if launch else _queues(*given)
    return jnp.where(free > tables.ready[:, None], free, 0), tables.breach * excess, starts


def _queues(
    tables: Tables, visit: Array, work: Array, lifted: Array, count: Array
) -> tuple[Array, Array, Array]:
    """As array code. A step reads whole rows, and is a few vector operations."""
    turns, plans = work.shape
    pod, station = jnp.divmod(visit, tables.stations)
    # A row of the log is a pod's (time, place) and a station's time. The first rows are where
    # pods and stations begin, and a visit appends one, so each step writes in one place.
    origins = tables.pods + tables.stations
    owner = jnp.where(indices(turns) < count, jnp.stack([pod, tables.pods + station]), origins)
    before, latest = _chains(owner, origins)
    ready = jnp.broadcast_to(tables.ready[:, None], (tables.stations, plans))
    begin = jnp.concatenate([lifted, ready])
    place = jnp.broadcast_to(indices(origins)[:, None], begin.shape).astype(jnp.float32)
    log = jnp.pad(jnp.stack([begin, place, begin], axis=1), ((0, turns), (0, 0), (0, 0)))
    here = (tables.pods + station).astype(jnp.float32)

    def serve(turn: Array, log: Array) -> Array:
        def now(table: Array) -> Array:
            entry: Array = jax.lax.dynamic_index_in_dim(table, turn, keepdims=False)
            return entry

        left, at, _ = take(log, now(before[:, 0]))
        _, _, free = take(log, now(before[:, 1]))
        needs = now(work)
        arrival = left + take(
            tables.legs.ravel(), at.astype(jnp.int32) * tables.stations + now(station)
        )
        end = jnp.maximum(arrival, free) + needs
        served = jnp.stack([end, jnp.broadcast_to(now(here), end.shape), end])
        row = jnp.where(needs > 0, served, jnp.stack([left, at, free]))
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
    excess = jnp.maximum(stops - tables.most_stops, 0).sum(0)
    return take(log, latest[tables.pods :])[:, 2], excess, log[origins:, 0] - work


def _chains(owner: Array, owners: int) -> tuple[Array, Array]:
    """For `owner` [kinds, turns]: the log's row before each turn [turns, kinds], and the last."""
    kinds, turns = owner.shape
    key = jnp.sort((owner * turns + indices(turns)).ravel())
    who, turn = jnp.divmod(key, turns)
    first = (who != jnp.roll(who, 1)).at[0].set(True)
    row = jnp.where(first, who, owners + jnp.roll(turn, 1))
    kind = (take(owner[0], turn) != who).astype(jnp.int32)
    before = jnp.zeros((turns, kinds), jnp.int32).at[turn, kind].max(row)
    return before, indices(owners).at[who].max(owners + turn, mode="drop")
