"""`rmfs schedule`."""

from typing import Any

import numpy as np

from rmfs_gpu import checks
from rmfs_gpu.checks import Ints
from rmfs_gpu.cli import scheduling
from rmfs_gpu.cli.call import Call
from rmfs_gpu.cli.generate import generator_settings
from rmfs_gpu.cli.inputs import READING_OPTIONS, settings
from rmfs_gpu.cli.printing import print_notices
from rmfs_gpu.devices import choose_backend
from rmfs_gpu.errors import InputError
from rmfs_gpu.io.output import check_writable
from rmfs_gpu.io.summary import check_same_command, write_results
from rmfs_gpu.problems.scheduling.fleet import TooFewRobots
from rmfs_gpu.report.schedules import Labels
from rmfs_gpu.search.monitor import Budget
from rmfs_gpu.shifts.model import Shift
from rmfs_gpu.shifts.site import Timetable
from rmfs_gpu.shifts.stored import load_timetable
from rmfs_gpu.solvers import SOLVERS
from rmfs_gpu.warehouse.orders import positions

_FILES = ("schedule.csv", "picks.csv", "refills.csv", "gantt.png", "timetable.npz", "summary.json")
_TABLES = f"stock|skus|placement|layout|{READING_OPTIONS}"
_SEARCH = r"solver.*|backend|batch|interval|refill\.mode|time_limit|iterations|problem\.most_stops"


def run(call: Call) -> None:
    checks.require(call["problem"]["name"] == "scheduling", "rmfs schedule has no other problem")
    Budget(call["time_limit"], call["iterations"])
    checks.positive("slowdown", call["slowdown"])
    checks.flag("progress", call["progress"])
    check_writable(call.out, _FILES, call.inputs)
    check_same_command(call.out, "schedule")
    shift, labels = _shift(call)
    _missing(call, labels, np.arange(len(shift._site.robot_at)), shift)  # fail before the search
    print_notices(call.notices)
    stored = call.path("rescore")
    try:
        planned = _planned(call, shift) if stored is None else load_timetable(stored, shift._site)
    except TooFewRobots as error:
        (order,) = labels.of("order", np.array([error.order or 0]))
        raise InputError(error.naming(repr(order))) from None
    missing = _missing(call, labels, np.unique(planned.robot), shift)
    mishap = call["slowdown"] != 1 or len(missing)
    made = planned
    if mishap:
        made = shift.rescore(planned, slowdown=call["slowdown"], missing_robots=missing.tolist())
    picking = made.station < len(shift._site.stations)
    details: dict[str, Any] = {
        "batches": len(np.unique(made.batch[picking])),
        "pod_visits": int(picking.sum()),
        "refills": int((~picking).sum()),
        "seconds_queued": made.queued_seconds,
        "seconds_empty": made.empty_seconds,
        "seconds_loaded": made.loaded_seconds,
    }
    if mishap:
        details |= {"as_planned": planned.makespan, "missing_robots": labels.of("robot", missing)}
    files = labels.timetable_files(shift._site, made)
    summary = {
        "command": "schedule",
        "problem": "scheduling",
        "objective": made.makespan,
        "maximise": False,
        "bound": None,
        "gap": None,
        "seed": call["seed"],
        "device": choose_backend(call["backend"]["name"], call["device"]).device_name,
        "interrupted": call.interrupted.is_set(),
        "details": details,
        "timings": {"total": call.seconds},
        "notices": call.notices,
        "options": call.options,
    }
    written = write_results(call.out, files, summary, _FILES)
    print(f"{shift!r}\n  makespan: {made.makespan:,.1f} s")
    for fact, value in details.items():
        print(f"  {fact.replace('_', ' ')}: {round(value, 1) if type(value) is float else value}")
    print(f"Wrote {', '.join(written)} to {call.out}, in {call.seconds:.1f} s.")


def _shift(call: Call) -> tuple[Shift, Labels]:
    arrivals, refill = call["arrivals"], call["refill"]
    if arrivals != "log":
        checks.number("arrivals", arrivals, 0)
    if refill["below"] is None:
        call.refuse(r"refill\.(to|mode|stations)", "refill.below is not set")
    if call["rescore"] is not None:
        call.refuse(_SEARCH, "rescore keeps the earlier timetable")
    if call["orders"] is not None:
        generated = rf"(?!({scheduling.TABLE_OPTIONS})$)problem\..*|refill\.stations"
        call.refuse(generated, "the shift comes from tables")
        return scheduling.from_tables(call).shift(arrivals)
    call.refuse(_TABLES, "no orders=FILE is given")
    checks.require(arrivals != "log", "arrivals=log needs orders=FILE")
    sizes = {key: value for key, value in generator_settings(call).items() if key != "most_stops"}
    rule = {f"refill_{key}": refill[key] for key in ("below", "to", "stations")}
    return Shift.generate(arrival_seconds=arrivals, **rule, **sizes), Labels()


def _planned(call: Call, shift: Shift) -> Timetable:
    name, limit = call["solver"]["name"], call["time_limit"]
    return shift.schedule(
        SOLVERS["annealing" if name == "auto" else name](**settings(call["solver"])),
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


def _missing(call: Call, labels: Labels, in_use: Ints, shift: Shift) -> Ints:
    given: Any = call["missing_robots"]
    names = labels.of("robot", np.arange(len(shift._site.robot_at)))
    if isinstance(given, list):
        found = positions(map(str, given), names)
        for unknown in np.flatnonzero(found < 0)[:1]:
            raise InputError(f"missing_robots: there is no robot {given[unknown]!r}")
        return found
    checks.whole_number("missing_robots", given, 0)
    checks.require(given < len(names), f"too few robots: {given} of {len(names)} are missing")
    checks.whole_number("seed", call["seed"], 0)
    return np.sort(np.random.default_rng([call["seed"], 3]).permutation(in_use)[:given])
