"""`drop_rows`, `keep_rows`, `since` and `until`, and the notice of rows that look cancelled."""

import datetime
import re

import polars as pl

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.tables.cells import Cells
from rmfs_gpu.io.tables.columns import MOST_LISTED, named, normalised

ANY_VALUE = "*"
_VOID = re.compile(
    r"(?i)\b(cancell?ed|refunded|void(ed)?|returned|failed|rejected|storn(o|iert)|annul[ée]+s?"
    r"|rembours[ée]+s?|cancelad[oa]s?|anulad[oa]s?|reembolsad[oa]s?|cancel)\b"
)
_VOID_HEADERS = ("cancelledat", "canceledat", "cancellationdate", "reasonforrejection")
_FLAG_HEADERS = ("cancelled", "canceled", "iscancelled", "iscanceled", "storniert")
_YES = ("1", "true", "yes", "y", "x", "ja")
_MOST_STATUSES = 20  # in a sample of a column; with more, it holds free text
_MOST_STATUS_WORDS = 6  # a longer text is a remark


def conditions(given: object, option: str) -> dict[str, list[str]]:
    """The values for each header, from `Status:Cancelled,Status:Void`, a list, or a dictionary."""
    if given is None:
        return {}
    if isinstance(given, dict):
        pairs = [
            (str(header), str(value))
            for header, values in given.items()
            for value in (values if isinstance(values, list | tuple) else [values])
        ]
    else:
        checks.require(isinstance(given, str | list | tuple), f"{option} must be text or a list")
        items = given.strip("[]").split(",") if isinstance(given, str) else given
        pairs = []
        for item in map(str, items):  # type: ignore[call-overload]
            header, colon, value = item.strip().strip("'\"").partition(":")
            checks.require(colon or pairs, f"write {option} as HEADER:VALUE, not {item!r}")
            pairs.append((header, value) if colon else (pairs[-1][0], header))
    values: dict[str, list[str]] = {}
    spelt: dict[str, str] = {}
    for header, value in pairs:
        first_spelling = spelt.setdefault(normalised(header), header.strip())
        values.setdefault(first_spelling, []).append(value.strip())
    return values


def filtered(cells: Cells, dropped: dict[str, list[str]], kept: dict[str, list[str]]) -> Cells:
    """A row goes if it has any `dropped` value, or lacks a `kept` one under any such header."""
    unwanted = [
        (_matches(cells, "drop_rows", header, values), f"{header} is {' or '.join(values)}")
        for header, values in dropped.items()
    ] + [
        (~_matches(cells, "keep_rows", header, values), f"{header} is not {' or '.join(values)}")
        for header, values in kept.items()
    ]
    remaining = pl.repeat(True, len(cells.frame), eager=True)
    for rows, what in unwanted:
        cells = cells.without(rows.filter(remaining), f"rows whose {what}")
        remaining &= ~rows
    return cells


def note_void_rows(cells: Cells) -> None:
    """A notice for each unused column that marks some rows as cancelled, or the like."""
    for at in cells.unused:
        name = cells.name(at)
        key = normalised(name)
        statuses = cells.sample(at).unique()
        if len(statuses) > _MOST_STATUSES and key not in _VOID_HEADERS:
            continue
        counts = cells.text(at).drop_nulls().value_counts(sort=True).rows()
        if key in _VOID_HEADERS:
            void = [(ANY_VALUE, sum(count for _, count in counts))] if counts else []
        elif key in _FLAG_HEADERS:
            void = [(value, count) for value, count in counts if value.casefold() in _YES]
        else:
            void = sorted(
                (value, count)
                for value, count in counts
                if _VOID.search(value.replace("_", " ")) and value.count(" ") < _MOST_STATUS_WORDS
            )
        if void:
            option = ",".join(f"{name}:{value}" for value, _ in void[:MOST_LISTED])
            cells.notices.append(
                f"{cells.part.name}: rows that look cancelled or refunded, and count as orders: "
                f"{sum(count for _, count in void):,}; drop_rows='{option}' leaves them out"
            )


def day_start(given: object, option: str) -> float | None:
    """The seconds from 1970 at which the day `given` begins."""
    if given is None:
        return None
    try:
        day = datetime.date.fromisoformat(str(given).removesuffix(" 00:00:00"))
    except ValueError:
        raise InputError(f"{option} must be a day such as 2025-01-31, not {given!r}") from None
    return (day - datetime.date(1970, 1, 1)).total_seconds()


def _matches(cells: Cells, option: str, header: str, values: list[str]) -> pl.Series:
    found = named(cells.header.cells, header)
    if len(found) != 1:
        listed = ", ".join(map(repr, cells.header.cells[:MOST_LISTED]))
        count = "several columns" if found else "no column"
        raise InputError(f"{cells.part}: {count} {header!r} ({option}) among {listed}")
    text = _through_its_order(cells, cells.text(found[0])).str.to_lowercase().fill_null("")
    matches = pl.repeat(False, len(text), eager=True)
    for value in values:
        rows = text != "" if value == ANY_VALUE else text == value.lower()
        if not rows.any():
            cells.notices.append(f"{option}: no row of {cells.part.name} has {header}:{value}")
        matches |= rows
    return matches


def _through_its_order(cells: Cells, text: pl.Series) -> pl.Series:
    """A column that is filled on the first lines of orders alone speaks for all their lines."""
    frame = pl.DataFrame({"order": cells.role_text("order_id"), "text": text})
    is_first = frame["order"].is_first_distinct()
    if (text.is_not_null() & ~is_first).any():
        return text
    return frame.select(pl.col("text").first().over("order")).to_series()
