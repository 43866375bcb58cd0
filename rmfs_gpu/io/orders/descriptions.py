"""The products' names, from a column that has no other use. Only the report shows them."""

import polars as pl

from rmfs_gpu.io.tables.cells import Cells, unescaped
from rmfs_gpu.io.tables.columns import normalised

# Not a bare "name", which in an order log is as often the order's or the customer's.
_HEADERS = (
    "productname itemname articlename skuname lineitemname producttitle "
    "productdescription itemdescription articledescription skudescription materialdescription "
    "artikelbezeichnung artikelname materialkurztext maktx "
    "description bezeichnung beschreibung designation libelle descripcion"
)
_ROWS = 200_000  # counted at once, since grouping copies their text


def descriptions_in(cells: Cells, lines: pl.DataFrame, width: int) -> dict[str, str]:
    """The commonest for each SKU, since staff also type remarks there.

    `lines` has the `row` and `sku` of some of the `cells`. Only their first `width` columns count,
    since those joined from `order_headers` describe an order.
    """
    unused = {normalised(cells.name(at)): at for at in cells.unused if at < width}
    at = next((unused[header] for header in _HEADERS.split() if header in unused), None)
    if at is None:
        return {}
    text = cells.frame[str(at)]
    if len(lines) < len(text):
        text = text.gather(cells.frame["row"].search_sorted(lines["row"]))
    pairs = pl.DataFrame({"sku": lines["sku"], "text": text})
    if pairs.is_empty():
        return {}
    counts = pl.concat(rows.group_by("sku", "text").len() for rows in pairs.iter_slices(_ROWS))
    counted = counts.group_by("sku", "text").sum()
    counted = counted.with_columns(unescaped(counted["text"])).drop_nulls()
    return dict(counted.sort("len", "text").select("sku", "text").iter_rows())
