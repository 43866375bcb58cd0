"""The `time` column of an order log."""

import polars as pl

from rmfs_gpu.errors import InputError
from rmfs_gpu.io.tables import Table

_YEAR_FIRST = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d")
_YEAR_LAST = ("%d/%m/", "%m/%d/", "%d.%m.", "%d-%m-", "%m-%d-", "%d %b ", "%d-%b-", "%b %d, ")
_DATES = (
    *_YEAR_FIRST,
    *(date.replace("%Y", "%y") for date in _YEAR_FIRST),
    *(start + year for start in _YEAR_LAST for year in ("%Y", "%y")),
)
_PACKED = ("%Y%m%d", "%d%m%Y", "%m%d%Y")
_YEAR_2100 = 4_102_444_800_000_000  # in microseconds from 1970
_CLOCKS = (
    *(f"{gap}%H:%M{rest}" for gap in " T" for rest in (":%S%.f", "", ":%S%.f%#z", ":%S%.fZ")),
    " %I:%M:%S %p",
    " %I:%M %p",
    "",
)


def read_times(table: Table, time_format: str | None) -> pl.Series:
    """Seconds for each row, and null for a blank. Plain numbers are taken as they are."""
    text = table.frame["time"]
    spellings = text.drop_nulls().unique(maintain_order=True)
    numbers = spellings.cast(pl.Float64, strict=False)
    if time_format is not None:
        readings = [_parse(spellings, time_format)]
    elif not numbers.has_nulls():
        packed = spellings.str.zfill(8)  # a spreadsheet drops a leading zero
        readings = [_parse(packed, date) for date in _PACKED]
        readings = [
            times for times in readings if times.is_between(0, _YEAR_2100).sum() == len(times)
        ]
        if not readings or not packed.str.contains(r"^\d{8}$").all():
            return text.cast(pl.Float64)
    else:
        fitting = [date for date in _DATES if _parse_any_clock(spellings[:1], date).count()]
        readings = [_parse_any_clock(spellings, date) for date in fitting or _DATES[:1]]
    fullest = max(readings, key=pl.Series.count)
    unread = text.is_in(spellings.filter(fullest.is_null()).implode()).fill_null(False)
    remedy = "give time_format (such as '%d.%m.%Y %H:%M'), or columns.time=none to use file order"
    table.refuse(unread, "time", f"is not a known form of time; {remedy}")
    whole = [reading for reading in readings if not reading.has_nulls()]
    if any(not reading.rank().equals(fullest.rank()) for reading in whole):
        raise InputError(
            f"{table.path}: times such as {spellings[0]!r} do not show which part is the day; "
            + remedy
        )
    return text.replace_strict(spellings, fullest, default=None) / 1e6


def _parse_any_clock(spellings: pl.Series, date: str) -> pl.Series:
    # A two-digit year would pass for a year of the first century.
    if "%Y" in date and not spellings[:1].str.contains(r"\d{4}([^\d]|$)").all():
        return pl.Series([None] * len(spellings), dtype=pl.Int64)
    times = _parse(spellings, date + _CLOCKS[0])
    for clock in _CLOCKS[1:]:
        if times.has_nulls():
            times = times.fill_null(_parse(spellings, date + clock))
    return times


def _parse(spellings: pl.Series, time_format: str) -> pl.Series:
    try:
        return spellings.str.to_datetime(time_format, time_unit="us", strict=False).to_physical()
    except pl.exceptions.PolarsError as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"time_format {time_format!r} cannot be used: {cause}") from None
