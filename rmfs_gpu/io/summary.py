"""`summary.json`."""

import json
import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

FORMAT_VERSION = 1
_PACKAGES = (
    "rmfs-gpu",
    "jax",
    "jaxlib",
    "numpy",
    "scipy",
    "polars",
    "optax",
    "hydra-core",
    "highspy",
)


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}


def summary_bytes(facts: Mapping[str, Any]) -> bytes:
    summary = {"format_version": FORMAT_VERSION, **facts, "versions": versions()}
    return (json.dumps(summary, indent=2, allow_nan=False) + "\n").encode()
