"""The commands, each with its job and the declarations of its options."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

from rmfs_gpu.options import planning, simulating, solving
from rmfs_gpu.options.declaration import Option, declared
from rmfs_gpu.options.shared import FloorOptions, Reading


class Command(NamedTuple):
    job: str
    declarations: tuple[type, ...] = ()


_SOLVE = (solving.SolveOptions, solving.InstanceTables)
COMMANDS = {
    "plan": Command(
        "Turn an order log into a storage plan: which SKUs share a pod, and where pods stand",
        (planning.PlanTables, planning.PlanOptions),
    ),
    "sequence": Command(
        "Choose which orders are open together at each station, and the pods to fetch",
        (planning.SequenceTables, planning.SequenceOptions),
    ),
    "simulate": Command(
        "Run orders on a floor with a clock: orders an hour, what binds, and the robots needed",
        (simulating.SimulateTables, simulating.SimulateOptions),
    ),
    "evaluate": Command(
        "Replay orders against a plan, or against the warehouse as it stands",
        (planning.EvaluateTables, planning.EvaluateOptions),
    ),
    "inspect": Command(
        "Show what is read from an order log or a stock table, with no search",
        (planning.InspectOptions,),
    ),
    "solve": Command(
        "Solve one problem, from a generator, from tables or from an instance file", _SOLVE
    ),
    "schedule": Command(
        "Schedule orders that arrive over time, outnumber the robots or need refills",
        (solving.ScheduleOptions,),
    ),
    "batch": Command(
        "Solve many instances, seeds or settings together, in shared compiled programs", _SOLVE
    ),
    "tune": Command("Search a solver's settings over a set of instances", (solving.TuneOptions,)),
    "collect": Command(
        "Make one table, a summary and a chart from the runs of a sweep", (solving.CollectOptions,)
    ),
    "generate": Command("Write a random instance of a problem", (solving.GenerateOptions,)),
    "doctor": Command("Show versions and devices, and check each back end against the reference"),
}


@functools.cache
def options_of(command: str) -> Mapping[str, Option]:
    """By name: the command's own, then those for reading tables and for the floor."""
    parts = map(declared, COMMANDS[command].declarations)
    options = {name: option for part in parts for name, option in part.items()}
    shared = declared(Reading).keys() | declared(FloorOptions).keys()
    return dict(sorted(options.items(), key=lambda item: item[0] in shared))
