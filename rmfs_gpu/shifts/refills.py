"""Trips to the replenishment stations (section 6.3)."""

import numpy as np

from rmfs_gpu._utils.checks import Ints
from rmfs_gpu.problems.scheduling.batch import pick_time
from rmfs_gpu.shifts.clock import Clock, Visit
from rmfs_gpu.shifts.site import Site


def refilled_before_picking(site: Site, separate: bool) -> list[Ints]:
    """The sets worth trying: every pod that is due, or only those that picking cannot do without.

    A pod that holds nothing ordered is in both, since picking never waits for it.
    """
    due = site.refill.any(1)
    wanted = site.demand.sum(0)
    short = wanted > site.stock.sum(0)
    needed = due & (site.refill[:, short].any(1) | ~site.stock[:, wanted > 0].any(1))
    choices = [due] if separate or (needed == due).all() else [needed, due]
    return [np.flatnonzero(choice) for choice in choices]


def add_refills(site: Site, clock: Clock, pods: Ints) -> None:
    """Always the robot, pod and station that can start first. Stowing takes as long as picking."""
    first = len(site.stations)
    while len(pods):
        lifted = clock.lifting(0.0, pods)
        legs = site.travel[clock.home[pods]][:, site.refill_stations]
        arrival = lifted.min(0)[:, None] + legs
        start = np.maximum(arrival, clock.station_free[first:]) + 1e-6 * arrival
        column, station = map(int, np.unravel_index(start.argmin(), start.shape))
        pod = int(pods[column])
        number = clock.visits[-1].batch + 1 if clock.visits else 0
        units = site.refill[pod]
        work = float((site.handling_time * (units > 0) + pick_time(site.sku_size, units)).sum())
        trips = [
            Visit(number, pod, robot, first + station, int(clock.home[pod]), 0.0, work)
            for robot in {int(lifted[:, column].argmin()), clock.last_robot(pod)} - {-1}
        ]
        clock.add(min(trips, key=lambda trip: (clock.next_times(trip)[1], trip.robot)))
        pods = np.delete(pods, column)
