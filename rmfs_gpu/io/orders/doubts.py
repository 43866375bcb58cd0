"""Whether an order log makes sense as it was read. Its form alone cannot tell."""

import re
from collections.abc import Mapping

import polars as pl

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.orders.facts import days
from rmfs_gpu.io.orders.times import SECONDS_PER_DAY
from rmfs_gpu.io.tables.cells import Cells
from rmfs_gpu.io.tables.columns import words_of
from rmfs_gpu.io.tables.headers import MOST_QUOTED
from rmfs_gpu.io.tables.table import Table
from rmfs_gpu.warehouse.orders import Orders

_LEAST_LINES = 100  # in fewer, most of the doubts may be chance
_MOST_SEEN_ONCE = 0.85  # of the SKUs
_MOST_ODD_CODES = 0.2  # of the SKUs
_ODD_CODES = {
    "hold a comma, a semicolon or a bar": re.compile(r"[,;|\t\n]"),
    "look like dates": re.compile(r"^(\d{4}-\d\d-\d\d|\d\d?([./-])\d\d?\2(19|20)\d\d)\b"),
    "look like prices": re.compile(r"^[$€£]?\d{1,4}\.\d\d?$"),
    "seem to hold a quantity": re.compile(r"\S ?([*\u00d7:] ?\d+|\(\d+\))$|^\d+ ?[x*\u00d7] "),
}
_VARIANTS = {"size", "colour", "color", "variant", "grosse", "groesse", "farbe", "taille", "talla"}
_VARIANTS |= {"sizes", "variation", "couleur", "taglia", "maat"}
_CLOTHES_SIZE = r"(?i)^(\d?x*[sl]|m|small|medium|large)$"
_MOST_MERGED = 0.05  # of the lines repeat their order's SKU, and differ in a column of sizes
_ORDER_WORDS = {"order", "basket", "cart", "receipt", "invoice", "ticket", "bill", "transaction"}
_ORDER_WORDS |= {"shipment", "delivery", "auftrag", "bestellung", "commande", "pedido"}
_ID_WORDS = {"id", "no", "nr", "number", "ref", "key", "code"}
_LEAST_GROUPS = 0.1  # of the lines; a column with fewer values is a status, or a day
# Days between an order's lines, and the share of the orders that may have so many.
_LONG_ORDERS = ((1, 0.2), (30, 0.01))  # with more, a notice
_IMPOSSIBLE_ORDERS = 7, 0.5  # with more, a refusal
_FAR_ROWS = 0.1  # of the file, between an order's lines
_MOST_FAR_ORDERS = 0.2
_LEAST_RUN = 1.5  # adjacent lines of one order, in a file that keeps orders together
_MOST_YEARS = 30


def note_unused_columns(cells: Cells, overrides: Mapping[str, str | None]) -> None:
    """Notices for unused columns that seem to tell SKUs apart, or to join orders."""
    for at in cells.unused:
        doubt = overrides["sku"] is None and _tells_skus_apart(cells, at)
        if doubt := doubt or (overrides["order_id"] is None and _joins_orders(cells, at)):
            cells.notices.append(f"{cells.part.name} may be misread: {doubt}")


def _tells_skus_apart(cells: Cells, at: int) -> str | None:
    """A style in several sizes is several SKUs."""
    is_named = bool(_VARIANTS & words_of(cells.name(at)))
    sample = cells.sample(at)
    sizes = sample.str.contains(_CLOTHES_SIZE).sum()
    holds_sizes = sample.n_unique() > 1 and 2 * sizes > len(sample)
    if not (is_named or holds_sizes):
        return None
    lines = pl.DataFrame(
        {
            "order": cells.role_text("order_id"),
            "sku": cells.role_text("sku"),
            "size": cells.text(at),
        }
    ).drop_nulls()
    merged = lines.n_unique() - lines.n_unique(["order", "sku"])
    varies = lines.n_unique(["sku", "size"]) > lines.n_unique(["sku"])
    is_plain = words_of(cells.name(at)) <= _VARIANTS | {"item", "product", "name", "code"}
    if not ((is_named and is_plain and varies) or merged > _MOST_MERGED * len(lines)):
        return None
    both = f"{cells.name(cells.columns['sku'][0])},{cells.name(at)}"
    return (
        f"a SKU comes in more than one {cells.name(at)!r}. If those are stored apart, give "
        f"columns.sku='{both}'"
    )


def _joins_orders(cells: Cells, at: int) -> str | None:
    """The column that was taken for the orders' ids may number their lines."""
    words = words_of(cells.name(at))
    is_id = words & _ORDER_WORDS and words <= _ORDER_WORDS | _ID_WORDS
    if not is_id or len(cells.frame) < _LEAST_LINES:
        return None
    groups = cells.text(at).n_unique()
    if not _LEAST_GROUPS * len(cells.frame) < groups < len(cells.frame):
        return None
    if cells.role_text("order_id").drop_nulls().is_duplicated().any():
        return None
    return (
        f"every order has one line, but {cells.name(at)!r} repeats. If that is the order, give "
        f"columns.order_id='{cells.name(at)}'"
    )


def check_ids_are_not_reused(table: Table, lines: pl.DataFrame, id_is_named: bool) -> None:
    """Numbers that restart or wrap round would merge orders that lie far apart.

    Args:
        table: Gains any notice.
        lines: Each has its `order_id`, its place `at`, its order's `first` place, and, if there
            are dates, the seconds by which it is `later` than its order's earliest.
        id_is_named: The user has chosen the column, so that nothing is refused.
    """
    orders = int((lines["at"] == lines["first"]).sum())

    def among(rows: pl.Series) -> int:
        return lines["first"].filter(rows).n_unique()

    headers = table.origins[0].headers
    time = headers.get("time", "DATE").partition(", ")[0]
    both = f"columns.order_id='{headers.get('order_id', 'ID')},{time}'"
    remedy = f"If its numbers restart or wrap round, give {both}"
    if "later" in lines:
        days_apart, most = _IMPOSSIBLE_ORDERS
        count = among(lines["later"] >= days_apart * SECONDS_PER_DAY)
        if not id_is_named and len(lines) >= _LEAST_LINES and count > most * orders:
            raise InputError(
                f"{table.source}: {count:,} of {orders:,} orders have lines a week or more "
                f"apart. {remedy}; if not, columns.order_id='{headers.get('order_id', 'ID')}'"
            )
        for days_apart, most in _LONG_ORDERS:
            count = among(lines["later"] >= days_apart * SECONDS_PER_DAY)
            if count > max(most * orders, 1):
                apart = "a day" if days_apart == 1 else f"{days_apart} days"
                what = f"{count:,} of {orders:,} orders have lines that are {apart} or more apart"
                table.notices.append(f"{table.source.name} may be misread: {what}. {remedy}")
                return
    elif len(lines) >= _LEAST_LINES:
        count = among(lines["at"] - lines["first"] > _FAR_ROWS * len(lines))
        many = count > max(_MOST_FAR_ORDERS * orders, 1)
        if many and len(lines) > _LEAST_RUN * len(lines["first"].rle()):
            what = f"{count:,} of {orders:,} order ids come again much later in the file"
            table.notices.append(f"{table.source.name} may be misread: {what}. {remedy}")


def log_doubts(name: str, orders: Orders, dates: pl.Series | None) -> list[str]:
    """Notices about the log `name`. `dates` are its orders' seconds from 1970, if it has any."""
    notices = []
    if dates is not None and (dates[-1] - dates[0]) / SECONDS_PER_DAY > 365 * _MOST_YEARS:
        first, last = days(dates)
        notices.append(
            f"{name} may be misread: its orders are from {first} to {last}; check columns.time and "
            "time_format, or give since and until"
        )
    if orders.units.nnz < _LEAST_LINES:
        return notices
    found = []
    once = int((orders.demand == 1).sum())
    if once > _MOST_SEEN_ONCE * len(orders.skus):
        found.append(f"{once:,} of its {len(orders.skus):,} SKUs are ordered only once")
    for what, pattern in _ODD_CODES.items():
        odd = list(filter(pattern.search, orders.skus))
        if len(odd) > _MOST_ODD_CODES * len(orders.skus):
            found.append(f"{len(odd):,} of its SKUs {what}, such as {odd[0][:MOST_QUOTED]!r}")
    remedy = "check columns.order_id, columns.sku and orders_format"
    return notices + [f"{name} may be misread: {doubt}; {remedy}" for doubt in found]
