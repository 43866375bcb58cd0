"""Floors from a `layout` table or a `.map` grid, and the tables of pods and robots on them."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import TypeAlias

import numpy as np
import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.tables.codes import matched_codes
from rmfs_gpu.io.tables.source import Source, as_source
from rmfs_gpu.io.tables.table import csv_bytes, read_table
from rmfs_gpu.io.tables.text import read_utf8
from rmfs_gpu.warehouse.floor import Floor, Metric, Rectilinear, inferred_aisles
from rmfs_gpu.warehouse.grid_paths import GridPaths
from rmfs_gpu.warehouse.orders import Names, code_order, positions

_KINDS = ("storage", "pick", "replenish")
_OPEN = ".SEG"  # a grid's cells that robots can enter; S is storage, and E a station
_BLOCKED = "@TOW"
_MOST_HEADER_LINES = 8  # of a grid, within which the line "map" is looked for
_FloorFields: TypeAlias = tuple[Names, Floats, Ints, Names, Floats, Metric, Names, Floats]


def read_floor(given: Source | Path, notices: list[str]) -> Floor:
    """From a grid if the file is a `.map`, packed or not, and otherwise from a table."""
    source = as_source(given, "layout")
    if source.path and re.search(r"(?i)\.map(\.(gz|bz2|xz|zip))?$", source.name):
        fields = _from_grid(source.path, read_utf8(source.path, notices, source.encoding).decode())
    else:
        fields = _from_table(source, notices)
    try:
        return Floor(*fields)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _from_table(source: Source, notices: list[str]) -> _FloorFields:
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
        aisle, aisle_names = inferred_aisles(places)
    picking = (kind == "pick").to_numpy()
    refilling = (kind == "replenish").to_numpy()
    ids = table.frame["id"].to_numpy()
    names = storage.frame["id"].to_numpy()
    stations = points[picking]
    station_names = np.append(ids[picking], ids[refilling])
    refill_stations = points[refilling]
    metric = Rectilinear()
    return names, places, aisle, aisle_names, stations, metric, station_names, refill_stations


def _from_grid(path: Path, text: str) -> _FloorFields:
    """An optional header (type, height, width, map), then a row of cells on each line."""
    lines = [line.rstrip() for line in text.rstrip().split("\n")]
    leading_blanks = next((row for row, line in enumerate(lines) if line), len(lines))
    top = lines[:_MOST_HEADER_LINES]
    header_ends = (row for row, line in enumerate(top, 1) if line.strip() == "map")
    skipped = next(header_ends, leading_blanks)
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
    places = _points_of(cells == "S")
    stations = _points_of(cells == "E")
    names = _point_names(places)
    station_names = _point_names(stations)
    metric = GridPaths(np.isin(cells, list(_OPEN)))
    aisle, aisle_names = inferred_aisles(places)
    refill_stations = np.zeros((0, 2))
    return names, places, aisle, aisle_names, stations, metric, station_names, refill_stations


def _points_of(marked: Bools) -> Floats:
    """[points, 2] x and y of the marked cells of a grid [y, x]."""
    return np.argwhere(marked)[:, ::-1].astype(np.float64)


def _point_names(points: Floats) -> Names:
    return np.array([f"x{x:g}y{y:g}" for x, y in points], object)


def pods_table(
    pods: Names, location: Ints | None, visits: Ints, floor: Floor | None
) -> pl.DataFrame:
    """A row for each pod, from its name, `location` and `visits`, each [pods].

    The location, x and y are blank without both `location` and `floor`.
    """
    places: dict[str, object] = dict.fromkeys(("location", "x", "y"), [None] * len(pods))
    if floor is not None and location is not None:
        x, y = (
            axis.astype(np.int64) if (axis % 1 == 0).all() else axis
            for axis in floor.points[location].T
        )
        places = {"location": floor.names[location].tolist(), "x": x, "y": y}
    return pl.DataFrame({"pod": pods.tolist(), **places, "visits": visits})


def pods_csv(pods: Names, location: Ints, visits: Ints, floor: Floor) -> bytes:
    """`pods_table` as the content of `pods.csv`."""
    return csv_bytes(pods_table(pods, location, visits, floor).to_dict())


def read_robots(source: Source, floor: Floor, notices: list[str]) -> tuple[Names, Floats]:
    """The robots' names, and their x and y [robots, 2]. On a grid, each must be on an open cell."""
    table = read_table(source, ("robot", "x", "y"), (), notices)
    checks.require(len(table.frame), f"{source}: too few robots: the table lists 0")
    table.refuse(~table.text("robot").is_first_distinct(), "robot", "is listed twice")
    points = np.stack([table.numbers(axis).to_numpy() for axis in "xy"], axis=1)
    if isinstance(floor.metric, GridPaths):
        table.refuse(pl.Series(~floor.metric.is_open(points)), "robot", "is not on an open cell")
    return table.frame["robot"].to_numpy(), points


def read_placement(
    source: Source, pods: Names, floor: Floor, notices: list[str], no_pods: Collection[str] = ()
) -> Ints:
    """The location on `floor` of each of `pods`, from a table such as `pods.csv`.

    Rows for `no_pods`, such as a dock, are passed over: those need not be on the floor.
    """
    table = read_table(source, ("pod", "location"), ("x", "y"), notices)
    listed = table.text("pod")
    spelling = matched_codes(source.option, listed.to_list(), "stock", [*pods, *no_pods], notices)
    table = table.where(~listed.replace(spelling).is_in(list(no_pods)))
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
    row = positions(pods, [spelling.get(pod, pod) for pod in table.frame["pod"]])
    missing = pods[row < 0]
    if len(missing):
        raise InputError(f"{source}: pod {missing[0]!r} has no location")
    return location[row]
