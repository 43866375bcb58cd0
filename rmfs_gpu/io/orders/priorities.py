"""An order log's column of priorities."""

import polars as pl

from rmfs_gpu.io.tables.numbers import is_blank
from rmfs_gpu.io.tables.table import Table

MOST_URGENT = ("highest", "lowest")
_NUMBER = r"^[-+]?[\d.,]+$"
_RANKS = {  # words, from the least urgent; a blank is normal
    -1: "low lowest niedrig gering basse faible baja bassa laag",
    0: "normal standard medium regular no n false mittel nein non normale media moyenne normaal",
    1: "high yes y true hoch ja oui haute élevée alta hoog",
    2: "urgent express rush expedited critical highest dringend eilig urgente",
}
_WORDS = {word: rank for rank, words in _RANKS.items() for word in words.split()}


def read_priorities(table: Table, most_urgent: str, order: pl.Series) -> pl.Series:
    """For each row, its order's priority: the most urgent of its lines, and higher if more urgent.

    Args:
        table: Its column `priority` has numbers, or words such as "urgent" and "normal".
        most_urgent: Whether the "highest" number is, or the "lowest". Words need neither.
        order: Tells each row's order.
    """
    cells = table.frame["priority"].str.to_lowercase()
    blank = is_blank(cells)
    if not (blank | cells.str.contains(_NUMBER)).all():
        cells = cells.str.replace(r"^\d+\W+(\pL)", "$1")  # as in "1-URGENT"
        table.refuse(
            ~blank & ~cells.is_in(list(_WORDS)).fill_null(False),
            "priority",
            "is none of urgent, high, normal and low. Give those words alone, or numbers alone, "
            "or columns.priority=none",
        )
        rank = cells.replace_strict(_WORDS, default=None, return_dtype=pl.Float64)
        unset = 0.0
    else:
        numbers = table.numbers("priority", blank=0).set(blank, None)
        rank = numbers if most_urgent == "highest" else -numbers
        unset = 0.0 if most_urgent == "highest" else -float("inf")
        if rank.fill_null(unset).n_unique() > 1:
            other = MOST_URGENT[most_urgent == "highest"]
            table.notices.append(
                f"orders with the {most_urgent} priority go first; if it is the {other}, "
                f"give most_urgent={other}"
            )
    of_order = pl.col("rank").max().over("order").fill_null(unset)
    return pl.DataFrame({"rank": rank, "order": order}).select(of_order).to_series()
