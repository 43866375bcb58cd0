"""Trips to the replenishment stations (Zhen et al. 2023, 6.3)."""

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.problems.scheduling.batch import pick_time
from rmfs_gpu.shifts.clock import Clock, Visit
from rmfs_gpu.shifts.site import Site

_TIE_BREAK = 1e-6  # the weight of the arrival, which decides only between equal starts


def refilled_before_picking(site: Site, separate: bool) -> list[Ints]:
    """The sets worth trying: every pod that is due, or only those that picking cannot do without.

    A pod that holds nothing ordered is in both, since picking never waits for it. If refilling is
    `separate` from picking, all that are due must come first.
    """
    due = site.refill.any(1)
    wanted = site.demand.sum(0)
    short = wanted > site.stock.sum(0)
    brings_short_sku = site.refill[:, short].any(1)
    holds_ordered_sku = site.stock[:, wanted > 0].any(1)
    needed = due & (brings_short_sku | ~holds_ordered_sku)
    choices = [due] if separate or (needed == due).all() else [needed, due]
    return [np.flatnonzero(choice) for choice in choices]


def add_refills(site: Site, clock: Clock, pods: Ints) -> None:
    """Adds a trip for each of `pods` to the clock. Stowing takes as long as picking.

    The next is always that of the robot, pod and station that can start first.
    """
    pick_stations = len(site.stations)
    while len(pods):
        lifted = clock.lift_times(0.0, pods)
        legs = site.travel[clock.home[pods]][:, site.refill_stations]
        arrival = lifted.min(0)[:, None] + legs
        start = np.maximum(arrival, clock.station_free[pick_stations:]) + _TIE_BREAK * arrival
        column, station = map(int, np.unravel_index(start.argmin(), start.shape))
        pod = int(pods[column])
        number = clock.next_batch
        units = site.refill[pod]
        work = float((site.handling_time * (units > 0) + pick_time(site.sku_size, units)).sum())
        # The robot that can lift it first, or the one that may still be carrying it.
        robots = {int(lifted[:, column].argmin()), clock.last_robot(pod)} - {-1}
        trips = [
            Visit(number, pod, robot, pick_stations + station, int(clock.home[pod]), 0.0, work)
            for robot in robots
        ]
        clock.add(min(trips, key=lambda trip: (clock.next_times(trip).arrival, trip.robot)))
        pods = np.delete(pods, column)
