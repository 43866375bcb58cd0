"""The decoder and the makespan, in JAX."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rmfs_gpu.problems.scheduling.batch import pick_time
from rmfs_gpu.search.arrays import compact, indices, largest_in_batch, take

NO_ROBOT = 1e30  # when a pod without one is lifted


class Plan(NamedTuple):
    """An individual. Each SKU owns a run of picks, of which those with no units are spare."""

    station: Any  # [orders]; padding is at the station after the last
    robot: Any  # [pods + idle robots], a permutation; a number past the last robot is none
    order: Any  # [picks]
    pod: Any  # [picks]
    units: Any  # [picks]
    time: Any  # [picks] visits happen in this order; it is the same for all picks of a visit


class Tables(NamedTuple):
    """The instance, padded so that batches of about one size share their compiled programs."""

    sku: Any  # [picks]
    size: Any  # [picks] of that SKU
    stock: Any  # [pods, skus]
    holders: Any  # [skus, most holders] pods, repeated to fill the row
    legs: Any  # [pods + stations, stations] travel from a pod's place, then from a station
    lead: Any  # [robots + 1, pods] when a robot would lift a pod
    near_robots: Any  # [pods, a few]
    ready: Any  # [stations]
    least: Any  # [stations] orders
    most: Any  # [stations] orders
    handling: Any
    most_stops: Any
    breach: Any  # the price of a stop too many
    longest_run: Any  # of one SKU's picks
    real_picks: Any  # the rest are padding

    @property
    def pods(self) -> int:
        return len(self.stock)

    @property
    def stations(self) -> int:
        return len(self.ready)

    def lifted(self, robot: Array) -> Array:
        """[..., pods]"""
        carrier = jnp.minimum(robot[..., : self.pods], len(self.lead) - 1)
        return take(self.lead, carrier, indices(self.pods))

    def visit(self, plan: Plan) -> Array:
        """[picks] pod and station in one number."""
        visit: Array = plan.pod * self.stations + take(plan.station, plan.order)
        return visit

    def visit_times(self, plan: Plan) -> Array:
        """[pods * stations], infinite where there is no visit."""
        never = jnp.full(self.pods * self.stations, jnp.inf, jnp.float32)
        return never.at[self.visit(plan)].min(jnp.where(plan.units > 0, plan.time, jnp.inf))

    def work(self, plan: Plan, visit: Array) -> tuple[Array, Array]:
        """The seconds that each pick adds to its visit, and whether the stock suffices."""
        source = self.sku * self.pods + plan.pod

        def look_back(gap: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
            alike = (indices(len(source)) >= gap) & (source == jnp.roll(source, gap))
            units = jnp.where(alike, jnp.roll(plan.units, gap), 0)
            return sums[0] + units, sums[1] + jnp.where(visit == jnp.roll(visit, gap), units, 0)

        nothing = jnp.zeros_like(plan.units)
        drawn, before = jax.lax.fori_loop(1, self.longest_run, look_back, (plan.units, nothing))
        motions = pick_time(self.size, before + plan.units) - pick_time(self.size, before)
        work = motions.astype(jnp.float32) + self.handling * ((before == 0) & (plan.units > 0))
        return work, ((drawn <= take(self.stock, plan.pod, self.sku)) | (plan.units == 0)).all()

    def makespan(self, plan: Plan) -> Array:
        visit = self.visit(plan)
        work = self.work(plan, visit)[0]
        _, visit, work = jax.lax.sort(
            (jnp.where(work > 0, plan.time, jnp.inf), visit, work), num_keys=2
        )
        lifted = self.lifted(plan.robot)[:, None]
        finish, breach, _ = self.simulate(visit, work[:, None], lifted, self.real_picks)
        return finish.max() + breach[0]

    def simulate(
        self, visit: Array, work: Array, lifted: Array, count: Array
    ) -> tuple[Array, Array, Array]:
        """Runs the first `count` visits in turn, for several plans that share this sequence.

        A plan skips the visits where its `work` [visits, plans] is 0, so a step reads whole rows
        and is a few vector operations. Returns each station's finish [stations, plans], the price
        of overlong tours [plans], and the starts [visits, plans].
        """
        turns, plans = work.shape
        pod, station = jnp.divmod(visit, self.stations)
        # A row of the log is a pod's (time, place) and a station's time. The first rows are where
        # pods and stations begin, and a visit appends one, so each step writes in one place.
        origins = self.pods + self.stations
        owner = jnp.where(indices(turns) < count, jnp.stack([pod, self.pods + station]), origins)
        before, latest = _chains(owner, origins)
        ready = jnp.broadcast_to(self.ready[:, None], (self.stations, plans))
        begin = jnp.concatenate([lifted, ready])
        place = jnp.broadcast_to(indices(origins)[:, None], begin.shape).astype(jnp.float32)
        log = jnp.pad(jnp.stack([begin, place, begin], axis=1), ((0, turns), (0, 0), (0, 0)))
        here = (self.pods + station).astype(jnp.float32)

        def serve(turn: Array, log: Array) -> Array:
            def now(table: Array) -> Array:
                entry: Array = jax.lax.dynamic_index_in_dim(table, turn, keepdims=False)
                return entry

            left, at, _ = take(log, now(before[:, 0]))
            _, _, free = take(log, now(before[:, 1]))
            needs = now(work)
            arrival = left + take(
                self.legs.ravel(), at.astype(jnp.int32) * self.stations + now(station)
            )
            end = jnp.maximum(arrival, free) + needs
            served = jnp.stack([end, jnp.broadcast_to(now(here), end.shape), end])
            row = jnp.where(needs > 0, served, jnp.stack([left, at, free]))
            longer: Array = jax.lax.dynamic_update_index_in_dim(log, row, origins + turn, 0)
            return longer

        log = jax.lax.fori_loop(0, largest_in_batch(count), serve, log)
        stop = (work > 0) & (take(log, before[:, 0])[:, 1] != here[:, None])
        stops = jnp.zeros(lifted.shape, jnp.int32).at[pod].add(stop.astype(jnp.int32))
        excess = jnp.maximum(stops - self.most_stops, 0).sum(0)
        free = take(log, latest[self.pods :])[:, 2]
        return jnp.where(free > ready, free, 0), self.breach * excess, log[origins:, 0] - work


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


class Outcome(NamedTuple):
    finish: Array  # [stations, plans]
    penalty: Array  # [plans] for overlong tours; infinite if another rule is broken
    starts: Array  # [turns, plans]
    turn: Array  # [plans, picks]


def try_out(tables: Tables, plans: Plan, retimed: Array, kept: Array, fresh: Array) -> Outcome:
    """Simulates many neighbours of one plan together.

    A visit keeps its time in `kept`, unless it is new or `retimed`; then it has that in `fresh`.
    """
    count, picks = plans.pod.shape
    visit = jax.vmap(tables.visit)(plans)
    work, stocked = jax.vmap(tables.work)(plans, visit)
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
    finish, breach, starts = tables.simulate(
        listed % len(kept), needs, tables.lifted(plans.robot).T, jnp.minimum(happens.sum(), room)
    )
    whole = ((turn < room) | (plans.units == 0)).all(1) & (finish.max(0) < NO_ROBOT)
    return Outcome(finish, jnp.where(stocked & whole, breach, jnp.inf), starts, turn)
