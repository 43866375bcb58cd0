"""Floors from a `layout` table or a `.map` grid."""

import re
from pathlib import Path
from typing import TypeAlias

import numpy as np
import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.source import Source, as_source
from rmfs_gpu.io.tables import csv_bytes, read_table
from rmfs_gpu.io.text import read_utf8
from rmfs_gpu.warehouse.floor import Floor, GridPaths, Metric, Rectilinear, lanes
from rmfs_gpu.warehouse.orders import Names, code_order, positions

_KINDS = ("storage", "pick", "replenish")
_OPEN = ".SEG"
_BLOCKED = "@TOW"
_Parts: TypeAlias = tuple[Names, Floats, Ints, Names, Floats, Metric, Names, Floats]


def read_floor(given: Source | Path, notices: list[str]) -> Floor:
    source = as_source(given, "layout")
    if source.path and re.search(r"(?i)\.map(\.(gz|bz2|xz|zip))?$", source.name):
        parts = _grid(source.path, read_utf8(source.path, notices, source.encoding).decode())
    else:
        parts = _table(source, notices)
    try:
        return Floor(*parts)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _table(source: Source, notices: list[str]) -> _Parts:
    table = read_table(source, ("id", "kind", "x", "y"), ("aisle",), notices)
    table.refuse(~table.text("id").is_first_distinct(), "id", "is listed twice")
    kind = table.text("kind").str.to_lowercase()
    table.refuse(~kind.is_in(_KINDS), "kind", f"is none of {', '.join(_KINDS)}")
    points = np.stack([table.numbers(axis).to_numpy() for axis in "xy"], axis=1)
    storage = table.where(kind == "storage")
    places = points[(kind == "storage").to_numpy()]
    if "aisle" in table and storage.frame["aisle"].count():
        labels = storage.text("aisle")
        aisle_names = np.array(sorted(labels.unique(), key=code_order), object)
        aisle = positions(labels, aisle_names)
    else:
        notices.append(f"{source.name} names no aisles, so each line of locations counts as one")
        aisle, aisle_names = lanes(places)
    picking, refilling = ((kind == name).to_numpy() for name in ("pick", "replenish"))
    ids = table.frame["id"].to_numpy()
    stations = points[picking], Rectilinear(), np.append(ids[picking], ids[refilling])
    return storage.frame["id"].to_numpy(), places, aisle, aisle_names, *stations, points[refilling]


def _grid(path: Path, text: str) -> _Parts:
    """An optional header (type, height, width, map), then a row of cells on each line."""
    lines = [line.rstrip() for line in text.rstrip().split("\n")]
    blank = next(row for row, line in enumerate(lines) if line)
    skipped = next((row for row, line in enumerate(lines[:8], 1) if line.strip() == "map"), blank)
    header = {key: size for key, _, size in (line.partition(" ") for line in lines[:skipped])}
    rows = lines[skipped:]
    width = header.get("width", "").strip() or str(len(rows[0]) if rows else 0)
    if not rows or header.get("height", str(len(rows))).strip() != str(len(rows)):
        height = header.get("height", "missing")
        raise InputError(f"{path}: the height is {height}, but there are {len(rows)} rows")
    for number, row in enumerate(rows, skipped + 1):
        if str(len(row)) != width:
            raise InputError(f"{path}, row {number}: {len(row)} cells, but the width is {width}")
        if unknown := row.strip(_OPEN + _BLOCKED):
            legend = ". (free), @ (blocked), S (storage) or E (station)"
            raise InputError(f"{path}, row {number}: {unknown[0]!r} is not {legend}")
    cells = np.array([list(row) for row in rows])
    places, stations = (np.argwhere(cells == mark)[:, ::-1].astype(np.float64) for mark in "SE")
    names, station_names = (
        np.array([f"x{x:g}y{y:g}" for x, y in points], object) for points in (places, stations)
    )
    paths = GridPaths(np.isin(cells, list(_OPEN)))
    return names, places, *lanes(places), stations, paths, station_names, np.zeros((0, 2))


def pods_table(
    pods: Names, location: Ints | None, visits: Ints, floor: Floor | None
) -> pl.DataFrame:
    """Places are blank if they are not known."""
    places: dict[str, object] = dict.fromkeys(("location", "x", "y"), [None] * len(pods))
    if floor is not None and location is not None:
        x, y = (
            axis.astype(np.int64) if (axis % 1 == 0).all() else axis
            for axis in floor.points[location].T
        )
        places = {"location": floor.names[location].tolist(), "x": x, "y": y}
    return pl.DataFrame({"pod": pods.tolist(), **places, "visits": visits})


def pods_csv(pods: Names, location: Ints, visits: Ints, floor: Floor) -> bytes:
    return csv_bytes(pods_table(pods, location, visits, floor).to_dict())


def read_robots(source: Source, floor: Floor, notices: list[str]) -> tuple[Names, Floats]:
    table = read_table(source, ("robot", "x", "y"), (), notices)
    checks.require(len(table.frame), f"{source}: too few robots: the table lists 0")
    table.refuse(~table.text("robot").is_first_distinct(), "robot", "is listed twice")
    points = np.stack([table.numbers(axis).to_numpy() for axis in "xy"], axis=1)
    if isinstance(floor.metric, GridPaths):
        table.refuse(pl.Series(~floor.metric.is_open(points)), "robot", "is not on an open cell")
    return table.frame["robot"].to_numpy(), points


def read_placement(source: Source, pods: Names, floor: Floor, notices: list[str]) -> Ints:
    """Each pod's location, from a table such as `pods.csv`."""
    table = read_table(source, ("pod", "location"), ("x", "y"), notices)
    for role in "pod", "location":
        table.refuse(~table.text(role).is_first_distinct(), role, "is listed twice")
    location = positions(table.frame["location"], floor.names)
    elsewhere = location < 0
    for axis, name in enumerate("xy"):
        if name in table:
            elsewhere |= ~np.isclose(table.numbers(name).to_numpy(), floor.points[location, axis])
    cause = (
        "is not on this floor, or not at that x and y; give the layout that it belongs to "
        f"(this one has names such as {floor.names[0]!r})"
    )
    table.refuse(pl.Series(elsewhere), "location", cause)
    row = positions(pods, table.frame["pod"].to_list())
    for missing in pods[row < 0][:1]:
        raise InputError(f"{source}: pod {missing!r} has no location")
    return location[row]
