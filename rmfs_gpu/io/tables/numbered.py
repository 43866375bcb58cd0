"""Columns that come once for each item of a row, as `SKU 1`, `Qty 1`, `SKU 2` and `Qty 2`."""

import dataclasses
import re
from collections.abc import Mapping, Sequence

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu.io.tables.cells import Cells
from rmfs_gpu.io.tables.columns import candidates, normalised

_OF_AN_ITEM = re.compile(r"^(item|product|line|slot|bin|artikel)(?=.)")  # as in "Item 1 Qty"


def numbered_columns(header: Sequence[str], role: str, override: str | None = None) -> list[int]:
    """Those with the role, once their numbers are taken away. Empty if there are not several."""
    stems = [re.sub(r"\d+", "", normalised(name)) for name in header]
    repeated = [stem for stem in dict.fromkeys(stems) if stem and stems.count(stem) > 1]
    override = override and re.sub(r"\d+", "", override)
    found = candidates(repeated, role, override)
    found = found or candidates([_OF_AN_ITEM.sub("", stem) for stem in repeated], role, override)
    return [at for at, stem in enumerate(stems) if len(found) == 1 and stem == repeated[found[0]]]


def stacked(cells: Cells, by_name: Mapping[str, Sequence[int]]) -> Cells:
    """A row for each item, with one column for each list of `by_name`, and after those the others.

    Items whose first column is blank are left out. No column has a role yet.
    """
    first, *rest = by_name.values()
    checks.require(
        all(len(columns) == len(first) for columns in rest),
        f"{cells.part}: there are {len(first)} columns of SKUs, but not as many of quantities",
    )
    taken = {at for columns in by_name.values() for at in columns}
    others = [at for at in range(len(cells.header.cells)) if at not in taken]
    frames = [
        cells.frame.select(
            "row", *(pl.col(str(at)).alias(str(new)) for new, at in enumerate([*item, *others]))
        ).filter(cells.text(item[0]).is_not_null())
        for item in zip(*by_name.values(), strict=True)
    ]
    header = dataclasses.replace(cells.header, cells=[*by_name, *map(cells.name, others)])
    frame = pl.concat(frames).sort("row", maintain_order=True)
    return dataclasses.replace(cells, header=header, frame=frame, columns={})
