"""Pandas frames, polars frames and Parquet as cells of text, under a row of their names."""

import datetime
import decimal
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.tables.compression import require_size

# A larger float may have lost digits, so it keeps the exponent that shows this.
_LARGEST_EXACT = 2**53
_BYTES_PER_CELL = 2  # the least that a cell would take as text


def frame_cells(frame: Any, option: str) -> pl.DataFrame:
    """Columns of text, named by position, with the frame's own names as the first row.

    `option` names the table in an error.
    """
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        columns = [(column.name, _polars_text(column)) for column in frame]
    elif _is_pandas(frame):
        columns = [(name, _pandas_text(column)) for name, column in _pandas_columns(frame)]
    else:
        kind = type(frame).__name__
        raise InputError(f"{option} must be a path, or a pandas or polars frame, not {kind}")
    if not columns:
        raise InputError(f"the {option} frame has no columns")
    blank = pl.repeat(None, len(frame), dtype=pl.String, eager=True)
    cells = {}
    for at, (name, text) in enumerate(columns):
        if text is None:
            # A column of lists gets a name that no role has, which an error then shows.
            cells[str(at)] = pl.concat([pl.Series([f"{name} (not single values)"]), blank])
        else:
            cells[str(at)] = pl.concat([pl.Series([name]), text])
    return pl.DataFrame(cells)


def parquet_cells(path: Path, raw: bytes) -> pl.DataFrame:
    """`frame_cells` of the Parquet content `raw`, whose size is checked before it is unpacked."""
    try:
        scan = pl.scan_parquet(io.BytesIO(raw))
        cells = scan.select(pl.len()).collect().item() * len(scan.collect_schema())
        require_size(path, _BYTES_PER_CELL * cells, "it unpacks to")
        return frame_cells(scan.collect(), str(path))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: the Parquet file is damaged ({cause})") from None


def _polars_text(column: pl.Series) -> pl.Series | None:
    """Whole numbers lose their decimals. None for a column of lists or structs."""
    if column.dtype.is_nested():
        return None
    if column.dtype in (pl.Object, pl.Binary):
        return pl.Series([_text(value) for value in column], dtype=pl.String)
    if column.dtype == pl.Duration:
        column = column.dt.total_microseconds() / 1e6
    elif column.dtype == pl.Datetime and getattr(column.dtype, "time_zone", None):
        return column.dt.to_string("%Y-%m-%d %H:%M:%S%.f%:z")
    if column.dtype.is_decimal():
        return column.cast(pl.String).str.replace(r"\.0*$", "")
    if not column.dtype.is_float():
        return column.cast(pl.String)
    column = column.fill_nan(None)
    whole = ((column == column.floor()) & (column.abs() <= _LARGEST_EXACT)).fill_null(False)
    integers = column.cast(pl.Int64, strict=False).cast(pl.String)
    return integers.zip_with(whole, column.cast(pl.String))


def _is_pandas(frame: object) -> bool:
    return any(
        base.__name__ == "DataFrame" and base.__module__.startswith("pandas")
        for base in type(frame).__mro__
    )


def _pandas_columns(frame: Any) -> Iterator[tuple[str, Any]]:
    for level, name in enumerate(frame.index.names):
        if name is not None and name not in frame.columns:
            yield str(name), frame.index.get_level_values(level)
    for name, column in frame.items():
        yield " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name), column


def _pandas_text(column: Any) -> pl.Series | None:
    """Without pyarrow, which polars's own conversion needs."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
        return _polars_text(pl.Series(column.to_numpy()))
    try:
        codes, values = column.factorize()
    except (TypeError, NotImplementedError):
        return None
    spelt = pl.Series([*map(_text, values), None], dtype=pl.String)
    return spelt.gather(np.where(codes < 0, len(values), codes))


def _text(value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, float | np.floating | decimal.Decimal):
        if np.isnan(number := float(value)):
            return None
        if number.is_integer() and abs(number) <= _LARGEST_EXACT:
            return str(int(number))
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
