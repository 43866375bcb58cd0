"""Every stage keeps to the deadline. The clock is a fake, so nothing here depends on speed."""

import itertools
import math
import threading
import time

import numpy as np
import polars as pl
import pytest
from cases import TINY

import rmfs_gpu
from rmfs_gpu._utils import deadline as limits
from rmfs_gpu._utils.deadline import deadline
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.moves import mending_model
from rmfs_gpu.planning.moves.mending import mended
from rmfs_gpu.planning.pipeline import orders_in_time
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.common import milp
from rmfs_gpu.problems.grouping.published import kim
from rmfs_gpu.problems.scheduling import construction
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.warehouse import picking
from rmfs_gpu.warehouse.correlation import as_lines
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.stock import Stock


class Clock:
    """It moves on by `step` each time that it is read."""

    def __init__(self):
        self.now = 0.0
        self.step = 0.0

    def __call__(self):
        self.now += self.step
        return self.now


@pytest.fixture
def clock(monkeypatch):
    fake = Clock()
    monkeypatch.setattr(time, "perf_counter", fake)
    return fake


@pytest.fixture
def no_compiling(monkeypatch):
    def refuse(*_):
        pytest.fail("a population was scored after the deadline")

    monkeypatch.setattr("rmfs_gpu.search.runtime.loop._islands", refuse)


def counting(monkeypatch, module, name):
    calls = []
    real = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or real(*given))
    return calls


def test_the_earliest_deadline_holds_and_ctrl_c_is_one(clock):
    interrupted = threading.Event()
    assert limits.seconds_left() == math.inf
    with deadline(10, interrupted), deadline(50):
        clock.now = 4
        assert (limits.seconds_left(), limits.affordable(6.5), limits.affordable(8)) == (6, 1, 0)
        interrupted.set()
        assert limits.seconds_left() == 0
        assert not limits.overdue()
        clock.now += 2 * limits.GRACE_SECONDS
        assert list(limits.until_overdue("abc")) == ["a"]
    assert list(limits.until_overdue("abc")) == ["a", "b", "c"]


def solvers_of_each_problem():
    for name, kind in PROBLEMS.items():
        own = [solver.name for solver in kind.dedicated_solvers()]
        for solver in "memetic", "exact", *own:
            if solver != "kim_reoptimise":  # it needs another instance
                yield name, solver


@pytest.mark.usefixtures("no_compiling")
@pytest.mark.parametrize(("name", "solver"), list(solvers_of_each_problem()))
def test_a_set_up_that_takes_all_the_time_ends_in_a_feasible_start(clock, name, solver):
    problem = TINY[name](0)
    clock.step = 5
    result = rmfs_gpu.solve(problem, solver, time_limit=1)
    assert result.iterations == 0
    assert result.stop_reason in ("time_limit", "optimal")
    assert result.objective == problem.objective(result.solution)


@pytest.mark.parametrize("name", ["replenishment", "pod_location"])
@pytest.mark.parametrize("seed", range(4))
def test_with_no_time_a_bound_is_weaker_and_still_holds(monkeypatch, name, seed):
    problem = TINY[name](seed)
    optimum = rmfs_gpu.solve(problem, "exact").objective
    usual = problem.bound()
    monkeypatch.setattr(f"rmfs_gpu.problems.{name}.bounds.affordable", lambda _: False)
    sign = 1 if problem.maximise else -1
    assert sign * problem.bound() > sign * usual >= sign * optimum - 1e-9


def test_only_one_start_is_built_once_time_is_up(clock, monkeypatch):
    built = counting(monkeypatch, construction, "construct")
    space = TINY["scheduling"](0).search_space()
    with deadline(1):
        assert (len(space.starts(np.random.default_rng(0), 4)), len(built)) == (4, 4)
        clock.now = 9
        assert (len(space.starts(np.random.default_rng(0), 4)), len(built)) == (4, 5)


def test_kims_heuristic_groups_the_rest_as_they_come(clock):
    problem = rmfs_gpu.Grouping.generate(skus=23, group_size=5)
    with deadline(1):
        clock.now = 9
        centroid = kim.construct(problem.similarity, np.arange(23), problem.capacities)
    assert centroid.tolist() == [sku // 5 * 5 for sku in range(23)]


def test_further_orders_keep_their_greedy_pods_once_time_is_up(clock, monkeypatch):
    programs = counting(monkeypatch, picking, "_exact")
    skus = np.array(list("abcdef"), object)
    stock = Stock.numbered(np.array(list(itertools.combinations(range(6), 2))), skus, 1)
    orders = Orders.from_lines(*np.divmod(np.arange(30), 6), np.ones(30), skus)
    with deadline(1):
        clock.now = 9
        assert (picking.fewest_pods(orders, stock, 500)[1], len(programs)) == (0, 5)
        monkeypatch.setattr(picking, "_ALWAYS_EXACT", 2)
        assert (picking.fewest_pods(orders, stock, 500)[1], len(programs)) == (2, 8)


def hard_program():
    """A market split, on which branch and bound takes hours."""
    weights = np.random.default_rng(0).integers(100, size=(6, 50))
    model = milp.Model(maximise=False)
    half = weights.sum(1) // 2
    model.add(model.rows(6, half, half)[:, None], model.variables(50), weights)
    return model.highs()


@pytest.mark.parametrize("cause", ["the limit", "Ctrl-C"])
def test_an_integer_program_is_stopped(clock, cause):
    highs = hard_program()
    interrupted = threading.Event()
    with deadline(3600 if cause == "the limit" else None, interrupted):
        clock.step = 600
        if cause == "Ctrl-C":
            interrupted.set()
        milp.run_in_time(highs)
    assert "nterrupt" in highs.modelStatusToString(highs.getModelStatus())


def mixed_groups(pods, apart):
    rng = np.random.default_rng(0)
    skus = np.array([f"s{number:03}" for number in range(pods * 3)], object)
    slots = np.append(rng.permutation(len(skus)), np.full(pods, -1)).reshape(pods, 4)
    groups = {sku: "abc"[number % 3] for number, sku in enumerate(skus)}
    return Rules.of(Stock.numbered(slots, skus, 1), {}, groups, apart)


def test_mending_has_a_share_of_the_limit_and_says_what_is_unproven(clock, monkeypatch):
    runs = counting(monkeypatch, mending_model, "run_in_time")
    rules = mixed_groups(12, [["a", "b"], ["b", "c"]])
    arguments = rules, np.zeros(0, int), np.ones(36), None
    early, late = [], []
    with deadline(40):
        fewest = rules.moves(mended(*arguments, early))
        assert [seconds for _, seconds, _ in runs] == [10, 40, 10]
        clock.now = 50
        slots = mended(*arguments, late)
    assert (rules.breach(slots), len(runs), early) == (None, 5, [])
    assert rules.moves(slots) >= fewest
    assert "a longer time_limit may find fewer" in late[0]


@pytest.mark.parametrize("pods", [5, 9, 14])
def test_the_first_answer_of_mending_is_proven_only_if_none_is_better(monkeypatch, pods):
    rules = mixed_groups(pods + 1, [["a", "b", "c"]])
    arguments = rules, np.zeros(0, int), np.ones(len(rules.stock.skus)), None, []
    runs = counting(monkeypatch, mending_model, "run_in_time")
    quick = rules.moves(mended(*arguments))
    assert len(runs) == 2
    monkeypatch.setattr(mending_model.MendingModel, "_first_answer", lambda _: None)
    assert quick == rules.moves(mended(*arguments))


def test_the_first_answer_of_mending_lets_compatible_groups_stay_together(clock):
    rules = mixed_groups(40, [["a", "b"], ["b", "c"]])
    arguments = rules, np.zeros(0, int), np.ones(120), None, []
    fewest = rules.moves(mended(*arguments))
    with deadline(0):
        assert fewest <= rules.moves(mended(*arguments)) <= 1.2 * fewest


def test_a_log_that_cannot_be_replayed_in_time_is_cut_to_its_newest(clock, monkeypatch):
    monkeypatch.setattr("rmfs_gpu.planning.pipeline.replay_seconds", lambda a, *_: a.nnz)
    lines = as_lines([[number % 7] for number in range(100)], 7)
    notices = []
    assert orders_in_time(lines, 8, Goal(), notices) is lines
    with deadline(200):
        kept = orders_in_time(lines, 8, Goal(), notices)
    assert 30 < kept.shape[0] <= 51
    assert (kept != lines[-kept.shape[0] :]).nnz == 0
    assert f"only the newest {kept.shape[0]} of the 100 orders" in notices[0]


@pytest.mark.usefixtures("no_compiling")
@pytest.mark.parametrize("from_stock", [False, True])
def test_a_plan_with_no_time_says_so_and_gives_no_verdict(clock, from_stock):
    rng = np.random.default_rng(0)
    family = rng.integers(8, size=600)
    sku = (4 * family[:, None] + [0, 1, 2]).ravel()
    name = rng.permutation(32).astype(str)
    orders = pl.DataFrame({"order_id": np.arange(600).repeat(3), "sku": name[sku]})
    at = np.arange(32)
    stock = pl.DataFrame({"pod": at // 4, "slot": at % 4, "sku": at.astype(str)})
    clock.step = 0.5
    plan = rmfs_gpu.plan(orders, stock=stock if from_stock else None, time_limit=1)
    assert "more time" in plan.summary["verdict"]
    assert "worth making" not in plan.summary["verdict"] + " ".join(plan.summary["notices"])
