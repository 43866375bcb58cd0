"""`rmfs simulate`, against a checker of its tables, closed forms and its own plain reference."""

import copy
import json
import math
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
import truth
import truth_floor
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated_floors import table, warehouse

import rmfs_gpu
from rmfs_gpu.operations.simulation import events, study
from rmfs_gpu.report.throughput import caveats

pytestmark = pytest.mark.xdist_group("simulation")
TABLES = ("trips", "picks", "order_times", "shortages", "refills")


@pytest.fixture(autouse=True)
def no_page(request, monkeypatch):
    """Drawing would take most of each call."""
    if "rmfs" not in request.fixturenames:
        monkeypatch.setattr("rmfs_gpu.api.simulate_command.simulation_html", lambda *_: "")


def row_of_pods(orders, pods, metres, stations=1):
    """Each pod holds a SKU of its own, all as far from the first station. Orders list pods."""
    lines = [(f"o{order}", f"k{pod}", 1) for order, wanted in enumerate(orders) for pod in wanted]
    places = [(f"L{at}", "storage", at / 100, metres - at / 100) for at in range(pods)]
    return {
        "orders": table("order_id sku quantity", lines),
        "stock": table("pod slot sku", [(f"p{at}", "1", f"k{at}") for at in range(pods)]),
        "layout": table(
            "id kind x y", places + [(f"P{at}", "pick", -at, 0) for at in range(stations)]
        ),
        "placement": table("pod location", [(f"p{at}", f"L{at}") for at in range(pods)]),
        "policy": "oldest_first",
    }


def rows(simulation):
    frames = {name: getattr(simulation, name) for name in TABLES}
    return {name: [] if frame is None else frame.to_dicts() for name, frame in frames.items()}


@st.composite
def cases(draw):
    refill = draw(st.sampled_from([None, "concurrent", "separate"]))
    most_units = draw(st.sampled_from([4, 30] if refill else [None, 8, 30]))
    keywords = warehouse(draw(st.integers(0, 999)), 30, draw(st.integers(1, 3)), most_units)
    keywords |= {
        "robots": draw(st.integers(1, 14)),
        "open_orders": draw(st.integers(1, 5)),
        "robots_per_station": draw(st.integers(1, 4)),
        "timing": draw(st.sampled_from([{}, {"speed": 1.7, "lift": 0, "pod": 0, "line": 0.5}])),
        "arrivals": draw(st.sampled_from([None, "log"])),
    }
    keywords["policy"] = draw(st.sampled_from(["optimised", "oldest_first", "pod_match"]))
    if draw(st.booleans()):
        keywords |= {"backlog": draw(st.integers(1, 9)), "max_delay": draw(st.integers(0, 9))}
    if draw(st.booleans()):
        due = pl.col("time") + 300 + pl.col("order_id").str.slice(1).cast(int) * 977 % 4000
        keywords["orders"] = keywords["orders"].with_columns(due=due)
    return keywords | ({"refill": {"below": 1.5, "to": 4, "mode": refill}} if refill else {})


@settings(max_examples=80)
@given(cases())
def test_every_log_could_have_happened(keywords):
    simulation = rmfs_gpu.simulate(**keywords)
    truth_floor.check(rows(simulation), keywords)
    times = simulation.order_times
    assert simulation.orders_per_hour == pytest.approx(3600 * len(times) / times["finished"].max())
    for name in "robot_time", "picker_time":
        assert sum(simulation.summary[name].values()) == pytest.approx(1)


@pytest.mark.skipif(not events.is_compiled(), reason="there is no C++ compiler")
@given(cases())
def test_the_compiled_loop_equals_its_reference(keywords):
    compiled = rmfs_gpu.simulate(**keywords)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(events, "_compiled_loop", lambda: None)
        plain = rmfs_gpu.simulate(**keywords)
    assert rows(plain) == rows(compiled)
    assert plain.summary["fleets"] == compiled.summary["fleets"]
    assert any("no C++ compiler" in notice for notice in plain.summary["notices"])


@pytest.mark.parametrize(
    ("name", "column", "change", "fault"),
    [
        ("trips", "robot", lambda robot: robot + 9, "does not exist"),
        ("trips", "sent", lambda time: time - 1, "two trips"),
        ("trips", "arrived", lambda time: time - 0.01, "wrong drive"),
        ("trips", "put", lambda _: "R", "away from home"),
        ("trips", "start", lambda time: time - 0.5, "two pods|before it is there"),
        ("picks", "time", lambda time: time - 1, "too quick"),
        ("picks", "sku", lambda _: "other", "not there"),
        ("picks", "quantity", lambda units: units + 99, "more units"),
        ("refills", "quantity", lambda units: units + 1, "against the rule"),
        ("refills", "trip", lambda _: 9999, "wrong kind"),
        ("order_times", "station", lambda _: "R", "two stations"),
        ("order_times", "opened", lambda time: time + 999, "not open"),
        ("order_times", "opened", lambda _: 0, "before it came"),
        ("order_times", "finished", lambda time: time + 1, "wrong end"),
        ("order_times", "order_id", lambda _: "other", "lost order"),
    ],
)
def test_the_checker_refuses_a_damaged_log(name, column, change, fault):
    keywords = warehouse(1, most_units=8) | {"robots": 3, "refill": {"below": 2, "to": 4}}
    keywords |= {"arrivals": "log", "policy": "oldest_first"}
    log = rows(rmfs_gpu.simulate(**keywords))
    truth_floor.check(copy.deepcopy(log), keywords)
    log[name][9][column] = change(log[name][9][column])
    with pytest.raises(truth_floor.ImpossibleError, match=fault):
        truth_floor.check(log, keywords)


@pytest.mark.parametrize(
    ("stricter", "fault"),
    [
        ({"open_orders": 7}, "open orders"),
        ({"robots_per_station": 1}, "too many robots"),
        ({"max_delay": 1}, "out of turn"),
        ({"backlog": 2}, "out of turn"),
    ],
)
def test_the_checker_refuses_a_log_under_stricter_rules(stricter, fault):
    keywords = warehouse(1) | {"robots": 6, "policy": "pod_match"}
    with pytest.raises(truth_floor.ImpossibleError, match=fault):
        truth_floor.check(rows(rmfs_gpu.simulate(**keywords)), keywords | stricter)


@given(st.integers(0, 999), st.integers(1, 6))
def test_one_robot_and_one_station_visit_as_the_wall_does(seed, open_orders):
    keywords = warehouse(seed, stations=1)
    simulation = rmfs_gpu.simulate(
        **keywords, robots=1, open_orders=open_orders, policy="oldest_first"
    )
    pods = dict(keywords["stock"].group_by("pod", maintain_order=True).agg("sku").rows())
    skus = {sku: number for number, sku in enumerate(keywords["stock"]["sku"].unique())}
    orders = dict(keywords["orders"].group_by("order_id").agg("sku").rows())
    orders = [[skus[sku] for sku in orders[order]] for order in simulation.order_times["order_id"]]
    visits = truth.wall_visits(
        [[skus[sku] for sku in pod] for pod in pods.values()], orders, open_orders
    )
    assert simulation.trips["pod"].to_list() == [list(pods)[pod] for pod, *_ in visits]


def test_a_saturated_picker_takes_its_time_for_each_pod_and_line():
    keywords = row_of_pods([[order % 50] for order in range(200)], 50, metres=10)
    simulation = rmfs_gpu.simulate(**keywords, robots=16, timing={"pod": 4, "line": 6})
    first_arrival = 10 + 3 + 10
    assert simulation.summary["makespan"] == pytest.approx(first_arrival + 200 * (4 + 6), abs=0.01)
    assert simulation.binds == "pickers"
    assert simulation.summary["picker_time"]["picking"] == pytest.approx(0.6, abs=0.01)


def test_a_single_robot_takes_a_round_trip_for_each_order():
    keywords = row_of_pods([[order % 2] for order in range(100)], 2, metres=30)
    simulation = rmfs_gpu.simulate(**keywords, robots=1, open_orders=2, timing={"speed": 2})
    # A visit also serves the orders that open meanwhile, so there are fewer trips than lines.
    trips, lines = len(simulation.trips), 100
    round_trip = 3 + 15 + 5 + 15 + 3 + 0.02 / 2
    expected = 15 + trips * round_trip + 10 * lines - (15 + 3)
    assert simulation.summary["makespan"] == pytest.approx(expected, abs=0.002 * trips)
    alone = rmfs_gpu.simulate(**keywords, robots=1, open_orders=1, timing={"speed": 2})
    assert alone.orders_per_hour == pytest.approx(3600 / (round_trip + 10), rel=1e-3)


def test_what_binds_is_named_and_the_smallest_fleet_just_suffices():
    keywords = row_of_pods([[order % 50] for order in range(200)], 50, metres=30)
    few = rmfs_gpu.simulate(**keywords, robots=2, target=150)
    assert few.binds == "robots"
    assert few.smallest_fleet == math.ceil(150 / (3600 / (3 + 30 + 15 + 30 + 3))) == 4
    assert rmfs_gpu.simulate(**keywords, robots=2, target=241).smallest_fleet is None
    shared = row_of_pods([[0, 1 + order % 40] for order in range(200)], 41, metres=30, stations=6)
    crowded = rmfs_gpu.simulate(**shared, robots=30, open_orders=1)
    assert crowded.binds == "pod"
    assert "Pod p0 binds" in crowded.summary["verdict"]
    assert rmfs_gpu.simulate(**row_of_pods([[0], [1]], 2, metres=30), robots=9).binds == "stations"


@pytest.mark.parametrize("fleet", [2, 3, 6])
def test_the_smallest_fleet_has_no_robot_to_spare(fleet):
    keywords = row_of_pods([[order % 50] for order in range(200)], 50, metres=100)
    target = (fleet - 0.5) * 3600 / (3 + 100 + 15 + 100 + 3)
    simulation = rmfs_gpu.simulate(**keywords, robots=1, robots_per_station=16, target=target)
    assert simulation.smallest_fleet == fleet


def test_a_sample_of_a_long_log_says_so_and_a_target_is_checked_on_all_of_it(monkeypatch):
    keywords = warehouse(2, orders=600) | {"open_orders": 2}
    whole = rmfs_gpu.simulate(**keywords, robots=4)
    monkeypatch.setattr(study, "_SAMPLE_LINES", 200)
    monkeypatch.setattr(study, "_SAMPLE_LINES_IN_PYTHON", 200)
    target = 0.8 * whole.summary["peak"]
    sampled = rmfs_gpu.simulate(**keywords, robots=4, target=target)
    assert sampled.orders_per_hour == whole.orders_per_hour
    assert any("spread evenly" in notice for notice in sampled.summary["notices"])
    fleets = sampled.smallest_fleet - 1, sampled.smallest_fleet
    fewer, enough = (rmfs_gpu.simulate(**keywords, robots=n).orders_per_hour for n in fleets)
    assert fewer < target <= enough


def test_the_rates_of_a_sample_are_scaled_to_the_whole_log(monkeypatch):
    """A trip serves four orders in a row, but only one of the sample's, which lie apart."""
    monkeypatch.setattr(study, "_SAMPLE_LINES", 40)
    monkeypatch.setattr(study, "_SAMPLE_LINES_IN_PYTHON", 40)
    keywords = row_of_pods([[order // 4 % 50] for order in range(200)], 50, metres=100)
    summary = rmfs_gpu.simulate(**keywords, robots=1, open_orders=1).summary
    assert any("tried on 40 orders" in notice for notice in summary["notices"])
    for policy, points in summary["fleets"].items():
        assert points[0]["robots"] == 1
        expected = 4 * 3600 / (3 + 100 + 5 + 4 * 10 + 100 + 3)
        assert points[0]["orders_per_hour"] == pytest.approx(expected, rel=0.01), policy


def test_a_search_that_is_cut_short_says_so():
    simulation = rmfs_gpu.simulate(**warehouse(2), robots=4, time_limit=1e-6)
    assert any("cut short" in notice for notice in simulation.summary["notices"])


def test_two_stocks_are_compared_with_an_interval():
    keywords = row_of_pods([[order % 20, 20 + order % 20] for order in range(400)], 40, metres=20)
    apart = keywords.pop("stock")
    together = table("pod slot sku", [(f"p{at % 20}", str(at // 20), f"k{at}") for at in range(40)])
    del keywords["placement"]
    both = rmfs_gpu.simulate(**keywords, stock=together, before=apart, robots=1, open_orders=1)
    gain, trip = both.summary["gain"], 3 + 20 + 5 + 20 + 3
    assert gain["share"] == pytest.approx((2 * trip + 20) / (trip + 20) - 1, abs=0.02)
    assert 0 < gain["low"] <= gain["share"] <= gain["high"]
    assert any("busiest pods are put nearest" in notice for notice in both.summary["notices"])


def test_the_interval_of_a_gain_is_students_over_ten_spans():
    """Of ten spans of three orders, the first five need half the trips, and the rest as many."""
    orders = [[order, 30 + order] if order < 15 else [order] for order in range(30)]
    keywords = row_of_pods(orders, 45, metres=200)
    apart = keywords.pop("stock")
    together = table("pod slot sku", [(f"p{at % 30}", str(at // 30), f"k{at}") for at in range(45)])
    del keywords["placement"]
    both = rmfs_gpu.simulate(**keywords, stock=together, before=apart, robots=1, open_orders=1)
    gain, trip = both.summary["gain"], 3 + 200 + 5 + 200 + 3
    # A span begins with a drive to its first pod, and ends before the last is put down again.
    ratio = (6 * trip + 60 - 3) / (3 * trip + 60 - 3)
    margin = 2.262 * (ratio - 1) / 2 / 9**0.5  # Student's t for 9 degrees of freedom, from a table
    margins = gain["share"] - gain["low"], gain["high"] - gain["share"]
    assert margins == pytest.approx((margin, margin), rel=0.01)


def test_with_no_placement_the_busiest_pod_stands_nearest():
    keywords = row_of_pods([[2], [1], [2], [0], [2], [1]], 3, metres=5)
    keywords["layout"] = table(
        "id kind x y", [("P", "pick", 0, 0), *((f"at{y}", "storage", 0, y) for y in (9, 3, 6))]
    )
    del keywords["placement"]
    trips = rmfs_gpu.simulate(**keywords, robots=1, open_orders=1).trips
    assert dict(trips["pod", "put"].rows()) == {"p2": "at3", "p1": "at6", "p0": "at9"}


def test_an_order_that_cannot_be_filled_is_listed_and_refills_fill_it():
    keywords = row_of_pods([[0]] * 5 + [[1]], 2, metres=5)
    keywords["stock"] = keywords["stock"].with_columns(quantity=2)
    short = rmfs_gpu.simulate(**keywords, robots=1)
    assert short.shortages["order_id"].to_list() == ["o2", "o3", "o4"]
    assert short.order_times["order_id"].to_list() == ["o0", "o1", "o5"]
    keywords["layout"] = pl.concat(
        [keywords["layout"], table("id kind x y", [("R", "replenish", 9.0, 9.0)])],
        how="vertical_relaxed",
    )
    refilled = rmfs_gpu.simulate(**keywords, robots=1, refill={"below": 1, "to": 2})
    assert refilled.shortages.is_empty()
    assert refilled.refills["sku", "quantity"].rows() == [("k0", 2)] * 2


@pytest.mark.parametrize(
    ("times", "dues", "due"),
    [
        (
            ["2025-03-01 08:00", "2025-03-01 09:00"],
            ["2025-03-01 08:30", "2025-03-01 09:00"],
            [1800, 3600],
        ),
        (["2025-03-01 23:00", "2025-03-02 00:00"], [None, "2025-03-01"], [None, 3600]),
        (["100", "3700"], ["1900", "3700"], [1800, 3600]),
    ],
)
def test_orders_arrive_at_the_logs_times_and_may_be_late(times, dues, due):
    keywords = row_of_pods([[0], [1]], 2, metres=5)
    keywords["orders"] = keywords["orders"].with_columns(
        time=pl.Series(times), Deadline=pl.Series(dues)
    )
    simulation = rmfs_gpu.simulate(**keywords, robots=1, arrivals="log")
    found = simulation.order_times
    assert found["arrived"].to_list() == found["opened"].to_list() == [0, 3600]
    assert found["due"].to_list() == due
    assert found["late"][1] == pytest.approx(3 + 5 + 5 + 10, abs=0.03)
    assert simulation.summary["late"]["orders"] == 1
    assert simulation.binds == "arrivals"
    assert "if all orders wait from the start" in simulation.summary["verdict"]


def test_robots_drive_round_the_walls_of_a_map(write):
    grid = ["E@.S", ".@..", ".@.S", "...."]
    layout = write("floor.map", "type octile\nheight 4\nwidth 4\nmap\n" + "\n".join(grid) + "\n")
    keywords = row_of_pods([[0], [1], [0]], 2, metres=5)
    simulation = rmfs_gpu.simulate(
        keywords["orders"],
        keywords["stock"],
        layout=layout,
        robots=1,
        open_orders=1,
        policy="oldest_first",
    )
    trips = simulation.trips
    assert (trips["arrived"] - trips["lifted"]).to_list() == [7, 9, 7]
    assert (trips["lifted"] - trips["sent"] - 3).to_list() == [7, 2, 2]


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"robots": None}, "size of the fleet"),
        ({"robots": 0}, "robots"),
        ({"timing": {"speed": 0}}, "timing.speed"),
        ({"timing": {"line": -1}}, "timing.line"),
        ({"timing": {"lift": math.inf}}, "timing.lift"),
        ({"timing": {"pod": math.nan}}, "timing.pod"),
        ({"policy": "best"}, "policy"),
        ({"orders": table("order_id sku quantity", [("o", "k1", 1e12)])}, "of SKU 'k1'"),
        ({"target": -1}, "target"),
        ({"refill": {"below": 3}}, "quantity column"),
        ({"refill": {"to": 3}}, "refill.below"),
        ({"layout": warehouse(0)["layout"].filter(kind="storage")}, "no pick station"),
        ({"placement": warehouse(0)["placement"].head(11)}, "p11"),
        ({"orders": warehouse(0)["orders"].drop("time"), "arrivals": "log"}, "no time column"),
        ({"orders": table("order_id sku", [("o", "other")])}, "none of the SKUs"),
    ],
)
def test_bad_input_names_its_cause(wrong, cause):
    with pytest.raises(rmfs_gpu.InputError, match=cause):
        rmfs_gpu.simulate(**{**warehouse(0), "robots": 2, **wrong})


def test_the_command_takes_a_plans_folder_and_opens_with_its_answers(rmfs):
    warehouse(3, orders=120)["orders"].write_csv("orders.csv")
    assert rmfs("plan orders=orders.csv slots_per_pod=3 time_limit=1")[0] == 0
    status, printed, _ = rmfs("simulate orders=orders.csv stock=plan robots=3")
    assert status == 0
    summary = json.loads(Path("simulation/summary.json").read_text())
    assert " ".join(printed.splitlines()[:3]) == summary["verdict"]
    assert summary["format_version"] >= 1
    homes = dict(pl.read_csv("plan/pods.csv", infer_schema=False)["pod", "location"].rows())
    trips = pl.read_csv("simulation/trips.csv", infer_schema=False)
    assert all(homes[pod] == put for pod, put in trips["pod", "put"].drop_nulls().rows())
    status, _, error = rmfs("simulate orders=orders.csv stock=plan robots=3 out=plan")
    assert status == 2
    assert "plan" in error


@pytest.mark.parametrize(("wall", "warned"), [(1, False), (8, True)])
def test_a_log_that_fills_the_walls_only_a_few_times_is_said_to_be_unsure(wall, warned):
    keywords = warehouse(3, orders=60) | {"open_orders": wall}
    said = " ".join(caveats(rmfs_gpu.simulate(**keywords, robots=2).summary))
    assert ("With so few orders" in said) == warned


def test_simulating_does_not_start_jax(tmp_path):
    for name, frame in warehouse(0).items():
        frame.write_csv(tmp_path / f"{name}.csv")
    program = (
        "import sys, rmfs_gpu; rmfs_gpu.simulate('orders.csv', 'stock.csv', robots=2);"
        "sys.exit('jax' in sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=False).returncode == 0
    )
