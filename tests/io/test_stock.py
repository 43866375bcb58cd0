"""Locations that are no pod, and what `slots.csv` keeps of a stock."""

import dataclasses

import numpy as np
import polars as pl
import pytest

import rmfs_gpu
from rmfs_gpu import InputError
from rmfs_gpu.io.stock.slots import read_stock_export, slots_csv, slots_table
from rmfs_gpu.io.tables.source import Source
from rmfs_gpu.io.tables.table import csv_bytes

HEADER = "pod,slot,sku\n"
ORDERS = pl.DataFrame({"order_id": [1, 1, 2, 2], "sku": ["P0-0", "P1-0", "P0-1", "P1-1"]})
DOCKS = {"numbered": "{}", "no slot names": "", "one slot name": "FLOOR"}


def pods(*widths):
    return "".join(f"P{p},{s},P{p}-{s}\n" for p, width in enumerate(widths) for s in range(width))


def dock(rows, slot="{}", name="DOCK"):
    return "".join(f"{name},{slot.format(row)},D{row % 150}\n" for row in range(rows))


@pytest.fixture
def read(write):
    def read(content):
        notices = []
        source = Source(write("s.csv", content), option="stock")
        return read_stock_export(source, {}, notices, with_rules=True)[0], "\n".join(notices)

    return read


@pytest.mark.parametrize(
    ("widths", "left_out"),
    [
        ([8] * 30 + [200], 0),
        ([1, 200], 0),
        ([8] * 30 + [201], 1),
        ([300] * 3, 0),
        ([8] + [300] * 3, 0),
        ([150] * 5 + [250], 0),
        ([8] * 50 + [300] * 10, 0),
        ([300] * 3 + [8000], 1),
        ([8, 500], 1),
        ([8, 2000, 3000, 3000], 3),
        ([8] * 50 + [1500] * 12, 12),
        ([8] + [1200] * 12, 0),
        ([3000], 0),
    ],
)
def test_which_locations_are_pods(read, widths, left_out):
    stock, notices = read(HEADER + pods(*widths))
    kept = widths[: len(widths) - left_out]
    assert stock.slots.shape == (len(kept), max(kept))
    assert notices.count("left out as no pod") == (left_out > 0)


@pytest.mark.parametrize("slot", DOCKS.values(), ids=DOCKS)
def test_docks_are_named_and_written_back_after_the_pods(read, slot):
    first, second = dock(900, slot), dock(300, slot, "YARD")
    stock, notices = read(HEADER + first + pods(2, 3) + second)
    assert "'DOCK' (900 rows from row 2), 'YARD' (300 rows from row 907)" in notices
    assert "not stocked: 150, such as 'D0'" in notices
    assert (stock.slots.shape, len(stock.skus)) == ((2, 3), 5)
    renumbered = dataclasses.replace(stock).over(np.array(["new", *stock.skus[::-1]], object))
    written = slots_csv(renumbered).decode()
    assert written == HEADER + pods(2, 3) + first + second
    again, _ = read(written)
    assert (again.slots.shape, slots_csv(again).decode()) == ((2, 3), written)


def test_a_heap_is_no_pod_even_among_wide_ones(read):
    assert read(HEADER + pods(300, 300) + dock(250, "FLOOR"))[0].pods.tolist() == ["P0", "P1"]


def test_lots_and_sold_out_rows_do_not_make_a_pod_a_dock(read):
    rows = "".join(f"B,{s},a{s},1\nB,{s},a{s},2\nB,{s},old{s},0\n" for s in range(200))
    stock, _ = read("pod,slot,sku,quantity\nA,1,x,1\n" + "C,1,y,1\n" * 300 + rows)
    assert (stock.left_out, stock.quantity.sum(1).tolist()) == (None, [1, 300, 600])


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        (pods(8, 100) + "P1,0,other\nP1,0#2,third\n", "row 111: slot '0#2' is listed twice"),
        (pods(8, 200) + "P1,,other\n", "row 210: slot is blank"),
        (dock(300, ""), "row 2: slot is blank"),
        (pods(2) + dock(8, "", "A") + dock(8, "", "B"), "row 4: slot is blank"),
    ],
    ids=["a name taken", "one blank", "only a dock", "mostly blank"],
)
def test_a_faulty_pod_is_still_an_error(read, rows, error):
    with pytest.raises(InputError, match=error):
        read(HEADER + rows)


@pytest.mark.parametrize(("code", "rows"), [("DOCK", 1), ("DOCK", 900), ("DOCK-1", 900)])
def test_a_dock_among_location_codes(read, code, rows):
    slots = "".join(f"A{n // 4}{'abcd'[n % 4]},S{n}\n" for n in range(12))
    stock, notices = read("location,sku\n" + "".join(f"{code},D{n}\n" for n in range(rows)) + slots)
    assert "'A0a' was read as pod 'A0'" in notices
    for one in stock, read(slots_csv(stock))[0]:
        assert (one.slots.shape, len(one.left_out.skus)) == ((3, 4), rows)


def test_a_dock_keeps_its_lots_blanks_and_rules(read):
    rows = "D;;a;1,5;L;x\nD;;a;-2;;\nD;;b;;;no\n" * 100
    stock, _ = read("pod;slot;sku;quantity;size;pinned\n" + rows + "P;1;a;4;S;no\n")
    kept = "D,,a,1.5,L,true\nD,,a,-2,,false\nD,,b,,,false\n" * 100
    written = "pod,slot,sku,quantity,size,pinned\nP,1,a,4,S,false\n" + kept
    assert slots_csv(stock).decode() == slots_csv(read(written)[0]).decode() == written


@pytest.mark.parametrize("listed", ["", "DOCK,\n", "dock,Door 1\n", "DOCK,a\nDOCK,b\n"])
def test_a_placement_may_list_the_dock(write, listed):
    tables = {
        "stock": write("s.csv", HEADER + dock(300) + pods(2, 2)),
        "layout": write("l.csv", "id,kind,x,y\na,storage,1,0\nb,storage,3,0\ns,pick,0,0\n"),
        "placement": write("p.csv", f"pod,location\n{listed}P0,a\nP1,b\n"),
    }
    without = tables | {
        "stock": write("t.csv", HEADER + pods(2, 2)),
        "placement": write("q.csv", "pod,location\nP0,a\nP1,b\n"),
    }
    found, expected = (rmfs_gpu.evaluate(ORDERS, **one) for one in (tables, without))
    assert found.robot_metres_per_order == expected.robot_metres_per_order > 0


def test_a_plan_keeps_the_dock_and_gives_its_skus_a_slot(write, tmp_path):
    stock = write("s.csv", HEADER + dock(300, "") + pods(2, 2) + "P1,2,\n")
    orders = pl.concat([ORDERS, pl.DataFrame({"order_id": [2], "sku": ["D7"]})])
    made = rmfs_gpu.plan(orders, stock=stock, iterations=0, holdout=0, out=tmp_path / "plan")
    assert made.pods["pod"].to_list() == ["P0", "P1"]
    assert "D7" in made.slots["sku"][:5]
    assert (tmp_path / "plan/slots.csv").read_text().endswith(dock(300, ""))


def test_quantities_and_rules_read_back_the_same(read):
    lots = {"a": [0.1, 0.2], "b": [-3], "c": [0.3, -0.1, -0.2], "d": [1e22], "e": [2e-12], "f": [7]}
    rows = "".join(f"P,{sku},{sku},{units},,\n" for sku, lot in lots.items() for units in lot)
    header = "pod,slot,sku,quantity,size,pinned\n"
    stock, _ = read(header + rows + "P,f,f,13,L,yes\n")
    spelt = ["0.3", "-3", "0", "1" + "0" * 22, "0.000000000002"]
    written = "".join(f"P,{sku},{sku},{n},,false\n" for sku, n in zip("abcde", spelt, strict=True))
    assert slots_csv(stock).decode() == header + written + "P,f,f,20,L,true\n"
    again, _ = read(slots_csv(stock))
    assert again.quantity.tolist() == stock.quantity.tolist() == [[0.3, 0, 0, 1e22, 2e-12, 20]]
    assert again.stocked.tolist() == stock.stocked.tolist() == [[0, 1, -1, 3, 4, 5]]


def test_a_top_up_ends_a_miscount_and_whole_units_stay_integers(read):
    stock, _ = read("pod,slot,sku,quantity\nP,1,a,-3\nP,2,b,-1\n")
    units = slots_table(dataclasses.replace(stock, quantity=np.array([[5.0, 0]])))["quantity"]
    assert (units.dtype, units.to_list()) == (pl.Int64, [5, -1])


def test_a_plans_own_quantities_have_a_decimal_point(write, tmp_path):
    write("summary.json", '{"format_version": 1, "command": "plan"}')
    stock = write("slots.csv", "pod,slot,sku,quantity\nP,1,a,1.125\nP,2,b,9\n")
    orders = write("o.csv", "order_id;sku;quantity\n1;a;2\n2;b;1\n")
    made = rmfs_gpu.sequence(orders, stock, decimal="comma", iterations=0)
    assert made.shortages["available"].to_list() == [1.125]


@pytest.mark.parametrize(
    ("units", "text"),
    [
        (20.0, "20"),
        (0.1 + 0.2, "0.3"),
        (-0.0, "0"),
        (0.3 - 0.1 - 0.2, "0"),
        (1_000_000.1 - 1_000_000, "0.1"),
        (float(np.full(1000, 0.1).cumsum()[-1]), "100"),
        (-2.5, "-2.5"),
        (1e-10 + 2e-10, "0.0000000003"),
        (123_456_789_012.25, "123456789012.25"),
        (2.0**53, "9007199254740992"),
        (np.nan, ""),
    ],
)
def test_units_are_written_as_a_person_would(units, text):
    names = "quantity", "units", "ordered", "available", "lacking"
    written = csv_bytes({name: [units] for name in names}).decode()
    assert written.splitlines()[1] == ",".join([text] * len(names))


def test_other_floats_keep_their_digits():
    columns = {"objective": [0.1 + 0.2, 20.0, -0.0, None], "quantity": [None, 1.0, 0.5, None]}
    assert csv_bytes(columns) == b"objective,quantity\n0.30000000000000004,\n20.0,1\n0.0,0.5\n,\n"
    assert csv_bytes({"quantity": np.zeros(0)}) == b"quantity\n"
