"""What an order log's columns show by their contents, whatever their headers say."""

import re
from collections.abc import Mapping

import polars as pl

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.orders.times import NO_DATE, as_dates, as_day_numbers
from rmfs_gpu.io.tables.cells import Cells
from rmfs_gpu.io.tables.columns import is_usual, means
from rmfs_gpu.io.tables.numbers import is_blank
from rmfs_gpu.io.tables.table import TOTAL

_NO_ORDER_TIME = re.compile(r"(?i)birth|expir|best.?before|mhd|haltbar|cancel|refund|batch|\blot\b")
_NO_QUANTITY = re.compile(
    r"(?i)price|preis|prix|precio|total|discount|rabatt|profit|margin|cost|value|tax|sales|day|"
    r"id$|code|promo|stock|bestand|level|flag|delay|diff|offset|zone|temp|point|score|balance"
)
_QUANTITY = r"^[-+]?[0-9]{1,9}([.,][0-9]{1,2})?-?$"
_LARGEST_USUAL_UNITS = 100  # the median line of a column of quantities has no more
_LEAST_BLANK_IDS = 0.1  # of the lines; fewer are lines that lack an order
_MOST_REPEATED_IDS = 0.1  # of the ids that are there, if each is to begin an order
_DITTO = ("-", '"', "''", "\u3003")
_TIME_HEADER = re.compile(r"(?i)date|time|datum|zeit|fecha|created|placed|\bts\b|_at$")
_MOST_VARYING = 0.1  # of the orders have lines with different values, in a column of their dates


def with_ids_filled_down(cells: Cells) -> Cells:
    """Some reports give an order's number, date and so on on its first line only."""
    ids = cells.role_text("order_id")
    absent = ids.is_null() | ids.is_in(_DITTO)
    if absent.sum() <= _LEAST_BLANK_IDS * len(ids):
        return cells
    ids = ids.set(absent, None)
    is_line = ~cells.role_text("sku").str.contains(TOTAL).fill_null(True)
    following = absent & is_line & ids.forward_fill().is_not_null()
    repeats = ids.count() - ids.drop_nulls().n_unique()
    if repeats > _MOST_REPEATED_IDS * ids.count() or following.sum() <= _LEAST_BLANK_IDS * len(ids):
        return cells
    first_line = pl.int_range(len(ids), eager=True).set(absent, None).forward_fill().fill_null(0)
    of_a_line = {*cells.columns["sku"], *cells.columns.get("quantity", ())}
    for at in set(range(len(cells.header.cells))) - of_a_line:
        text = cells.text(at)
        if at in cells.columns["order_id"] or not text.filter(following).count():
            cells = cells.with_text(at, text.gather(first_line).zip_with(following, text))
    cells.notices.append(
        f"{cells.part.name}: each order's id is on its first line only, so the "
        f"{following.sum():,} lines with none belong to the order above"
    )
    return cells


def with_guessed_roles(cells: Cells, overrides: Mapping[str, str | None]) -> Cells:
    """Takes an unused column for the time or the quantity, if the table has none by name."""
    cells = cells.without_gappy_quantity(overrides["quantity"])
    named = cells.columns.get("time", []) if overrides["time"] is None else []
    if (
        len(named) == 1
        and not is_usual(cells.name(named[0]), "time")
        and not _dates_all(cells, named[0])
    ):
        cells = cells.without_role("time")
    if "time" not in cells.columns and overrides["time"] is None:
        cells = _with_time(cells)
    if "quantity" not in cells.columns and overrides["quantity"] is None:
        cells = _by_words(cells, "quantity")
    if "quantity" not in cells.columns and overrides["quantity"] is None:
        counts = [at for at in cells.unused if _holds_quantities(cells, at)]
        if len(counts) > 1:
            raise InputError(f"{cells.part}: {_choice(cells, counts, 'quantity')}")
        if counts:
            cells = _taken(cells, "quantity", counts[0], "small whole numbers, some below zero")
    return cells


def with_priority_by_words(cells: Cells) -> Cells:
    """Takes a column such as `Shipping Priority`, if the table has none by name."""
    return cells if "priority" in cells.columns else _by_words(cells, "priority")


def _by_words(cells: Cells, role: str) -> Cells:
    """Where several headers mean the role, none is taken, and a notice later offers one."""
    found = [at for at in cells.unused if means(cells.name(at), role)]
    if len(found) != 1:
        return cells
    text = cells.text(found[0]).filter(cells.role_text("sku").is_not_null())
    if role == "quantity" and not text.str.contains(_QUANTITY).fill_null(False).all():
        return cells
    return _taken(cells, role, found[0])


def _with_time(cells: Cells) -> Cells:
    id_parts = cells.columns["order_id"] if len(cells.columns["order_id"]) > 1 else []
    dates = [at for at in (*cells.unused, *id_parts) if _holds_dates(cells, at)]
    # One that never changes is the day of the export.
    dates = [at for at in dates if cells.text(at).n_unique() > 1] or dates[:1]
    if len(dates) == 1:
        return _taken(cells, "time", dates[0], "dates")
    if not dates:
        return cells
    # If one of them rises from row to row, the rows are oldest first as they are.
    readings = [times for at in dates for times in as_dates(cells.text(at))]
    if not any(len(times) > 1 and times.is_sorted() for times in readings):
        raise InputError(f"{cells.part}: {_choice(cells, dates, 'time')}")
    cells.notices.append(f"{cells.part.name}: {_choice(cells, dates, 'time')}")
    return cells


def _holds_dates(cells: Cells, at: int) -> bool:
    """Whether the column gives every order a date. Gaps get a notice, or a refusal."""
    name = cells.name(at)
    sample = cells.sample(at)
    is_dated = as_dates(sample) or (_TIME_HEADER.search(name) and as_day_numbers(sample))
    if _NO_ORDER_TIME.search(name) or not is_dated:
        return False
    if not sample.str.contains(r"\d{4}\W|\W\d{4}|:").any():  # a bin or a lot may look like this
        rows = pl.DataFrame({"order": cells.role_text("order_id"), "text": cells.text(at)})
        values = rows.drop_nulls().group_by("order").agg(pl.col("text").n_unique())["text"]
        if not _TIME_HEADER.search(name) and (values > 1).sum() > _MOST_VARYING * len(values):
            return False
    if _dates_all(cells, at):
        return True
    gaps = f"{name!r} holds dates, but not for every order"
    readings = as_dates(cells.text(at))
    if any(len(times) > 1 and times.is_sorted(descending=True) for times in readings):
        raise InputError(
            f"{cells.part}: {gaps}, and the newest come first. Fill them in, or drop those rows; "
            "columns.time=none takes later rows as newer"
        )
    cells.notices.append(f"{cells.part.name}: {gaps}, so it is not taken as the time")
    return False


def _dates_all(cells: Cells, at: int) -> bool:
    text = cells.text(at)
    ids = cells.role_text("order_id")
    filled = ~is_blank(text) & ~text.str.contains(NO_DATE).fill_null(False)
    return ids.filter(filled).drop_nulls().n_unique() == ids.drop_nulls().n_unique()


def _holds_quantities(cells: Cells, at: int) -> bool:
    whole = r"^[-+(]?[0-9]{1,9}([.,]0+)?[-)]?$"
    sample = cells.sample(at)
    are_whole = len(sample) and sample.str.contains(whole).all()
    if _NO_QUANTITY.search(cells.name(at)) or not are_whole:
        return False
    median = sample.str.extract(r"(\d+)").cast(pl.Int64).to_frame().median().item()
    if median > _LARGEST_USUAL_UNITS:
        return False
    text = cells.text(at).filter(cells.role_text("sku").is_not_null())
    negative = text.str.contains(r"[-(]").sum()
    return not text.has_nulls() and 0 < negative < len(text) / 2 and text.str.contains(whole).all()


def _taken(cells: Cells, role: str, at: int, holds: str = "") -> Cells:
    reason = holds and f", since it holds {holds}"
    cells.notices.append(
        f"{cells.part.name}: read {cells.name(at)!r} as {role}{reason}; "
        f"columns.{role}=none ignores it"
    )
    return cells.with_role(role, at)


def _choice(cells: Cells, positions: list[int], role: str) -> str:
    names = " and ".join(repr(cells.name(at)) for at in positions)
    return f"{names} could each be the {role} column; give columns.{role}=NAME, or none"
