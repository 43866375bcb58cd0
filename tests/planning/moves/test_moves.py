import csv
import itertools
import re
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import scipy.sparse
import truth_moves
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import rmfs_gpu
from rmfs_gpu.planning.evidence import Saving
from rmfs_gpu.planning.moves.groups import grouped
from rmfs_gpu.planning.moves.mending import mended
from rmfs_gpu.planning.moves.pod_moves import after_trades, best_trades
from rmfs_gpu.planning.moves.worksheet import worksheet
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.warehouse.floor import block_floor
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.stock import Stock

pytestmark = pytest.mark.xdist_group("reslotting")
SKUS = ["<script>", "=1+1", *(f"{number:03}" for number in range(22))]
APART = [{"food", "chemicals"}]


@pytest.fixture(autouse=True)
def no_page(monkeypatch):
    monkeypatch.setattr("rmfs_gpu.api.plan_command.report_html", lambda *_: "")


def log_of(orders):
    lines = [(str(number), sku) for number, order in enumerate(orders) for sku in order]
    return pl.DataFrame(lines, schema=["order_id", "sku"], orient="row")


def stock_of(held, slots=None):
    rows = [
        {"pod": pod, "slot": slot, "sku": sku, **(slots[pod, slot] if slots else {})}
        for (pod, slot), sku in held.items()
    ]
    return pl.DataFrame(rows)


def held_in(table):
    return {(pod, slot): sku for pod, slot, sku in table.select("pod", "slot", "sku").rows()}


def shelved(skus, width=4):
    return {(f"P{at // width}", f"S{at % width}"): sku for at, sku in enumerate(skus)}


def family_orders(rng, count=240):
    families = np.array(SKUS).reshape(-1, 4)
    return [rng.choice(rng.choice(families), 3, replace=False).tolist() for _ in range(count)]


def messy_warehouse(seed):
    """Seven pods with sizes, pins, groups, empty slots, second copies, new and unordered SKUs."""
    rng = np.random.default_rng(seed)
    stored = [*rng.permutation(SKUS[1:])[: 23 - seed % 2], "idle", SKUS[5]]
    held = shelved(rng.permutation(np.array([*stored, *[None] * (28 - len(stored))], object)))
    slots = {
        place: {"size": rng.choice(["small", "small", "large", None]), "pinned": rng.random() < 0.1}
        for place in held
    }
    for place in (place for place, sku in held.items() if sku is None):
        slots[place]["pinned"] = False
    sizes = {sku: slots[place]["size"] for place, sku in held.items() if sku not in (None, SKUS[5])}
    loose = [sku for place, sku in held.items() if sku in sizes and not slots[place]["pinned"]]
    groups = dict(zip(rng.permutation(loose).tolist(), ["food", "chemicals"] * 3, strict=False))
    return held, slots, sizes, groups, family_orders(rng)


@pytest.mark.parametrize("backend", [pytest.param("jax", marks=pytest.mark.slow), "auto"])
@pytest.mark.parametrize("seed", range(8))
def test_the_moves_lead_to_the_plan_within_the_budget_and_the_rules(seed, backend):
    held, slots, sizes, groups, orders = messy_warehouse(seed)
    skus = pl.DataFrame([{"sku": s, "size": sizes[s], "group": groups.get(s)} for s in sizes])
    cap, fill = [5, 9, None, 3][seed % 4], ["all", "new"][seed // 4]
    plan = rmfs_gpu.plan(
        log_of(orders),
        stock=stock_of(held, slots),
        skus=skus,
        apart=["Food", "chemicals"],
        max_moves=cap,
        fill=fill,
        iterations=12,
        seed=seed,
        backend=backend,
    )
    before, rates, now = truth_moves.visits(held, orders), [], held
    for rows, now in truth_moves.carry_out(held, plan.moves.to_dicts()):
        assert not truth_moves.breaches(now, slots, sizes, groups, APART)
        assert set(SKUS) <= set(now.values())
        after = truth_moves.visits(now, orders)
        if rows[0]["group"] > 1:  # the first brings new SKUs, whose lines add visits
            assert rows[0]["gain"] == before - after
            rates.append(rows[0]["gain_per_move"])
        before = after
    assert now == held_in(plan.slots)
    assert rates == sorted(rates, reverse=True)
    moved = [place for place, sku in held.items() if sku not in (None, now[place])]
    assert 0 < len(moved) == plan.summary["work"]["slot_moves"] <= (cap or len(held))
    assert not any(slots[place]["pinned"] or held[place] == "idle" for place in moved)
    assert not Counter(filter(None, held.values())) - Counter(now.values())
    assert (None in now.values()) == (fill == "new")


def test_two_moves_are_the_best_swap_of_all_and_no_cap_finds_the_families():
    rng = np.random.default_rng(1)
    held, orders = shelved(rng.permutation(SKUS).tolist()), family_orders(rng)
    best = min(
        truth_moves.visits(held | {one: held[other], other: held[one]}, orders)
        for one, other in itertools.combinations(held, 2)
    )
    for cap, fewest in (2, best), (None, len(orders)):
        options = {"stock": stock_of(held), "max_moves": cap, "holdout": 0, "iterations": 80}
        plan = rmfs_gpu.plan(log_of(orders), **options)
        assert truth_moves.visits(held_in(plan.slots), orders) == fewest


def test_orders_with_no_pattern_make_no_move_worth_it():
    rng = np.random.default_rng(2)
    orders = [rng.choice(SKUS, 3, replace=False).tolist() for _ in range(600)]
    plan = rmfs_gpu.plan(log_of(orders), stock=stock_of(shelved(SKUS)), iterations=12)
    assert plan.moves.is_empty()
    assert held_in(plan.slots) == shelved(SKUS)
    assert any("could be chance" in notice for notice in plan.summary["notices"])


def test_no_moves_is_plain_replenishment():
    held = shelved([*SKUS[:3], None, *SKUS[4:11], None, *SKUS[12:]])
    orders = family_orders(np.random.default_rng(3))
    plan = rmfs_gpu.plan(log_of(orders), stock=stock_of(held), max_moves=0, iterations=12)
    assert held_in(plan.slots) == shelved(SKUS)
    assert plan.moves["action"].to_list() == ["fill", "fill"]


def test_an_earlier_plan_is_moved_on_from_its_folder(rmfs):
    def rows(path):
        with Path(path).open(newline="", encoding="utf-8") as file:
            return [{k: cell or None for k, cell in row.items()} for row in csv.DictReader(file)]

    rng = np.random.default_rng(4)
    log_of([[sku] for sku in SKUS + SKUS[:4] * 9]).write_csv("old.csv")
    log_of(family_orders(rng) + [SKUS[-3:]] * 50).write_csv("new.csv")
    assert rmfs("plan orders=old.csv slots_per_pod=4 iterations=0 out=old")[0] == 0
    again = "plan orders=new.csv stock=old max_moves=6 max_pod_moves=3 iterations=12 holdout=0"
    status, out, _ = rmfs(again)
    assert status == 0
    assert re.search("fewer pod visits and .* fewer robot metres than today", out)
    before, after = (
        {(row["pod"], row["slot"]): row["sku"] for row in rows(f"{folder}/slots.csv")}
        for folder in ("old", "plan")
    )
    assert "'=1+1" in after.values()
    assert list(truth_moves.carry_out(before, rows("plan/moves.csv")))[-1][1] == after
    stood, stand = (
        {row["pod"]: row["location"] for row in rows(f"{folder}/pods.csv")}
        for folder in ("old", "plan")
    )
    assert truth_moves.move_pods(stood, rows("plan/moves.csv")) == stand
    assert 0 < sum(stood[pod] != stand[pod] for pod in stood) <= 3
    assert "is an input" in rmfs(f"{again} out=old")[2]
    assert rmfs("plan orders=new.csv iterations=0")[0] == 0
    assert not Path("plan/moves.csv").exists()


def test_a_plan_with_no_places_is_a_stock_again_and_says_when_it_is_best(rmfs):
    log_of(family_orders(np.random.default_rng(5))).write_csv("orders.csv")
    stock_of(shelved(SKUS)).write_csv("stock.csv")
    for stock, folder in ("stock.csv", "first"), ("first", "second"):
        status, out, _ = rmfs(
            f"plan orders=orders.csv stock={stock} out={folder} iterations=12 holdout=0"
        )
        assert (status, out.splitlines()[0]) == (0, "No move is worth making.")


@pytest.mark.parametrize(
    ("stock", "skus", "options", "message"),
    [
        ("1,1,a,,\n1,2,b,,", "a,,", "", "too few empty slots: .* 'c', need 1"),
        ("1,1,a,S,y\n1,2,b,L,\n2,1,c,L,", "a,L,", "", "pinned slots break a rule: SKU 'a' .size l"),
        ("1,1,a,S,\n1,2,b,L,\n2,1,c,L,", "a,L,", "", "the SKUs need 3, and the stock can give 2"),
        ("1,1,a,,\n1,2,b,,\n1,3,c,,", "a,,x\nb,,y", "apart=x,y", "too few pods to keep x and y"),
        ("1,1,a,,\n1,2,b,,\n2,1,c,,", "a,,x\nb,,y", "apart=x:y max_moves=1", "takes 2 moves"),
        ("1,1,a,,\n1,2,b,,\n2,1,c,,", "a,,x\nb,,y", "apart=[x,z]", "no SKU is in category 'z'"),
        ("1,1,a,,\n1,2,b,,\n2,1,c,,maybe", "a,,", "", "row 4: pinned 'maybe'"),
        ("1,1,a,,\n1,2,b,,\n2,1,c,,", "a,,", "max_moves=-1", "max_moves"),
        ("1,1,a,,\n1,2,b,,\n2,1,c,,", "a,,", "pods=9", "pods would be ignored"),
    ],
)
def test_what_cannot_be_done_is_named(rmfs, write, stock, skus, options, message):
    write("orders.csv", "order_id,sku\n1,a\n1,b\n2,c\n")
    write("stock.csv", f"pod,slot,sku,size,pinned\n{stock}\n")
    write("skus.csv", f"sku,size,group\n{skus}\n")
    status, _, error = rmfs(f"plan orders=orders.csv stock=stock.csv skus=skus.csv {options}")
    assert status == 2
    assert re.search(message, error), error
    assert not Path("plan").exists()


def tiny_rules(rng, pods, width):
    names = np.array(list("abcdefgh"), object)
    slots = rng.integers(-2, len(names), (pods, width)).clip(-1)
    slots[0, 0], slots[-1, -1] = 0, 1
    numbered = Stock.numbered(slots, names, 1)
    size = rng.choice(np.array(["small", "large", None, None]), slots.shape)
    stock = Stock(slots, names, numbered.pods, numbered.slot_names, size=size)
    sizes = {sku: rng.choice(["small", "small", "large"]) for sku in names}
    groups = {"a": "food", "b": "chemicals", "c": "food", "d": "chemicals"}
    places = list(itertools.product(stock.pods, stock.slot_names[0]))
    traits = {place: {"size": one} for place, one in zip(places, size.flat, strict=True)}

    def held(numbers):
        return {p: names[n] if n >= 0 else None for p, n in zip(places, numbers, strict=True)}

    def valid(contents):
        return not truth_moves.breaches(contents, traits, sizes, groups, APART)

    return Rules.of(stock, sizes, groups, [["food", "chemicals"]]), held, valid


@given(st.integers(0, 2**31))
def test_mending_takes_as_few_moves_as_enumeration(seed):
    rules, held, valid = tiny_rules(np.random.default_rng(seed), 3, 2)
    stored = rules.stock.slots.ravel()
    options = [one for one in set(itertools.permutations(stored)) if valid(held(one))]
    arguments = rules, np.zeros(0, int), np.ones(8), None
    if not options:
        with pytest.raises(rmfs_gpu.InputError, match="cannot all hold"):
            mended(*arguments, [])
        return
    found = mended(*arguments, [])
    assert tuple(found.ravel()) in options
    assert rules.moves(found) == min(((stored >= 0) & (stored != one)).sum() for one in options)


@settings(max_examples=150)
@given(st.integers(0, 2**31))
def test_any_valid_layout_is_reached_through_valid_ones(seed):
    rng = np.random.default_rng(seed)
    rules, held, valid = tiny_rules(rng, 6, 3)
    try:
        target = mended(rules, np.zeros(0, int), np.ones(8), None, []).ravel()
    except rmfs_gpu.InputError:
        reject()  # Hypothesis fails the test if that happens to nearly every case
    for one, other in rng.integers(len(target), size=(60, 2)):
        changed = target.copy()
        changed[[one, other]] = target[[other, one]]
        if changed[one] < 0 and rng.random() < 0.1:
            changed[one] = rng.integers(8)
        target = changed if valid(held(changed)) else target
    lines = Orders.from_lines(*rng.integers(8, size=(2, 40)), np.ones(40), rules.stock.skus).lines
    groups = grouped(rules, target.reshape(6, 3), lines, np.zeros(8, int), 4 + seed % 9)
    now, rows = held(rules.stock.slots.flat), worksheet(rules.stock, groups, [], None).to_dicts()
    states = [now]
    for _, state in truth_moves.carry_out(now, rows, "step"):
        assert valid(state)
        states.append(state)
    ends = states[-1], held(target)
    in_pods = [Counter((pod, sku) for (pod, _), sku in one.items()) for one in ends]
    assert in_pods[0] == in_pods[1]
    assert sum(group.moves for group in groups) == rules.moves(target.reshape(6, 3))


@given(st.integers(0, 2**31), st.integers(0, 12))
def test_pod_moves_save_the_metres_that_they_claim(seed, cap):
    rng, floor = np.random.default_rng(seed), block_floor(14)
    visits, location = rng.random((30, 10)) < rng.random(10) ** 2, rng.permutation(14)[:10]
    trades = best_trades(scipy.sparse.csr_array(visits), floor, location, cap)
    moved = after_trades(location, trades)
    assert len(set(moved)) == 10
    assert (moved != location).sum() == sum(trade.moves for trade in trades) <= cap
    assert all(trade.metres > 0 for trade in trades)
    before, after = (truth_moves.robot_metres(visits, floor, at) for at in (location, moved))
    assert before - after == pytest.approx(sum(t.metres for t in trades))


@pytest.mark.parametrize("seed", [2, 7, 18])
def test_new_skus_give_no_excuse_for_moves_that_are_in_vain(seed):
    rng = np.random.default_rng(seed)
    orders = [rng.choice(SKUS, 3, replace=False).tolist() for _ in range(600)]
    held = shelved([None if at % 4 == 0 else sku for at, sku in enumerate(SKUS)])
    plan = rmfs_gpu.plan(log_of(orders), stock=stock_of(held), iterations=12)
    assert plan.moves["action"].to_list() == ["fill"] * 6


def test_groups_stay_apart_when_a_plan_is_moved_on(rmfs):
    log_of(family_orders(np.random.default_rng(5))).write_csv("orders.csv")
    stock_of(shelved(SKUS)).write_csv("stock.csv")
    pl.DataFrame({"sku": SKUS[4:6], "group": ["food", "soap"]}).write_csv("skus.csv")
    plan = "plan orders=orders.csv iterations=12 holdout=0"
    assert rmfs(f"{plan} stock=stock.csv skus=skus.csv apart=food,soap out=old")[0] == 0
    assert "give its skus=FILE again" in rmfs(f"{plan} stock=old")[2]
    for option, pods in ("skus=skus.csv", 2), ("apart=[]", 1):
        assert rmfs(f"{plan} stock=old {option}")[0] == 0
        slots = pl.read_csv("plan/slots.csv", infer_schema=False)
        assert slots.filter(pl.col("sku").is_in(SKUS[4:6]))["pod"].n_unique() == pods


def test_the_interval_covers_the_true_saving_95_times_in_100():
    rng, covered = np.random.default_rng(6), 0
    for _ in range(400):
        before = np.arange(9) <= rng.integers(9, size=(300, 1))
        after = before & (rng.random(before.shape) > 0.2)
        saving = Saving.between(*map(scipy.sparse.csr_array, (before, after)))
        covered += saving.low <= 0.2 <= saving.high
    assert 0.92 <= covered / 400 <= 0.98


def drifting_orders(count):
    """The oldest four fifths follow families of SKUs, and the newest follow today's pods."""
    rng = np.random.default_rng(3)
    across_pods = np.array(SKUS).reshape(4, -1).T
    older = [rng.choice(rng.choice(across_pods), 3, replace=False) for _ in range(count * 4 // 5)]
    return [order.tolist() for order in older] + family_orders(rng, count // 5)


@pytest.mark.parametrize(("count", "said"), [(600, "% more pod visits"), (100, "saved no pod vi")])
def test_moves_that_cost_visits_are_not_listed_nor_put_down_to_chance(count, said):
    log = log_of(drifting_orders(count))
    plan = rmfs_gpu.plan(log, stock=stock_of(shelved(SKUS)), iterations=12)
    notices = " ".join(plan.summary["notices"])
    assert plan.moves.height == 0
    assert said in notices
    assert "chance" not in notices


def test_moves_that_only_the_held_out_orders_suggest_are_not_listed_untested():
    rng = np.random.default_rng(3)
    singles = [[sku] for sku in rng.choice(SKUS, 480).tolist()]
    log = log_of(singles + drifting_orders(150)[:120])
    assert rmfs_gpu.plan(log, stock=stock_of(shelved(SKUS)), iterations=12).moves.height == 0


@pytest.mark.parametrize(("newest", "pod_moves"), [("far", 2), ("near", 0)])
def test_pods_move_only_if_that_saves_metres_on_the_held_out_orders(newest, pod_moves):
    orders = pl.DataFrame({"order_id": range(500), "sku": ["far"] * 400 + [newest] * 100})
    stock = pl.DataFrame({"pod": ["1", "2"], "sku": ["near", "far"]})
    layout = pl.DataFrame(
        {"id": ["P", "A", "B"], "kind": ["pick", "storage", "storage"], "x": 0, "y": [0, 1, 9]}
    )
    placement = pl.DataFrame({"pod": ["1", "2"], "location": ["A", "B"]})
    floor = {"layout": layout, "placement": placement}
    summary = rmfs_gpu.plan(orders, stock=stock, **floor, max_moves=0, iterations=0).summary
    assert summary["work"]["pod_moves"] == pod_moves
    said = any("no pod move is worth making" in notice for notice in summary["notices"])
    assert said == (not pod_moves)
