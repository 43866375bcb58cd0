"""Covers and built starts, against enumeration and instances whose optimum is known."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from stand_ins import needs_compiler

import rmfs_gpu
from rmfs_gpu import InputError, Sequencing
from rmfs_gpu.problems.sequencing.covering import Covering
from rmfs_gpu.problems.sequencing.reference import even_shares


@needs_compiler
@given(st.integers(0, 9999))
def test_the_cover_is_the_smallest_and_the_bound_is_the_relaxations(seed):
    rng = np.random.default_rng(seed)
    slots, quantity = rng.integers(-1, 8, (10, 3)), rng.integers(4, size=(10, 3)).astype(float)
    held = np.zeros((9, 10))
    np.add.at(held, (slots, np.arange(10)[:, None]), quantity)
    held = held[:8]
    demand = np.floor(held.sum(1) * rng.random(8) ** 2 + (held.sum(1) > 0) * 0.99)
    covering = Covering.of_stock(slots, quantity, demand)
    subsets = np.array(list(itertools.product((0, 1), repeat=10)))
    fewest = subsets[(subsets @ held.T >= demand).all(1)].sum(1).min()
    pods = covering.fewest_pods()
    assert (held[:, pods].sum(1) >= demand).all()
    assert len(pods) == fewest
    relaxed = linprog(np.ones(10), -np.minimum(held, demand[:, None]), -demand, bounds=(0, 1))
    assert relaxed.fun - 1e-6 <= covering.bound <= fewest


@pytest.mark.parametrize(("rows", "columns"), [(4, 9), (6, 6), (12, 21)])
def test_each_pod_of_a_grid_of_two_line_orders_comes_once(rows, columns):
    rng = np.random.default_rng(0)
    sku = rng.permutation(rows * columns).reshape(rows, columns)
    ends = (sku[:-1], sku[1:]), (sku[:, :-1], sku[:, 1:])
    edges = np.concatenate([np.column_stack([one.ravel(), other.ravel()]) for one, other in ends])
    problem = Sequencing(list(rng.permutation(edges)), np.arange(sku.size)[:, None], rows + 1)
    result = rmfs_gpu.solve(problem, iterations=1)
    assert result.objective == result.bound == sku.size < problem.objective(problem.oldest_first())


@needs_compiler
def test_one_line_orders_get_a_cover_that_greed_misses():
    halves = [range(0, 28, 2), range(1, 28, 2)]
    pods = [*map(list, halves), list(range(16)), list(range(16, 24)), list(range(24, 28))]
    stock = [pod + [-1] * (16 - len(pod)) for pod in pods]
    result = rmfs_gpu.solve(Sequencing(list(np.arange(28)[:, None]), stock, 2), iterations=1)
    assert result.objective == result.bound == 2


@given(st.lists(st.integers(0, 6), min_size=1, max_size=5), st.integers(0, 20))
def test_shares_are_as_even_as_the_open_orders_allow(taken, more):
    shares = list(taken)
    for _ in range(more):
        shares[shares.index(min(shares))] += 1
    assert even_shares(sum(shares), np.array(taken)).tolist() == shares


@pytest.mark.parametrize("backend", ["auto", "jax"])
@pytest.mark.parametrize("solver", ["annealing", pytest.param("memetic", marks=pytest.mark.slow)])
def test_even_work_and_open_orders_hold_under_every_move(solver, backend):
    plain = Sequencing.generate(orders=60, skus=60, pods=20, lines_per_order=6, open_orders=3)
    open_at = np.full(60, -1)
    open_at[[50, 7, 31, 20]] = 2, 2, 2, 0
    problem = Sequencing(plain.orders, plain.stock, 3, 3, even_work=2, open_at=open_at)
    seen = []
    options = {"iterations": 15, "backend": backend, "callback": lambda p: seen.append(p.objective)}
    result = rmfs_gpu.solve(problem, solver, **options)
    orders, visits = result.solution.orders, result.solution.visits
    assert (set(orders[2][:3]), orders[0][0]) == ({50, 7, 31}, 20)
    work = [
        len(pods) + 2 * sum(len(plain.orders[at]) for at in own)
        for own, pods in zip(orders, visits, strict=True)
    ]
    waiting = max(3 * max(work) - 1.01 * sum(work), 0)
    assert result.objective == pytest.approx(sum(map(len, visits)) + waiting)
    assert result.objective == pytest.approx(min(seen), rel=1e-5)
    assert max(work) < 1.03 * np.mean(work)
    assert result.objective < problem.objective(problem.oldest_first())


def test_the_options_are_saved_checked_and_refused_by_the_exact_solver(tmp_path):
    given = {"orders": [[0], [1], [0, 1]], "stock": [[0], [1]], "open_orders": 1, "stations": 2}
    problem = Sequencing(**given, even_work=2, open_at=[-1, -1, 1])
    rmfs_gpu.save_instance(problem, tmp_path / "instance.npz")
    loaded = rmfs_gpu.load_instance(tmp_path / "instance.npz")
    assert (loaded.even_work.tolist(), loaded.open_at.tolist()) == ([2, 2, 4], [-1, -1, 1])
    with pytest.raises(InputError, match="order 2 is open at station 1"):
        problem.checked(rmfs_gpu.PickSequence([[2, 0], [1]], [[0, 1, 0], [1]]))
    with pytest.raises(InputError, match="exact takes neither"):
        rmfs_gpu.solve(problem, "exact")
    wrong = {"open_at has 2 orders": {"open_at": [0, 0, 1]}, "no station 2": {"open_at": [2, 0, 1]}}
    for cause, options in (wrong | {"even_work must be": {"even_work": -1}}).items():
        with pytest.raises(InputError, match=cause):
            Sequencing(**given, **options)
