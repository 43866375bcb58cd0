import gzip

import pytest
from cases import public_data

from rmfs_gpu import InputError
from rmfs_gpu.io.orders.log import OrderOptions, read_orders

CLEAN = "order_id,sku,quantity\n7,007,2\n7,Café,1\n3,A10,1\n3,A9,4\n"
EXPECTED = [{"007": 2, "Café": 1}, {"A9": 4, "A10": 1}]


def read(path, columns=(), **options):
    notices, named = [], OrderOptions().columns | dict(columns)
    orders = read_orders(path, OrderOptions(columns=named, **options), notices)
    rows = orders.units.toarray()
    return [dict(zip(orders.skus[row > 0], row[row > 0], strict=True)) for row in rows], notices


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(";2", ";2,0"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("order_id,sku,quantity", "InvoiceNo,Stock Code,QTY"),
        "\n" + CLEAN.replace("\n3", "\n\n,,\n3"),
        CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
        "Order export\nsep=,\n" + CLEAN,
        CLEAN.replace("\n3,A10", "\norder_id,sku,quantity\n3,A10"),
        CLEAN.replace(",A9", ', "A9"'),
        CLEAN.replace("7,007,2", '"7","007",1\n7,007,1'),
    ],
)
def test_files_as_people_save_them_read_alike(write, content):
    assert read(write("orders.csv", content))[0] == EXPECTED


def test_every_dropped_line_is_counted(write):
    orders, notices = read(write("o.csv", CLEAN + "C1,A9,-4\nC2,A9,-1\n8,,1\n8,A9,0\n"))
    assert orders == EXPECTED
    assert "dropped returns (negative quantity): 2, the first at row 6" in notices
    assert "dropped lines with no sku: 1, the first at row 8" in notices
    assert "dropped lines of quantity 0: 1, the first at row 9" in notices


@pytest.mark.parametrize(
    "text", ["a,b c ,d\nd\n\nb c,a\n", "a;b c;d\nd\nb c;a", '"a",b c,d\nd\nb c,a']
)
def test_baskets(write, text):
    assert [set(order) for order in read(write("b", text))[0]] == [
        {"a", "b c", "d"},
        {"d"},
        {"a", "b c"},
    ]


def test_baskets_of_one_width_must_be_declared(write):
    path = write("b.dat", "1 2\n3 4\n")
    with pytest.raises(ValueError, match="orders_format=baskets"):
        read(path)
    assert read(path, orders_format="baskets")[0] == [{"1": 1, "2": 1}, {"3": 1, "4": 1}]


@pytest.mark.parametrize(
    ("newer", "older"),
    [
        ("2024-02-01 08:00:00", "2024-01-31T09:30"),
        ("2024-02-01T08:00:00+05:00", "2024-02-01T09:00:00+09:00"),
        ("01.02.2024", "31.01.2024"),
        ("2/1/2024 8:26", "1/31/2024 1:05 PM"),
        ("01/02/99", "31/01/99"),
        ("1022024", "31012024"),
        ("20240201", "20240131"),
        ("1700000000", "999"),
    ],
)
def test_orders_are_sorted_by_time(write, newer, older):
    path = write("o.csv", f"order,sku,date\n1,new,{newer}\n2,old,{older}\n")
    assert read(path)[0] == [{"old": 1}, {"new": 1}]
    assert read(path, {"time": "none"})[0] == [{"new": 1}, {"old": 1}]


def test_an_order_is_as_old_as_its_earliest_line(write):
    path = write("o.csv", "order,sku,time\n1,a,200\n2,b,300\n2,c,100\n")
    assert read(path)[0] == [{"b": 1, "c": 1}, {"a": 1}]


def test_a_date_and_a_time_of_day_are_read_together(write):
    text = "order,sku,time,date\n1,c,07:00,2024-01-02\n2,b,09:00,2024-01-01\n3,a,08:00,2024-01-01\n"
    assert read(write("o.csv", text))[0] == [{"a": 1}, {"b": 1}, {"c": 1}]


@pytest.mark.parametrize(
    ("newer", "older", "form"),
    [("01/02/2024", "02/01/2024", "%d/%m/%Y"), ("24-02-01", "24-01-15", "%y-%m-%d")],
)
def test_the_day_is_never_guessed(write, newer, older, form):
    path = write("o.csv", f"order,sku,date\n1,a,{newer}\n2,b,{older}\n")
    with pytest.raises(ValueError, match="which part is the day; give time_format"):
        read(path)
    assert read(path, time_format=form)[0] == [{"b": 1}, {"a": 1}]


def test_what_was_guessed_or_swallowed_gets_a_notice(write):
    text = 'Order No,sku,text\n1,A,"Big box\n2,B,pipe 5"\n3,A,x\n'
    notices = " ".join(read(write("o.csv", text))[1])
    assert "read 'Order No' as order_id" in notices
    assert "spans several lines: 1, the first at row 2" in notices


def test_a_stray_comma_does_not_change_the_separator_of_baskets(write):
    orders = read(write("b.dat", "1 2\n1 2 3\n" * 20 + "1 1,5L\n"))[0]
    assert orders[-2:] == [{"1": 1, "2": 1, "3": 1}, {"1": 1, "1,5L": 1}]


def test_columns_can_be_named(write):
    path = write("o.csv", "Auftrag,Teil,item\n1,x,y\n")
    assert read(path, {"order_id": "Auftrag", "sku": "Teil"})[0] == [{"x": 1}]
    with pytest.raises(ValueError, match=r"no column 'Part' \(columns.sku\) among 'Auftrag'"):
        read(path, {"order_id": "Auftrag", "sku": "Part"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("order_id,sku\n", "no order lines"),
        (
            "order_id,thing\n1,a\n",
            "no sku column among 'order_id', 'thing'; name it with columns.sku",
        ),
        ("order_id,StockCode,item_id\n1,a,b\n", "'StockCode' and 'item_id' could each be the sku"),
        ("Order,Item No,Material\n1,10,a\n", "'Item No' and 'Material' could each be"),
        ("Vorgang,Teil,Notiz\n" + "1,a\n2,b,x\n" * 20, "no order_id or sku column"),
        ("order_id,desc,sku,note\n1,bolt, zinc,A,\n2,x,B,\n", "row 2: 5 cells"),
        ("order;sku;qty\n1;a;1.000\n", "thousands separator"),
        (CLEAN + "9,x,many\n", "row 6: quantity 'many' is not a number"),
        (CLEAN + "9,x,NaN\n", "row 6: quantity 'NaN' is not a number"),
        (CLEAN + "9,x,\n", "row 6: quantity is blank"),
        (CLEAN + "9,x,1,2\n", "row 6: 4 cells, but the header has 3"),
        (CLEAN + '9,"x,1\n8,y,1\n', "row 6: a quotation mark"),
        ("order,sku,date\n1,a,2024-01-01\n2,b,soon\n", "row 3: time 'soon' is not a known form"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "gzip file is damaged"),
        (b"PK\x03\x04\x00\x00", "zip file or workbook is damaged"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "not a text file"),
    ],
)
def test_a_bad_log_is_named(write, content, message):
    with pytest.raises(ValueError, match=f"o.csv.*{message}"):
        read(write("o.csv", content))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("row", [2, 20_000])
def test_a_nul_byte_names_its_row(write, encoding, end, row):
    lines = ["order,sku", *["1,é"] * (row - 2), "2,a\0b", "3,c"]
    with pytest.raises(ValueError, match=f"o.csv, row {row}: there is a NUL byte"):
        read(write("o.csv", end.join(lines).encode(encoding)))


@pytest.mark.parametrize(
    ("name", "shape"), [("groceries.csv", (9835, 169)), ("belgian_retail.dat", (88_162, 16_470))]
)
def test_public_baskets_have_their_published_sizes(name, shape):
    assert read_orders(public_data(f"orders/{name}"), OrderOptions(), []).units.shape == shape


@pytest.mark.parametrize("form", ["{}: {}", '{},"[{}]"'])
def test_a_few_baskets_whose_ids_are_set_apart(write, form):
    text = "\n".join(
        form.format(100 + k, items) for k, items in enumerate(["a, b", "b", "c, a, b"])
    )
    orders = read_orders(write("b.txt", text), OrderOptions(), [])
    assert (orders.ids.tolist(), orders.skus.tolist()) == (["100", "101", "102"], ["a", "b", "c"])


@pytest.mark.parametrize(
    ("text", "doubted"),
    [
        ("100,a,b\n101,b\n102,c,a,b\n", True),
        ("T1 a b\nT2 c\n", True),
        ("a,b,c\nb,d\nc,a,b,d\n", False),
        ("a,b,c\nd\n", False),
    ],
)
def test_a_few_baskets_that_may_begin_with_ids_get_a_notice(write, text, doubted):
    _, notices = read(write("b.txt", text))
    assert any("If they are order ids" in notice for notice in notices) == doubted


def test_a_time_that_does_not_match_the_given_format_is_told_so(write):
    path = write("o.csv", "order_id,sku,time\n1,a,01/01/2025 08:00\n")
    with pytest.raises(InputError, match="row 2: time .* does not match time_format='%d/%m/%Y'"):
        read_orders(path, OrderOptions(time_format="%d/%m/%Y"), [])
