"""Plans in units and weights, checked by carrying out their files."""

import itertools
import json
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rmfs_gpu
from rmfs_gpu import InputError

pytestmark = pytest.mark.xdist_group("units")
SKUS = [f"k{number}" for number in range(16)]


def orders_of(seed, count=200):
    """Four families of SKUs, and an order every hour."""
    rng = np.random.default_rng(seed)
    families = rng.permutation(SKUS).reshape(4, 4)
    lines = [
        (order, sku, 2, 3600 * order)
        for order in range(count)
        for sku in rng.choice(families[order % 4], 3, replace=False).tolist()
    ]
    return pl.DataFrame(lines, ["order_id", "sku", "quantity", "time"], orient="row")


def skus_of(seed):
    rng = np.random.default_rng(seed)
    units, weight = rng.integers(5, 20, 16), rng.integers(1, 30, 16) / 10
    return pl.DataFrame({"sku": SKUS, "units_per_slot": units, "unit_weight": weight})


def stock_of(seed, skus):
    """Six pods of four, with some SKUs twice, some slots part full, and some empty."""
    rng = np.random.default_rng(seed)
    full = dict(skus.select("sku", "units_per_slot").iter_rows())
    held = rng.permutation(np.array([*SKUS[1:], *SKUS[1:5], *[None] * 5], object))
    rows = [
        (f"p{at // 4}", f"s{at % 4}", sku, int(rng.integers(1, full[sku] + 1)) if sku else 0)
        for at, sku in enumerate(held)
    ]
    return pl.DataFrame(rows, ["pod", "slot", "sku", "quantity"], orient="row")


def pod_weights(slots, skus):
    weighed = slots.join(skus, on="sku").group_by("pod")
    return weighed.agg(pl.col("quantity").dot("unit_weight"))["quantity"]


def carry_out(plan, stock, skus, limit, at_pause=lambda held: None):
    """Returns the units that were brought in. Every limit must hold wherever work may pause."""
    facts = {row["sku"]: row for row in skus.to_dicts()}
    held = {(r["pod"], r["slot"]): (r["sku"], r["quantity"]) for r in stock.to_dicts() if r["sku"]}
    brought, aside = Counter(), None
    for _, rows in itertools.groupby(plan.moves.to_dicts(), lambda row: row["step"]):
        for row in rows:
            target, goods = (row["to_pod"], row["to_slot"]), (row["sku"], row["quantity"])
            if row["action"] in ("move", "set aside", "merge", "release"):
                assert held.pop((row["from_pod"], row["from_slot"])) == goods
            if row["action"] == "release":
                assert row["quantity"] == 0
                continue
            if row["action"] == "set aside":
                aside = goods
                continue
            if row["action"] == "put back":
                assert aside == goods
            if row["action"] in ("fill", "top up"):
                assert row["quantity"] > 0
                brought[row["sku"]] += row["quantity"]
            if row["action"] in ("top up", "merge"):
                sku, units = held.pop(target)
                assert sku == row["sku"]
                goods = sku, units + row["quantity"]
            assert target not in held
            held[target] = goods
        weights = Counter()
        for (pod, _), (sku, units) in held.items():
            assert units <= facts[sku]["units_per_slot"]
            weights[pod] += units * facts[sku]["unit_weight"]
        assert max(weights.values()) <= limit + 1e-9
        at_pause(held)
    written = plan.slots.drop_nulls("sku").to_dicts()
    assert held == {(r["pod"], r["slot"]): (r["sku"], r["quantity"]) for r in written}
    return brought


@pytest.mark.parametrize("backend", ["auto", pytest.param("jax", marks=pytest.mark.slow)])
@settings(max_examples=10)
@given(seed=st.integers(0, 999), share=st.sampled_from([0.9, 1, 1.2]))
def test_moves_keep_every_unit_and_every_limit(backend, seed, share):
    skus = skus_of(seed)
    stock = stock_of(seed, skus)
    limit = max(share * pod_weights(stock, skus).max(), 75)
    plan = rmfs_gpu.plan(
        orders_of(seed),
        stock=stock,
        skus=skus,
        max_pod_weight=limit,
        holdout=0,
        iterations=20,
        backend=backend,
    )
    assert carry_out(plan, stock, skus, limit)["k0"] > 0
    assert plan.summary["work"]["slot_moves"] > 0


@settings(max_examples=6)
@given(seed=st.integers(0, 999), weighed=st.booleans())
def test_a_delivery_is_put_away_or_listed(seed, weighed):
    skus = skus_of(seed)
    stock = stock_of(seed, skus)
    received = dict(
        zip(SKUS[:7], np.random.default_rng(seed).integers(1, 30, 7).tolist(), strict=True)
    )
    receipts = pl.DataFrame({"sku": list(received), "quantity": list(received.values())})
    limit = max(pod_weights(stock, skus).max(), 60) if weighed else None
    plan = rmfs_gpu.plan(
        orders_of(seed),
        stock=stock,
        skus=skus,
        receipts=receipts,
        max_pod_weight=limit,
        iterations=5,
    )
    brought = carry_out(plan, stock, skus, limit or np.inf)
    assert brought + Counter(dict(plan.left_over.iter_rows())) == received
    assert set(plan.moves["action"]) <= {"top up", "fill", "merge"}
    if len(plan.left_over) and not weighed:
        assert not plan.slots["sku"].has_nulls()


def full_stock(seed, skus):
    """No empty slot: k0 and k1 lack one, others have two, and two SKUs are sold out for good."""
    rng = np.random.default_rng(seed)
    full = dict(skus.select("sku", "units_per_slot").iter_rows())
    loads = [(sku, int(rng.integers(1, full[sku] // 2 + 1))) for sku in [*SKUS[2:], *SKUS[2:9]]]
    loads += [("gone", 0), ("pinned", 0), ("unsold", 3)]
    rows = [
        (f"p{at // 4}", f"s{at % 4}", *loads[load], loads[load][0] == "pinned" or load == 0)
        for at, load in enumerate(rng.permutation(len(loads)))
    ]
    return pl.DataFrame(rows, ["pod", "slot", "sku", "quantity", "pinned"], orient="row")


@settings(max_examples=9)
@given(
    seed=st.integers(0, 999), delivered=st.booleans(), weighed=st.booleans(), apart=st.booleans()
)
def test_released_slots_lose_no_unit_and_break_no_rule(seed, delivered, weighed, apart):
    old = pl.DataFrame(
        {"sku": ["gone", "pinned", "unsold"], "units_per_slot": 5, "unit_weight": 1.0}
    )
    skus = pl.concat([skus_of(seed), old], how="vertical_relaxed")
    stock = full_stock(seed, skus)
    foe = stock.filter(sku="unsold")["pod"].item()
    groups = {"unsold": "x", "k0": "y"}
    skus = skus.with_columns(group=pl.col("sku").replace_strict(groups, default="z"))
    limit = pod_weights(stock, skus).max() + 60 if weighed else None
    received = {"k0": 25, "k1": 4} if delivered else {}
    receipts = pl.DataFrame({"sku": list(received), "quantity": list(received.values())})
    options = {"receipts": receipts if delivered else None, "apart": "x,y" if apart else None}
    plan = rmfs_gpu.plan(
        orders_of(seed), stock=stock, skus=skus, max_pod_weight=limit, iterations=5, **options
    )
    before = {(r["pod"], r["slot"]): (r["sku"], r["quantity"]) for r in stock.to_dicts()}

    def at_pause(held):
        pinned = stock.filter(pl.col("pinned").cast(pl.Boolean))[:, :2].rows()
        assert all(held[place] == before[place] for place in pinned)
        assert {sku for sku, _ in held.values()} >= {*SKUS[2:], "unsold"}
        assert not (apart and any(at[0] == foe and sku == "k0" for at, (sku, _) in held.items()))

    brought = carry_out(plan, stock, skus, limit or np.inf, at_pause)
    units = [
        Counter(dict(t.group_by("sku").agg(pl.sum("quantity")).rows())) for t in (stock, plan.slots)
    ]
    assert +units[1] == units[0] + brought
    assert set(+brought) == {"k0", "k1"}
    assert not delivered or brought + Counter(dict(plan.left_over.rows())) == received
    freed = plan.moves.filter(pl.col("action").is_in(["release", "merge"]))
    assert 2 <= len(freed) == len(plan.moves.filter(action="fill"))
    assert apart or freed["sku"][0] == "gone"
    assert {"pinned", "unsold"} <= set(plan.idle_stock["sku"]) <= {"pinned", "unsold", "gone"}


def one_pod(*loads):
    rows = [("P", slot, *load) for slot, load in enumerate(loads)]
    return pl.DataFrame(rows, ["pod", "slot", "sku", "quantity"], orient="row")


def daily(*skus):
    """An order a day, for one SKU or none."""
    rows = [(day, sku, 86_400 * day) for day, sku in enumerate(skus) if sku]
    return pl.DataFrame(rows, ["order_id", "sku", "time"], orient="row")


@pytest.mark.parametrize("second", [("a", 5), ("a", -2), ("unsold", 1)])
def test_a_slot_whose_units_have_nowhere_to_go_is_not_released(second):
    skus = pl.DataFrame({"sku": ["a", "new"], "units_per_slot": 10})
    with pytest.raises(InputError, match="too few empty slots"):
        rmfs_gpu.plan(daily("a", "new"), stock=one_pod(("a", 6), second), skus=skus, iterations=0)


def test_a_merge_that_makes_room_is_made_whatever_the_cap():
    skus = pl.DataFrame({"sku": ["a", "new"], "units_per_slot": 10})
    stock = one_pod(("a", 6), ("a", 4))
    plan = rmfs_gpu.plan(daily("a", "new"), stock=stock, skus=skus, max_moves=0, iterations=0)
    assert sorted(plan.slots.select("sku", "quantity").rows()) == [("a", 10), ("new", 10)]
    assert "in spite of max_moves=0" in " ".join(plan.summary["notices"])


def test_a_sku_that_no_longer_sells_gives_up_its_empty_slot_and_does_not_claim_it_back():
    orders = daily("older", "old", *[None] * 100, "a", "new")
    stock = one_pod(("a", 5), ("old", 0), ("older", 0))
    first = rmfs_gpu.plan(orders, stock=stock, holdout=0, iterations=0)
    assert first.slots["sku"].to_list() == ["a", "old", "new"]
    assert first.idle_stock.rows() == [("old", 1, 0, 102)]
    assert rmfs_gpu.plan(orders, stock=first.slots, holdout=0, iterations=0).moves.is_empty()
    with pytest.raises(InputError, match="too few empty slots"):
        rmfs_gpu.plan(orders, stock=stock, idle_days=200, iterations=0)


@pytest.mark.parametrize(("units_per_slot", "pods"), [(1, {"E"}), (10, {"A", "B", "C"})])
def test_a_put_away_takes_a_further_trip_only_if_its_picks_save_more(units_per_slot, pods):
    pairs = [("a", "x"), ("b", "y"), ("c", "z")] * 40
    lines = [(order, sku, 2) for order, pair in enumerate(pairs) for sku in pair]
    orders = pl.DataFrame(lines, ["order_id", "sku", "quantity"], orient="row")
    rows = [(sku.upper(), slot, None if slot else sku) for sku in "abc" for slot in (0, 1)]
    rows += [("E", slot, None) for slot in range(3)]
    plan = rmfs_gpu.plan(
        orders,
        stock=pl.DataFrame(rows, ["pod", "slot", "sku"], orient="row"),
        skus=pl.DataFrame({"sku": list("xyz"), "units_per_slot": units_per_slot}),
        receipts=pl.DataFrame({"sku": list("xyz"), "quantity": units_per_slot}),
        iterations=10,
    )
    assert set(plan.moves["to_pod"]) == pods
    assert plan.summary["labour"]["trips"] == len(pods)
    assert plan.summary["labour"]["hours"] == pytest.approx((3 * 60 + 5 * len(pods)) / 3600)


def test_labour_is_counted_from_the_rows_and_paid_back_by_the_visits_saved():
    stock = pl.DataFrame({"pod": np.arange(16) // 4, "slot": np.arange(16), "sku": SKUS})
    timing = {"move": 1700, "pod": 20}
    plan = rmfs_gpu.plan(orders_of(1, 600), stock=stock, timing=timing, iterations=30)
    hours = 0
    for (_,), group in plan.moves.group_by("group"):
        trips, there = 0, set()
        for _, step in group.group_by("step", maintain_order=True):
            pods = {*step["from_pod"], *step["to_pod"]} - {None}
            trips, there = trips + len(pods - there), pods
        loads = group["move"].n_unique()
        assert loads <= 4 or group["step"].n_unique() == 1  # two hours
        assert group["trips"][0] == trips
        assert group["hours"][0] == round((1700 * loads + 20 * trips) / 3600, 2)
        hours += (1700 * loads + 20 * trips) / 3600
    labour, ways = plan.summary["labour"], plan.summary["comparison"]["traffic"]
    saved = ways["current"]["pod_visits_per_order"] - ways["plan"]["pod_visits_per_order"]
    days = hours * 3600 / (24 * saved * 20)
    assert (labour["hours"], labour["payback_days"]) == pytest.approx((hours, days))
    assert f"pays back in {np.ceil(days):.0f} days" in plan.summary["verdict"]


def test_a_delivery_tops_up_first_and_then_goes_where_it_saves_visits(rmfs, write):
    write("o.csv", "a b\n" * 30 + "c\n" * 5)
    write("s.csv", "pod,slot,sku,qty\nP,1,c,9\nP,2,,\nQ,1,a,4\nQ,2,,\nR,1,b,7\nR,2,c,1\n")
    write("k.csv", "sku,units_per_slot\na,10\nb,10\nc,10\n")
    write("r.csv", "sku,quantity\nb,5\nb,4\n")
    status, out, _ = rmfs("plan orders=o.csv stock=s.csv skus=k.csv receipts=r.csv iterations=20")
    moves = pl.read_csv("plan/moves.csv").select("action", "to_pod", "quantity").rows()
    assert (status, moves) == (0, [("top up", "R", 3), ("fill", "Q", 6)])
    assert out.startswith("Put the delivery away, with 1 filled slot, 1 top-up:")
    write("r.csv", "sku,quantity\nb,40\n")
    _, out, _ = rmfs("plan orders=o.csv stock=s.csv skus=k.csv receipts=r.csv")
    assert "but for the 7 units" in out
    assert Path("plan/left_over.csv").read_text().split() == ["sku,quantity", "b,7"]
    assert pl.read_csv("plan/moves.csv").select("action", "sku", "quantity").row(0) == (
        "merge",
        "c",
        1,
    )


def test_each_sku_gets_the_slots_for_its_days_of_demand():
    orders = pl.DataFrame(
        {"order_id": [1, 1, 2], "sku": ["a", "b", "a"], "qty": [30, 1, 20]}
        | {"time": ["2025-01-01", "2025-01-01", "2025-01-10"]}
    )
    skus = pl.DataFrame({"sku": ["a", "b"], "units_per_slot": [10, 4]})
    for days, slots in (4, 2), (4.1, 3):  # five units a day
        plan = rmfs_gpu.plan(orders, skus=skus, cover_days=days, holdout=0, iterations=0)
        filled = plan.slots.drop_nulls("sku").select("sku", "quantity").rows()
        assert sorted(filled) == [("a", 10)] * slots + [("b", 4)]


@settings(max_examples=10)
@given(
    seed=st.integers(0, 999),
    limit=st.sampled_from([None, 60, 90]),
    apart=st.sampled_from([None, "x,y"]),
    sized=st.booleans(),
    pods=st.sampled_from([None, 14]),
)
def test_a_new_plan_keeps_every_rule(seed, limit, apart, sized, pods):
    rng = np.random.default_rng(seed)
    skus = skus_of(seed).with_columns(group=rng.permutation([*"xy" * 5, *"z" * 6]))
    if sized:
        skus = skus.with_columns(size=pl.Series(rng.choice(["small", "large", "", "small"], 16)))
    rules = {"max_pod_weight": limit, "apart": apart, "pods": pods}
    plan = rmfs_gpu.plan(orders_of(seed), skus=skus, slots_per_pod=4, iterations=3, **rules)
    slots = plan.slots.join(skus, on="sku")
    assert set(slots["sku"]) == set(SKUS)
    assert slots["quantity"].equals(slots["units_per_slot"])
    assert pod_weights(plan.slots, skus).max() <= (limit or np.inf) + 1e-9
    if apart:
        assert set(slots.filter(group="x")["pod"]).isdisjoint(slots.filter(group="y")["pod"])
    if sized:
        assert (
            slots.filter(pl.col("size_right") != "")
            .select(pl.col("size") == pl.col("size_right"))
            .to_series()
            .all()
        )


def test_a_new_plan_within_a_weight_still_finds_the_families():
    skus = skus_of(0).with_columns(units_per_slot=10, unit_weight=1.0)
    plan = rmfs_gpu.plan(
        orders_of(0), skus=skus, slots_per_pod=8, max_pod_weight=40, iterations=100
    )
    assert (plan.summary["pods"], plan.summary["objective"]) == (4, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_pod_weight": 5}, "less than one slot of SKU"),
        ({"max_pod_weight": 0}, "max_pod_weight must be above 0"),
        ({"max_pod_weight": 60, "pods": 2}, r"in 2 pods; give pods=\d"),
        ({"max_pod_weight": 60, "skus": None}, "unit_weight of every SKU"),
        ({"cover_days": 3, "skus": None}, "needs skus=FILE with a units_per_slot"),
        ({"cover_days": 3, "columns": {"time": "none"}}, "needs the orders' times"),
        ({"slot_sizes": "S,L"}, "a table with a size column"),
        ({"receipts": skus_of(0)}, "receipts would be ignored"),
        ({"skus": skus_of(0).with_columns(units_per_slot=0)}, "row 1: units_per_slot '0' leaves"),
        (
            {"skus": skus_of(0).with_columns(unit_weight=-1), "max_pod_weight": 9},
            "unit_weight '-1' is negative",
        ),
        (
            {
                "stock": stock_of(0, skus_of(0)),
                "skus": skus_of(0).with_columns(unit_weight=1),
                "max_pod_weight": 20,
            },
            "no way was found to keep every pod within max_pod_weight",
        ),
    ],
)
def test_what_cannot_hold_is_refused_by_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        rmfs_gpu.plan(orders_of(0), **{"skus": skus_of(0), "iterations": 0} | options)


@pytest.mark.parametrize(
    ("orders", "options", "opening", "trust"),
    [
        (600, "iterations=30", "slot moves", "had not seen, and should hold"),
        (600, "iterations=30 holdout=0", "slot moves", "so expect less"),
        (100, "iterations=30", "slot moves", "not enough orders to tell"),
        (600, "time_limit=0.01", "There was no time to search for moves.", "give it more time"),
    ],
)
def test_the_verdict_says_what_to_do_and_how_far_to_trust_it(rmfs, orders, options, opening, trust):
    orders_of(1, orders).write_csv("o.csv")
    pl.DataFrame({"pod": np.arange(16) // 4, "slot": np.arange(16), "sku": SKUS}).write_csv("s.csv")
    status, out, err = rmfs(f"plan orders=o.csv stock=s.csv {options}")
    verdict = out.partition("\n\n")[0].splitlines()
    assert status == 0
    assert opening in verdict[0]
    assert trust in verdict[-1]
    assert len(verdict) <= 4
    assert "worth making" not in out + err
    assert json.loads(Path("plan/summary.json").read_text())["verdict"] == " ".join(verdict)
    assert trust in Path("plan/report.html").read_text(encoding="utf-8")
