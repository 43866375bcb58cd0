"""Results on standard output, and notices on standard error."""

import sys
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

from rmfs_gpu._utils.command_line import print_notice
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.report.reading import reading_lines
from rmfs_gpu.report.text import rate
from rmfs_gpu.warehouse.traffic import Traffic


def print_notices(notices: Iterable[str]) -> None:
    """One a line, on standard error."""
    for notice in notices:
        print_notice(notice)


def print_reading(call: Call) -> None:
    """What the call's tables came to, and its notices so far, on standard error."""
    if call.read:
        print(reading_table(call.read), file=sys.stderr)
    print_notices(call.notices)


def reading_table(read: Mapping[str, Any]) -> str:
    """`read`, as the summary has it, under a title."""
    return "Read:\n" + aligned(list(reading_lines(read).items()), right=())


def traffic_table(rows: Mapping[str, Traffic], rates: Mapping[str, float] | None = None) -> str:
    """A line of figures for each of `rows`, labelled with its key, with any orders an hour."""
    cells = [
        ["", "pod visits per order", "lines per visit", "robot metres per order", "busiest aisle"]
    ]
    for name, traffic in rows.items():
        cells.append(
            [name, f"{traffic.pod_visits_per_order:.2f}", f"{traffic.lines_per_visit:.2f}"]
        )
        if (travel := traffic.travel) is not None:
            busiest = f"{travel.busiest_aisle_share:.0%} of visits ({travel.busiest_aisle})"
            cells[-1] += [f"{travel.robot_metres_per_order:,.0f}", busiest]
    if rates is None:
        return aligned(cells, right=(1, 2, 3))
    for row, cell in zip(cells, ["orders an hour", *map(rate, rates.values())], strict=True):
        row.insert(1, cell)
    return aligned(cells, right=(1, 2, 3, 4))


def aligned(cells: Sequence[Sequence[str]], right: Container[int]) -> str:
    """`cells` [rows, columns] as text, without the columns that some row lacks.

    The columns whose numbers are in `right` are aligned to the right.
    """
    columns = []
    for number, column in enumerate(zip(*cells, strict=False)):
        width = max(map(len, column))
        if number in right:
            columns.append([cell.rjust(width) for cell in column])
        else:
            columns.append([cell.ljust(width) for cell in column])
    return "\n".join("  " + "   ".join(row).rstrip() for row in zip(*columns, strict=True))
