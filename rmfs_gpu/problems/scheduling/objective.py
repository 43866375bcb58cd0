"""The instance on the device, and an individual."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from rmfs_gpu.search.arrays import indices, take

NO_ROBOT = 1e30  # the lift time of a pod that has no robot


class EncodedSchedule(NamedTuple):
    """An individual. Each SKU owns a run of picks, of which those with no units are spare."""

    station: Any  # [orders]; padding is at the station after the last
    robot: Any  # [pods + idle robots], a permutation; a number past the last robot is none
    order: Any  # [picks]
    pod: Any  # [picks]
    units: Any  # [picks]
    time: Any  # [picks] visits happen in this order; it is the same for all picks of a visit


class SchedulingArrays(NamedTuple):
    """The instance, padded so that batches of about one size share their compiled programs."""

    sku: Any  # [picks]
    size: Any  # [picks] of that SKU
    stock: Any  # [pods, skus]
    holders: Any  # [skus, most holders] pods, repeated to fill the row
    legs: Any  # [pods + stations, stations] travel from a pod's place, then from a station
    lift_time: Any  # [robots + 1, pods] when a robot would lift a pod; the last row is no robot
    near_robots: Any  # [pods, a few] the nearest first
    ready: Any  # [stations] when each can begin
    least_orders: Any  # [stations]
    most_orders: Any  # [stations]
    handling: Any  # seconds for each SKU of a visit
    most_stops: Any  # on a pod's tour
    stop_penalty: Any  # for each stop too many
    longest_run: Any  # of one SKU's picks
    real_picks: Any  # how many; the rest are padding

    @property
    def pods(self) -> int:
        return len(self.stock)

    @property
    def stations(self) -> int:
        return len(self.ready)

    def lifted(self, robot: Array) -> Array:
        """[..., pods] when each pod is lifted, given the `robot` of one or several plans."""
        carrier = jnp.minimum(robot[..., : self.pods], len(self.lift_time) - 1)
        return take(self.lift_time, carrier, indices(self.pods))

    def visit(self, plan: EncodedSchedule) -> Array:
        """[picks] the visit of each of the plan's picks, as pod * stations + station."""
        visit: Array = plan.pod * self.stations + take(plan.station, plan.order)
        return visit

    def visit_times(self, plan: EncodedSchedule) -> Array:
        """[pods * stations] the times of the plan's visits, infinite where there is none."""
        never = jnp.full(self.pods * self.stations, jnp.inf, jnp.float32)
        return never.at[self.visit(plan)].min(jnp.where(plan.units > 0, plan.time, jnp.inf))
