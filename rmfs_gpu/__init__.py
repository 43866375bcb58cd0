"""Batched population solvers for storage and scheduling in robotic mobile fulfilment systems.

The names in `__all__` are the whole public interface. They load on first use, so that importing
the package, or asking the command line for help, never starts JAX.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rmfs_gpu.api import solve as solve
    from rmfs_gpu.cli.in_python import plan as plan
    from rmfs_gpu.cli.plan import Plan as Plan
    from rmfs_gpu.errors import InputError as InputError
    from rmfs_gpu.io.instances import load_instance as load_instance
    from rmfs_gpu.io.instances import save_instance as save_instance
    from rmfs_gpu.many import Run as Run
    from rmfs_gpu.many import solve_many as solve_many
    from rmfs_gpu.problems.grouping.model import Grouping as Grouping
    from rmfs_gpu.problems.joint.model import Joint as Joint
    from rmfs_gpu.problems.joint.reference import JointSolution as JointSolution
    from rmfs_gpu.problems.pod_location.model import PodLocation as PodLocation
    from rmfs_gpu.problems.pod_location.relaxation import Relaxation as Relaxation
    from rmfs_gpu.problems.replenishment.model import Replenishment as Replenishment
    from rmfs_gpu.problems.scheduling.model import Scheduling as Scheduling
    from rmfs_gpu.problems.scheduling.reference import Schedule as Schedule
    from rmfs_gpu.result import Result as Result
    from rmfs_gpu.search.alns import ALNS as ALNS
    from rmfs_gpu.search.annealing import Annealing as Annealing
    from rmfs_gpu.search.ga import GA as GA
    from rmfs_gpu.search.islands import Islands as Islands
    from rmfs_gpu.search.memetic import Memetic as Memetic
    from rmfs_gpu.search.monitor import Progress as Progress
    from rmfs_gpu.shifts.model import Shift as Shift
    from rmfs_gpu.shifts.site import Timetable as Timetable
    from rmfs_gpu.solvers import solver_settings as solver_settings
    from rmfs_gpu.warehouse.correlation import co_orders as co_orders
    from rmfs_gpu.warehouse.correlation import jaccard as jaccard

_HOMES = {
    "ALNS": "search.alns",
    "Annealing": "search.annealing",
    "GA": "search.ga",
    "Grouping": "problems.grouping.model",
    "InputError": "errors",
    "Islands": "search.islands",
    "Joint": "problems.joint.model",
    "JointSolution": "problems.joint.reference",
    "Memetic": "search.memetic",
    "Plan": "cli.plan",
    "PodLocation": "problems.pod_location.model",
    "Progress": "search.monitor",
    "Relaxation": "problems.pod_location.relaxation",
    "Replenishment": "problems.replenishment.model",
    "Result": "result",
    "Run": "many",
    "Schedule": "problems.scheduling.reference",
    "Scheduling": "problems.scheduling.model",
    "Shift": "shifts.model",
    "Timetable": "shifts.site",
    "co_orders": "warehouse.correlation",
    "jaccard": "warehouse.correlation",
    "load_instance": "io.instances",
    "plan": "cli.in_python",
    "save_instance": "io.instances",
    "solve": "api",
    "solve_many": "many",
    "solver_settings": "solvers",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("rmfs-gpu")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
