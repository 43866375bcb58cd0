"""A timetable in a file, with a digest of the site that it was made for."""

import dataclasses
from pathlib import Path

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.archive import archive_bytes, read_archive
from rmfs_gpu.shifts.site import Site, Timetable


def timetable_bytes(timetable: Timetable, site: Site) -> bytes:
    """The contents of `timetable.npz`, for a timetable that was made for `site`."""
    arrays = dataclasses.asdict(timetable) | {"site": site.digest()}
    return archive_bytes("timetable", "scheduling", arrays)


def load_timetable(path: Path, site: Site) -> Timetable:
    """The timetable at `path`, which must have been made for `site`."""
    arrays = read_archive(path, "timetable")[1]
    checks.require(
        arrays.pop("site", None) == site.digest(),
        f"{path} was made for other orders, stock, floor or robots; give that run's options again",
    )
    try:
        return Timetable(**arrays)
    except TypeError:
        raise InputError(f"{path}: its arrays are not those of a timetable") from None
