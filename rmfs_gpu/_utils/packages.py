"""Packages that a GPU image may lack. A solve needs only NumPy, SciPy and JAX."""

import importlib
import importlib.util
from typing import Any

from rmfs_gpu._utils.errors import InputError

_INSTALLED_AS = {"hydra": "hydra-core", "omegaconf": "hydra-core", "yaml": "pyyaml"}


def is_installed(package: str) -> bool:
    """Without importing it."""
    return importlib.util.find_spec(package) is not None


def lacking(package: str, feature: str) -> str:
    """Says that `feature` needs the module `package`."""
    name = _INSTALLED_AS.get(package, package)
    return f"{feature} needs the package {name}, which is not installed: pip install {name}"


def require_package(package: str, feature: str) -> None:
    if not is_installed(package):
        raise InputError(lacking(package, feature))


def imported_for(module: str, feature: str) -> Any:
    """One of our modules. If it needs a package that is absent, the error names `feature` too."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if not package or is_installed(package):
            raise
        raise ModuleNotFoundError(lacking(package, feature), name=package) from None
