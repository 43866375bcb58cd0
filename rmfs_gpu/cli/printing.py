"""Results on standard output, and notices on standard error."""

import sys
from collections.abc import Container, Iterable, Mapping, Sequence

from rmfs_gpu.warehouse.traffic import Traffic


def print_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"notice: {notice}", file=sys.stderr)


def traffic_table(rows: Mapping[str, Traffic]) -> str:
    cells = [["", "pod visits per order", "robot metres per order", "busiest aisle"]]
    for name, traffic in rows.items():
        cells.append([name, f"{traffic.pod_visits_per_order:.2f}"])
        if (travel := traffic.travel) is not None:
            busiest = f"{travel.busiest_aisle_share:.0%} of visits ({travel.busiest_aisle})"
            cells[-1] += [f"{travel.robot_metres_per_order:,.0f}", busiest]
    return aligned(cells, right=(1, 2))


def aligned(cells: Sequence[Sequence[str]], right: Container[int]) -> str:
    columns = [
        [(str.rjust if at in right else str.ljust)(cell, max(map(len, column))) for cell in column]
        for at, column in enumerate(zip(*cells, strict=False))
    ]
    return "\n".join("  " + "   ".join(row).rstrip() for row in zip(*columns, strict=True))
