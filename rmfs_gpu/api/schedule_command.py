"""The work of `rmfs schedule`: from its options to a folder with a timetable."""

import os
from typing import Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import check_writable
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.shifts import shift_of
from rmfs_gpu.api.outputs import output_files
from rmfs_gpu.io.results.summary import check_same_command, earlier_summary, write_results
from rmfs_gpu.problems.scheduling.fleet import TooFewRobots
from rmfs_gpu.problems.solvers import SOLVERS
from rmfs_gpu.search.runtime.monitor import Budget
from rmfs_gpu.shifts.outputs import timetable_outputs
from rmfs_gpu.shifts.site import Timetable
from rmfs_gpu.shifts.stored import load_timetable, timetable_bytes
from rmfs_gpu.warehouse.orders import positions

_FILES = ("schedule.csv", "picks.csv", "refills.csv", "gantt.png", "timetable.npz", "summary.json")
_MISSING_ROBOTS_STREAM = 3  # keeps this draw independent of the others from the same seed


class ScheduleCommand:
    """A shift whose options are checked, and whose tables are read."""

    def __init__(self, call: Call) -> None:
        scheduling = call["problem"]["name"] == "scheduling"
        checks.require(scheduling, "rmfs schedule has no other problem")
        Budget(call["time_limit"], call["iterations"])  # checks them
        checks.positive("slowdown", call["slowdown"])
        checks.flag("progress", call["progress"])
        check_writable(call.out, _FILES, call.inputs)
        check_same_command(call.out, "schedule")
        self._call = call
        self.shift, self._labels = shift_of(call)
        self._missing_robots(np.arange(len(self.shift.site.robot_at)))  # fails before the search

    def timetable(self) -> tuple[Timetable, dict[str, Any]]:
        """As it turns out with any slowdown and missing robots, and its figures."""
        slowdown = self._call["slowdown"]
        planned = self._planned()
        missing = self._missing_robots(np.unique(planned.robot))
        disrupted = slowdown != 1 or len(missing) > 0
        timetable = planned
        if disrupted:
            timetable = self.shift.rescore(
                planned, slowdown=slowdown, missing_robots=missing.tolist()
            )
        picking = timetable.station < len(self.shift.site.stations)
        details: dict[str, Any] = {
            "batches": len(np.unique(timetable.batch[picking])),
            "pod_visits": int(picking.sum()),
            "refills": int((~picking).sum()),
            "seconds_queued": timetable.queued_seconds,
            "seconds_empty": timetable.empty_seconds,
            "seconds_loaded": timetable.loaded_seconds,
        }
        if disrupted:
            details["as_planned"] = planned.makespan
            details["missing_robots"] = self._labels.of("robot", missing)
        return timetable, details

    def write(self, timetable: Timetable, details: dict[str, Any]) -> list[str]:
        """Writes the timetable and its `details` into `out`, and returns the files' names."""
        call = self._call
        files = output_files(timetable_outputs(self.shift.site, timetable, self._labels))
        files["timetable.npz"] = timetable_bytes(timetable, self.shift.site)
        summary = {
            "command": "schedule",
            "problem": "scheduling",
            "objective": timetable.makespan,
            "maximise": False,
            "bound": None,
            "gap": None,
            "seed": call["seed"],
            "device": choose_backend(call["backend"]["name"], call["device"]).device_name,
            "interrupted": call.interrupted.is_set(),
            "details": details,
            "timings": {"total": call.seconds},
            "read": call.read,
            "notices": call.notices,
            "options": call.options,
        }
        return write_results(call.out, files, summary, _FILES)

    def _planned(self) -> Timetable:
        call = self._call
        stored = call.path("rescore")
        if stored is not None:
            command = earlier_summary(stored.parent).get("command", "schedule")
            checks.require(
                command == "schedule" or os.path.exists(stored),
                f"rescore: {stored.parent} is from rmfs {command}, which writes no timetable; "
                "make one with rmfs schedule",
            )
            return load_timetable(stored, self.shift.site)
        name = call["solver"]["name"]
        # Reading counts against the time limit, but takes at most half of it.
        limit = call["time_limit"]
        try:
            return self.shift.schedule(
                SOLVERS["annealing" if name == "auto" else name](**call.settings("solver")),
                batch=call["batch"],
                interval=call["interval"],
                most_stops=call["problem"]["most_stops"],
                refilling=call["refill"]["mode"],
                time_limit=limit and max(limit - call.seconds, limit / 2),
                iterations=call["iterations"],
                seed=call["seed"],
                backend=call["backend"]["name"],
                device=call["device"],
                progress=call["progress"],
            )
        except TooFewRobots as error:
            (order,) = self._labels.of("order", np.array([error.order or 0]))
            raise InputError(error.naming(repr(order))) from None

    def _missing_robots(self, in_use: Ints) -> Ints:
        """Those that are named, or so many of `in_use`, drawn at random."""
        given = self._call["missing_robots"]
        names = self._labels.of("robot", np.arange(len(self.shift.site.robot_at)))
        if isinstance(given, list):
            robots = positions(map(str, given), names)
            if (robots < 0).any():
                raise InputError(f"missing_robots: there is no robot {given[robots.argmin()]!r}")
            return robots
        checks.whole_number("missing_robots", given, 0)
        checks.require(given < len(names), f"too few robots: {given} of {len(names)} are missing")
        checks.whole_number("seed", self._call["seed"], 0)
        rng = np.random.default_rng([self._call["seed"], _MISSING_ROBOTS_STREAM])
        return np.sort(rng.permutation(in_use)[:given])
