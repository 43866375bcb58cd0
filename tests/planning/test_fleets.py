"""Plans for orders an hour, and the limit on a pod's share of the lines."""

from collections import Counter

import numpy as np
import polars as pl
import pytest
from stand_ins import needs_compiler

import rmfs_gpu
from rmfs_gpu import InputError

pytestmark = pytest.mark.xdist_group("fleets")
SKUS = [f"k{number:02}" for number in range(96)]
BEST_SELLERS = SKUS[:4]


def orders_of(count=1500, seed=0):
    """Families of four. The best sellers are one, and have a third of the lines."""
    rng = np.random.default_rng(seed)
    families = [BEST_SELLERS, *rng.permutation(SKUS[4:]).reshape(-1, 4).tolist()]
    picked = np.where(rng.random(count) < 1 / 3, 0, rng.integers(1, len(families), count))
    lines = [
        (order, sku)
        for order, family in enumerate(picked)
        for sku in rng.choice(families[family], 3, replace=False).tolist()
    ]
    return pl.DataFrame(lines, ["order_id", "sku"], orient="row")


def layout_of(stations, places=40):
    rows = [(f"L{at}", "storage", 3 * (at % 5), 6 + 4 * (at // 5)) for at in range(places)]
    rows += [(f"S{at}", "pick", 4 * at, 0) for at in range(stations)]
    return pl.DataFrame(rows, ["id", "kind", "x", "y"], orient="row")


def busiest_share(orders, slots):
    demand, copies = Counter(orders["sku"]), Counter(slots["sku"])
    pods = slots.drop_nulls("sku").group_by("pod").agg("sku")["sku"].to_list()
    return max(sum(demand[sku] / copies[sku] for sku in pod) for pod in pods) / len(orders)


def simulated(orders, plan, layout, robots, **options):
    placement = plan.pods.select("pod", "location")
    run = rmfs_gpu.simulate(
        orders,
        plan.slots,
        placement=placement,
        layout=layout,
        robots=robots,
        policy="oldest_first",
        **options,
    )
    return run.summary["orders_per_hour"]


def in_code_order():
    at = np.arange(len(SKUS))
    stock = pl.DataFrame({"pod": at // 4, "slot": at % 4, "sku": SKUS})
    return stock, pl.DataFrame({"pod": range(24), "location": [f"L{pod}" for pod in range(24)]})


@pytest.mark.parametrize("backend", ["auto", pytest.param("jax", marks=pytest.mark.slow)])
def test_a_floor_with_many_stations_parts_the_best_sellers(backend):
    orders, options = orders_of(), {"slots_per_pod": 4, "iterations": 30, "backend": backend}
    one, six = (rmfs_gpu.plan(orders, layout=layout_of(count), **options) for count in (1, 6))
    assert busiest_share(orders, one.slots) > 0.3
    assert busiest_share(orders, six.slots) <= 1.1 * 0.6 / 6
    for plan, fed in (one, 1), (six, 6):
        assert plan.summary["busiest_pod_share"] == pytest.approx(busiest_share(orders, plan.slots))
        assert fed <= plan.summary["stations_fed"] <= fed + 1
    assert "would queue for one pod with storage by sales rank" in " ".join(six.summary["notices"])
    layout = layout_of(6)
    assert simulated(orders, six, layout, 36) > 1.2 * simulated(orders, one, layout, 36)


def test_a_generated_floor_sets_no_limit_unless_its_stations_are_given(rmfs):
    orders_of().write_csv("o.csv")
    _, out, _ = rmfs("plan orders=o.csv slots_per_pod=1 iterations=0")
    assert "can feed about 7 stations" in out
    for more, limited in ("", False), ("floor.stations=6", True):
        rmfs(f"plan orders=o.csv slots_per_pod=4 iterations=30 {more}")
        assert (busiest_share(orders_of(), pl.read_csv("plan/slots.csv")) < 0.12) == limited


def test_reslotting_first_relieves_a_pod_that_stations_queue_for():
    orders, (stock, placement) = orders_of(), in_code_order()
    plan = rmfs_gpu.plan(
        orders, stock=stock, placement=placement, layout=layout_of(6), iterations=30
    )
    assert busiest_share(orders, plan.slots) <= 1.1 * 0.6 / 6
    first = plan.moves.filter(group=1)
    assert len(set(first["sku"]) & set(BEST_SELLERS)) >= 3
    assert first["gain_per_move"].is_null().all()


@needs_compiler
@pytest.mark.parametrize(("stations", "robots"), [(2, 2), (6, 36)])
def test_the_verdict_is_what_the_simulator_finds_for_the_written_files(stations, robots):
    orders, layout, timing = orders_of(), layout_of(stations), {"speed": 0.7, "line": 6}
    options = {"slots_per_pod": 4, "holdout": 0, "iterations": 30, "timing": timing}
    plan = rmfs_gpu.plan(orders, layout=layout, robots=robots, **options)
    comparison = plan.summary["comparison"]
    found = comparison["throughput"]
    rates = found["orders_per_hour"]
    assert rates["plan"] == pytest.approx(simulated(orders, plan, layout, robots, timing=timing))
    best = max(rate for way, rate in rates.items() if way != "plan")
    assert rates[comparison["best_simple"]] == best < rates["plan"]
    gain = found["gain"]
    assert gain["low"] < gain["share"] == pytest.approx(rates["plan"] / best - 1)
    assert plan.summary["verdict"].startswith(f"{gain['share']:.1%} more orders an hour than")
    fleet = found["robots_after"]
    assert simulated(orders, plan, layout, fleet, timing=timing) >= found["target"]
    assert fleet == 1 or simulated(orders, plan, layout, fleet - 1, timing=timing) < found["target"]
    assert 'id="throughput"' in plan.report


@needs_compiler
def test_spare_slots_go_to_the_skus_that_stations_queue_for():
    orders = orders_of()
    plan = rmfs_gpu.plan(
        orders, layout=layout_of(12), robots=90, pods=36, slots_per_pod=4, iterations=10
    )
    copies = Counter(plan.slots["sku"])
    assert min(copies[sku] for sku in BEST_SELLERS) > 1
    assert set(SKUS) <= set(copies)
    assert plan.summary["stations_fed"] > 8  # one slot of a best seller would feed 7


@pytest.mark.parametrize("rules", [{}, {"apart": "x,y"}])
def test_with_few_robots_spare_pods_stay_empty_and_far(rules):
    skus = pl.DataFrame({"sku": SKUS, "group": ["x", "y", "z"] * 32})
    plan = rmfs_gpu.plan(
        orders_of(400),
        layout=layout_of(1),
        robots=1,
        pods=40,
        slots_per_pod=4,
        skus=skus,
        iterations=10,
        **rules,
    )
    slots = plan.slots.join(skus, on="sku")
    assert set(slots["sku"]) == set(SKUS)
    assert not rules or set(slots.filter(group="x")["pod"]).isdisjoint(
        slots.filter(group="y")["pod"]
    )
    used = plan.pods["pod"].is_in(slots["pod"].implode())
    assert used.sum() < 30
    assert plan.pods.filter(used)["y"].mean() < plan.pods.filter(~used)["y"].mean()
    assert f"leaves {40 - used.sum()} pods empty" in " ".join(plan.summary["notices"])


def test_a_simple_way_that_is_faster_is_written_and_named():
    plan = rmfs_gpu.plan(orders_of(), layout=layout_of(2), robots=2, slots_per_pod=4, iterations=0)
    rates = plan.summary["comparison"]["throughput"]["orders_per_hour"]
    assert rates["plan"] == max(rates.values())
    written = plan.summary["comparison"]["simple_written"]
    assert written is None or "orders an hour in the simulator" in " ".join(plan.summary["notices"])


@needs_compiler
def test_reslotting_for_a_fleet_is_faster_on_unseen_orders_and_pays_back():
    orders, layout = orders_of(2500), layout_of(2)
    stock, placement = in_code_order()
    plan = rmfs_gpu.plan(
        orders.filter(pl.col("order_id") < 1500),
        stock=stock,
        placement=placement,
        layout=layout,
        robots=2,
        iterations=30,
    )
    later = orders.filter(pl.col("order_id") >= 1500)
    before = rmfs_gpu.simulate(
        later, stock, placement=placement, layout=layout, robots=2, policy="oldest_first"
    )
    assert simulated(later, plan, layout, 2) > 1.2 * before.summary["orders_per_hour"]
    rates, labour = (
        plan.summary["comparison"]["throughput"]["orders_per_hour"],
        plan.summary["labour"],
    )
    saved_hours = 2 * (1 / rates["current"] - 1 / rates["plan"])
    assert labour["payback_orders"] == pytest.approx(labour["hours"] / saved_hours)
    assert plan.moves["gain_unit"][0] == "robot seconds"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"robots": 0}, "robots must be"),
        ({"robots": 4, "minimise": "metres"}, "minimise would be ignored"),
        ({"robots": 4, "stock": in_code_order()[0]}, "robots needs placement=FILE"),
        ({"timing": {"speed": 2}}, "timing.speed would be ignored"),
        ({"robots": 4, "timing": {"move": 9}}, "timing.move would be ignored"),
        ({"stock": in_code_order()[0], "timing": {"move": -1}}, "timing.move must be"),
        ({"stock": in_code_order()[0], "idle_days": 0}, "idle_days must be above 0"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        rmfs_gpu.plan(orders_of(20), iterations=0, **options)


@needs_compiler
def test_even_pods_share_the_lines_alike_even_at_one_station(monkeypatch):
    from rmfs_gpu.planning import new_plan
    from rmfs_gpu.planning.fleet_choice import Spread
    from rmfs_gpu.planning.pod_share import EVEN

    orders, shares = orders_of(600), {}
    for share in 0.6, EVEN:
        monkeypatch.setattr(new_plan, "choose_spread", lambda *_, at=share: Spread(True, at))
        monkeypatch.setattr(new_plan.Trial, "ranking", lambda _: ["plan"])
        monkeypatch.setattr(new_plan.ReplayScore, "best", lambda _, layouts: next(iter(layouts)))
        options = {"pods": 40, "slots_per_pod": 4, "holdout": 0, "iterations": 40}
        plan = rmfs_gpu.plan(orders, layout=layout_of(1), robots=4, **options)
        shares[share] = busiest_share(orders, plan.slots)
    assert shares[EVEN] < 1.35 / 40 < shares[0.6]
