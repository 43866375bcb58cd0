"""Orders and stock as warehouses' own systems export them."""

import datetime
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xlsxwriter

import rmfs_gpu
from rmfs_gpu import InputError
from rmfs_gpu.io.orders.log import OrderOptions, read_order_export
from rmfs_gpu.io.stock.skus import SkuTable, read_receipts
from rmfs_gpu.io.stock.slots import read_stock_export
from rmfs_gpu.io.tables.codes import matched_codes
from rmfs_gpu.io.tables.source import Source

SKUS = [f"{101 + number}" for number in range(12)]
_RNG = np.random.default_rng(0)
BASKETS = [_RNG.choice(SKUS, _RNG.integers(1, 5), replace=False).tolist() for _ in range(60)]
DAYS = [datetime.date(2025, 1, 1) + datetime.timedelta(day) for day in range(60)]
LINES = [(f"SO{n}", sku, 2, DAYS[n]) for n, basket in enumerate(BASKETS) for sku in basket]
SLOTS = [(1 + n // 3, 1 + n % 3, sku) for n, sku in enumerate(SKUS)]
PODS = [SKUS[first : first + 3] for first in range(0, 12, 3)]
CLEAN = [set(basket) for basket in BASKETS]


def text(*rows, gap=","):
    return "".join(gap.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def orders(write):
    """Each order's SKUs, oldest first; the notices; and what was read."""

    def read(content, **options):
        notices = []
        source = Source(write("o.csv", content))
        log, facts = read_order_export(source, OrderOptions(**options), notices, None)
        baskets = [set(log.skus[row > 0]) for row in log.units.toarray()]
        return baskets, " | ".join(notices), facts | {"units": log.units.sum()}

    return read


@pytest.fixture
def stock(write):
    """Each pod's SKUs, the notices, and the stock."""

    def read(content, **columns):
        notices = []
        source = Source(write("s.csv", content), option="stock")
        found, _ = read_stock_export(source, columns, notices, with_rules=True)
        pods = [found.skus[row[row >= 0]].tolist() for row in found.stocked]
        return pods, " | ".join(notices), found

    return read


@pytest.mark.parametrize(
    "header",
    [
        "Sales Document,Material,Order Quantity,Created On,Item",
        "VBELN,MATNR,KWMENG,ERDAT,POSNR",
        "Name,Lineitem sku,Lineitem quantity,Created at,Id",
        "Auftragsnummer,Artikelnummer,Menge,Datum,Material",
        "Order Reference,Product SKU,Pcs,Date Created,Delivery",
        "Order Number,SKU,Quantity (- Refund),Order Date,Item #",
        "Order Reference,Order Lines/Product/Internal Reference,Order Lines/Quantity,Order Date,Id",
        "Document No.,No.,Quantity,Posting Date,Line No.",
        "SalesId,ItemId,SalesQty,CreatedDateTime,LineNum",
        "Document Number,Item,Quantity,Date,Line ID",
        "Auftragsnummer,Artikelnummer,Menge,Bestelldatum,Position",
        "N° de commande,Référence article,Quantité,Date de commande,Ligne",
        "Nº pedido,Código artículo,Cantidad,Fecha,Línea",
    ],
)
def test_the_headers_of_usual_systems(orders, header):
    baskets, _, facts = orders(text([header], *([*line, 10] for line in LINES[::-1])))
    assert baskets == CLEAN
    assert (facts["units"], facts["ignored"]) == (2 * len(LINES), header.split(",")[-1:])


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y %H:%M", "%Y%m%d", "%d %b %Y"])
def test_an_unused_column_of_dates_is_the_time(orders, form):
    rows = [(order, sku, day.strftime(form), 17) for order, sku, _, day in LINES[::-1]]
    content = text(["order_id,sku,wann,store"], *rows)
    baskets, notices, facts = orders(content)
    assert (baskets, facts["first_day"], facts["last_day"]) == (CLEAN, "2025-01-01", "2025-03-01")
    assert "read 'wann' as time" in notices
    assert orders(content, columns={"time": "none"})[0] == CLEAN[::-1]


def test_several_columns_of_dates_name_the_option(orders):
    rows = [(order, sku, day, DAYS[-1 - DAYS.index(day) % 7]) for order, sku, _, day in LINES]
    baskets, notices, _ = orders(text(["order_id,sku,placed,shipped"], *rows))
    assert baskets == CLEAN
    assert "columns.time=NAME" in notices
    with pytest.raises(InputError, match=r"'placed' and 'shipped' could each be.*columns.time"):
        orders(text(["order_id,sku,placed,shipped"], *rows[::-1]))


@pytest.mark.parametrize("day_number", [lambda n: 45_658 + n, lambda n: 1_735_689_600 + 86_400 * n])
def test_numbers_under_a_header_of_dates_are_the_time(orders, day_number):
    rows = [(order, sku, day_number(DAYS.index(day))) for order, sku, _, day in LINES[::-1]]
    assert orders(text(["order_id,sku,Pick Date"], *rows))[0] == CLEAN


def test_columns_that_only_resemble_a_time_or_a_quantity_are_left_alone(orders):
    rows = [
        (o, sku, f"0{1 + n % 9}-02-03", n % 5 - 1, n % 3, "" if n == 5 else 2)
        for n, (o, sku, *_) in enumerate(LINES)
    ]
    baskets, _, facts = orders(text(["order_id,sku,bin,promo_id,Bestand,Pcs"], *rows))
    assert (baskets, list(facts["columns"])) == (CLEAN, ["order_id", "sku"])


def test_a_newest_first_log_with_a_missing_date_is_refused(orders):
    rows = [(o, sku, day if o != "SO9" else "0000-00-00") for o, sku, _, day in LINES[::-1]]
    with pytest.raises(InputError, match="not for every order, and the newest come first"):
        orders(text(["order_id,sku,placed"], *rows))


def test_dates_that_are_no_orders_time_are_left_alone(orders):
    rows = [(o, sku, DAYS[-1 - DAYS.index(d)], d if o != "SO9" else "") for o, sku, _, d in LINES]
    baskets, notices, facts = orders(text(["order_id,sku,Best before,shipped"], *rows))
    assert baskets == CLEAN
    assert facts["first_day"] is None
    assert "not for every order" in notices


@pytest.mark.parametrize("returned", ["-1", "1-", "(1)"])
def test_small_whole_numbers_with_some_below_zero_are_the_quantity(orders, returned):
    rows = [(order, sku, 2, 7, -5) for order, sku, *_ in LINES] + [("R", "999", returned, 7, 1)]
    baskets, notices, facts = orders(text(["order_id,sku,n,store,profit"], *rows))
    assert (baskets, facts["units"]) == (CLEAN, 2 * len(LINES))
    assert "read 'n' as quantity" in notices
    with pytest.raises(InputError, match=r"columns\.quantity=NAME"):
        orders(text(["order_id,sku,n,m"], *((o, sku, n, n) for o, sku, n, *_ in rows)))


@pytest.mark.parametrize(
    ("header", "good", "bad", "option"),
    [
        ("Status", "Shipped", "Cancelled", "Status:Cancelled"),
        ("post_status", "wc-completed", "wc-refunded", "post_status:wc-refunded"),
        ("Zustand", "offen", "Storniert", "Zustand:Storniert"),
        ("Cancelled at", "", "2025-01-02", "Cancelled at:*"),
        ("is_cancelled", "false", "true", "is_cancelled:true"),
    ],
)
def test_cancelled_orders_get_a_notice_whose_option_drops_them(orders, header, good, bad, option):
    rows = [(order, sku, good) for order, sku, *_ in LINES] + [("X", "999", bad)]
    content = text(["order_id", "sku", header], *rows)
    baskets, notices, _ = orders(content)
    assert baskets[:-1] == CLEAN
    assert f"drop_rows='{option}'" in notices
    baskets, notices, _ = orders(content, drop_rows=option)
    assert baskets == CLEAN
    assert "look cancelled" not in notices


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"keep_rows": "Site:DC1"}, "ab"),
        ({"keep_rows": "site:dc1,Site:DC2"}, "abc"),
        ({"keep_rows": "Site:DC1,DC2", "drop_rows": ["State:void"]}, "ac"),
        ({"keep_rows": {"Site": ["DC1", "DC3"], "State": "paid"}}, "ad"),
    ],
)
def test_a_filter_on_an_orders_first_line_takes_all_its_lines(orders, options, kept):
    content = "order_id,sku,Site,State\n" + "".join(
        f"{sku},{sku},{rest}\n{sku},z,,\n"
        for sku, rest in zip("abcd", ["DC1,paid", "DC1,Void", "DC2,paid", "DC3,paid"], strict=True)
    )
    assert orders(content, **options)[0] == [{sku, "z"} for sku in kept]


def test_since_and_until_include_both_days_on_the_exports_own_clock(orders):
    rows = [(order, sku, f"{day} 23:30:00 -0500") for order, sku, _, day in LINES]
    content = text(["order_id,sku,time"], *rows)
    assert orders(content, since="2025-01-03", until=DAYS[5])[0] == CLEAN[2:6]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("order_id,sku\n1,a\n", {"drop_rows": "State:x"}, r"no column 'State' \(drop_rows\)"),
        ("order_id,sku\n1,a\n", {"keep_rows": "DC1"}, "write keep_rows as HEADER:VALUE"),
        ("a b\nc\n", {"drop_rows": "x:y"}, "only a table of order lines"),
        ("order_id,sku\n1,a\n", {"since": "2025-01-01"}, "no dates"),
        ("order_id,sku,time\n1,a,5\n", {"since": "2025-01-01"}, "no dates"),
        ("order_id,sku,time\n1,a,2024-05-01\n", {"since": "2025-01-01"}, "from 2024-05-01 to"),
        ("order_id,sku,time\n1,a,01/02/2025\n", {"until": "2025-01-31"}, "which part is the day"),
        ("order_id,sku\n1,a\n", {"until": "31.1.2025"}, "until must be a day such as"),
        ("order_id,sku\n1,a\n", {"since": "2025-02-01", "until": "2025-01-31"}, "is after until"),
    ],
)
def test_a_filter_that_cannot_apply_is_refused(orders, content, options, message):
    with pytest.raises(InputError, match=message):
        orders(content, **options)


def _first_lines_only():
    return [
        (f"SO{n}", sku, DAYS[n]) if sku == basket[0] else ("", sku, "")
        for n, basket in list(enumerate(BASKETS))[::-1]
        for sku in basket
    ]


def _padded(basket):
    return [*basket, *[""] * (4 - len(basket))]


def _marks(yes, no):
    return [[yes if sku in basket else no for sku in SKUS] for basket in BASKETS]


SHAPES = {
    "id on the first line": text(["order_id,sku,time"], *_first_lines_only()),
    "id on a line of its own": text(
        ["order_id,sku"],
        *(row for n, b in enumerate(BASKETS) for row in [(n, ""), *(("", sku) for sku in b)]),
    ),
    **{
        f"items in a cell, by {gap!r}": text(
            ["order_id,items"], *((n, f'"{gap.join(b)}"') for n, b in enumerate(BASKETS))
        )
        for gap in (", ", ";", "|", " ", "\n", " + ")
    },
    "counted items": text(
        ["order_id,items"],
        *((n, "; ".join(f"2 x {sku}" for sku in b)) for n, b in enumerate(BASKETS)),
    ),
    "ditto marks and subtotals": text(
        ["order_id,sku"],
        *(
            row
            for n, (first, *rest) in enumerate(BASKETS)
            for row in [(n, first), *(("-", sku) for sku in rest), ("", "Subtotal")]
        ),
    ),
    "after an id and a colon": text(*([f"T{n}: {', '.join(b)}"] for n, b in enumerate(BASKETS))),
    "in quotes after an id": text(*((f"T{n}", f'"{",".join(b)}"') for n, b in enumerate(BASKETS))),
    "a pandas Series": text([",0"], *((n, f'"{b}"') for n, b in enumerate(BASKETS))),
    "marks beside a store and a total": text(
        ["order_id", "store", *SKUS, "Total"],
        *([n, 1 + n % 7, *row, sum(row)] for n, row in enumerate(_marks(1, 0))),
    ),
    "a list in a cell": text(["order_id,skus"], *((n, f'"{b}"') for n, b in enumerate(BASKETS))),
    "baskets after an id": text(*([f"T{n}", *basket] for n, basket in enumerate(BASKETS))),
    "after a number, by spaces": text(*([n + 90, *b] for n, b in enumerate(BASKETS)), gap=" "),
    "pandas": text([",0,1,2,3"], *([n, *_padded(basket)] for n, basket in enumerate(BASKETS))),
    "pandas, no index": text(["0,1,2,3"], *map(_padded, BASKETS)),
    "padded": text(*map(_padded, BASKETS)),
    "in quotes": text(*([f'"{",".join(basket)}"'] for basket in BASKETS)),
    "true and false": text(SKUS, *_marks(True, False)),
    "crosses": text(SKUS, *_marks("x", ""), gap=";"),
    "counts after an id": text(
        ["Beleg", *SKUS], *([f"B{n}", *r] for n, r in enumerate(_marks(3, 0)))
    ),
    "ones after an index": text(["", *SKUS], *([n, *r] for n, r in enumerate(_marks(1, 0)))),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_orders_in_their_other_shapes(orders, shape):
    assert orders(SHAPES[shape])[0] == CLEAN


def test_a_comma_in_a_name_makes_no_list_and_a_few_blank_ids_are_not_filled(orders):
    rows = [(n, f'"shirt {n % 5}, {"red" if n % 2 else "blue"}"') for n in range(120)]
    baskets, notices, _ = orders(text(["order_id,sku"], *rows, ("", "lost")))
    assert baskets[:2] == [{"shirt 0, blue"}, {"shirt 1, red"}]
    assert baskets[-1] == {"shirt 4, red"}
    assert "SKUs hold a comma" in notices


def test_skus_that_are_nearly_all_seen_once_get_a_notice(orders):
    assert "are ordered only once" in orders(text(["order_id,sku"], *enumerate(range(200))))[1]
    assert "misread" not in orders(text(["order_id,sku,qty,time"], *LINES))[1]


def test_several_columns_make_one_code_unless_a_header_has_the_comma(orders):
    content = 'order_id,Style,Colour,"Size,EU"\n1,A,red,40\n1,A,blue,41\n'
    for columns in "Style,Colour", ["Style", "Colour"]:
        assert orders(content, columns={"sku": columns})[0] == [{"A-red", "A-blue"}]
    assert orders(content, columns={"sku": "Size,EU"})[0] == [{"40", "41"}]


STOCKS = {
    "a location code": text(["Location,SKU"], *((f"A-{p:02}-{s}", k) for p, s, k in SLOTS)),
    "a bin with no separator": text(["Bin,Item"], *((f"P{p}S{s}", k) for p, s, k in SLOTS)),
    "SAP": text(["Storage Bin,Material,Total stock"], *((f"{p}/{s}", k, 4) for p, s, k in SLOTS)),
    "German": text(["Regal,Fach,Artikel"], *SLOTS),
    "no slot column": text(["pod,sku"], *((pod, sku) for pod, _, sku in SLOTS)),
    "a column for each slot": text(
        ["Pod,Slot 1,Slot 2,Slot 3"], *([n, *p] for n, p in enumerate(PODS))
    ),
    "lots": text(["pod,slot,sku,lot,qty"], *((*row, lot, 2) for row in SLOTS for lot in "AB")),
    "an emptied lot of another SKU": text(
        ["pod,slot,sku,qty"], (1, 1, "old", 0), *((*r, 2) for r in SLOTS)
    ),
    "Dynamics": text(
        ["Location Code,Bin Code,Item No."], *(("WH-1", f"{p}-{s}", k) for p, s, k in SLOTS)
    ),
    "a dock": text(["location,sku"], *((f"{p}-{s}", k) for p, s, k in SLOTS), ("DOCK", "101")),
    "empty bins": text(["pod,slot,sku"], *SLOTS, (1, 9, "<< empty >>")),
    "slots beside counts": text(
        ["pod,x,y,S1,Q1,S2,Q2,S3,Q3"],
        *([n, 1, 2, *(f"{k},5" for k in p)] for n, p in enumerate(PODS)),
    ),
    "negative": text(["pod,slot,sku,qty"], *((*row, -2) for row in SLOTS)),
    "levels": text(["pod,level,slot,sku"], *((p, "ABC"[s - 1], s, k) for p, s, k in SLOTS)),
}


@pytest.mark.parametrize("shape", STOCKS)
def test_stock_in_its_other_shapes(stock, shape):
    pods, notices, _ = stock(STOCKS[shape])
    assert pods == PODS
    assert "restart" not in notices


def test_lots_add_up_and_a_negative_count_gives_no_units(stock):
    assert (stock(STOCKS["lots"])[2].quantity == 4).all()
    assert stock("pod,slot,sku,pinned\nP,1,a,no\nP,1,a,yes\n")[2].pinned.tolist() == [[True]]
    assert (stock(STOCKS["negative"])[2].quantity == 0).all()


@pytest.mark.parametrize("unique_bins", [False, True])
def test_racks_that_are_numbered_in_each_aisle(stock, unique_bins):
    rows = [("AB"[p > 2], p % 2, f"{p * unique_bins}{s}", sku) for p, s, sku in SLOTS]
    with pytest.raises(InputError, match=r"stock_columns\.pod='Aisle,Rack'"):
        stock(text(["Aisle,Rack,Bin,SKU"], *rows))
    assert stock(text(["Aisle,Rack,Bin,SKU"], *rows), pod="Aisle,Rack")[0] == PODS
    if unique_bins:
        assert "pod='Bay,Rack'" in stock(text(["Bay,Rack,Bin,SKU"], *rows))[1]
    else:
        with pytest.raises(InputError, match="pod='Bay,Rack'"):
            stock(text(["Bay,Rack,Bin,SKU"], *rows))


def test_stock_columns_name_and_ignore_columns(stock):
    content = text(["Mover,Cubby,Ware,Size"], *((*row, 30 + n) for n, row in enumerate(SLOTS)))
    named = {"pod": "Mover", "slot": "Cubby", "sku": "Ware"}
    pods, notices, _ = stock(content, **named)
    assert pods == PODS
    assert "stock_columns.size=none" in notices
    assert stock(content, **named, size="none")[2].size is None
    with pytest.raises(InputError, match=r"name it with stock_columns\.pod=NAME"):
        stock(content)


def test_codes_are_matched_between_tables_only_one_to_one():
    here = ["007", "ab", "x\u00a0y", "5.0", "k", "K", "01", "new"]
    there = ["7", "AB", "x y", "5", "k", "1", "001", "old"]
    notices = []
    matched = matched_codes("orders", here, "stock", there, notices)
    assert matched == {"007": "7", "ab": "AB", "x\u00a0y": "x y", "5.0": "5"}
    assert [notice.split(", such")[0][-1] for notice in notices] == ["4", "2"]


def test_matched_codes_reach_the_skus_table_and_the_placement():
    orders = pl.DataFrame({"order_id": [1, 1, 2], "sku": ["007", "a", "007"]})
    stock = pl.DataFrame(
        {"pod": ["01", "01", "02", "02"], "slot": [1, 2] * 2, "sku": ["7", "A", None, None]}
    )
    placement = pl.DataFrame({"pod": [1, 2], "location": ["L1", "L2"]})
    skus = pl.DataFrame({"sku": ["07"], "slots": [2]})
    plan = rmfs_gpu.plan(
        orders, stock=stock, skus=skus, placement=placement, fill="new", iterations=0
    )
    assert sorted(plan.slots["sku"].drop_nulls()) == ["7", "7", "A"]


def test_a_number_is_the_code_that_its_sheet_shows(orders):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet, five = book.add_worksheet(), book.add_format({"num_format": "00000"})
        sheet.write_row(2, 2, ["order_id", "sku"])
        for row, (sku, style) in enumerate(
            [(123, five), (45, None), ("67", five), (1234567, five)]
        ):
            sheet.write(3 + row, 2, 1)
            sheet.write(3 + row, 3, sku, style)
        sheet.write_blank(0, 0, None, five)
    assert orders(content.getvalue())[0] == [{"00123", "45", "67", "1234567"}]


def test_a_total_is_no_sku(write):
    assert read_receipts(Source(write("r.csv", "sku,qty\na,1\na,2\nTotal,3\n")), []) == {"a": 3}
    assert SkuTable(Source(write("k.csv", "sku,slots\na,1\nb,2\nTotal,3\n")), []).slots() == {
        "a": 1,
        "b": 2,
    }


def test_what_was_read_is_printed_first_and_kept(rmfs, write):
    write("o.csv", "InvoiceNo,sku,time,<i>\n1,a,2025-01-02,\n1,b,2025-01-02,\n2,b,2025-03-04,\n")
    status, _, err = rmfs("plan orders=o.csv iterations=0")
    assert (status, err.splitlines()[0]) == (0, "Read:")
    assert json.loads(Path("plan/summary.json").read_text())["read"] == {
        "orders": 2,
        "lines": 3,
        "skus": 2,
        "first_day": "2025-01-02",
        "last_day": "2025-03-04",
        "busiest_day": {"day": "2025-01-02", "orders": 1, "lines": 2},
        "lines_per_order": 1.5,
        "best_sellers": [{"sku": "b", "orders": 2}, {"sku": "a", "orders": 1}],
        "columns": {"order_id": "InvoiceNo", "sku": "sku", "time": "time"},
        "ignored": ["<i>"],
    }
    page = Path("plan/report.html").read_text(encoding="utf-8")
    assert "2025-01-02 to 2025-03-04" in page
    assert "<i>" not in page


def test_inspect_prints_it_without_jax(write):
    orders, stock = write("o.csv", "a b\nb\nc b a\n"), write("s.csv", "pod,slot,sku\n1,1,a\n1,2,\n")
    program = f"""
import sys
from rmfs_gpu.cli.main import main
assert main(["inspect", {f"orders={orders}"!r}, {f"stock={stock}"!r}]) == 0
assert "jax" not in sys.modules
"""
    out = subprocess.run(
        [sys.executable, "-c", program], check=True, capture_output=True, text=True
    ).stdout
    assert "3 orders, 6 lines, 3 SKUs; 2.0 lines an order" in out
    assert "1 pod, 2 slots, 1 SKU; 1 empty slot" in out
    assert "Ordered SKUs in no pod: 2, on 4 of the lines." in out
