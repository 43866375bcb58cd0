"""`rmfs collect`."""

import io
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.files import check_writable, write_files
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.cli.printing import aligned, print_notices
from rmfs_gpu.io.tables.table import csv_bytes
from rmfs_gpu.options.commands import options_of
from rmfs_gpu.options.declaration import file_options
from rmfs_gpu.report.convergence import Curves, convergence_png
from rmfs_gpu.sweeps.table import MIN_DIVISOR, overview, run_folders, runs_table, varied

_FORMATS = {
    "mean": ".7g",
    "std dev": ".3g",
    "gap to bound": ".2%",
    "behind best": ".3%",
    "mean seconds": ".1f",
}
_MAX_ERRORS_SHOWN = 10  # the table has the rest


def run(call: Call) -> None:
    """Writes the table and the chart of the runs under `runs`, and prints their overview."""
    if (root := call.path("runs")) is None:
        raise InputError("give the sweep's folder, as in: rmfs collect sweep")
    folders = list(run_folders(root))
    checks.require(folders, f"{root}: there is no run of rmfs solve in there")
    out = call.path("out") or root
    out = out if out.suffix.lower() in (".csv", ".parquet") else out / "runs.csv"
    chart = f"{out.stem}-convergence.png"
    table, options = runs_table(root, folders)
    inputs = [
        file
        for folder in folders
        if folder.resolve() == out.parent.resolve()
        for file in folder.glob("*.csv")
        if file.name != "runs.csv"
    ]
    inputs += [
        Path(str(path))  # `robots` may be a number
        for key in file_options(options_of("solve"))
        if key in table
        for path in table[key].drop_nulls().unique()
    ]
    check_writable(out.parent, [out.name, chart], inputs)
    current = table.filter(~pl.col("superseded"))
    by = call["by"].split(",") if call["by"] else ["problem", "solver", *varied(current, options)]
    by = list(dict.fromkeys(name.strip(" []") for name in by))
    for name in by:
        checks.one_of("column", name, table.columns)
    files = {out.name: _content(table, out)}
    if panels := _panels(root, current, by, call.notices):
        files[chart] = convergence_png(panels)
    write_files(out.parent, files)
    if superseded := len(table) - len(current):
        call.notices.append(
            f"runs on earlier contents of their input files, in the table only: {superseded:,}"
        )
    failed = current.filter(pl.col("error").is_not_null())
    for row in failed.head(_MAX_ERRORS_SHOWN).iter_rows(named=True):
        call.notices.append(f"{row['run']}: {row['error']}")
    print_notices(call.notices)
    print(_overview_text(current, by))
    beside = f", and {chart} beside it" if panels else ""
    print(f"Wrote {counted(len(table), 'run')} to {out}{beside}.")


def _overview_text(table: pl.DataFrame, by: Sequence[str]) -> str:
    groups = overview(table, by)
    header = [name.removeprefix("n ") for name in groups.columns]
    cells = [
        [
            "-" if value is None else format(value, _FORMATS.get(key, ""))
            for key, value in row.items()
        ]
        for row in groups.iter_rows(named=True)
    ]
    return aligned([header, *cells], right=range(len(by), groups.width))


def _content(table: pl.DataFrame, out: Path) -> bytes:
    if out.suffix.lower() == ".csv":
        return csv_bytes(table.to_dict())
    content = io.BytesIO()
    table.write_parquet(content)
    return content.getvalue()


def _panels(
    root: Path, table: pl.DataFrame, by: Sequence[str], notices: list[str]
) -> dict[str, Curves]:
    panels: dict[str, Any] = defaultdict(lambda: defaultdict(list))
    best = pl.col("objective").sort_by("behind_best", nulls_last=True).first().over("instance_id")
    table = table.with_columns(best_objective=best)
    for row in table.filter(status="finished").sort(*by).iter_rows(named=True):
        label_parts = [
            str(row[key]) if key == "solver" else f"{key}={row[key]}"
            for key in by
            if key != "problem" and row[key] is not None
        ]
        try:
            curve = _curve(root / row["run"] / "history.csv", row)
        except (OSError, ValueError, pl.exceptions.PolarsError):
            notices.append(f"{row['run']} has no history that can be drawn")
        else:
            panels[row["problem"]][" ".join(label_parts) or "all runs"].append(curve)
    return panels


def _curve(path: Path, row: dict[str, Any]) -> Floats:
    """[points, (seconds, share behind the best run on its instance)], up to the run's end."""
    seconds, objective = pl.read_csv(path.read_bytes()).cast(pl.Float64).to_numpy().T
    sign = -1 if row["maximise"] else 1
    best = row["best_objective"]
    behind = (sign * (objective - best) / max(abs(best), MIN_DIVISOR)).clip(0)
    end = [max(row["seconds"], seconds.max()), behind[-1]]
    return np.vstack([np.column_stack([seconds, behind]), end])
