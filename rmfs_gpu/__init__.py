"""Batched population solvers for storage and scheduling in robotic mobile fulfilment systems.

The names in `__all__` are the whole public interface. They load on first use, so that importing
the package, or asking the command line for help, never starts JAX.
"""

from typing import TYPE_CHECKING, Any

from rmfs_gpu._aliases import keep_old_module_names
from rmfs_gpu._utils.packages import imported_for
from rmfs_gpu._utils.version import __version__ as __version__

if TYPE_CHECKING:
    from rmfs_gpu._utils.errors import InputError as InputError
    from rmfs_gpu.api.dispatcher import Action as Action
    from rmfs_gpu.api.dispatcher import Dispatcher as Dispatcher
    from rmfs_gpu.api.evaluate import evaluate as evaluate
    from rmfs_gpu.api.evaluate_command import Evaluation as Evaluation
    from rmfs_gpu.api.plan import plan as plan
    from rmfs_gpu.api.plan_command import Plan as Plan
    from rmfs_gpu.api.sequence import sequence as sequence
    from rmfs_gpu.api.sequence_command import PickPlan as PickPlan
    from rmfs_gpu.api.shift import Shift as Shift
    from rmfs_gpu.api.simulate import simulate as simulate
    from rmfs_gpu.api.simulate_command import Simulation as Simulation
    from rmfs_gpu.api.solve import solve as solve
    from rmfs_gpu.api.solve_many import Run as Run
    from rmfs_gpu.api.solve_many import solve_many as solve_many
    from rmfs_gpu.io.results.instances import load_instance as load_instance
    from rmfs_gpu.io.results.instances import save_instance as save_instance
    from rmfs_gpu.problems.grouping.model import Grouping as Grouping
    from rmfs_gpu.problems.joint.model import Joint as Joint
    from rmfs_gpu.problems.joint.reference import JointSolution as JointSolution
    from rmfs_gpu.problems.pod_location.model import PodLocation as PodLocation
    from rmfs_gpu.problems.pod_location.relaxation import Relaxation as Relaxation
    from rmfs_gpu.problems.replenishment.model import Replenishment as Replenishment
    from rmfs_gpu.problems.scheduling.model import Scheduling as Scheduling
    from rmfs_gpu.problems.scheduling.reference import Schedule as Schedule
    from rmfs_gpu.problems.sequencing.model import Sequencing as Sequencing
    from rmfs_gpu.problems.sequencing.reference import PickSequence as PickSequence
    from rmfs_gpu.problems.solvers import solver_settings as solver_settings
    from rmfs_gpu.search.alns import ALNS as ALNS
    from rmfs_gpu.search.annealing import Annealing as Annealing
    from rmfs_gpu.search.ga import GA as GA
    from rmfs_gpu.search.memetic import Memetic as Memetic
    from rmfs_gpu.search.result import Result as Result
    from rmfs_gpu.search.runtime.islands import Islands as Islands
    from rmfs_gpu.search.runtime.monitor import Progress as Progress
    from rmfs_gpu.shifts.site import Timetable as Timetable
    from rmfs_gpu.warehouse.correlation import co_orders as co_orders
    from rmfs_gpu.warehouse.correlation import jaccard as jaccard

_HOMES = {
    "ALNS": "search.alns",
    "Action": "api.dispatcher",
    "Annealing": "search.annealing",
    "Dispatcher": "api.dispatcher",
    "Evaluation": "api.evaluate_command",
    "GA": "search.ga",
    "Grouping": "problems.grouping.model",
    "InputError": "_utils.errors",
    "Islands": "search.runtime.islands",
    "Joint": "problems.joint.model",
    "JointSolution": "problems.joint.reference",
    "Memetic": "search.memetic",
    "PickPlan": "api.sequence_command",
    "PickSequence": "problems.sequencing.reference",
    "Plan": "api.plan_command",
    "PodLocation": "problems.pod_location.model",
    "Progress": "search.runtime.monitor",
    "Relaxation": "problems.pod_location.relaxation",
    "Replenishment": "problems.replenishment.model",
    "Result": "search.result",
    "Run": "api.solve_many",
    "Schedule": "problems.scheduling.reference",
    "Scheduling": "problems.scheduling.model",
    "Sequencing": "problems.sequencing.model",
    "Shift": "api.shift",
    "Simulation": "api.simulate_command",
    "Timetable": "shifts.site",
    "co_orders": "warehouse.correlation",
    "evaluate": "api.evaluate",
    "jaccard": "warehouse.correlation",
    "load_instance": "io.results.instances",
    "plan": "api.plan",
    "save_instance": "io.results.instances",
    "sequence": "api.sequence",
    "simulate": "api.simulate",
    "solve": "api.solve",
    "solve_many": "api.solve_many",
    "solver_settings": "problems.solvers",
}
__all__ = list(_HOMES)

keep_old_module_names()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    # Or a first `rmfs_gpu.solve(...)` would load JAX before its clock starts, and end late.
    if _HOMES[name].endswith(".model"):
        imported_for(f"{__name__}.api.solve", f"{__name__}.{name}")
    return getattr(imported_for(f"{__name__}.{_HOMES[name]}", f"{__name__}.{name}"), name)


def __dir__() -> list[str]:
    return __all__
