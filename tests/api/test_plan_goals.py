"""`open_orders`, `minimise` and `max_aisle_share`, as users give them."""

import numpy as np
import polars as pl
import pytest
import truth
import truth_moves

import rmfs_gpu

pytestmark = pytest.mark.xdist_group("walls")
SKUS = [f"{number:02}" for number in range(64)]
FLOOR = {"locations": 20, "aisles": 4, "stations": 1}
SIMPLE = ("random", "sales_rank", "sku_code")


def log_of(orders):
    lines = [(str(number), sku) for number, order in enumerate(orders) for sku in order]
    return pl.DataFrame(lines, schema=["order_id", "sku"], orient="row")


def shop_orders(count=1200):
    """Ten families of a fast seller and three accessories, and six slow ones that sell as sets."""
    rng = np.random.default_rng(0)
    families = rng.permutation(SKUS).reshape(16, 4)
    chance = 1 / np.arange(1, 11)
    orders = []
    for _ in range(count):
        chosen = rng.choice(families[:10], 4, p=chance / chance.sum())
        bought = {*chosen[rng.random((4, 4)) < [0.8, 0.12, 0.05, 0.02]]}
        if rng.random() < 0.25 or not bought:
            bought |= {*rng.choice(rng.choice(families[10:]), 3, replace=False)}
        orders.append(sorted(bought))
    return orders


ORDERS = shop_orders()
LOG = log_of(ORDERS)
BY_CODE = np.reshape(SKUS, (16, 4))
STOCK = pl.DataFrame(
    [(f"P{at // 4:02}", str(at % 4), sku) for at, sku in enumerate(SKUS)],
    schema=["pod", "slot", "sku"],
    orient="row",
)
PLACES = pl.DataFrame({"pod": STOCK["pod"][::4], "location": [f"L{n}" for n in range(1, 17)]})


def planned(log=LOG, **options):
    return rmfs_gpu.plan(log, **{"slots_per_pod": 4, "iterations": 15, "floor": FLOOR} | options)


def reslotted(**options):
    return planned(stock=STOCK, placement=PLACES, slots_per_pod=None, **options)


def pods_of(slots):
    return slots["sku"].to_numpy().reshape(-1, 4).tolist()


def wall(pods, orders, open_orders=8):
    return truth.wall_visits(pods, orders, open_orders)


def busiest_aisle(plan):
    """The generated floor deals its locations to the aisles in turn."""
    aisle = [(int(name[1:]) - 1) % 4 for name in plan.pods["location"]]
    return np.bincount(aisle, plan.pods["visits"]).max() / plan.pods["visits"].sum()


@pytest.fixture(scope="module")
def one_by_one():
    return planned()


def test_a_plan_for_a_wall_needs_fewer_visits_there_and_its_figures_are_true(one_by_one):
    plan = planned(open_orders=8)
    visits = wall(pods_of(plan.slots), ORDERS)
    assert len(visits) < 0.98 * len(wall(pods_of(one_by_one.slots), ORDERS))
    assert plan.pods["visits"].to_list() == np.bincount([v[0] for v in visits]).tolist()
    assert plan.summary["bound"] <= plan.summary["objective"] == len(visits) / 1200
    assert plan.summary["written_plan"]["lines_per_visit"] == pytest.approx(len(LOG) / len(visits))
    comparison = plan.summary["comparison"]
    by_code = [len(wall(BY_CODE.tolist(), ORDERS[960:], size)) for size in (1, 4, 8, 16)]
    assert comparison["wall_sizes"]["pod_visits"]["sku_code"] == by_code
    assert comparison["traffic"]["sku_code"]["pod_visits_per_order"] == by_code[2] / 240
    assert comparison["simple_written"] is None
    for shown in "8 open orders", "planned", f"{by_code[3] / 240:.2f}", "pile-on":
        assert shown in plan.report
    replayed = rmfs_gpu.evaluate(LOG, plan.slots, placement=plan.pods, floor=FLOOR, open_orders=8)
    assert (replayed.pod_visits, replayed.orders) == (len(visits), 1200)
    assert replayed.summary["travel"] == plan.summary["written_plan"]["travel"]


def test_spare_slots_at_a_wall_keep_every_sku_and_the_set_numbers():
    skus = pl.DataFrame({"sku": ["07"], "slots": [3]})
    plan = planned(pods=32, open_orders=6, skus=skus, floor=None, holdout=0, iterations=4)
    assert sorted(set(plan.slots["sku"])) == SKUS
    assert plan.slots["sku"].to_list().count("07") == 3
    assert plan.summary["objective"] == len(wall(pods_of(plan.slots), ORDERS, 6)) / 1200
    assert plan.summary["comparison"]["gain"] > 0.05
    assert plan.summary["comparison"]["wall_sizes"]["open_orders"] == [1, 4, 6, 8, 16]


def test_without_the_option_each_command_says_what_a_wall_of_8_would_do(rmfs):
    LOG.write_csv("orders.csv")
    out = rmfs("plan orders=orders.csv slots_per_pod=4 iterations=0 holdout=0")[1]
    (line,) = [line for line in out.splitlines() if "open_orders=8" in line]
    assert "With 8 open" in line
    visits = wall(pods_of(pl.read_csv("plan/slots.csv", infer_schema=False)), ORDERS)
    out = rmfs("evaluate orders=orders.csv stock=plan")[1]
    assert f"open_orders=8 at a station, they need {len(visits) / 1200:.2f} pod" in out
    out = rmfs("evaluate orders=orders.csv stock=plan open_orders=8")[1]
    assert out.startswith(f"{len(visits):,} pod visits for 1,200 orders, with 8 open")


@pytest.mark.parametrize("open_orders", [None, 8])
def test_the_simple_way_is_written_where_the_plan_loses_on_the_held_out_orders(open_orders):
    later = [BY_CODE[number * 7 % 16].tolist() for number in range(300)]
    plan = planned(log_of(ORDERS + later), open_orders=open_orders)
    comparison = plan.summary["comparison"]
    assert pods_of(plan.slots) == BY_CODE.tolist()
    assert (comparison["simple_written"], comparison["gain"]) == ("sku_code", 0)
    assert comparison["searched"]["pod_visits"] > comparison["traffic"]["plan"]["pod_visits"]
    assert any("in SKU-code order is written instead" in n for n in plan.summary["notices"])
    assert "Store in SKU-code order: the search found no better plan" in plan.report


def test_a_tie_on_the_held_out_orders_is_settled_on_the_planning_orders():
    alone = [[SKUS[number % 64]] for number in range(300)]
    plan = planned(log_of(ORDERS + alone))
    assert (plan.summary["comparison"]["simple_written"], plan.summary["comparison"]["gain"]) == (
        None,
        0,
    )
    assert planned(log_of(alone)).summary["comparison"]["simple_written"] == "sales_rank"


def test_minimising_metres_trades_visits_for_them(one_by_one):
    plan = planned(minimise="metres")
    metres = plan.summary["written_plan"]["travel"]["robot_metres_per_order"]
    assert plan.summary["bound"] <= plan.summary["objective"] == metres
    assert metres < one_by_one.summary["written_plan"]["travel"]["robot_metres_per_order"]
    ways = plan.summary["comparison"]["traffic"]
    tested, *simple = (ways[way]["travel"]["robot_metres_per_order"] for way in ("plan", *SIMPLE))
    assert plan.summary["comparison"]["metres_gain"] == pytest.approx(1 - tested / min(simple))
    assert tested < min(simple)


@pytest.mark.parametrize(("open_orders", "limit"), [(None, 0.36), (8, 0.26)])
def test_no_aisle_has_more_than_its_share(open_orders, limit, one_by_one):
    assert busiest_aisle(one_by_one) > limit
    plan = planned(max_aisle_share=limit, open_orders=open_orders)
    assert busiest_aisle(plan) <= limit
    assert plan.pods["location"].n_unique() == 16
    assert plan.summary["comparison"]["simple_written"] is None


def test_a_pod_that_would_overload_its_aisle_alone_is_split():
    orders = [[*order, "00"] if n % 2 else [*order, "01"] for n, order in enumerate(ORDERS)]
    log, floor = log_of(orders), {"locations": 16, "aisles": 16}
    free, limited = (
        planned(log, floor=floor, minimise="metres", max_aisle_share=limit) for limit in (None, 0.2)
    )
    shares = [plan.pods["visits"].max() / plan.pods["visits"].sum() for plan in (free, limited)]
    assert shares[0] > 0.2 >= shares[1]
    assert limited.summary["comparison"]["simple_written"] is None


def test_a_simple_way_that_breaks_the_limit_is_neither_written_nor_the_baseline():
    later = [[*BY_CODE[0], BY_CODE[number % 16, 0]] for number in range(300)]
    earlier = [[*order, SKUS[number % 4]] for number, order in enumerate(ORDERS)]
    floor = {"locations": 16, "aisles": 16}
    plan = planned(log_of(earlier + later), floor=floor, max_aisle_share=0.17)
    comparison = plan.summary["comparison"]
    visits = {way: row["pod_visits"] for way, row in comparison["traffic"].items()}
    assert visits["sku_code"] < visits["plan"]
    assert "sku_code" in comparison["over_limit"]
    assert comparison["best_simple"] != "sku_code"
    assert plan.pods["visits"].max() <= 0.17 * plan.pods["visits"].sum()
    assert "No placement within max_aisle_share was found for storage" in plan.report


@pytest.mark.parametrize("minimise", ["visits", "metres"])
def test_reslotting_for_a_wall_gains_what_its_moves_claim(minimise):
    plan = reslotted(open_orders=8, minimise=minimise, max_moves=30, max_pod_moves=0)
    held = {(pod, slot): sku for pod, slot, sku in STOCK.rows()}
    rows = plan.moves.to_dicts()
    trip = [2 * (abs(x - 6) + y) for x, y in plan.pods.select("x", "y").rows()]

    def cost(held):
        visits = wall(np.reshape([held[place[:2]] for place in STOCK.rows()], (16, 4)), ORDERS)
        return len(visits) if minimise == "visits" else sum(trip[pod] for pod, *_ in visits)

    costs = [cost(held), *(cost(state) for _, state in truth_moves.carry_out(held, rows, "group"))]
    gains = plan.moves.unique("group", maintain_order=True)["gain"].to_list()
    assert gains == (-np.diff(costs)).tolist()
    assert costs[-1] < 0.95 * costs[0]
    assert set(plan.moves["gain_unit"]) == {
        "pod visits" if minimise == "visits" else "loaded metres"
    }
    assert plan.summary["work"]["slot_moves"] <= 30


def test_reslotting_moves_pods_to_meet_the_limit_or_says_that_it_cannot():
    assert busiest_aisle(reslotted(max_moves=0, max_pod_moves=0)) > 0.27
    plan = reslotted(max_moves=0, max_aisle_share=0.27)
    assert busiest_aisle(plan) <= 0.27
    assert plan.moves.filter(pl.col("action") != "set pod aside")["pod"].is_unique().all()
    with pytest.raises(rmfs_gpu.InputError, match="not be met within max_pod_moves=0"):
        reslotted(max_moves=0, max_pod_moves=0, max_aisle_share=0.27)


def test_reslotting_splits_a_pod_that_is_too_busy_although_that_adds_visits():
    orders = [BY_CODE[number % 16].tolist() for number in range(800)]
    orders += [[SKUS[number % 4]] for number in range(400)]
    log = log_of(np.random.default_rng(0).permutation(np.array(orders, object)))
    floor = {"locations": 16, "aisles": 16}
    plan = reslotted(log=log, floor=floor, max_aisle_share=0.25)
    assert plan.pods["visits"].max() <= 0.25 * plan.pods["visits"].sum()
    assert plan.moves.filter(pl.col("gain_unit") == "pod visits")["gain"].max() < 0
    assert "may not hold until all moves are made" in plan.report


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"open_orders": 0}, "open_orders"),
        ({"open_orders": 2.5}, "open_orders"),
        ({"open_orders": True}, "open_orders"),
        ({"minimise": "time"}, "minimise.*visits, metres"),
        ({"max_aisle_share": 15}, "max_aisle_share"),
        ({"max_aisle_share": float("nan")}, "max_aisle_share"),
        ({"max_aisle_share": 0.2}, "4 aisles, so the busiest has at least 0.25"),
        ({"max_aisle_share": 0.07, "floor": {"locations": 16, "aisles": 16}}, "could not be met"),
        ({"stock": STOCK, "slots_per_pod": None, "minimise": "metres"}, "needs placement"),
        ({"stock": STOCK, "slots_per_pod": None, "max_aisle_share": 0.5}, "needs placement"),
    ],
)
def test_a_goal_that_cannot_be_pursued_is_refused(options, message):
    with pytest.raises(rmfs_gpu.InputError, match=message):
        planned(**options | {"iterations": 0})


def test_evaluate_refuses_a_wall_with_no_places():
    with pytest.raises(rmfs_gpu.InputError, match="open_orders"):
        rmfs_gpu.evaluate(LOG, STOCK, open_orders=0)
