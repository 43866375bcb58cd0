import csv
import json
from collections import Counter
from pathlib import Path

import pytest

pytestmark = pytest.mark.xdist_group("scheduling")
TABLES = "orders=orders.csv stock=stock.csv skus=skus.csv layout=floor.csv placement=pods.csv"


def rows(path):
    return list(csv.reader(Path(path).read_text().splitlines()))[1:]


def objective(folder):
    return json.loads(Path(folder, "summary.json").read_text())["objective"]


@pytest.fixture(autouse=True)
def tables(write):
    write("orders.csv", "order,sku,qty,time\n007,a,3,2026-01-05 08:00\n=8,b,1,2026-01-05 08:02\n")
    write("stock.csv", "pod,slot,sku,qty\nA,1,a,2\n$B$,1,a,1\n$B$,2,b,9\nC,1,c,0\n")
    write("skus.csv", "sku,size\na,Large\nb,1\n")
    places = "L1,storage,0,10\nL2,storage,0,20\nL3,storage,0,21\n"
    write("floor.csv", f"id,kind,x,y\nR,replenish,0,30\nP,pick,0,0\n{places}")
    write("pods.csv", "pod,location\nA,L1\n$B$,L2\nC,L3\n")
    write("robots.csv", "id,x,y\nfar,0,50\nnear,0,12\n")


def test_a_batch_from_tables_is_written_under_its_names(rmfs):
    assert rmfs(f"solve problem=scheduling {TABLES} robots=robots.csv solver=exact")[0] == 0
    assert rows("solution/schedule.csv") == [
        ["$B$", "near", "P", "28.0", "28.0", "41.0"],
        ["A", "far", "P", "50.0", "50.0", "59.0"],
    ]
    assert sorted(rows("solution/picks.csv")) == [
        ["'=8", "b", "$B$", "1", "P"],
        ["007", "a", "$B$", "1", "P"],
        ["007", "a", "A", "2", "P"],
    ]
    assert Path("solution/gantt.png").read_bytes().startswith(b"\x89PNG")


def test_a_shift_follows_the_logs_times_and_is_rescored(rmfs):
    shift = f"schedule {TABLES} robots=robots.csv arrivals=log refill.below=1 refill.to=4"
    assert rmfs(f"{shift} solver=exact")[0] == 0
    assert rows("schedule/refills.csv") == [["C", "c", "4"]]
    assert objective("schedule") == 120 + 20 + 6
    assert rmfs(f"{shift} rescore=schedule slowdown=1.5 missing_robots=[far] out=late")[0] == 0
    assert objective("late") > objective("schedule")
    assert {row[1] for row in rows("late/schedule.csv")} == {"near"}
    assert "is an input" in rmfs(f"{shift} rescore=schedule")[2]
    assert "made for other orders" in rmfs(f"schedule {TABLES} rescore=schedule out=other")[2]


def test_a_solves_folder_cannot_be_rescored_and_the_error_says_what_can(rmfs):
    assert rmfs(f"solve problem=scheduling solver=nearest {TABLES} out=one")[0] == 0
    status, _, err = rmfs(f"schedule {TABLES} rescore=one")
    assert status == 2
    assert "make one with rmfs schedule" in err


def test_a_timetable_of_format_version_1_still_opens(rmfs):
    kept = Path(__file__).parents[1] / "io" / "version_1" / "scheduling"
    assert rmfs(f"schedule {TABLES} robots=robots.csv", f"rescore={kept}")[0] == 0
    assert objective("schedule") == 59


def test_an_order_that_outnumbers_the_robots_is_named(rmfs):
    status, _, err = rmfs(f"schedule {TABLES} robots=1 solver=nearest progress=false")
    assert status == 2
    assert "order '007' alone needs at least 2 pods" in err
    assert "rmfs schedule" not in err


def test_a_plan_can_be_scheduled(rmfs, write):
    write("log.csv", "order,sku\n" + "".join(f"{n // 2},s{n * 7 % 23}\n" for n in range(60)))
    assert rmfs("plan orders=log.csv holdout=0 iterations=0 floor.locations=40")[0] == 0
    status, _, err = rmfs(
        "solve problem=scheduling orders=log.csv stock=plan robots=4 solver=nearest"
    )
    assert status == 0
    assert "no placement" not in err
    held = {(pod, sku) for pod, _, sku in rows("plan/slots.csv")}
    picks = rows("solution/picks.csv")
    assert all((pod, sku) in held for _, sku, pod, *_ in picks)
    assert Counter((order, sku) for order, sku, *_ in picks) == Counter(map(tuple, rows("log.csv")))


@pytest.mark.parametrize("command", ["solve problem=scheduling", "schedule"])
@pytest.mark.parametrize(
    ("file", "content", "option", "message"),
    [
        ("stock.csv", "pod,slot,sku,qty\nA,1,a,9\n", "", "stock of SKU 'b': 1 ordered, and 0"),
        ("robots.csv", "id,x,y\nr,0,0\n", "robots=robots.csv", "at least 2 pods"),
        ("robots.csv", "", "robots=0", "too few robots"),
        ("skus.csv", "sku,size\na,huge\n", "", "skus.csv, row 2: size 'huge'"),
        ("orders.csv", "order,sku,qty\nx,a,0.5\n", "", "order 'x' asks for 0.5 of SKU 'a'"),
        ("robots.csv", "", "problem.group=ISG1", "would be ignored"),
    ],
)
def test_bad_tables_exit_2_with_the_cause(rmfs, write, command, file, content, option, message):
    write(file, content)
    status, _, err = rmfs(f"{command} {TABLES} {option} solver=nearest progress=false")
    assert status == 2
    assert message in err
