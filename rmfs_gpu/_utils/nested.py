"""Options that hold groups of further options."""

from collections.abc import Iterator, Mapping
from typing import Any


def flattened(options: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value with its dotted name, such as `solver.population`, after `prefix`."""
    for key, value in options.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
