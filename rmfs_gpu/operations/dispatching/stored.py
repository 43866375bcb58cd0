"""A dispatcher's state as an `.npz` file, which needs no other file to be loaded."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import write_files
from rmfs_gpu.io.results.archive import archive_bytes, read_archive
from rmfs_gpu.operations.dispatching.live import LiveFloor
from rmfs_gpu.operations.simulation.site import Rules, Site, Timing
from rmfs_gpu.warehouse.floor import Floor, Rectilinear
from rmfs_gpu.warehouse.grid_paths import GridPaths

_KIND = "dispatcher"


def save_floor(path: Path, live: LiveFloor, names: dict[str, Any]) -> None:
    """Atomically, with any `names` that JSON can hold."""
    site = live.site
    metric = site.floor.metric
    facts = {
        "names": names,
        "rules": dataclasses.asdict(live.rules),
        "timing": dataclasses.asdict(site.timing),
        "skus": len(live.shelves.holders),
        "state": live.state(),
    }
    arrays = {
        "slots": site.slots,
        "quantity": live.shelves.quantity,
        "homes": site.homes,
        "stations": site.floor.stations,
        "passable": metric.passable if isinstance(metric, GridPaths) else None,
        "facts": np.frombuffer(
            json.dumps(facts, default=lambda number: number.item()).encode(), np.uint8
        ),
    }
    write_files(path.parent, {path.name: archive_bytes(_KIND, _KIND, arrays)})


def load_floor(path: Path) -> tuple[LiveFloor, dict[str, Any]]:
    """What `save_floor` was given."""
    arrays = read_archive(path, _KIND)[1]
    try:
        facts = json.loads(arrays["facts"].tobytes())
        homes, stations = arrays["homes"], arrays["stations"]
        metric = GridPaths(arrays["passable"]) if "passable" in arrays else Rectilinear()
        pods = np.arange(len(homes))
        unnamed = np.full(len(homes) + len(stations), "", object)
        floor = Floor(
            unnamed[pods], homes, 0 * pods, unnamed[:1], stations, metric, unnamed, stations[:0]
        )
        site = Site(arrays["slots"], arrays["quantity"], floor, pods, Timing(**facts["timing"]))
        live = LiveFloor(site, facts["skus"], Rules(**facts["rules"]))
        live.restore(facts["state"])
        return live, facts["names"]
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        raise InputError(f"{path}: this {_KIND} file is damaged") from None
