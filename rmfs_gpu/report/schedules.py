"""Schedules and timetables as tables and a chart, under the user's names."""

import dataclasses
from typing import Any

import numpy as np

from rmfs_gpu.checks import Floats, Ints
from rmfs_gpu.io.tables import csv_bytes
from rmfs_gpu.problems.scheduling.model import Scheduling
from rmfs_gpu.problems.scheduling.reference import Schedule, order_picks
from rmfs_gpu.shifts.site import Site, Timetable
from rmfs_gpu.shifts.stored import timetable_bytes
from rmfs_gpu.warehouse.orders import Names


@dataclasses.dataclass(frozen=True)
class Labels:
    """Things with no names are written as their indices."""

    order: Names | None = None
    sku: Names | None = None
    pod: Names | None = None
    robot: Names | None = None
    station: Names | None = None
    place: Names | None = None

    def of(self, kind: str, numbers: Ints) -> list[str]:
        names = getattr(self, kind)
        return list(map(str, numbers if names is None else names[numbers]))

    def schedule_files(self, problem: Scheduling, schedule: Schedule) -> dict[str, bytes]:
        pod, station = schedule.visits.T
        picks = np.column_stack(order_picks(problem._batch, schedule))
        visits, stations = (pod, schedule.robot[pod], station), problem._batch.stations
        return self._files(visits, problem.times(schedule), picks, stations, {}, stations)

    def timetable_files(self, site: Site, made: Timetable) -> dict[str, bytes]:
        by_start = np.argsort(made.start, kind="stable")
        visits = made.pod[by_start], made.robot[by_start], made.station[by_start]
        times = np.column_stack([made.arrival, made.start, made.end])[by_start]
        visit, order, sku, units = made.picks.T
        picks = np.column_stack([order, sku, made.pod[visit], units])
        more = {"batch": made.batch[by_start], "returns_to": self.of("place", made.home[by_start])}
        refills = bool(site.refill.any())
        stations = len(site.every_station if refills else site.stations)
        files = self._files(visits, times, picks, stations, more, len(site.stations))
        if refills:
            pod, sku = np.nonzero(site.refill)
            stowed = {"pod": self.of("pod", pod), "sku": self.of("sku", sku)}
            files["refills.csv"] = csv_bytes(stowed | {"units": site.refill[pod, sku]})
        return files | {"timetable.npz": timetable_bytes(made, site)}

    def _files(
        self,
        visits: tuple[Ints, ...],
        times: Floats,
        picks: Ints,
        stations: int,
        more: Any,
        picking: int,
    ) -> dict[str, bytes]:
        from rmfs_gpu.report.gantt import gantt_png  # Matplotlib is slow to import

        kinds, picks = ("pod", "robot", "station"), picks[np.lexsort(picks.T[::-1])]
        schedule = {
            kind: self.of(kind, numbers) for kind, numbers in zip(kinds, visits, strict=True)
        }
        clock = dict(zip(("arrival", "start", "end"), times.T.round(6), strict=True))
        lines = {
            kind: self.of(kind, picks[:, at]) for at, kind in enumerate(("order", "sku", "pod"))
        }
        pod, _, station = visits
        names = self.of("station", np.arange(stations)), self.of("pod", np.arange(pod.max() + 1))
        names[0][picking:] = [f"{name} (refills)" for name in names[0][picking:]]
        return {
            "schedule.csv": csv_bytes(schedule | clock | more),
            "picks.csv": csv_bytes(lines | {"units": picks[:, 3]}),
            "gantt.png": gantt_png(station, pod, times[:, 1], times[:, 2], *names),
        }
