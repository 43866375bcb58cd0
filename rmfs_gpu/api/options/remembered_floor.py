"""The floor that an earlier run's pods stand on, found again from its `summary.json`."""

import contextlib
import dataclasses
import os
from pathlib import Path

from rmfs_gpu._utils import checks
from rmfs_gpu.api.options.call import TABLE_READING, Call
from rmfs_gpu.io.results.summary import earlier_summary


def layout_from_folder(call: Call, folder: Path | None) -> str | None:
    """The layout's path relative to `folder`, which holds whatever the working directory is."""
    layout = call.path("layout")
    if layout is not None and folder is not None:
        with contextlib.suppress(ValueError):  # on Windows, there is none to another drive
            return os.path.relpath(os.path.realpath(layout), os.path.realpath(folder))
    return None


def with_floor_of(call: Call, folder: Path) -> Call:
    """Takes over that run's floor options. The call returned reads the layout as that run did."""
    summary = earlier_summary(folder)
    made_with = summary.get("options", {})
    call.options.update({key: made_with[key] for key in ("layout", "floor") if key in made_with})
    relative = summary.get("layout_from_folder")
    if isinstance(relative, str) and relative != layout_from_folder(call, folder):
        layout = folder / relative
        if os.path.exists(layout):
            call.options["layout"] = str(layout)
    checks.require(
        all(map(os.path.exists, call.files("layout"))),
        f"{folder} was made with layout={call.options.get('layout')}, which is not found from "
        "here; give layout=FILE",
    )
    reading = {key: made_with[key] for key in TABLE_READING if key in made_with}
    return dataclasses.replace(call, options=call.options | reading)
