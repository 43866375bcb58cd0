"""Tables as people type and save them."""

import csv
import io

import numpy as np
import pytest

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.orders.log import OrderOptions, read_orders
from rmfs_gpu.io.stock.floors import read_floor
from rmfs_gpu.io.stock.slots import read_stock_export, slots_csv
from rmfs_gpu.io.tables.source import Source
from rmfs_gpu.warehouse.stock import Stock

CLEAN = "order_id,sku,quantity\n7,007,2\n7,Café,1\n3,A9,4\n"
EXPECTED = [{"007": 2, "Café": 1}, {"A9": 4}]


@pytest.fixture
def read(write):
    def orders_of(content, encoding=None, decimal=None, **options):
        source, notices = Source(write("o.csv", content), encoding=encoding, decimal=decimal), []
        found = read_orders(source, OrderOptions(**options), notices)
        rows = found.units.toarray()
        lines = [dict(zip(found.skus[row > 0], row[row > 0], strict=True)) for row in rows]
        return lines, "\n".join(notices), found.seconds

    return orders_of


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\r\n") + "\x1a",
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("007", '="007"'),
        CLEAN.replace("007", '"=""007"""'),
        CLEAN.replace(",", "  "),
        CLEAN.replace("order_id", '"Order\nID"'),
        "Orders; all, by day\n" + "note\n" * 15 + "\n" + CLEAN,
        ",order_id,sku,quantity\n0,7,007,2\n1,7,Café,1\n2,3,A9,4\n",
        '"order_id" "sku" "quantity"\n"1" 7 "007" 2\n"2" 7 "Café" 1\n"3" 3 "A9" 4\n',
        CLEAN.replace("\n3", "\n\ufefforder_id,sku,quantity\n3"),
        CLEAN.replace("\n3", "\n,,,,,\n3"),
        CLEAN + "Total,,7\n",
    ],
)
def test_saved_in_other_ways(read, content):
    assert read(content)[0] == EXPECTED


def test_a_quoted_cell_that_ends_in_a_comma_is_not_read_row_by_row(read, monkeypatch):
    monkeypatch.setattr("rmfs_gpu.io.tables.delimited._ragged", None)
    assert read('order,note,sku\n1,"red, ",a\n')[0] == [{"a": 1}]


def test_inch_marks_do_not_join_rows(read):
    assert read('order,sku\n1,pipe 5"\n2,pipe 7"\n')[0] == [{'pipe 5"': 1}, {'pipe 7"': 1}]


def test_an_encoding_is_for_files_that_do_not_show_theirs(read):
    text = "order,sku\n1,Чай\n"
    assert "encoding=NAME" in read(text.encode("cp1251"))[1]
    for saved in "cp1251", "utf-8", "utf-16":
        assert read(text.encode(saved), encoding="cp1251")[0] == [{"Чай": 1}]
    for wrong in "klingon", "base64", 5:
        with pytest.raises(InputError, match="unknown encoding"):
            read(text, encoding=wrong)


def quantities(separator, cells):
    lines = (f'{at}{separator}a{separator}"{cell}"' for at, cell in enumerate(cells))
    return "\n".join([separator.join(("order", "sku", "qty")), *lines])


@pytest.mark.parametrize(
    ("separator", "cells", "expected"),
    [
        (";", ["1.200", "2,5"], [1200, 2.5]),
        (";", ["1,200", "2.5"], [1200, 2.5]),
        (";", ["1,125", "2,000"], [1.125, 2]),
        (";", ["1.234,5", "1.234.567"], [1234.5, 1234567]),
        (",", ["1,200", "3"], [1200, 3]),
        (",", ["1,200", "0,5"], [1.2, 0.5]),
        (",", ["1.200", "3"], [1.2, 3]),
        ("\t", ["1 200", "1\u202f200,5", "1'200.5", "+2", "1e3"], [1200, 1200.5, 1200.5, 2, 1000]),
        (";", ["2-", "(2)", "\u22122", "1,5-", "3"], [3]),
    ],
)
def test_numbers_follow_their_column(read, separator, cells, expected):
    assert [order["a"] for order in read(quantities(separator, cells))[0]] == expected


@pytest.mark.parametrize(
    ("separator", "cell", "point", "comma"),
    [(";", "1.200", 1.2, 1200), ("\t", "1.200", 1.2, 1200), (";", "1,200", 1200, 1.2)],
)
def test_an_ambiguous_number_names_its_option(read, separator, cell, point, comma):
    text = quantities(separator, ["3", cell])
    with pytest.raises(InputError, match="row 3: quantity .* decimal=point or decimal=comma"):
        read(text)
    assert [read(text, decimal=mark)[0][1]["a"] for mark in ("point", ",")] == [point, comma]


@pytest.mark.parametrize("cell", ["1,2,3", "12 34", "1.23,4", "2 kg", "--2"])
def test_what_is_no_number_is_refused(read, cell):
    with pytest.raises(InputError, match="row 2: quantity .* is not a number"):
        read(quantities(";", [cell]))


@pytest.mark.parametrize(
    "spelling",
    [
        "March 15, 2024 6:00 pm",
        "Friday, 15th March 2024 at 18:00",
        "15. März 2024 18:00 Uhr",
        "15-Mar-24 18:00",
        "15MAR2024 18:00:00",
        "15/03/2024, 18:00",
        "3/15/2024 6:00PM",
        "15.03.24 18:00",
        "2024-03-15 18:00:00 UTC",
        "2024-03-15T18:00:00.000Z",
        "2024-03-15 19:00:00 +0100",
        "2024/3/15 18:00",
        "20240315T180000",
        "45366.75",
    ],
)
def test_other_spellings_of_a_time_mix_with_iso(read, spelling):
    text = f"order;sku;date\n1;a;{spelling}\n2;b;2024-03-15 06:00\n3;c;2024-03-16\n"
    if spelling == "15.03.24 18:00":  # or 2015
        with pytest.raises(InputError, match="row 2: .* which part is the day"):
            read(text)
    else:
        assert read(text)[2].tolist() == [0, 12 * 3600, 18 * 3600]


def test_day_numbers_are_told_from_seconds(read):
    text = "order;sku;date\n1;a;45366,5\n2;b;45367\n"
    assert read(text)[2].tolist() == [0, 43_200]
    assert read("order,sku,time\n1,a,45366.354166667\n2,b,45366.375\n")[2].tolist() == [0, 1800]
    _, notices, seconds = read(text.replace("date", "time"))
    assert seconds.tolist() == [0, 0.5]
    assert "time_format=excel" in notices
    assert read(text.replace("date", "time"), time_format="excel")[2].tolist() == [0, 43_200]


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_a_table_with_no_header_is_never_baskets(read, separator):
    text = CLEAN.partition("\n")[2].replace(",", separator)
    with pytest.raises(InputError, match="orders_format=headerless.*orders_format=baskets"):
        read(text)
    columns = {"order_id": 1, "sku": "2", "quantity": 3}
    assert read(text, orders_format="headerless", columns=columns)[0] == EXPECTED
    with pytest.raises(InputError, match="give orders_format=headerless"):
        read(text, columns={"order_id": "1", "sku": "2"})


def test_a_title_does_not_turn_a_table_into_baskets(read):
    with pytest.raises(InputError, match="among 'Auftrag', 'Teil'"):
        read("Export\nAuftrag,Teil\n1,a\n1,b\n2,a\n3,c\n")


@pytest.mark.parametrize(
    "text",
    [
        "Item1,Item2,Item3\na,b,c\nb\n",
        "item 1;item 2;item 3\na;b;c\nb;;\n",
        "order_id,Item1,Item2,Item3\n8,a,b,c\n9,b,,\n",
        "sep=;\na;b;c\n\nb\n",
    ],
)
def test_a_header_of_baskets_is_no_order(read, text):
    assert [set(order) for order in read(text)[0]] == [{"a", "b", "c"}, {"b"}]


def test_skus_named_like_a_header_of_baskets_stay(read):
    assert len(read("item1,item2\nitem2\n")[0]) == 2


@pytest.mark.parametrize("exclude", ["POST,DOT", "[POST, DOT]", ["POST", "DOT"]])
def test_codes_can_be_left_out(read, exclude):
    orders, notices, _ = read(CLEAN + "3,POST,\n4,POST,1\n", exclude=exclude)
    assert orders == EXPECTED
    assert "dropped lines of the excluded POST: 2, the first at row 5" in notices
    assert "no order line has 'DOT'" in notices
    assert read("POST\na POST\n", exclude=exclude)[0] == [{"a": 1}]


def test_what_is_doubtful_is_reported(read):
    _, notices, _ = read(CLEAN + "\n,,\n5,4.0E+12,1\n5,a9,1\n5,NULL,1\n")
    assert "empty rows that were left out: 2" in notices
    assert "'4.0E+12' look rounded by a spreadsheet: 1" in notices
    assert "only in case, such as 'A9' and 'a9'" in notices
    assert "'NULL' was read as a SKU" in notices


def test_stock_as_pandas_and_r_save_it(write):
    path = write("s.csv", "pod,slot,sku,quantity\n1,1,71053.0,2.0\n1,2,,NA\nTotal,3,,2")
    stock, _ = read_stock_export(Source(path), {}, [], False)
    assert (stock.skus.tolist(), stock.quantity.tolist()) == (["71053"], [[2, 0]])


def test_a_layout_with_decimal_commas(write):
    text = "Floor 2\nID\tKind\tX (m)\tY (m)\nA\tstorage\t1.200,5\t2,5-\nP\tpick\t0\t0\n"
    assert read_floor(write("l.txt", text), []).points.tolist() == [[1200.5, -2.5]]


AWKWARD = ["<script>", "=1+1", "007", '="007"', "'=a", "'", "-5", "@x", "NA", "1e5", "1.0", "sku"]


@pytest.mark.parametrize("seed", range(25))
def test_a_table_written_and_read_back_is_unchanged(write, seed):
    rng = np.random.default_rng(seed)
    letters = list("ab01 ,;\t|\"'=+-@\n.é日\\#")

    def names(count):
        drawn = {"".join(rng.choice(letters, rng.integers(1, 7))).strip() for _ in range(count)}
        return np.array(sorted(drawn.union(AWKWARD) - {""}), object)

    pods, skus, labels = rng.permutation(names(8)), names(30), rng.permutation(names(2))
    slots = rng.integers(-1, len(skus), (len(pods), len(labels)))
    written = slots_csv(Stock(slots, skus, pods, np.tile(labels, (len(pods), 1))))
    back, _ = read_stock_export(Source(write("slots.csv", written)), {}, [], False)
    assert back.pods.tolist() == pods.tolist()
    assert (back.slot_names == labels).all()
    assert (np.append(back.skus, None)[back.slots] == np.append(skus, None)[slots]).all()
    cells = [cell for row in csv.reader(io.StringIO(written.decode())) for cell in row]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
