"""`rmfs sequence`, checked by carrying out its files against the stock."""

import itertools
import json
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import truth
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import rmfs_gpu
from rmfs_gpu.operations.sequencing.turns import turns
from rmfs_gpu.search.runtime.stages import PlanBudget

pytestmark = pytest.mark.xdist_group("sequencing")
STOCK = "pod,slot,sku,quantity\nP,1,a,3\nP,2,b,1\nQ,1,a,2\nQ,2,c,9\n"


def warehouse(seed, orders=40, most_units=None, urgent=False):
    """Scattered stock, with a SKU twice in a pod, and some ordered that no pod holds."""
    rng = np.random.default_rng(seed)
    cells = [(f"p{pod}", f"s{slot}", f"k{rng.integers(16)}") for pod, slot in np.ndindex(12, 3)]
    stock = pl.DataFrame(cells, ["pod", "slot", "sku"], orient="row")
    if most_units:
        stock = stock.with_columns(quantity=rng.integers(most_units, size=len(stock)) / 2)
    lines = [
        (f"o{order}", f"k{sku}", rng.integers(1, 6) / 2, int(urgent and order % 7 > 4))
        for order in range(orders)
        for sku in rng.choice(16, rng.integers(1, 4), replace=False)
    ]
    return pl.DataFrame(lines, ["order_id", "sku", "quantity", "priority"], orient="row"), stock


def carry_out(plan, orders, stock, open_orders):
    """Asserts that the picks can be made as listed, and returns the number of visits."""
    held = {(r["pod"], r["slot"]): r for r in stock.to_dicts()}
    lacking = {}
    for line in orders.to_dicts():
        lacking.setdefault(line["order_id"], Counter())[line["sku"]] += line["quantity"]
    sequenced, short = plan.sequence["order_id"].to_list(), set(plan.shortages["order_id"])
    assert sorted([*sequenced, *short]) == sorted(lacking)
    visits = 0
    for (station,), rows in plan.sequence.group_by("station"):
        assert rows["position"].to_list() == list(range(1, len(rows) + 1))
        waiting = rows["order_id"].to_list()
        wall, waiting = waiting[:open_orders], waiting[open_orders:]
        picks = plan.picks.filter(station=station).to_dicts()
        for number, (visit, group) in enumerate(itertools.groupby(picks, lambda p: p["visit"]), 1):
            group = list(group)
            assert visit == number
            assert len({pick["pod"] for pick in group}) == 1
            visits += 1
            for pick in group:
                slot, order = held[pick["pod"], pick["slot"]], pick["order_id"]
                assert order in wall
                assert slot["sku"] == pick["sku"]
                assert 0 < pick["quantity"] <= lacking[order][pick["sku"]]
                slot["quantity"] = slot.get("quantity", np.inf) - pick["quantity"]
                assert slot["quantity"] >= 0
                lacking[order][pick["sku"]] -= pick["quantity"]
                if not +lacking[order]:
                    wall = [other for other in wall if other != order] + waiting[:1]
                    waiting = waiting[1:]
        assert not wall
    for order in short:  # not even what is left at the end could fill it
        left = Counter()
        for slot in held.values():
            left[slot["sku"]] += slot.get("quantity", np.inf)
        assert any(units > left[sku] for sku, units in lacking[order].items())
    return visits


@settings(max_examples=50)
@given(
    seed=st.integers(0, 999),
    stations=st.sampled_from([1, 3]),
    open_orders=st.integers(1, 4),
    most_units=st.sampled_from([None, 8, 30]),
    backlog=st.sampled_from([None, 7, 20]),
    max_delay=st.sampled_from([None, 0, 2, 9]),
    urgent=st.booleans(),
)
def test_the_picks_can_be_carried_out(
    seed, stations, open_orders, most_units, backlog, max_delay, urgent
):
    orders, stock = warehouse(seed, most_units=most_units, urgent=urgent)
    rules = {"stations": stations, "backlog": backlog, "max_delay": max_delay}
    plan = rmfs_gpu.sequence(orders, stock, open_orders=open_orders, iterations=3, **rules)
    assert carry_out(plan, orders, stock, open_orders) == plan.pod_visits
    assert plan.summary["bound"] <= plan.pod_visits <= plan.oldest_first_visits
    assert np.ptp(plan.sequence["station"].value_counts()["count"].to_numpy()) <= 1

    numbers = plan.sequence["order_id"].str.slice(1).cast(int).to_numpy()
    position = plan.sequence["position"].to_numpy() - 1
    delay = position * stations - numbers.argsort().argsort()
    assert delay.max() == plan.summary["longest_delay"]
    if max_delay is not None:
        assert delay.max() <= max_delay
    elif urgent:
        is_urgent = numbers % 7 > 4
        assert position[is_urgent].max(initial=0) <= position[~is_urgent].min()
    elif backlog:
        window = numbers.argsort().argsort() // (backlog // stations * stations)
        assert (window == position // (backlog // stations)).all()


@pytest.mark.parametrize("most_units", [None, 60])
def test_the_search_clearly_beats_oldest_first(most_units):
    orders, stock = warehouse(1, orders=80, most_units=most_units)
    plan = rmfs_gpu.sequence(orders, stock, open_orders=3, iterations=30)
    assert plan.pod_visits < 0.8 * plan.oldest_first_visits
    assert len(plan.summary["searches"]) == (2 if most_units else 1)


@given(seed=st.integers(0, 999), open_orders=st.integers(1, 5))
def test_oldest_first_is_the_put_walls_rule(seed, open_orders):
    orders, stock = warehouse(seed)
    orders = orders.filter(pl.col("sku").is_in(stock["sku"].to_list()))
    pods, baskets = (
        table.group_by(key, maintain_order=True).agg("sku")["sku"].to_list()
        for table, key in ((stock, "pod"), (orders, "order_id"))
    )
    plan = rmfs_gpu.sequence(orders, stock, open_orders=open_orders, iterations=0)
    assert plan.oldest_first_visits == len(truth.wall_visits(pods, baskets, open_orders))


def test_an_order_that_cannot_be_filled_is_listed_and_takes_nothing(rmfs, write):
    write("s.csv", STOCK)
    write("o.csv", "order_id,sku,qty\n1,a,4\n2,c,9\n2,a,2\n2,z,1\n3,c,9\n3,a,1\n")
    status, out, _ = rmfs("sequence orders=o.csv stock=s.csv iterations=3")
    assert status == 0
    assert "1 order cannot be filled" in out
    assert Path("sequence/shortages.csv").read_text().split() == [
        "order_id,sku,ordered,available,lacking",
        "2,a,2,1,1",
        "2,z,1,0,1",
    ]
    picks = pl.read_csv("sequence/picks.csv")
    assert picks.filter(sku="a")["quantity"].sum() == 5
    assert json.loads(Path("sequence/summary.json").read_text())["objective"] == 2


def test_an_urgent_order_claims_scarce_stock_first(write):
    orders = write("o.csv", "order_id,sku,priority\nold,b,normal\nnew,b,Urgent\n")
    plan = rmfs_gpu.sequence(orders, write("s.csv", STOCK), iterations=0)
    assert (plan.sequence["order_id"].item(), plan.shortages["order_id"].item()) == ("new", "old")


def test_a_stock_that_fills_nothing_gives_empty_lists(rmfs, write):
    write("s.csv", STOCK)
    write("o.csv", "order_id,sku,qty\n1,a,6\n")
    status, out, _ = rmfs("sequence orders=o.csv stock=s.csv stations=2")
    assert (status, out.splitlines()[0]) == (0, "The stock can fill none of the orders.")
    assert pl.read_csv("sequence/picks.csv").is_empty()


def test_tenths_add_up_exactly(write):
    orders = write("o.csv", "order_id,sku,qty\n1,a,0.1\n2,a,0.2\n")
    plan = rmfs_gpu.sequence(orders, write("s.csv", "pod,slot,sku,qty\nP,1,a,0.3\n"), iterations=0)
    assert sorted(plan.picks["quantity"]) == [0.1, 0.2]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1", "3", "", "2"], {}, "bdac"),
        (["1", "3", "", "2"], {"most_urgent": "lowest"}, "adbc"),
        (["low", "", "URGENT", "High"], {}, "cdba"),
        (["5-LOW", "3-MEDIUM", "2-HIGH", "1-URGENT"], {}, "dcba"),
        (["", "", "", "yes"], {"max_delay": 0}, "abcd"),
        (["", "", "", "odd"], {"columns": {"priority": "none"}, "max_delay": 0}, "abcd"),
    ],
)
def test_priorities_in_their_spellings(write, cells, options, expected):
    rows = "".join(f"{order},c,{cell}\n" for order, cell in zip("abcd", cells, strict=True))
    orders = write("o.csv", "order_id,sku,Order Priority\n" + rows)
    plan = rmfs_gpu.sequence(orders, write("s.csv", STOCK), iterations=2, **options)
    assert "".join(plan.sequence["order_id"]) == expected


@pytest.mark.parametrize("backend", ["auto", "jax"])
@pytest.mark.parametrize(("priority", "max_delay"), [(1, None), (0, 0)])
def test_an_order_that_is_due_is_not_kept_open_to_save_a_visit(backend, priority, max_delay):
    skus = ["a", "z", *(f"b{order}" for order in range(12)), "z"]
    ids = ["first", "first", *(f"n{order}" for order in range(13))]
    orders = pl.DataFrame({"order_id": ids, "sku": skus, "priority": [priority] * 2 + [0] * 13})
    orders = pl.concat(
        [orders, pl.DataFrame({"order_id": "n12", "sku": "b11", "priority": 0}, orders.schema)]
    )
    stock = pl.DataFrame({"pod": skus[:-1], "slot": 1, "sku": skus[:-1]})
    rules = {"open_orders": 2, "max_delay": max_delay}
    plan = rmfs_gpu.sequence(orders, stock, iterations=30, backend=backend, **rules)
    assert plan.picks.filter(order_id="first")["visit"].max() <= 4


def test_units_beyond_counting_are_a_shortage_or_are_refused(write):
    orders = write("o.csv", "order_id,sku,qty\n1,a,1e305\n2,a,1\n")
    plan = rmfs_gpu.sequence(orders, write("s.csv", STOCK), iterations=0)
    assert plan.shortages["order_id"].to_list() == ["1"]
    with pytest.raises(rmfs_gpu.InputError, match="can be counted"):
        rmfs_gpu.sequence(orders, write("s.csv", "pod,slot,sku\nP,1,a\n"), iterations=0)


def test_max_delay_lets_an_old_order_pass_urgent_ones():
    assert turns(np.array([0, 1, 1, 1, 0, 1]), max_delay=2).queue.tolist() == [1, 2, 0, 3, 5, 4]


def test_a_plans_folder_gives_metres_and_users_text_stays_text(rmfs, write):
    write("o.csv", "order_id,sku\n=1+1,<b>x\n=1+1,y\n007,y\n007,z\n")
    assert rmfs("plan orders=o.csv slots_per_pod=1 holdout=0 iterations=0")[0] == 0
    status, out, _ = rmfs("sequence orders=o.csv stock=plan open_orders=1 iterations=20")
    assert (status, out.split(":")[0]) == (0, "3 pod visits for 2 orders")
    assert "robot metres per order" in out
    summary = json.loads(Path("sequence/summary.json").read_text())
    loaded = {
        way: summary[way]["travel"]["loaded_metres_per_order"]
        for way in ("sequenced", "oldest_first")
    }
    assert 0 < loaded["sequenced"] < loaded["oldest_first"]
    assert {row.split(",")[2] for row in Path("sequence/sequence.csv").read_text().split()[1:]} == {
        "'=1+1",
        "007",
    }
    page = Path("sequence/report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x" in page
    assert "<b>x" not in page


def test_the_same_seed_gives_the_same_picks():
    first, second = (
        rmfs_gpu.sequence(*warehouse(2, most_units=30), stations=3, iterations=5) for _ in range(2)
    )
    assert first.picks.equals(second.picks)


def test_after_an_interrupt_the_rest_go_oldest_first(monkeypatch):
    search = PlanBudget.search

    def interrupted(budget, *arguments):
        result = search(budget, *arguments)
        budget.interrupted.set()
        return result

    monkeypatch.setattr(PlanBudget, "search", interrupted)
    orders, stock = warehouse(3, orders=60)
    plan = rmfs_gpu.sequence(orders, stock, open_orders=2, backlog=30, iterations=10)
    assert len(plan.summary["searches"]) == 1
    assert any("no time to search 30 orders" in notice for notice in plan.summary["notices"])
    assert carry_out(plan, orders, stock, 2) == plan.pod_visits


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("stock=s.csv", "give the orders that wait"),
        ("orders=o.csv", "with stock=FILE"),
        ("orders=o.csv stock=s.csv stations=0", "stations must be a whole number of at least 1"),
        ("orders=o.csv stock=s.csv stations=4 backlog=3", "leaves some of the 4 stations no order"),
        ("orders=o.csv stock=s.csv max_delay=-1", "max_delay must be"),
        ("orders=o.csv stock=s.csv most_urgent=first", "unknown most_urgent"),
        ("orders=o.csv stock=s.csv most_urgent=lowest", "the orders have no priorities"),
        ("orders=o.csv stock=s.csv solver=exact", "choose from ga, memetic, alns, annealing"),
        ("orders=odd.csv stock=s.csv", "odd.csv, row 3: priority 'soon' is none of urgent"),
        ("orders=other.csv stock=s.csv", "holds none of the SKUs that are ordered"),
        ("orders=picks.csv stock=s.csv out=.", "is an input of this run"),
    ],
)
def test_bad_input_gets_one_message(rmfs, write, options, message):
    write("s.csv", STOCK)
    write("odd.csv", "order_id,sku,priority\n1,a,high\n2,a,soon\n")
    for name, sku in ("o.csv", "a"), ("picks.csv", "a"), ("other.csv", "z"):
        write(name, f"order_id,sku\n1,{sku}\n")
    status, _, err = rmfs(f"sequence {options}")
    assert (status, err.count("rmfs:")) == (2, 1)
    assert message in err


def test_evaluate_shows_storage_sequencing_and_both(rmfs, write):
    write("o.csv", "a b\nc d\na b\nc d\nz\n")
    write("old.csv", "pod,slot,sku\n1,1,a\n1,2,c\n2,1,b\n2,2,d\n")
    write("new.csv", "pod,slot,sku\n1,1,a\n1,2,b\n2,1,c\n2,2,d\n3,1,z\n")
    line = "evaluate orders=o.csv stock=new.csv open_orders=1"
    status, out, _ = rmfs(f"{line} before=old.csv sequencing=true iterations=20 out=replay")
    assert status == 0
    assert "On the same 4 orders and 8 lines" in out
    ways = json.loads(Path("replay/summary.json").read_text())["ways"]["pod_visits"]
    assert ways == {"before": 5, "stock": 4, "before, sequenced": 5, "stock, sequenced": 2}
    assert rmfs_gpu.evaluate("o.csv", "new.csv", before="old.csv").ways == {"before": 8, "stock": 4}
    _, out, err = rmfs(f"{line} before=old.csv sequencing=true time_limit=0.001")
    assert "sequenced" not in out
    assert "sequencing needs more time" in err
    assert "backlog would be ignored" in rmfs(f"{line} backlog=9")[2]
    assert "give open_orders" in rmfs("evaluate orders=o.csv stock=new.csv sequencing=true")[2]


@pytest.mark.parametrize(("large_order", "uneven"), [("abcdef", True), ("a", False)])
def test_each_stations_picks_are_counted_and_uneven_work_is_said(rmfs, write, large_order, uneven):
    write("s.csv", "pod,slot,sku\n" + "".join(f"P,{sku},{sku}\n" for sku in "abcdef"))
    write("o.csv", "order_id,sku\n1,b\n" + "".join(f"2,{sku}\n" for sku in large_order))
    status, out, _ = rmfs("sequence orders=o.csv stock=s.csv stations=2 iterations=0 out=x")
    stations = json.loads(Path("x/summary.json").read_text())["stations"]
    assert sorted(station["picks"] for station in stations) == [1, len(large_order)]
    assert status == 0
    assert ("the first station ends after 15 s" in out) == uneven


def ends(plan, pod=5, line=10):
    """Each station's picker seconds, from the picks."""
    seconds = pod * pl.n_unique("visit") + line * pl.len()
    return plan.picks.group_by("station").agg(seconds=seconds)["seconds"].to_list()


def test_work_is_even_and_ends_sooner_than_oldest_first():
    rng = np.random.default_rng(0)
    sizes = np.where(np.arange(80) % 4 == 0, rng.integers(10, 30, 80), rng.integers(1, 4, 80))
    lines = [
        (f"o{at}", f"k{sku}", 1)
        for at, size in enumerate(sizes)
        for sku in rng.choice(60, size, replace=False)
    ]
    orders = pl.DataFrame(lines, ["order_id", "sku", "quantity"], orient="row")
    stock = pl.DataFrame(
        {"pod": np.arange(60) // 3, "slot": np.arange(60), "sku": [f"k{at}" for at in range(60)]}
    ).cast(pl.String)
    options = {"stations": 4, "open_orders": 3, "iterations": 20, "timing": {"pod": 4, "line": 7}}
    even, uneven = (
        rmfs_gpu.sequence(orders, stock, even_work=on, **options) for on in (True, False)
    )
    assert carry_out(even, orders, stock, 3) < even.oldest_first_visits
    assert even.sequence["station"].value_counts()["count"].to_list() == [20] * 4
    seconds = ends(even, 4, 7)
    assert even.summary["ends"] == max(seconds) < 1.03 * np.mean(seconds) < max(ends(uneven, 4, 7))
    assert even.summary["ends"] < even.summary["oldest_first_ends"] / 2


@settings(max_examples=15, phases=[Phase.generate])
@given(
    seed=st.integers(0, 999),
    stations=st.integers(1, 4),
    standing=st.lists(st.integers(0, 3), min_size=4, max_size=4),
    count=st.sampled_from([7, 40]),
    rules=st.sampled_from([{}, {"backlog": 8}, {"max_delay": 5}]),
)
def test_open_orders_stay_and_what_is_left_feeds_the_next_call(
    seed, stations, standing, count, rules
):
    orders, stock = warehouse(seed, count, most_units=30, urgent=seed % 2)
    ids = np.random.default_rng(seed).permutation(orders["order_id"].unique().sort()).tolist()
    places = [at + 1 for at in range(stations) for _ in range(standing[at])]
    walls = pl.DataFrame(
        list(zip(places, ids, strict=False)), {"station": int, "order_id": str}, orient="row"
    )
    plan = rmfs_gpu.sequence(
        orders, stock, open=walls, stations=stations, open_orders=3, iterations=3, **rules
    )
    assert carry_out(plan, orders, stock, 3) == plan.pod_visits <= plan.oldest_first_visits
    assert plan.summary["ends"] <= plan.summary["oldest_first_ends"]
    walls = walls.filter(~pl.col("order_id").is_in(plan.shortages["order_id"].implode()))
    for (station,), own in walls.group_by("station"):
        assert set(plan.sequence.filter(station=station)["order_id"][: len(own)]) == set(
            own["order_id"]
        )
    taken = Counter()
    for pick in plan.picks.to_dicts():
        taken[pick["pod"], pick["slot"]] += pick["quantity"]
    expected = [(*row[:3], row[3] - taken[row[:2]]) for row in stock.rows()]
    assert sorted(plan.stock_after.rows()) == sorted(expected)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("3,1", "row 2: station '3' is not from 1 to stations=2"),
        ("1,9", "order_id '9' is not in the orders"),
        ("1,1\n2,1", "is listed twice"),
        ("1,1\n1,2", "has more orders than open_orders=1"),
    ],
)
def test_walls_that_cannot_be_are_refused(rmfs, write, rows, cause):
    write("s.csv", STOCK)
    write("o.csv", "order_id,sku\n1,a\n2,c\n")
    write("open.csv", f"station,order_id\n{rows}\n")
    status, _, error = rmfs(
        "sequence orders=o.csv stock=s.csv open=open.csv stations=2 open_orders=1"
    )
    assert status == 2
    assert cause in error


def test_a_due_time_is_a_priority_and_with_a_clock_a_deadline():
    orders, stock = warehouse(3, orders=120)
    number = pl.col("order_id").str.slice(1).cast(int)
    minutes = pl.when(number == 100).then(0).when(number > 110).then(15).otherwise(500 - number)
    orders = orders.with_columns(due=pl.datetime(2025, 3, 3, 8) + pl.duration(minutes=minutes))
    options = {"stations": 2, "open_orders": 2, "iterations": 20}
    ranked = rmfs_gpu.sequence(orders, stock, **options)
    due = dict(orders["order_id", "due"].rows())
    in_turn = ranked.sequence.group_by("position", maintain_order=True).agg("order_id")["order_id"]
    assert all(
        max(map(due.get, one)) <= min(map(due.get, other))
        for one, other in itertools.pairwise(in_turn)
    )
    assert ranked.late is None

    timed = rmfs_gpu.sequence(orders, stock, now="2025-03-03T08:00", **options)
    assert carry_out(timed, orders, stock, 2) < 0.8 * ranked.pod_visits
    clock = 5 * pl.col("visit") + 10 * pl.int_range(1, pl.len() + 1).over("station")
    finished = timed.picks.with_columns(at=clock).filter(order_id="o100")["at"].max()
    assert timed.late.drop("station").rows() == [("o100", 0, finished, finished)]


@settings(max_examples=12, phases=[Phase.generate])
@given(
    seed=st.integers(0, 999),
    stations=st.integers(1, 4),
    others=st.sampled_from([0, 15]),
    counted=st.booleans(),
)
def test_one_line_orders_are_settled_within_their_units_and_equal_shares(
    seed, stations, others, counted
):
    orders, stock = warehouse(seed, orders=200, most_units=40 * counted)
    is_kept = (pl.col("order_id").rle_id() < others) | pl.col("order_id").is_first_distinct()
    orders = orders.filter(is_kept)
    plan = rmfs_gpu.sequence(
        orders, stock, stations=stations, open_orders=2, iterations=5, even_work=False
    )
    assert carry_out(plan, orders, stock, 2) == plan.pod_visits >= plan.summary["bound"]
    assert plan.pod_visits < plan.oldest_first_visits
    assert np.ptp(plan.sequence["station"].value_counts()["count"].to_numpy()) <= 1
    if not (others or counted):
        assert plan.pod_visits <= plan.summary["bound"] + stations


def test_a_run_that_did_not_search_says_so(rmfs):
    for name, frame in zip("os", warehouse(3), strict=True):
        frame.write_csv(f"{name}.csv")
    _, out, error = rmfs("sequence orders=o.csv stock=s.csv time_limit=0.001")
    assert out.startswith("There was no time to search")
    assert "give a longer time_limit" in error
