import itertools

import numpy as np
import pytest
import scipy.sparse
import truth
from hypothesis import given, settings
from hypothesis import strategies as st
from stand_ins import needs_compiler

from rmfs_gpu.warehouse import wall
from rmfs_gpu.warehouse.replay import fewest_visits, replay


def lines_of(orders, skus):
    named = [np.isin(np.arange(skus), order) for order in orders]
    return scipy.sparse.csr_array(np.array(named, np.float32))


def warehouse(seed):
    """With empty slots, copies within a pod, SKUs in no pod, and empty orders."""
    rng = np.random.default_rng(seed)
    skus = rng.integers(1, 16)
    slots = rng.integers(-1, skus, (rng.integers(1, 9), rng.integers(1, 5)))
    orders = [rng.permutation(skus)[: rng.integers(6)] for _ in range(rng.integers(1, 30))]
    return slots, orders, lines_of(orders, skus)


@pytest.mark.parametrize("compiled", [pytest.param(True, marks=needs_compiler), False])
@settings(max_examples=300)
@given(st.integers(0, 2**31), st.sampled_from([1, 2, 3, 8, 10**30]), st.integers(1, 4))
def test_the_replay_equals_the_plain_reference(compiled, seed, open_orders, common_copies):
    slots, orders, lines = warehouse(seed)
    assert wall.is_compiled() or not compiled
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wall, "is_compiled", lambda: compiled)
        patch.setattr(wall, "_COMMON_COPIES", common_copies)
        found = wall.wall_visits(lines, slots, open_orders)
        matrix = replay(lines, slots, open_orders)
    expected = truth.wall_visits(slots.tolist(), orders, open_orders)
    assert np.stack(found, axis=1).tolist() == expected
    assert dict(matrix.todok()) == {(order, pod): served for pod, order, served, _ in expected}


@pytest.mark.parametrize("compiled", [pytest.param(True, marks=needs_compiler), False])
@settings(max_examples=300)
@given(st.integers(0, 2**31), st.integers(1, 4))
def test_each_order_alone_takes_the_first_pod_with_most_open_lines(compiled, seed, common_copies):
    slots, orders, lines = warehouse(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rmfs_gpu.warehouse.replay.is_compiled", lambda: compiled)
        patch.setattr(wall, "_COMMON_COPIES", common_copies)
        matrix = replay(lines, slots)
    expected = {
        (number, pod): served
        for number, order in enumerate(orders)
        for pod, _, served, _ in truth.wall_visits(slots.tolist(), [order], 1)
    }
    assert dict(matrix.todok()) == expected


def test_a_pod_is_fetched_for_the_oldest_order_and_serves_those_that_open_meanwhile():
    slots = np.array([[0, 1], [2, 3], [0, 4]])
    orders = [[0], [2, 3, 4], [4], [0, 1]]
    visits = wall.wall_visits(lines_of(orders, 5), slots, 2)
    # Pod 1 offers as much as pod 2, but nothing to the oldest order.
    assert (visits.pod.tolist(), visits.lines.tolist()) == ([2, 1, 0], [4, 2, 1])


def test_without_a_compiler_it_runs_in_python(monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.setattr(wall, "_compiled_replay", wall._compiled_replay.__wrapped__)
    assert not wall.is_compiled()
    assert replay(lines_of([[0], [0, 1]], 2), np.array([[0], [1]]), 2).nnz == 2


@given(st.integers(0, 2**31), st.sampled_from([None, 1, 2, 5]))
def test_no_storage_beats_the_bound(seed, open_orders):
    rng = np.random.default_rng(seed)
    orders = [rng.permutation(4)[: rng.integers(1, 5)] for _ in range(rng.integers(1, 9))]
    every_pair = np.array(list(itertools.combinations(range(4), 2)))
    layouts = [every_pair, *(np.reshape(row, (2, 2)) for row in itertools.permutations(range(4)))]
    lines = lines_of(orders, 4)
    fewest = min(replay(lines, slots, open_orders).nnz for slots in layouts)
    assert 1 <= fewest_visits(lines, 2, open_orders) <= fewest


def test_the_bound_is_met_where_every_order_needs_both_pods():
    lines = lines_of([range(4)] * 6, 4)
    assert fewest_visits(lines, 2, 2) == replay(lines, np.array([[0, 1], [2, 3]]), 2).nnz == 4
