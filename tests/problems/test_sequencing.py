"""Sequencing's rules, its bound, and its timeline on awkward instances."""

import dataclasses
import itertools
from pathlib import Path

import jax
import numpy as np
import pytest
import truth
from cases import tiny_sequencing
from hypothesis import given, settings
from hypothesis import strategies as st
from kernel_cases import individuals_of, population_of
from stand_ins import needs_compiler

from rmfs_gpu import InputError, PickSequence, Sequencing, solve
from rmfs_gpu.api.devices import choose_backend

pytestmark = pytest.mark.xdist_group("sequencing")
PODS = [[0, 1], [2, 3], [4, -1]]


def awkward(seed, stations, orders, capped=False):
    """Repeats in a pod, empty slots, SKUs that nobody orders, and from one to many open orders."""
    rng = np.random.default_rng(seed)
    stock = (
        rng.integers(-1, rng.integers(3, 14), (4, 4)) if seed % 2 else rng.integers(9, size=(8, 2))
    )
    stock[0, 0] = 0
    held = np.unique(stock[stock >= 0])
    baskets = [rng.choice(held, rng.integers(1, 5)) for _ in range(orders)]
    arrival = rng.permutation(orders)
    earliest = np.maximum(arrival - rng.integers(6), 0) // stations if capped else None
    latest = (arrival + rng.integers(6)) // stations if capped else None
    return Sequencing(baskets, stock, rng.choice([1, 2, 3, 50]), stations, earliest, latest)


def test_a_pod_serves_the_orders_that_open_while_it_is_there():
    problem = Sequencing([[0, 2], [3], [2, 4]], PODS, open_orders=1)
    assert problem.objective(PickSequence([[0, 1, 2]], [[0, 1, 2]])) == 3
    with pytest.raises(InputError, match="order 1 is not finished"):
        problem.objective(PickSequence([[0, 1, 2]], [[1, 0, 2]]))


def test_an_order_waits_for_a_place_even_if_the_pod_could_finish_it():
    problem = Sequencing([[0, 2, 4], [3]], PODS, open_orders=1)
    with pytest.raises(InputError, match="order 1 is not finished"):
        problem.objective(PickSequence([[0, 1]], [[0, 1, 2]]))


@pytest.mark.parametrize(
    ("orders", "visits", "message"),
    [
        ([[0, 1, 2]], [[0]], "orders has length 1, but stations implies 2"),
        ([[0, 1], [1]], [[0], [0]], "order 1 is opened 2 times"),
        ([[0, 1], [7]], [[0], [0]], "there is no order 7"),
        ([[0, 1, 2], []], [[0], []], "share the orders evenly"),
        ([[1, 0], [2]], [[0], [0]], "order 0 is at position 1, and must be from 0 to 0"),
        ([[0, 1], [2]], [[0], [3]], "there is no pod 3"),
        ([[0, 1], [2]], [[0], []], "order 2 is not finished"),
        ([[0, 1], [2]], None, "needs `visits`"),
    ],
)
def test_an_infeasible_solution_is_refused_by_its_rule(orders, visits, message):
    problem = Sequencing([[0], [1], [0]], PODS, 2, stations=2, latest=[0, 1, 1])
    with pytest.raises(InputError, match=message):
        problem.objective(PickSequence(orders, visits))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"orders": [[0], []]}, "order 1 is empty"),
        ({"orders": [[0], [9]]}, "SKU 9 is ordered, but no pod holds it"),
        ({"stock": [0, 1]}, r"stock must have shape \[pods, slots\]"),
        ({"open_orders": 0}, "open_orders must be a whole number of at least 1"),
        ({"stations": 1.5}, "stations must be a whole number"),
        ({"latest": [0]}, "latest has length 1"),
        ({"latest": [0, 0]}, "latest cannot be met: order 1"),
        ({"earliest": [1, 1]}, "too few orders for position 0"),
    ],
)
def test_a_wrong_instance_is_refused_by_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        Sequencing(**{"orders": [[0], [1]], "stock": PODS, "open_orders": 2} | changes)


@given(seed=st.integers(0, 999), stations=st.integers(1, 3), orders=st.integers(1, 5))
def test_the_bound_never_passes_the_enumerated_optimum(seed, stations, orders):
    problem = awkward(seed, stations, orders)
    assert 1 <= problem.bound() <= truth.optimum(problem)


def test_each_part_of_the_bound_is_met_somewhere():
    every_pod_once = Sequencing([[0], [2], [4]], PODS, open_orders=2)
    one_place = Sequencing([[0, 2, 4]] * 3, PODS, open_orders=1)
    assert (every_pod_once.bound(), one_place.bound()) == (3, 7)
    assert (truth.optimum(every_pod_once), truth.optimum(one_place)) == (3, 7)


@given(seed=st.integers(0, 999))
def test_positions_are_refused_only_if_no_sequence_keeps_them(seed):
    rng = np.random.default_rng(seed)
    earliest, latest = np.sort(rng.integers(3, size=(2, 5)), axis=0)
    possible = any(
        all(earliest[order] <= turn // 2 <= latest[order] for turn, order in enumerate(turns))
        for turns in itertools.permutations(range(5))
    )
    try:
        problem = Sequencing([[0]] * 5, PODS, 1, 2, earliest, latest)
    except InputError:
        assert not possible
    else:
        assert truth.score(problem, problem.oldest_first()) == 2


@given(seed=st.integers(0, 999))
def test_oldest_first_is_the_put_walls_rule(seed):
    problem = awkward(seed, 1, 20)
    baskets = [order.tolist() for order in problem.orders]
    expected = truth.wall_visits(problem.stock.tolist(), baskets, problem.open_orders)
    assert problem.oldest_first().visits[0].tolist() == [visit[0] for visit in expected]


@pytest.mark.parametrize("stations", [1, 3])
@pytest.mark.parametrize(
    "device",
    [pytest.param("cpu", marks=pytest.mark.slow), pytest.param("emulated", marks=needs_compiler)],
)
@given(seed=st.integers(0, 999), orders=st.sampled_from([1, 2, 7, 30]), capped=st.booleans())
def test_hot_and_frozen_moves_keep_every_rule(device, stations, seed, orders, capped):
    problem = awkward(seed, stations, orders, capped)
    space = problem.search_space()
    backend = choose_backend("jax" if device == "cpu" else "cupy", device)
    operators = dataclasses.replace(space.operators, used=(128, 32))  # one program for all
    engine, population = backend.engine(operators), population_of(space, 2)
    before = np.inf
    for turn, temperature in enumerate([3, 0.3, 3, 0, 0]):
        keys = np.arange(2, dtype=np.uint32) + np.uint32(2 * turn)
        population = engine.improve(keys, population, np.full(2, temperature, np.float32))
        costs = np.asarray(engine.evaluate(population))
        scores = [truth.score(problem, space.decode(one)) for one in individuals_of(population)]
        assert costs.tolist() == scores
        for one in individuals_of(population):
            heir = np.where(one.successor < 0, (one.order >= 0).sum(1)[:, None], one.successor)
            assert (heir <= operators.instance.hands_over_by[one.order])[one.order >= 0].all()
        assert temperature or (costs <= before).all()
        before = costs


@needs_compiler
@settings(max_examples=15)
@given(seed=st.integers(0, 999), open_orders=st.integers(1, 3), stations=st.sampled_from([1, 3]))
def test_the_kernel_reaches_the_enumerated_optimum(seed, open_orders, stations):
    problem = tiny_sequencing(seed, stations=stations, open_orders=open_orders)
    assert solve(problem, iterations=40).objective == truth.optimum(problem)


def test_a_warm_start_may_have_its_longer_station_last_and_needless_visits():
    problem = Sequencing([[0, 2], [3], [4]], PODS, 1, stations=2)
    start = PickSequence([[2], [0, 1]], [[0, 2, 2], [2, 0, 1, 0]])
    for solver in "annealing", "exact":
        assert solve(problem, solver, initial=start, iterations=10).objective == 3


@needs_compiler
def test_another_backlog_of_about_the_same_size_compiles_nothing():
    solve(Sequencing.generate(orders=200), iterations=2)
    compiled = []

    def listen(event, *_, **__):
        compiled.extend([event] * event.endswith("backend_compile_duration"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        for orders, lines in (150, 2), (270, 20):
            solve(Sequencing.generate(orders=orders, lines_per_order=lines, seed=1), iterations=2)
        assert not compiled
        jax.jit(lambda x: x - 2)(0)
        assert compiled, "the listener must be able to hear a compilation"
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def test_the_command_solves_from_tables_in_the_users_names(rmfs, write):
    write("o.csv", "order_id,sku\nA,x\nA,z\nB,z\n")
    write("s.csv", "pod,slot,sku\nP,1,x\nQ,1,z\n")
    line = "solve problem=sequencing problem.open_orders=1 orders=o.csv stock=s.csv solver=exact"
    assert rmfs(line)[0] == 0
    orders, pods = (
        [row.split(",")[2] for row in Path("solution", name).read_text().split()[1:]]
        for name in ("sequence.csv", "visits.csv")
    )
    assert (orders, pods) in [(["A", "B"], ["P", "Q"]), (["B", "A"], ["Q", "P"])]
