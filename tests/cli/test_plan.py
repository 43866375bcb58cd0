import csv
import json
import os
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import truth

pytestmark = pytest.mark.xdist_group("plan")
PLAN = "plan orders=orders.csv slots_per_pod=4 progress=false"
FAMILIES = np.random.default_rng(5).permutation([f"{n:03}" for n in range(32)]).reshape(8, 4)


def table(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def pods_of(path):
    pods = {}
    for row in table(path):
        pods.setdefault(row["pod"], []).append(row["sku"])
    return list(pods.values())


def summary(folder="plan"):
    return json.loads(Path(folder, "summary.json").read_text())


def save(write, orders):
    lines = [f"{number},{sku}\n" for number, order in enumerate(orders) for sku in order]
    write("orders.csv", "order_id,sku\n" + "".join(lines))
    return orders


@pytest.fixture
def orders(write):
    rng = np.random.default_rng(0)
    chance = np.arange(1, 9) / 36
    drawn = [rng.choice(rng.choice(FAMILIES, p=chance), 3, replace=False) for _ in range(500)]
    return save(write, [order.tolist() for order in drawn])


def test_hidden_families_are_found_and_the_figures_are_true(rmfs, orders):
    status, out, _ = rmfs(f"{PLAN} iterations=25 floor.stations=3")
    assert status == 0
    assert sorted(map(sorted, pods_of("plan/slots.csv"))) == sorted(map(sorted, FAMILIES.tolist()))
    found = summary()
    ways = found["comparison"]["traffic"]
    by_code = np.sort(FAMILIES, axis=None).reshape(8, 4).tolist()
    assert ways["sku_code"]["pod_visits"] == sum(
        len(truth.greedy_pods(by_code, o)) for o in orders[400:]
    )
    best = min(ways[way]["pod_visits"] for way in ("random", "sales_rank", "sku_code"))
    assert out.startswith(f"{1 - 100 / best:.1%} fewer pod visits")
    assert (found["format_version"], found["objective"], found["gap"]) == (1, 1, 0)
    assert {"seed", "device", "versions", "timings", "notices"} <= set(found)
    places = table("plan/pods.csv")
    assert len({row["location"] for row in places}) == 8
    assert sum(int(row["visits"]) for row in places) == 500

    assert rmfs("evaluate orders=orders.csv stock=plan out=check")[0] == 0
    assert summary("check")["travel"] == found["written_plan"]["travel"]
    assert rmfs("evaluate orders=orders.csv stock=plan out=plan")[0] == 2
    assert "holds results of rmfs plan" in rmfs("solve out=plan")[2]


def test_an_interval_under_a_headline_in_metres_names_its_unit(rmfs, orders):
    out = rmfs(f"{PLAN} iterations=25 floor.stations=3 minimise=metres")[1]
    saving = summary()["comparison"]["saving"]
    assert f"interval is {saving['low']:.1%} to {saving['high']:.1%} of the pod visits." in out


def test_the_tested_plan_never_sees_the_held_out_orders(rmfs, write, orders):
    tested = []
    for newest in orders[400:], [["000", "001", "002"]] * 100:
        save(write, orders[:400] + newest)
        rmfs(f"{PLAN} iterations=3")
        tested.append([search["objective"] for search in summary()["searches"]])
    assert tested[0][:3] == tested[1][:3]
    assert tested[0][3:] != tested[1][3:]


def test_a_sku_that_appears_late_is_counted_and_gets_a_slot(rmfs, write, orders):
    save(write, [*orders, ["=new", "000"]])
    out = rmfs(f"{PLAN} iterations=0")[1]
    assert "1 of those 299 held-out lines name a SKU that the plan never saw" in out
    assert any("'=new" in pod for pod in pods_of("plan/slots.csv"))


def test_spare_slots_go_by_demand_unless_they_are_set(rmfs, write, orders):
    write("skus.csv", "sku,slots\n000,5\nunsold,\n")
    assert rmfs(f"{PLAN} pods=20 skus=skus.csv iterations=0")[0] == 0
    slots = Counter(sku for pod in pods_of("plan/slots.csv") for sku in pod)
    assert (slots.total(), slots.pop("000"), slots.pop("unsold")) == (80, 5, 1)
    by_demand = [sku for sku, _ in Counter(np.ravel(orders)).most_common() if sku != "000"]
    assert slots[by_demand[0]] > slots[by_demand[-1]] >= 1


def test_a_recipe_is_chosen_by_trials_when_skus_have_several_slots(rmfs, write, orders):
    save(write, orders * 2)
    assert rmfs(f"{PLAN} pods=16 holdout=0 iterations=4")[0] == 0
    assert [search["stage"] for search in summary()["searches"]].count("trial") >= 3
    assert summary()["recipe"]["repeat"] < 1


def test_a_plan_on_a_grid_and_awkward_paths(rmfs, write, orders):
    write("flöor [a=1], b.map", "E.SSSSS\n.@@@@@.\n..SSSSS\n")
    assert rmfs(f"{PLAN} iterations=0", "layout=flöor [a=1], b.map", "out=${x} é")[0] == 0
    places = sorted(table("${x} é/pods.csv"), key=lambda row: -int(row["visits"]))
    assert places[0]["location"] == "x2y0"
    assert "robot metres per order" in rmfs("evaluate orders=orders.csv", "stock=${x} é")[1]
    Path("flöor [a=1], b.map").unlink()
    assert "robot metres are left out" in rmfs("evaluate orders=orders.csv", "stock=${x} é")[2]


def test_a_plan_finds_its_floor_from_another_directory(rmfs, write, orders, monkeypatch):
    def metres(line):
        assert rmfs(f"evaluate {line} out=seen")[0] == 0
        return summary("seen")["travel"]["robot_metres_per_order"]

    floor = write("floor.map", "E.SSSSS\n.@@@@@.\n..SSSSS\n")
    assert rmfs(f"{PLAN} iterations=0 layout=floor.map")[0] == 0
    at_home, stored = metres("orders=orders.csv stock=plan"), summary()
    Path("away").mkdir()
    monkeypatch.chdir("away")
    namesake = write("away/floor.map", "..SSSSS\n.@@@@@.\n.ESSSSS\n")
    assert metres("orders=../orders.csv stock=../plan") == at_home
    namesake.unlink()
    again = "plan orders=../orders.csv stock=../plan iterations=0"
    assert rmfs(again)[0] == 0
    assert summary()["placed"]

    del stored["layout_from_folder"]  # the field is optional
    write("plan/summary.json", json.dumps(stored))
    status, _, err = rmfs(again)
    assert status == 2
    assert "give layout=FILE" in err
    monkeypatch.chdir(floor.parent)
    assert metres("orders=orders.csv stock=plan") == at_home


@pytest.mark.parametrize(
    ("column", "told"), [("size", "slot_sizes=small,"), ("group", "no categories are kept apart")]
)
def test_a_rules_column_is_not_taken_or_dropped_in_silence(rmfs, write, orders, column, told):
    write("skus.csv", f"sku,{column}\n001,1\n")
    status, _, err = rmfs(f"{PLAN} iterations=0 skus=skus.csv")
    assert status == 0
    assert told in err


@pytest.mark.skipif(not Path("/dev/fd").exists(), reason="needs pipes with names")
def test_the_skus_table_may_be_a_pipe_with_doubtful_columns_that_are_not_used(rmfs, orders):
    reading, writing = os.pipe()
    with os.fdopen(reading):
        with os.fdopen(writing, "w") as pipe:
            pipe.write("sku,slots,size,Size\n001,3,1,2\n")
        assert rmfs(f"{PLAN} iterations=0 skus=/dev/fd/{reading}")[0] == 0
    assert sum(row["sku"] == "001" for row in table("plan/slots.csv")) == 3


def test_one_order_of_one_line_is_planned(rmfs, write):
    save(write, [["a"]])
    assert rmfs(f"{PLAN} iterations=0")[0] == 0
    assert pods_of("plan/slots.csv") == [["a"] * 4]


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("orders=missing.csv", "missing.csv: no such file"),
        ("orders=plan/slots.csv", "is an input of this run"),
        ("columns.sku=item", "no column 'item'"),
        ("pods=7", "too few slots: 32 SKUs need 32, but 7 pods of 4 have 28"),
        ("pods=1e12", "pods must be a whole number"),
        ("pods=1000000000000", "GB of memory"),
        ("pods=[", "the value in pods=[ cannot be read"),
        ("floor.locations=7", "too few locations: 8 pods do not fit on 7"),
        ("holdout=1", "holdout must be between 0 and 0.9"),
        ("time_limit=soon", "time_limit must be a finite number"),
        ("timelimit=5", "unknown option 'timelimit'; did you mean time_limit?"),
        ("--fast", "unknown option '--fast'"),
        ("solver=tabu", "unknown solver 'tabu'"),
        ("solver=relaxation", "cannot plan"),
        ("out=orders.csv", "is a file, not a folder"),
    ],
)
def test_bad_input_exits_2_and_keeps_the_earlier_output(rmfs, write, orders, option, message):
    Path("plan").mkdir()
    write("plan/slots.csv", "earlier")
    status, out, err = rmfs(
        PLAN.replace("orders=orders.csv", "") if "orders=" in option else PLAN, option
    )
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.read_text() for path in Path("plan").iterdir()] == ["earlier"]


def test_sigterm_writes_the_best_plan_so_far(orders, tmp_path):
    command = [sys.executable, "-m", "rmfs_gpu", *PLAN.split()[:-1], "time_limit=600"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("pod contents"))
        process.send_signal(signal.SIGTERM)
        process.communicate()
    assert process.returncode == 0
    assert summary(tmp_path / "plan")["interrupted"]
    assert len({sku for pod in pods_of(tmp_path / "plan/slots.csv") for sku in pod}) == 32
