"""Exports whose form is unusual. Each must give the very orders or stock that it was made from."""

import datetime
import io
import json
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter

from rmfs_gpu import InputError
from rmfs_gpu.io.orders.log import OrderOptions, read_order_export
from rmfs_gpu.io.stock.slots import read_stock_export, slots_csv
from rmfs_gpu.io.tables.source import Source

_RNG = np.random.default_rng(0)
SKUS = [str(101 + number) for number in range(24)]
ORDERS = [
    {
        str(sku): int(_RNG.integers(1, 4))
        for sku in _RNG.choice(SKUS, _RNG.integers(1, 5), replace=False)
    }
    for _ in range(90)
]
SINGLE = [dict.fromkeys(order, 1) for order in ORDERS]
DAYS = [datetime.date(2023, 1, 1) + datetime.timedelta(day) for day in range(90)]
NEWEST_FIRST = [(f"SO{n}", DAYS[n], ORDERS[n]) for n in reversed(range(90))]
LINES = [(name, day, *item) for name, day, order in NEWEST_FIRST for item in order.items()]
SLOTS = [(1 + n // 3, 1 + n % 3, sku) for n, sku in enumerate(SKUS)]
PODS = [SKUS[first : first + 3] for first in range(0, 24, 3)]


def text(*rows, gap=","):
    return "".join(gap.join(map(str, row)) + "\n" for row in rows)


def cells(order, *more):
    return [cell for item in order.items() for cell in (*item, *more)]


@pytest.fixture
def orders(write):
    """Each order's units by SKU, oldest first, and the notices."""

    def read(content, most_urgent=None, **options):
        notices = []
        source = Source(write("o.txt", content))
        log, read.facts = read_order_export(source, OrderOptions(**options), notices, most_urgent)
        read.log = log
        rows = log.units.toarray()
        return [
            dict(zip(log.skus[row > 0], row[row > 0], strict=True)) for row in rows
        ], " | ".join(notices)

    return read


@pytest.fixture
def stock(write):
    """Each pod's SKUs, the notices, and the stock."""

    def read(content, **columns):
        notices = []
        found, _ = read_stock_export(
            Source(write("s.txt", content), option="stock"), columns, notices, True
        )
        return [list(found.skus[pod[pod >= 0]]) for pod in found.slots], " | ".join(notices), found

    return read


def listed(spelling, gap=";", end=""):
    rows = [
        (name, day, '"' + gap.join(map(spelling, order, order.values())) + end + '"')
        for name, day, order in NEWEST_FIRST
    ]
    return text(["Order,Date,Items"], *rows)


def numbered(sku, units, ids=True):
    header = [name.format(n) for n in range(1, 5) for name in (sku, units)]
    rows = [
        [*[name] * ids, day, *cells(order), *[""] * (8 - 2 * len(order))]
        for name, day, order in NEWEST_FIRST
    ]
    return text([*["Order"] * ids, "Date", *header], *rows)


def nested(item, **more):
    return [
        {
            "id": name,
            "createdAt": str(day),
            **more,
            "lineItems": list(map(item, order, order.values())),
        }
        for name, day, order in NEWEST_FIRST
    ]


def ruled(edge, rule, gap="|"):
    rows = [("Order", "Date", "Material", "Quantity"), *LINES]
    head, *body = (edge + gap.join(f"{cell!s:<10}" for cell in row) + edge for row in rows)
    return [head, rule, *body]


_PLAIN = nested(lambda sku, units: {"id": 9, "sku": sku, "qty": units}, quantity=99, tags=["a"])
_SAP = ruled("|", "|" + "-" * 43 + "|")
_ARFF = "% a comment\n@RELATION baskets\n" + "".join(
    f"@attribute '{sku}' numeric\n" for sku in SKUS
)
WITH_UNITS = {
    "count and pairs": text(*([len(order), *cells(order)] for order in ORDERS), gap=" "),
    "pairs": text(*map(cells, ORDERS)),
    "id, date and pairs": text(*([f"SO{n}", DAYS[n], *cells(ORDERS[n])] for n in range(90))),
    "units first": text(*(cells(order)[::-1] for order in ORDERS), gap="\t"),
    "with prices": text(*(cells(order, "2.50") for order in ORDERS)),
    "colons in baskets": text(
        *(map("{}:{}".format, order, order.values()) for order in ORDERS), gap=" "
    ),
    "A*2;": listed("{}*{}".format, end=";"),
    "A (2)": listed("{} ({})".format, ", "),
    "2xA": listed("{1}x{0}".format, "|"),
    "A=2": listed("{}={}".format),
    "only if several": listed(lambda sku, units: f"{sku} x{units}" if units > 1 else sku),
    "SKU 1": numbered("SKU {}", "Qty {}"),
    "Item 1 Code": numbered("Item {} Code", "Item {} Qty"),
    "repeated": numbered("SKU", "Quantity"),
    "numbered, no ids": numbered("product_{}", "quantity_{}", ids=False),
    "JSON": json.dumps(_PLAIN, indent=1),
    "JSON in a fence": f"# Orders\n\nOf May:\n```json\n{json.dumps(_PLAIN)}\n```\nThat is all.\n",
    "JSON after comments": f"// export\n/* of\n May */\n# v2\n{json.dumps(_PLAIN, indent=1)}",
    "JSON Lines": "\n".join(map(json.dumps, _PLAIN)),
    "JSON answer": json.dumps({"count": 90, "errors": [], "data": {"orders": _PLAIN}}),
    "JSON products": json.dumps(
        nested(lambda sku, units: {"product": {"id": int(sku)}, "quantity": units})
    ),
    "JSON ids": json.dumps(nested(lambda sku, units: {"id": sku, "quantity": units})),
    "JSON pairs": json.dumps(nested(lambda *item: item)),
    "JSON by id": json.dumps({f"SO{n}": {"items": order} for n, order in enumerate(ORDERS)}),
    "JSON rows": json.dumps(
        [dict(zip(("order", "date", "sku", "qty"), map(str, line), strict=True)) for line in LINES]
    ),
    "ARFF": _ARFF + "@data\n" + text(*([order.get(sku, "?") for sku in SKUS] for order in ORDERS)),
    "sparse ARFF": _ARFF
    + "@data\n"
    + "".join(
        "{" + ", ".join(f"{SKUS.index(sku)} {units}" for sku, units in order.items()) + "}\n"
        for order in ORDERS
    ),
    "SAP": "\n".join(
        [
            "01.04.2023  Orders  1",
            "-" * 45,
            *_SAP[:50],
            "-" * 45,
            "\f01.04.2023  Orders  2",
            "-" * 45,
            *_SAP[:2],
            *_SAP[50:],
            "|*         | | |999 |",
            "-" * 45,
        ]
    ),
    "psql": "\n".join([*ruled("", "+".join(["-" * 10] * 4)), f"({len(LINES)} rows)"]),
    "fixed widths": "\n".join(ruled("", " ".join(["-" * 10] * 4), gap=" ")),
    "dashes in CSV": "\n".join(ruled("", "-----,----,--------,--------", gap=",")),
    "stray quotes": text(
        ("title", "order", "date", "sku", "qty"),
        *(
            (['"Early" mug', '"Big', '12" pan', '"a ""b"""'][n % 4], *line)
            for n, line in enumerate(LINES)
        ),
        gap="\t",
    ),
    "PICK_QTY": text(["order,date,sku,PICK_QTY"], *LINES),
    "Pickmenge": text(["order,date,sku,Pickmenge"], *LINES),
}
WITHOUT_UNITS = {
    "count": text(*([len(order), *order] for order in ORDERS), gap=" "),
    "IBM Quest": text(*([n, n, len(order), *order] for n, order in enumerate(ORDERS)), gap=" "),
    "prices": text(*([cell for sku in order for cell in (sku, "1.99")] for order in ORDERS)),
    "SPMF utilities": "".join(
        f"{' '.join(order)}:{9 * len(order)}:{' '.join('9' * len(order))}\n" for order in ORDERS
    ),
    "SPMF names": "@CONVERTED_FROM_TEXT\n@ITEM=101=apple\n" + text(*ORDERS, gap=" "),
    "JSON codes": json.dumps(nested(lambda sku, _: sku)),
    "JSON baskets": json.dumps([list(order) for order in ORDERS]),
}


@pytest.mark.parametrize("shape", WITH_UNITS)
def test_orders_with_units(orders, shape):
    found, notices = orders(WITH_UNITS[shape])
    assert found == ORDERS
    assert "misread" not in notices


@pytest.mark.parametrize("shape", WITHOUT_UNITS)
def test_orders_without_units(orders, shape):
    assert orders(WITHOUT_UNITS[shape])[0] == SINGLE


def test_fenced_json_in_a_cell_is_only_text(orders):
    assert orders('order,sku,note\n1,A,"see\n```\n[[1]]\n```"\n')[0] == [{"A": 1}]


def test_measures_in_a_code_are_no_units(orders):
    found, _ = orders(listed(lambda sku, units: f"M{sku}x{10 * units}"))
    assert found == [
        {f"M{sku}x{10 * units}": 1 for sku, units in order.items()} for order in ORDERS
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 -1 3 -1 -2\n4 -1 -2\n", "SPMF sequences"),
        (
            text(*map(cells, ORDERS * 200), ["101"]),
            "row 18001: the rows above have 2 cells for each item",
        ),
        ('[{"id": 1,\n "items": [}]', "row 2: invalid JSON"),
        ('\n```\n[{"id": 1,\n "items": [}]\n```', "row 4: invalid JSON"),
        ("[]\n", "the JSON has no records"),
        (
            '{"order": 1, "items": [{"sku": 1}], "products": [{"sku": 2}]}',
            "could each hold the items",
        ),
        ("[" * 10**5, "nested too deeply"),
        (_ARFF + "@data\n1,2\n", "row 28: it does not fit the 24 ARFF attributes"),
        ("order,Listing,SKU\n1,a,\n", "the sku column 'SKU' is blank in every row; name another"),
        ("order,sku,Qty\n1,a,\n", "'Qty' is blank in every row; columns.quantity=none"),
        ("order,date\n1,2023-01-01\n", "give it as order_headers"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_names_its_cause(orders, content, message):
    with pytest.raises(InputError, match=message):
        orders(content)


def test_short_years_under_a_time_format_are_of_this_century(orders):
    def spelt(day):
        return f"{day:%m/%d/%Y}" if day.day <= 12 else f"{day.month}/{day.day}/{day:%y}"

    rows = [(name, spelt(day), *item) for name, day, *item in LINES]
    assert orders(text(["order,date,sku,qty"], *rows), time_format="%m/%d/%Y")[0] == ORDERS
    assert orders.facts["first_day"] == "2023-01-01"


@pytest.mark.parametrize("header", ["Date", "Booked"])
def test_order_numbers_that_restart_are_refused_and_the_advice_reads_them(orders, header):
    content = text(
        [f"Order,{header},SKU,Qty"], *((int(name[2:]) % 7, *rest) for name, *rest in LINES)
    )
    with pytest.raises(InputError, match=f"7 of 7 orders .* columns.order_id='Order,{header}'"):
        orders(content)
    for time in None, header:
        assert orders(content, columns={"order_id": f"Order,{header}", "time": time})[0] == ORDERS
    assert "may be misread: 7 of 7 orders" in orders(content, columns={"order_id": "Order"})[1]


@pytest.mark.parametrize(
    ("header", "rows", "doubt"),
    [
        (
            "order,date,sku,qty",
            [(int(name[2:]) % 80, *rest) for name, *rest in LINES],
            "10 of 80 orders have lines that are 30 days",
        ),
        (
            "order,sku",
            [(int(name[2:]) % 30, sku) for name, _, sku, _ in LINES],
            "30 of 30 order ids come again",
        ),
        ("order,date,sku,qty", [("old", "1900-01-01", 101, 1), *LINES], "from 1900-01-01 to 2023"),
        (
            "order,sku,Fit",
            [(name, int(sku) % 2, "SML"[int(sku) % 3]) for name, _, sku, _ in LINES],
            "columns.sku='sku,Fit'",
        ),
        (
            "order,sku,Item Size",
            [(name, sku, units) for name, _, sku, units in LINES],
            "columns.sku='sku,Item Size'",
        ),
        (
            "order_id,Basket Ref,sku",
            [(n, line[0], line[2]) for n, line in enumerate(LINES)],
            "columns.order_id='Basket Ref'",
        ),
        (
            "order,sku",
            [(name, f"{sku}*{units}") for name, _, sku, units in LINES],
            "seem to hold a quantity",
        ),
        ("order,sku", [(name, f"{sku}.99") for name, _, sku, _ in LINES], "look like prices"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_log_that_makes_little_sense_gets_a_notice(orders, header, rows, doubt):
    assert doubt in orders(text([header], *rows))[1].partition("may be misread")[2]


def test_one_line_orders_get_no_warning(orders):
    assert (
        "misread"
        not in orders(
            text(["order,date,sku,qty"], *((n, *line[1:]) for n, line in enumerate(LINES)))
        )[1]
    )


def test_a_header_that_only_hints_at_the_quantity_is_offered(orders):
    found, notices = orders(text(["order,date,sku,Qty Returned"], *LINES))
    assert found == SINGLE
    assert "give columns.quantity='Qty Returned'" in notices
    assert "has no quantity column" not in notices


@pytest.mark.parametrize(
    "header",
    ["Priorität", "Priorité", "Prioridad", "Delivery Priority", "SHIP_PRIO", "Auftragspriorität"],
)
def test_priorities_under_other_headers(orders, header):
    orders(f"order,sku,{header}\n1,a,normal\n2,a,urgent\n", "highest")
    assert orders.log.priority.tolist() == [0, 2]


def test_inspect_shows_the_priority_and_is_not_stopped_by_a_bad_one(rmfs):
    Path("good.csv").write_text("order,sku,Prioridad\n1,a,alta\n")
    Path("bad.csv").write_text("order,sku,Prioridad\n1,a,soon\n")
    assert "'Prioridad' as priority" in rmfs("inspect orders=good.csv")[2]
    status, _, err = rmfs("inspect orders=bad.csv")
    assert status == 0
    assert "rmfs sequence would refuse the orders: bad.csv, row 2" in err


ITEMS = [("OrderID", "SKU", "Qty"), *((name, *item) for name, _, *item in LINES), ("lost", 101, 1)]
HEADERS = [
    ("Id", "Order Date", "Quantity", "Status"),
    *((f"SO{n}", str(DAYS[n]), 9, "void" if n == 3 else "ok") for n in range(90)),
]


def test_headers_give_the_lines_their_dates_and_their_status(orders, write):
    headers = Source(write("h.csv", text(*HEADERS)), option="order_headers")
    found, notices = orders(text(*ITEMS), order_headers=headers, drop_rows="Status:void")
    assert found == ORDERS[:3] + ORDERS[4:]
    assert "dropped lines whose order is not in h.csv: 1" in notices
    write("h.csv", text(*HEADERS, ("SO5", "2020-01-01", 9, "ok")))
    with pytest.raises(InputError, match="order 'SO5' has two rows that differ"):
        orders(text(*ITEMS), order_headers=headers)


def test_headers_and_lines_in_one_workbook(rmfs):
    with xlsxwriter.Workbook(raw := io.BytesIO()) as book:
        for name, rows in ("Orders", HEADERS), ("Lines", ITEMS):
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    Path("b.xlsx").write_bytes(raw.getvalue())
    status, out, _ = rmfs("inspect orders=b.xlsx order_headers=b.xlsx")
    assert status == 0
    assert "2023-01-01 to 2023-03-31" in out


_BINS = [(f"01-{pod:04}", sku, 5) for pod, _, sku in SLOTS]
STOCKS = {
    "col_1": text(["pod_id,col_1,col_2,col_3"], *((n, *pod) for n, pod in enumerate(PODS))),
    "SAP": "\n".join(
        [
            "-" * 30,
            "|Material|Storage Bin|Available stock|",
            "|" + "-" * 28 + "|",
            *(f"|{sku}  |01-{pod}-{slot} |  5|" for pod, slot, sku in SLOTS),
            "-" * 30,
        ]
    ),
    "JSON": json.dumps(
        [
            {"pod": n, "slots": [{"slot": k, "sku": sku} for k, sku in enumerate(pod)]}
            for n, pod in enumerate(PODS)
        ]
    ),
    "shared bins": text(["pod,bin,sku"], *((pod, min(slot, 2), sku) for pod, slot, sku in SLOTS)),
}


@pytest.mark.parametrize("shape", STOCKS)
def test_stock_in_other_shapes_is_read_and_written_back(stock, shape):
    pods, _, found = stock(STOCKS[shape])
    assert pods == PODS
    assert stock(slots_csv(found))[0] == PODS


def test_numbered_quantities_of_a_pod(stock):
    rows = ((n, *cells(dict.fromkeys(pod, n + 1))) for n, pod in enumerate(PODS))
    found = stock(text(["pod,SKU 1,Qty 1,SKU 2,Qty 2,SKU 3,Qty 3"], *rows))[2]
    assert found.quantity.tolist() == [[n] * 3 for n in range(1, 9)]


def test_a_code_with_several_skus_is_a_pod_or_a_bin_as_the_user_says(stock):
    content = text(["BinCode,ItemCode,Quantity"], *_BINS)
    with pytest.raises(InputError, match=r"pod='BinCode'.*slot='BinCode'"):
        stock(content)
    assert stock(content, pod="BinCode")[0] == PODS
    pods, notices, found = stock(content, slot="BinCode")
    assert pods == [SKUS]
    assert found.slot_names[0, :3].tolist() == ["0001", "0001#2", "0001#3"]
    assert "SKUs that share a bin with another: 16" in notices
