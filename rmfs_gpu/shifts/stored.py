"""A timetable in a file, with a digest of the site that it was made for."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.results.archive import archive_bytes, read_archive
from rmfs_gpu.shifts.site import Site, Timetable

_LATEST = 1e18  # seconds; sums of larger times could overflow


def timetable_bytes(timetable: Timetable, site: Site) -> bytes:
    """The contents of `timetable.npz`, for a timetable that was made for `site`."""
    arrays = dataclasses.asdict(timetable) | {"site": site.digest()}
    return archive_bytes("timetable", "scheduling", arrays)


def load_timetable(path: Path, site: Site) -> Timetable:
    """The timetable at `path`, which must have been made for `site`."""
    arrays = read_archive(path, "timetable")[1]
    checks.require(
        str(arrays.pop("site", None)) == site.digest(),
        f"{path} was made for other orders, stock, floor or robots; give that run's options again",
    )
    try:
        return _checked(Timetable(**arrays), site)
    except TypeError:
        raise InputError(f"{path}: its arrays are not those of a timetable") from None
    except InputError as error:
        raise InputError(f"{path} is damaged: {error}") from None


def _checked(stored: Timetable, site: Site) -> Timetable:
    visits = np.size(stored.batch)
    checks.require(visits, "it has no visit")
    counts = {
        "batch": visits,
        "pod": len(site.pod_at),
        "robot": len(site.robot_at),
        "station": len(site.every_station),
        "home": len(site.travel),
    }
    columns: dict[str, Any] = {}
    for name, count in counts.items():
        columns[name] = checks.integers(name, getattr(stored, name), ("visits",), least=0)
        checks.require((columns[name] < count).all(), f"it names a {name} that does not exist")
    for name in "release", "lifted", "arrival", "start", "end":
        columns[name] = checks.floats(name, getattr(stored, name), ("visits",), 0)
        checks.require(columns[name].max(initial=0) <= _LATEST, f"{name} is above {_LATEST:g} s")
    for name, column in columns.items():
        checks.same_length(name, len(column), "batch", visits)
    picks = checks.integers("picks", stored.picks, ("picks", "columns"), least=0)
    known = picks.shape[1] == 4 and (picks[:, :3] < (visits, *site.demand.shape)).all()
    checks.require(known, "its picks name a visit, an order or a SKU that does not exist")
    for name in "refill_first", "carry_on":
        checks.flag(name, getattr(stored, name))
    for name in "empty_seconds", "loaded_seconds":
        checks.number(name, getattr(stored, name), 0)
    return dataclasses.replace(stored, picks=picks, **columns)
