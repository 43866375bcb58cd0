"""Batched population solvers for storage in robotic mobile fulfilment systems.

The names in `__all__` are the whole public interface. They load on first use, so that importing
the package, or asking the command line for help, never starts JAX.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rmfs_gpu.api import Result, solve
    from rmfs_gpu.errors import InputError
    from rmfs_gpu.io.instances import load_instance, save_instance
    from rmfs_gpu.problems.replenishment.model import Replenishment
    from rmfs_gpu.search.alns import ALNS
    from rmfs_gpu.search.annealing import Annealing
    from rmfs_gpu.search.ga import GA
    from rmfs_gpu.search.memetic import Memetic
    from rmfs_gpu.search.monitor import Progress
    from rmfs_gpu.warehouse.correlation import co_orders, jaccard

_HOMES = {
    "ALNS": "search.alns",
    "Annealing": "search.annealing",
    "GA": "search.ga",
    "InputError": "errors",
    "Memetic": "search.memetic",
    "Progress": "search.monitor",
    "Replenishment": "problems.replenishment.model",
    "Result": "api",
    "co_orders": "warehouse.correlation",
    "jaccard": "warehouse.correlation",
    "load_instance": "io.instances",
    "save_instance": "io.instances",
    "solve": "api",
}

__all__ = [
    "ALNS",
    "GA",
    "Annealing",
    "InputError",
    "Memetic",
    "Progress",
    "Replenishment",
    "Result",
    "co_orders",
    "jaccard",
    "load_instance",
    "save_instance",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("rmfs-gpu")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
