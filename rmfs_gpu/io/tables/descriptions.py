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


def descriptions_in(cells: Cells, skus: pl.Series) -> dict[str, str]:
    """The commonest for each of the rows' `skus`, since staff also type remarks there."""
    unused = {normalised(cells.name(at)): at for at in cells.unused}
    at = next((unused[header] for header in _HEADERS.split() if header in unused), None)
    if at is None:
        return {}
    pairs = pl.DataFrame({"sku": skus, "text": cells.frame[str(at)]})
    counted = pairs.group_by("sku", "text").len()
    counted = counted.with_columns(unescaped(counted["text"])).drop_nulls()
    return dict(counted.sort("len", "text").select("sku", "text").iter_rows())
