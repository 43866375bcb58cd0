"""From a source to its parts, whatever kind of file each one is."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.forks import use_threads_of
from rmfs_gpu.io.tables import arff, compression, json_records
from rmfs_gpu.io.tables.frames import frame_cells, parquet_cells
from rmfs_gpu.io.tables.paths import matching
from rmfs_gpu.io.tables.ruled import without_rules
from rmfs_gpu.io.tables.source import Part, Source
from rmfs_gpu.io.tables.text import as_utf8
from rmfs_gpu.io.tables.workbooks import sheets
from rmfs_gpu.warehouse.orders import code_order

_DECLARED_SEPARATOR = re.compile(rb'(?i)"?sep=([,;\t|])"?[,;\t| ]*\n')
_MARKUP = re.compile(rb"(?i)\s*(<\?xml|<!doctype|<html|<table|%PDF-)")


def parts_of(source: Source, fits: Callable[[Part], bool], notices: list[str]) -> Iterator[Part]:
    """One at a time, so that only one file's text is in memory. `fits` chooses among sheets."""
    use_threads_of("Polars")
    if source.path is None:
        yield Part(source.name, source.name, frame_cells(source.frame, source.option), first_row=0)
        return
    files = matching(source.path)
    if files != [source.path]:
        # Excel keeps a lock file beside an open workbook.
        files = [file for file in files if file.is_file() and not file.name.startswith("~$")]
        checks.require(files, f"{source}: no such file")
        files.sort(key=lambda file: code_order(str(file)))
    if len(files) > 1:
        ends = f"{files[0].name} to {files[-1].name}"
        notices.append(f"{source.name}: read {len(files):,} files, from {ends}")
    names_repeat = len({file.name for file in files}) < len(files)
    for file in files:
        name = str(file) if names_repeat else file.name
        yield from _parts_of_file(file, name, source, fits, notices)


def _parts_of_file(
    path: Path, name: str, source: Source, fits: Callable[[Part], bool], notices: list[str]
) -> list[Part]:
    raw = compression.read_unpacked(path)
    if raw.startswith((compression.ZIP, compression.OLD_EXCEL)):
        return sheets(Part(str(path), name, raw), source, fits, notices)
    if raw.startswith(compression.PARQUET):
        return [Part(str(path), name, parquet_cells(path, raw), first_row=0)]
    text = as_utf8(path, raw, notices, source.encoding)
    checks.require(
        not _MARKUP.match(text), f"{path}: this is HTML, XML or PDF; save it as CSV or .xlsx"
    )
    if json := json_records.json_in(name, text, notices):
        cells = json_records.json_cells(path, json, source.option, notices)
        return [Part(str(path), name, cells, first_row=0)]
    if arff.START.match(text):
        return [Part(str(path), name, arff.arff_cells(path, text), first_row=0)]
    if declared := _DECLARED_SEPARATOR.match(text):
        body = text[declared.end() :]
        return [Part(str(path), name, body, first_row=2, separator=declared[1].decode())]
    return [without_rules(Part(str(path), name, text), notices)]
