"""The products' names and the busiest day, which are read for people and not for the search."""

import polars as pl
import pytest

import rmfs_gpu
from rmfs_gpu.io.orders.log import OrderOptions, read_order_export
from rmfs_gpu.io.tables.source import Source


def read(path):
    return read_order_export(Source(path, option="orders"), OrderOptions(), [], None)


@pytest.mark.parametrize("header", ["Description", "Product Name", "Désignation"])
def test_a_sku_has_its_commonest_name(write, header):
    rows = "1,A,damaged\n2,A, Mug \n3,A, Mug \n3,B,\n4,B,\n5,B,Jug\n5,C,\n"
    orders, _ = read(write("o.csv", f"order,sku,{header}\n{rows}"))
    assert orders.descriptions == {"A": "Mug", "B": "Jug"}


def test_a_column_that_may_name_the_customer_is_not_shown(write):
    assert read(write("o.csv", "order,sku,name\n1,A,Ms Smith\n"))[0].descriptions == {}


def test_names_stay_with_their_skus_when_rows_are_left_out(write):
    rows = "1,7.0,Mug\n,,\n2,8.0,Jug\nTotal,,all\n"
    orders, _ = read(write("o.csv", f"order,sku,description\n{rows}"))
    assert orders.descriptions == {"7": "Mug", "8": "Jug"}


def test_the_description_of_an_order_names_no_product(write):
    numbered = write("n.csv", "order,description,sku 1,sku 2\n1,Gift,A,B\n")
    assert read(numbered)[0].descriptions == {}
    headers = Source(write("h.csv", "order,description\n1,Gift\n"), option="order_headers")
    lines = Source(write("o.csv", "order,sku\n1,A\n"))
    orders, _ = read_order_export(lines, OrderOptions(order_headers=headers), [], None)
    assert orders.descriptions == {}


def test_the_report_shows_names_as_text_under_the_stocks_spelling():
    orders = pl.DataFrame({"order": [1, 1], "sku": ["7", "8"], "description": ["<b>Mug", "Jug"]})
    stock = pl.DataFrame({"pod": [1, 2], "sku": ["007", "008"]})
    report = rmfs_gpu.plan(orders, stock=stock, iterations=0).report
    assert "&lt;b&gt;Mug" in report
    assert "<b>Mug" not in report


def test_the_busiest_day_has_most_lines_and_not_most_orders(write):
    rows = "3,A,2025-01-03\n3,B,2025-01-03\n3,C,2025-01-03\n1,A,2025-01-02\n2,A,2025-01-02\n"
    _, facts = read(write("o.csv", f"order,sku,date\n{rows}"))
    assert facts["busiest_day"] == {"day": "2025-01-03", "orders": 1, "lines": 3}


def test_a_name_is_counted_over_the_whole_of_a_long_log(write, monkeypatch):
    monkeypatch.setattr("rmfs_gpu.io.orders.descriptions._ROWS", 3)
    names = ["damaged", "damaged", "Mug", "Mug", "lost", "wet", "Mug"]
    rows = "".join(f"{order},A,{name}\n" for order, name in enumerate(names))
    assert read(write("o.csv", f"order,sku,description\n{rows}"))[0].descriptions == {"A": "Mug"}
