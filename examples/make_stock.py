"""Makes up a stock table for an order log that has none: the SKUs in the order of their codes.

python examples/make_stock.py retail.xlsx StockCode stock.csv
"""

import sys

import polars as pl

SLOTS_PER_POD = 8

export, sku_column, out = sys.argv[1:]
read = pl.read_excel if export.endswith(".xlsx") else pl.read_csv
codes = read(export, columns=[sku_column], infer_schema_length=0)[sku_column]  # as text
skus = codes.drop_nulls().str.strip_chars().unique().sort()

place = pl.int_range(len(skus), eager=True)
stock = pl.DataFrame(
    {"pod": place // SLOTS_PER_POD + 1, "slot": place % SLOTS_PER_POD + 1, "sku": skus}
)
stock.write_csv(out)
print(f"Wrote {out}: {len(skus):,} SKUs in {stock['pod'].max():,} pods")
