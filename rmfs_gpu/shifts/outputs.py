"""A timetable as tables and a chart, under the user's names."""

import numpy as np

from rmfs_gpu.problems.common.tables import Outputs
from rmfs_gpu.problems.scheduling.labels import Labels, TimedVisits
from rmfs_gpu.shifts.site import Site, Timetable


def timetable_outputs(site: Site, timetable: Timetable, labels: Labels) -> Outputs:
    """The files of one batch, with each visit's batch and return place, and any refills."""
    by_start = np.argsort(timetable.start, kind="stable")
    times = np.column_stack([timetable.arrival, timetable.start, timetable.end])
    visits = TimedVisits(
        timetable.pod[by_start],
        timetable.robot[by_start],
        timetable.station[by_start],
        times[by_start],
    )
    visit, order, sku, units = timetable.picks.T
    picks = np.column_stack([order, sku, timetable.pod[visit], units, timetable.station[visit]])
    refilling = bool(site.refill.any())
    shown = site.every_station if refilling else site.stations
    stations = labels.of("station", np.arange(len(shown)))
    for station in range(len(site.stations), len(stations)):
        stations[station] += " (refills)"
    outputs: Outputs = {
        "schedule.csv": {
            **labels.visit_columns(visits),
            "batch": timetable.batch[by_start],
            "returns_to": labels.of("place", timetable.home[by_start]),
        },
        "picks.csv": labels.pick_columns(picks),
        "gantt.png": labels.gantt(visits, stations),
    }
    if refilling:
        pod, sku = np.nonzero(site.refill)
        outputs["refills.csv"] = {
            "pod": labels.of("pod", pod),
            "sku": labels.of("sku", sku),
            "units": site.refill[pod, sku],
        }
    return outputs
