"""Every kind of source gives what the same table gives as a clean CSV file."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.orders.log import OrderOptions, read_orders
from rmfs_gpu.io.stock.floors import read_floor
from rmfs_gpu.io.stock.skus import SkuTable
from rmfs_gpu.io.stock.slots import read_stock_export
from rmfs_gpu.io.tables import compression
from rmfs_gpu.io.tables.source import Source

NOON = datetime.datetime(2024, 2, 1, 12)
DAWN = datetime.datetime(2024, 2, 1, 6)
HEADER = ["order_id", "sku", "quantity", "time"]
ROWS = [[8, "007", 1.125, NOON], [8, 4006381333931, 2, NOON], [9, "NA", 1200, DAWN]]
EXPECTED = {"9": {"NA": 1200}, "8": {"007": 1.125, "4006381333931": 2}}
TEXT = "\n".join(",".join(map(str, row)) for row in [HEADER, *ROWS]).encode()
STOCK = [["pod", "slot", "sku"], [1, 1, "007"], [1, 2, None]]


def read(given, sheet=None, **options):
    source = Source(given, sheet=sheet) if hasattr(given, "suffix") else Source(frame=given)
    notices = []
    orders = read_orders(source, OrderOptions(**options), notices)
    lines = [dict(zip(orders.skus[r > 0], r[r > 0], strict=True)) for r in orders.units.toarray()]
    ids = range(len(lines)) if orders.ids is None else orders.ids
    return dict(zip(ids, lines, strict=True)), orders.seconds, "\n".join(notices)


def workbook(corner=(0, 0), **sheets):
    with xlsxwriter.Workbook(raw := io.BytesIO(), {"default_date_format": "d/m/yy h:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(corner[0] + at, corner[1], row)
    return raw.getvalue()


def zipped(**members):
    with zipfile.ZipFile(raw := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return raw.getvalue()


def polars_frame():
    return pl.DataFrame(
        [[float(o), str(s), float(q), t] for o, s, q, t in ROWS], HEADER, orient="row"
    )


def parquet():
    polars_frame().with_columns(tags=pl.lit([1])).write_parquet(raw := io.BytesIO())
    return raw.getvalue()


FILES = {
    "bzip2": lambda: bz2.compress(TEXT),
    "xz": lambda: lzma.compress(TEXT),
    "zip": lambda: zipped(**{"a/o.csv": TEXT, "__MACOSX/a/._o.csv": b"\0"}),
    "parquet": parquet,
    "workbook": lambda: workbook(Sheet1=[HEADER, *ROWS]),
    "titled": lambda: workbook((2, 1), A=[["Export"], [], HEADER, ROWS[0], [], *ROWS[1:]]),
    "other sheets": lambda: workbook(Notes=[["hello"]], Empty=[], S=STOCK, O=[HEADER, *ROWS]),
    "zipped workbook": lambda: zipped(book=workbook(A=[HEADER, *ROWS])),
}
FRAMES = {
    "polars": polars_frame,
    "lazy": lambda: polars_frame().lazy(),
    "zoned": lambda: polars_frame().with_columns(pl.col("time").dt.replace_time_zone("Asia/Tokyo")),
    "pandas": lambda: pd.DataFrame(ROWS, columns=HEADER),
    "floats": lambda: pd.DataFrame([*ROWS, [None] * 4], columns=HEADER),
    "nullable": lambda: pd.DataFrame([*ROWS, [None] * 4], columns=HEADER).convert_dtypes(),
    "index": lambda: pd.DataFrame(ROWS, columns=HEADER).set_index(["order_id", "time"]),
    "categories": lambda: pd.DataFrame(ROWS, columns=HEADER).astype("category"),
    "pandas zoned": lambda: FRAMES["pandas"]().set_index("time").tz_localize("Asia/Tokyo"),
}


@pytest.mark.parametrize("kind", [*FILES, *FRAMES])
def test_every_kind_of_source_reads_alike(write, kind):
    orders, seconds, _ = read(write("o", FILES[kind]()) if kind in FILES else FRAMES[kind]())
    assert list(orders.items()) == list(EXPECTED.items())
    assert seconds.tolist() == [0, 6 * 3600]


def test_a_sheet_may_have_the_date_and_the_time_of_day_apart(write):
    day = datetime.date(2024, 2, 1)
    rows = [
        ["order", "sku", "date", "time"],
        [1, "a", day, NOON.time()],
        [2, "b", day, DAWN.time()],
    ]
    orders, seconds, _ = read(write("o.xlsx", workbook(A=rows)))
    assert (list(orders), seconds.tolist()) == (["2", "1"], [0, 6 * 3600])


def test_sheets_are_chosen_by_their_columns_or_by_name(write):
    months = {"Jan": [HEADER, *ROWS[:2]], "Feb": [HEADER, ROWS[2]]}
    path = write("b.xlsx", workbook(**months, S=STOCK, K=[["sku", "slots"], ["007", 3]]))
    with pytest.raises(InputError, match="'Jan', 'Feb' could each be the orders table.*sheet="):
        read(path)
    for sheet in "all", "jan,Feb", [1, "Feb"]:
        assert read(path, sheet)[0] == EXPECTED
    assert list(read(path, 2)[0]) == ["9"]
    with pytest.raises(InputError, match="no sheet 'Mar' among 'Jan'"):
        read(path, "Mar")
    stock, _ = read_stock_export(Source(path, option="stock", sheet="Jan"), {}, [], False)
    assert stock.slots.tolist() == [[0, -1]]
    assert SkuTable(Source(path, option="skus", sheet="all"), []).slots() == {"007": 3}


def test_an_error_names_the_row_that_the_spreadsheet_shows(write):
    path = write("b.xlsx", workbook((3, 2), S=STOCK, O=[HEADER, ROWS[0], [9, "a", "few", DAWN]]))
    with pytest.raises(InputError, match="b.xlsx, sheet 'O', row 6: quantity 'few'"):
        read(path)


def test_baskets_may_be_a_sheet(write):
    path = write("b.xlsx", workbook(A=[["a", 7], ["b"], ["a", "b", "c"]]))
    assert [set(order) for order in read(path)[0].values()] == [{"a", "7"}, {"b"}, {"a", "b", "c"}]


def test_stock_and_layout_may_be_frames():
    stock = pd.DataFrame(
        {"pod": [1, 1], "slot": [1, 2], "sku": [71053, None], "pinned": [True, False]}
    )
    found, _ = read_stock_export(Source(frame=stock, option="stock"), {}, [], with_rules=True)
    assert (found.skus.tolist(), found.slots.tolist()) == (["71053"], [[0, -1]])
    assert found.pinned.tolist() == [[True, False]]
    layout = pl.DataFrame(
        {"id": [1, 2], "kind": ["storage", "pick"], "x": [1.125, 0.0], "y": [2, 0]}
    )
    floor = read_floor(Source(frame=layout, option="layout", decimal="comma"), [])
    assert floor.points.tolist() == [[1.125, 2]]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        ([[1, "a"]], "orders must be a path, or a pandas or polars frame, not list"),
        (pd.Series([1]), "not Series"),
        (pd.DataFrame(), "no columns"),
        (pd.DataFrame({"order": [1], "sku": [["a", "b"]]}), "not single values"),
        (pd.DataFrame([[1, "a"], [2, "b"]]), "orders_format=headerless"),
        (
            pl.DataFrame({"order": [1, 2], "sku": "a", "qty": [1, None]}),
            "frame, row 2: quantity is",
        ),
    ],
)
def test_a_bad_frame_is_named(frame, message):
    with pytest.raises(InputError, match=message):
        read(frame)


def test_monthly_files_are_one_log(write, tmp_path):
    write("m10.csv", "sku;order\nc;3\n")
    write("m9.csv", "order,sku\n1,a\n2,b\n")
    write("~$m9.csv", b"\0")
    assert list(read(tmp_path / "*.csv")[0]) == ["1", "2", "3"]
    write("m11.csv", "order,sku\n3,d\n4,\n")
    orders, _, notices = read(tmp_path / "*.csv")
    assert orders["3"] == {"c": 1, "d": 1}
    assert "an earlier file or sheet has too: 1" in notices
    assert "no sku: 1, the first at row 3 of m11.csv" in notices
    write("m12.csv", "order,sku,qty\n5,a,1\n")
    with pytest.raises(InputError, match="m9.csv: no quantity column, though m12.csv has one"):
        read(tmp_path / "*.csv")


def test_files_that_each_count_from_one_are_not_merged_unasked(write, tmp_path):
    for name in "ab":
        write(f"{name}.csv", f"order,sku,qty\n1,{name},1\n2,{name},1\n")
    with pytest.raises(InputError, match="order_ids=per_file .* order_ids=shared"):
        read(tmp_path / "?.csv")
    assert len(read(tmp_path / "?.csv", order_ids="per_file")[0]) == 4
    assert read(tmp_path / "?.csv", order_ids="shared")[0]["2"] == {"a": 1, "b": 1}
    write("c.csv", "order,sku,qty\n\n7,c,x\n")
    with pytest.raises(InputError, match="c.csv, row 3: quantity 'x'"):
        read(tmp_path / "?.csv", order_ids="shared")


def test_files_of_baskets_are_one_log(write, tmp_path):
    write("1.dat", "a b\nc\n")
    write("2.dat", "d\na b c\n")
    baskets = [sorted(basket) for basket in read(tmp_path / "*.dat")[0].values()]
    assert baskets == [["a", "b"], ["c"], ["d"], ["a", "b", "c"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: zipped(a=TEXT, b=TEXT), "must hold one file, not 2"),
        (lambda: workbook(A=[HEADER])[:-40], "damaged"),
        (lambda: zipped(**{"xl/workbook.xml": "<"}), "damaged"),
        (lambda: compression.OLD_EXCEL + bytes(600), "damaged or has a password"),
        (lambda: workbook(A=[]), "the workbook is empty"),
        (lambda: parquet()[:-20], "Parquet file is damaged"),
        (lambda: lzma.compress(TEXT)[:-9], "xz file is damaged"),
        (lambda: b"<html><table>\n<tr><td>a b", "save it as CSV"),
    ],
)
def test_a_bad_file_is_named(write, content, message):
    with pytest.raises(InputError, match=f"o.bin.*{message}"):
        read(write("o.bin", content()))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lambda raw: zipped(a=raw)])
def test_size_is_limited(write, monkeypatch, pack):
    monkeypatch.setattr(compression, "MOST_BYTES", 2**20)
    with pytest.raises(InputError, match="more than 1 MB, which is the limit"):
        read(write("o", pack(b"order,sku\n" + b"1,a\n" * 2**18)))


def test_a_line_is_limited_far_above_a_long_basket(write):
    basket = " ".join(f"SKU-{number:08}" for number in range(25_000))
    assert list(map(len, read(write("b", f"{basket}\na\n"))[0].values())) == [25_000, 1]
    with pytest.raises(InputError, match="row 2: the line is longer than the limit of 16 MB"):
        read(write("o", b"order,sku\n" + b"a" * (compression.LONGEST_LINE + 1)))


def test_json_on_one_line_may_pass_that_limit(write):
    gap = b" " * compression.LONGEST_LINE
    orders = read(write("o", b'[{"order": 1, "sku": "a"},' + gap + b'{"order": 2, "sku": "b"}]'))[0]
    assert list(map(list, orders.values())) == [["a"], ["b"]]


def test_options_and_odd_paths_reach_the_reader(rmfs, write, tmp_path):
    text = "order;sku;qty\n1;Чай;1.000\n1;POST;1\n2;ab;2\n"
    orders = write("März [1], a=b.csv", text.encode("cp1251"))
    stock = write("my stock (2).xlsx", workbook(A=[STOCK[0], [1, 1, "Чай"], [1, 2, "AB"]]))
    options = "encoding=cp1251", "decimal=,", "exclude=POST,DOT", "sheet=A"
    status, out, err = rmfs("evaluate", f"orders={orders}", f"stock={stock}", *options)
    assert status == 0
    assert "0 of 2 lines name a SKU in no pod" in out
    assert "'ab' in orders and 'AB' in stock; they were matched" in err
