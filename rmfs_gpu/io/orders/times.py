"""An order log's columns of times."""

import itertools
from typing import NamedTuple

import numpy as np
import polars as pl

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.orders.dates import tidied
from rmfs_gpu.io.tables.columns import normalised
from rmfs_gpu.io.tables.numbers import is_blank
from rmfs_gpu.io.tables.table import Table

SERIAL_FORMAT = "excel"
NO_DATE = r"^00+[-./]?00"  # as databases write it
_REMEDIES = {"time": "columns.time=none to use file order", "due": "columns.due=none to ignore it"}
# A spelling's shape, and each way to read it. A two-digit year would pass for the first century.
_SHAPES = {
    **{rf"^\d{{4}}[{m}]\d": (f"%Y{m}%m{m}%d",) for m in "-/."},
    **{rf"^\d\d?{m}\d\d?{m}\d{{4}}": (f"%d{m}%m{m}%Y", f"%m{m}%d{m}%Y") for m in "/-"},
    **{
        rf"^\d\d?{m}\d\d?{m}\d\d?(\D|$)": (f"%y{m}%m{m}%d", f"%d{m}%m{m}%y", f"%m{m}%d{m}%y")
        for m in "/-"
    },
    r"^\d\d?\.\d\d?\.\d{4}": ("%d.%m.%Y",),
    r"^\d\d?\.\d\d?\.\d\d?(\D|$)": ("%y.%m.%d", "%d.%m.%y"),
    r"^\d\d? [A-Z]{3} \d{4}": ("%d %b %Y",),
    r"^\d\d? [A-Z]{3} \d\d(\D|$)": ("%d %b %y",),
    r"^\d{8}([ T]|$)": ("%Y%m%d", "%d%m%Y", "%m%d%Y"),
}
_PACKED = ("%Y%m%d", "%d%m%Y", "%m%d%Y")
_YEAR_2100 = 4_102_444_800_000_000  # in microseconds from 1970
_YEAR_1000 = -30_610_224_000_000_000
_SERIAL_1970 = 25_569  # a spreadsheet's day number
_SERIAL_2000 = 36_526
_SERIAL_2100 = 73_051  # a larger number is not taken for a day
SECONDS_PER_DAY = 86_400
_SECOND_TOLERANCE = 0.05  # a day's fraction is rounded, so it misses the whole second a little
_CLOCKS = (
    *(f"{gap}%H:%M{rest}" for gap in " T" for rest in (":%S%.f", "", ":%S%.f%#z", "%#z")),
    " %I:%M:%S%.f %p",
    " %I:%M %p",
    "",
    *(f"{gap}%H%M%S" for gap in " T"),
)


class Times(NamedTuple):
    """A column of times."""

    seconds: pl.Series  # null for a blank
    are_dates: bool  # counted from 1970; else they are plain numbers, taken as they are


def as_dates(cells: pl.Series) -> list[pl.Series]:
    """Each way to read all the distinct `cells` as dates, in the order in which they come."""
    spellings = cells.unique(maintain_order=True)
    spellings = spellings.filter(~is_blank(spellings) & ~spellings.str.contains(NO_DATE))
    if spellings.is_empty() or not spellings.str.contains(r"\d").all():
        return []
    if spellings.str.contains(r"^[-+]?\d*[.,]?\d*$").any():
        days = _parse(spellings, _PACKED[0]).set(~spellings.str.contains(r"^20\d{6}$"), None)
        return [] if days.has_nulls() else [days]
    none = pl.repeat(None, len(spellings), dtype=pl.Int64, eager=True)
    return [times for times in _date_readings(tidied(spellings), none) if not times.has_nulls()]


def as_day_numbers(cells: pl.Series) -> bool:
    """Whether all could be a spreadsheet's days, or seconds or milliseconds from 1970."""
    numbers = cells.str.replace(",", ".").cast(pl.Float64, strict=False)
    spans = (_SERIAL_2000, _SERIAL_2100), (1e9, 4e9), (1e12, 4e12)
    return bool(len(cells)) and any(numbers.is_between(*span).sum() == len(cells) for span in spans)


def read_times(
    table: Table, time_format: str | None, local: bool = False, role: str = "time"
) -> Times:
    """Without a `time_format`, every likely one is tried.

    Those that read all the times must agree on their order. With `local` they must agree on the
    times themselves, which are those of the clock where they were written, and not UTC.
    """
    text = table.frame[role]
    remedy = f"give time_format (such as '%d.%m.%Y %H:%M'), or {_REMEDIES[role]}"
    if local and time_format is None:
        text = text.str.replace(r"(:\d\d(?:[.,]\d+)?) ?(?:UTC|GMT)? ?[+-]\d\d(?::?\d\d)?$", "$1")
    spellings = text.drop_nulls().unique(maintain_order=True)
    spellings = spellings.filter(~is_blank(spellings))
    numbers = spellings.str.replace(r"^(\d+),(\d+)$", "$1.$2").cast(pl.Float64, strict=False)
    if time_format == SERIAL_FORMAT:
        readings = [_serials(numbers)]
    elif time_format is not None:
        readings = [_parse_any_year(spellings, time_format)]
        # A sheet's own dates, or the file of another month, may be ISO.
        if readings[0].has_nulls() and not time_format.startswith("%Y-"):
            iso = _parse_any_clock(spellings, "%Y-%m-%d")
            iso = iso.set(~spellings.str.contains(r"^\d{4}-"), None)
            readings = [readings[0].fill_null(iso)]
    elif numbers.has_nulls():
        readings = _date_readings(tidied(spellings), _serials(numbers))
    elif not (readings := _number_readings(table, role, spellings, numbers)):
        seconds = text.replace_strict(spellings, numbers, default=None, return_dtype=pl.Float64)
        return Times(seconds, are_dates=False)
    fullest = max(readings, key=pl.Series.count)
    unread = text.is_in(spellings.filter(fullest.is_null()).implode()).fill_null(False)
    cause = f"is not a known form of time; {remedy}"
    if time_format is not None:
        cause = f"does not match time_format={time_format!r}, which must cover any time of day too"
    table.refuse(unread, role, cause)
    rivals = [times for times in readings if not (times.has_nulls() or times.equals(fullest))]
    for rival in rivals:
        if local or not rival.rank().equals(fullest.rank()):
            unclear = text == spellings.filter(rival != fullest)[0]
            table.refuse(unclear, role, f"does not show which part is the day; {remedy}")
    if rivals:
        at = (rivals[0] != fullest).arg_true()[0]
        day = np.datetime64(fullest[at], "us").astype("M8[D]")
        table.notices.append(
            f"{table.source.name}: {spellings[at]!r} was read as {day}. The orders' sequence is "
            "the same either way, and time_format settles the days"
        )
    microseconds = text.replace_strict(spellings, fullest, default=None, return_dtype=pl.Int64)
    return Times(microseconds / 1e6, are_dates=True)


def read_due_times(
    table: Table, time_format: str | None, ordered: Times | None, local: bool, needs_clock: bool
) -> Times | None:
    """For each row, its due time, on the clock of the times at which it was `ordered`, or null.

    A day with no time of day is due at its end. None, with a notice, if the two cannot be compared.
    Unless it `needs_clock`, dates are kept in a log with no times, since they can be ranked.
    """
    due = read_times(table, time_format, local, "due")
    name = table.source.name
    if due.are_dates != bool(ordered and ordered.are_dates) and (ordered or needs_clock):
        kinds = "dates, and the orders have none" if due.are_dates else "numbers, and not dates"
        table.notices.append(f"{name}: the due times are not used, since they are {kinds}")
        return None
    if due.are_dates and (due.seconds.drop_nulls() % SECONDS_PER_DAY == 0).all():
        table.notices.append(f"{name}: due dates have no time of day, so each is its day's end")
        return Times(due.seconds + SECONDS_PER_DAY, are_dates=True)
    return due


def _number_readings(
    table: Table, role: str, spellings: pl.Series, numbers: pl.Series
) -> list[pl.Series]:
    """Dates such as 20240131, or a spreadsheet's days; nothing if they are plain numbers."""
    if spellings.is_empty():
        return []
    packed = spellings.str.zfill(8)  # a spreadsheet drops a leading zero
    if packed.str.contains(r"^\d{8}$").all():
        readings = [_parse(packed, date) for date in _PACKED]
        plausible = [
            times for times in readings if times.is_between(0, _YEAR_2100).sum() == len(times)
        ]
        if plausible:
            return plausible
    if not numbers.is_between(_SERIAL_1970, _SERIAL_2100).all():
        return []
    # Seconds since midnight lie in the same range, but their long fractions are no clock times.
    seconds = numbers * SECONDS_PER_DAY
    on_the_second = ((seconds - seconds.round()).abs() < _SECOND_TOLERANCE).all()
    has_clock_times = on_the_second and spellings.str.contains(r"[.,]\d{3,}[1-9]").any()
    header = table.origins[0].headers.get(role, "")
    if has_clock_times or "date" in normalised(header).replace("update", ""):
        return [_serials(numbers)]
    table.notices.append(
        f"{table.source.name}: times such as {spellings[0]!r} were read as seconds; if they are "
        f"a spreadsheet's days, give time_format={SERIAL_FORMAT}"
    )
    return []


def _date_readings(spellings: pl.Series, serials: pl.Series) -> list[pl.Series]:
    """Spellings of one shape are all read in the same way."""
    choices = [[serials]]
    unread = serials.is_null()
    for shape, dates in _SHAPES.items():
        if (matching := unread & spellings.str.contains(shape)).any():
            readings = [_parse_any_clock(spellings.set(~matching, None), date) for date in dates]
            most = max(map(pl.Series.count, readings))
            choices.append([times for times in readings if times.count() == most])
            unread &= ~matching
    return [pl.select(pl.coalesce(*choice)).to_series() for choice in itertools.product(*choices)]


def _serials(numbers: pl.Series) -> pl.Series:
    """A spreadsheet's day numbers as microseconds from 1970, and null outside their range."""
    in_range = numbers.is_between(_SERIAL_1970, _SERIAL_2100).fill_null(False)
    days = numbers.set(~in_range, None) - _SERIAL_1970
    return (days * SECONDS_PER_DAY).round().cast(pl.Int64) * 1_000_000


def _parse_any_clock(spellings: pl.Series, date: str) -> pl.Series:
    times = _parse(spellings, date + _CLOCKS[0])
    for clock in _CLOCKS[1:]:
        if times.count() < spellings.count():
            times = times.fill_null(_parse(spellings.set(times.is_not_null(), None), date + clock))
    if date in _PACKED:  # digits read in the wrong order can give a year centuries away
        return times.set(times.abs().fill_null(0) > 2 * _YEAR_2100, None)
    return times


def _parse_any_year(spellings: pl.Series, time_format: str) -> pl.Series:
    """A spreadsheet shortens some years of a column, and %Y would take 23 for the year 23."""
    times = _parse(spellings, time_format)
    times = times.set((times < _YEAR_1000).fill_null(False), None)
    if "%Y" in time_format and times.has_nulls():
        return times.fill_null(_parse(spellings, time_format.replace("%Y", "%y")))
    return times


def _parse(spellings: pl.Series, time_format: str) -> pl.Series:
    try:
        return spellings.str.to_datetime(time_format, time_unit="us", strict=False).to_physical()
    except pl.exceptions.PolarsError as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"time_format {time_format!r} cannot be used: {cause}") from None
