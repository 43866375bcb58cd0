"""The runs under a folder, as one table."""

import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.locks import locked
from rmfs_gpu._utils.nested import flattened
from rmfs_gpu.io.results import summary as summaries
from rmfs_gpu.options.commands import options_of
from rmfs_gpu.options.declaration import declared, file_options
from rmfs_gpu.options.solving import InstanceTables
from rmfs_gpu.sweeps.folders import NO_EFFECT, fingerprint
from rmfs_gpu.sweeps.records import NAME, Record, lock_of

MIN_DIVISOR = 1e-12  # of the share behind the best objective, which may be 0

_TEXT = ("run", "status", "error", "problem", "instance_id", "solver", "stop_reason")
_NUMBERS = ("objective", "bound", "gap", "behind_best", "seconds", "setup_seconds")
_FROM_SUMMARY = ("problem", "solver", "objective", "bound", "gap", "maximise", "stop_reason")
_OPTIONS = options_of("solve")
_NOT_SHOWN = (*NO_EFFECT, "problem.name", "solver.name", "backend.name")
_SHAPES_INSTANCE = {"problem", "instance", *declared(InstanceTables)}
_ALWAYS_FILES = set(file_options(_OPTIONS)) - {"robots"}  # which may also be a number
_NOT_A_SETTING = ("seed", "problem.seed", *file_options(_OPTIONS))


def run_folders(root: Path) -> Iterator[Path]:
    """The folders at or under `root` that hold a sweep's run or a single solve."""
    for folder, subfolders, files in os.walk(root):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        if NAME in files or summaries.earlier_summary(Path(folder)).get("command") == "solve":
            yield Path(folder)


def runs_table(root: Path, folders: Sequence[Path]) -> tuple[pl.DataFrame, list[str]]:
    """A row for each of `folders`, named from `root`, and the columns that are options."""
    rows, options = zip(*(_row(root, folder) for folder in folders), strict=True)
    names = sorted({key for one in options for key, value in one.items() if value is not None})
    facts = dict.fromkeys([*_TEXT, "seed", *_NUMBERS, "maximise", "iterations", "superseded"])
    facts |= dict.fromkeys(key for row in rows for key in row)
    merged = [given | row for given, row in zip(options, rows, strict=True)]
    columns = [*facts, *(name for name in names if name not in facts)]
    table = pl.DataFrame([_column(name, [row.get(name) for row in merged]) for name in columns])
    table = table.cast({**dict.fromkeys(_TEXT, pl.String), **dict.fromkeys(_NUMBERS, pl.Float64)})
    cost = (
        pl.when(pl.col("maximise").cast(pl.Boolean))
        .then(-pl.col("objective"))
        .otherwise("objective")
    )
    best = cost.min().over("instance_id")
    behind = (
        pl.when(cost == best)
        .then(0)
        .otherwise((cost - best) / pl.max_horizontal(best.abs(), MIN_DIVISOR))
    )
    return table.with_columns(behind_best=behind), names


def varied(table: pl.DataFrame, options: Sequence[str]) -> list[str]:
    """The options that differ between runs of one solver on one problem."""
    names = [name for name in options if name not in _NOT_A_SETTING]
    counts = table.group_by("problem", "solver").agg(pl.col(names).n_unique())
    return [name for name in names if (counts[name] > 1).any()]


def overview(table: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """A row of figures for each group of runs that agree in the columns `by`.

    Only finished runs count towards the figures.
    """
    done = pl.col("status") == "finished"
    figures = {
        "n runs": pl.len(),
        "unfinished": (~done).sum(),
        "mean": pl.col("objective").filter(done).mean(),
        "std dev": pl.col("objective").filter(done).std(),
        "gap to bound": pl.col("gap").filter(done).mean(),
        "behind best": pl.col("behind_best").filter(done).mean(),
        "mean seconds": pl.col("seconds").filter(done).mean(),
    }
    return table.group_by(*by).agg(**figures).sort(*by)


def _row(root: Path, folder: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    row: dict[str, Any] = {"run": str(folder.relative_to(root)), "superseded": False}
    try:
        summary = summaries.read_summary(folder)
        record = (
            Record.read(folder) if (folder / NAME).exists() else _record_of_single_solve(summary)
        )
        options = dict(flattened(record.options))
        status = _status(folder, record)
        row |= {"status": status, "error": record.error, "superseded": record.superseded}
        problem = None if options["instance"] else options["problem.name"]
        row |= {"problem": problem, "solver": options["solver.name"], "seed": options["seed"]}
        if options["instance"]:
            options = {
                key: value for key, value in options.items() if not key.startswith("problem.")
            }
        row["instance_id"] = _instance_id(options, record)
        if summary and status in ("finished", "interrupted"):
            row |= _results(summary)
    except (InputError, KeyError, TypeError, AttributeError) as error:
        cause = str(error) if isinstance(error, InputError) else f"{folder}: its files are damaged"
        return row | {"status": "unreadable", "error": cause}, {}
    # The limit on iterations is not the number that was made.
    options["iteration_limit"] = options.pop("iterations", None)
    return row, {key: value for key, value in options.items() if key not in (*_NOT_SHOWN, "device")}


def _record_of_single_solve(summary: dict[str, Any]) -> Record:
    cut_short = summary["stop_reason"] == "interrupted"
    return Record({}, summary["options"], {}, "interrupted" if cut_short else "finished")


def _status(folder: Path, record: Record) -> str:
    if record.status == "finished" and not record.finished(folder):
        raise InputError(f"{folder / 'summary.json'} is missing")
    if record.status != "running" or not os.access(folder, os.W_OK):
        return record.status
    with locked(lock_of(folder)) as free:
        return "killed" if free else "running"


def _results(summary: dict[str, Any]) -> dict[str, Any]:
    timings = summary["timings"]
    details = summary["details"].items()
    return {
        **{fact: summary[fact] for fact in (*_FROM_SUMMARY, "iterations", "backend", "device")},
        "seconds": timings["setup"] + timings["search"],
        "setup_seconds": timings["setup"],
        "version": summary["versions"]["rmfs-gpu"],
        **{f"details.{name}": value for name, value in details if isinstance(value, int | float)},
    }


def _instance_id(options: dict[str, Any], record: Record) -> str:
    """The same for all runs on one instance. Files count by their contents, if those are known."""
    facts = {key: value for key, value in options.items() if key.split(".")[0] in _SHAPES_INSTANCE}
    if facts.get("orders_format") == "auto":  # so that ids stay those of release 0.1.0
        del facts["orders_format"]
    contents = sorted(
        str(file_hash) for name, file_hash in record.inputs.items() if name.split()[0] != "initial"
    )
    if contents:
        facts = {key: value for key, value in facts.items() if key not in _ALWAYS_FILES}
    seeded = not options["instance"] and (
        not options["orders"] or options["problem.name"] == "scheduling"
    )
    if seeded and options.get("problem.seed") is None:
        facts["problem.seed"] = options["seed"]
    return fingerprint(facts | {"contents": contents})


def _column(name: str, values: list[Any]) -> pl.Series:
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int, float} and all(abs(value or 0) < 2**63 for value in values):
        return pl.Series(name, values, pl.Int64 if kinds == {int} else pl.Float64)
    if kinds == {bool}:
        return pl.Series(name, values, pl.Boolean)
    return pl.Series(name, [_cell_text(value) for value in values], pl.String)


def _cell_text(value: Any) -> str | None:
    if value is None:
        return None
    text = value if isinstance(value, str) else json.dumps(value)
    return text.encode(errors="replace").decode()  # a file's name may not be valid UTF-8
