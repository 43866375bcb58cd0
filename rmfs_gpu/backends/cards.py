"""The machine's NVIDIA cards and driver, and the CUDA extra that suits them."""

import ctypes
import re
import subprocess
from collections.abc import Sequence
from importlib import metadata
from typing import NamedTuple

_QUERY_SECONDS = 10  # a driver that has lost a card can hang


class Extra(NamedTuple):
    name: str
    least_capability: float
    least_driver: int


EXTRAS = (Extra("cuda13", 7.5, 580), Extra("cuda12", 5.2, 525))  # JAX's limits; the better first


class Card(NamedTuple):
    name: str
    driver: int  # the major version
    capability: float | None  # drivers too old for either extra may not tell

    def __str__(self) -> str:
        capability = f"compute capability {self.capability}, " if self.capability else ""
        return f"{self.name} ({capability}driver {self.driver})"

    def runs(self, extra: Extra) -> bool:
        too_old = self.capability is not None and self.capability < extra.least_capability
        return self.driver >= extra.least_driver and not too_old


def has_driver() -> bool:
    """Loading the driver's library opens no card."""
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return False
    return True


def query_gpus(fields: str) -> str:
    """A line for each GPU, with those comma-separated `fields`. Empty if `nvidia-smi` fails.

    That program needs no extra, and takes no memory on a card.
    """
    command = ["nvidia-smi", f"--query-gpu={fields}", "--format=csv,noheader"]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_QUERY_SECONDS, check=True)
    except (OSError, subprocess.SubprocessError):
        return ""
    return done.stdout.decode(errors="replace")


def list_cards() -> list[Card]:
    """As `nvidia-smi` lists them. Empty if it is absent or fails."""
    listing = query_gpus("name,driver_version,compute_cap") or query_gpus("name,driver_version")
    rows = re.findall(r"^(.+?), (\d+)\.[\d.]+(?:, (\d+\.\d+)|, .*)?$", listing, re.MULTILINE)
    return [Card(name, int(driver), float(cap) if cap else None) for name, driver, cap in rows]


def install_advice(cards: Sequence[Card]) -> str:
    """A clause on which extra these cards need, and on what to do if another is installed."""
    newer, older = EXTRAS
    if not cards:
        return (
            f'pip install ".[{newer.name}]" suits compute capability {newer.least_capability} and '
            f'driver {newer.least_driver} or later, and ".[{older.name}]" suits older ones'
        )
    oldest = min(cards, key=lambda card: card.capability or 0)
    suited = [extra.name for extra in EXTRAS if oldest.runs(extra)]
    if not suited:
        return (
            f"no extra runs on {oldest}; the least is compute capability "
            f"{older.least_capability} and driver {older.least_driver}"
        )
    installed = _installed_extras()
    install = f'{oldest} needs pip install ".[{suited[0]}]"'
    if not installed:
        return install
    if len(installed) > 1:
        return f"{install}, in a new environment, since {' and '.join(installed)} clash"
    if installed[0] not in suited:
        return f"{install}, in a new environment, since {installed[0]} does not run on it"
    return f'{oldest} suits the installed extra; pip install ".[{installed[0]}]" completes it'


def _installed_extras() -> list[str]:
    return [
        extra.name
        for extra in EXTRAS
        if any(True for _ in metadata.distributions(name=f"jax-{extra.name}-plugin"))
    ]
