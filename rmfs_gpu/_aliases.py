"""Names that release 0.1.0 offered, and that have since moved. Nothing in the package uses them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED_MODULES = {
    "rmfs_gpu.checks": "rmfs_gpu._utils.checks",
    "rmfs_gpu.errors": "rmfs_gpu._utils.errors",
    "rmfs_gpu.problems.stored": "rmfs_gpu.problems.common.stored",
    "rmfs_gpu.search.noise": "rmfs_gpu.search.prng",
}


class _MovedModules:
    """An importer that gives the very same module under its old name, once that is asked for."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in _MOVED_MODULES else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_MOVED_MODULES[module.__name__])


def keep_old_module_names() -> None:
    sys.meta_path.append(_MovedModules())


def keep_old_field_names(start: Any, search_space: Any) -> None:
    """`Start.heat` is now `reheat_fraction`, and `SearchSpace.warm_heat` `warm_reheat_fraction`."""
    start.heat = start.reheat_fraction
    start.__new__ = _taking_heat(start.__new__)
    start._replace = _taking_heat(start._replace)
    search_space.warm_heat = search_space.warm_reheat_fraction
    search_space.warm_reheat_fraction = _WarmHeat()


def _taking_heat(method: Any) -> Any:
    def with_either_name(*arguments: Any, **named: Any) -> Any:
        if "heat" in named:
            named["reheat_fraction"] = named.pop("heat")
        return method(*arguments, **named)

    return with_either_name


class _WarmHeat:
    """Reads the old name, unless a subclass or an instance sets the new one."""

    def __get__(self, space: Any, kind: Any) -> Any:
        return (kind if space is None else space).warm_heat
