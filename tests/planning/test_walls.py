"""The parts that plan for put walls, metres and aisles."""

import itertools
import threading

import numpy as np
import pytest
import scipy.sparse
import truth
import truth_moves
from hypothesis import given, settings
from hypothesis import strategies as st
from kernel_cases import free

from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.contents import Contents
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.moves.pod_moves import after_trades, best_trades
from rmfs_gpu.planning.placement import place_pods
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.planning.spare_slots import SpareSlots, reliance
from rmfs_gpu.planning.wall_model import fitted_window, waves
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.warehouse.correlation import as_lines
from rmfs_gpu.warehouse.floor import block_floor
from rmfs_gpu.warehouse.wall import wall_visits

pytestmark = pytest.mark.xdist_group("walls")


def budget_of(iterations):
    backend = choose_backend("auto", "cpu")
    return PlanBudget(np.inf, iterations, False, 0, backend, False, threading.Event())


def skewed_orders(rng, count, skus, lines=3):
    chance = rng.permutation(1 / np.arange(1, skus + 1))
    return [rng.choice(skus, lines, False, chance / chance.sum()) for _ in range(count)]


def visits_at_wall(slots, orders, open_orders=8):
    return len(truth.wall_visits(slots.tolist(), orders, open_orders))


def test_the_fitted_window_predicts_the_visits_of_other_storage():
    rng = np.random.default_rng(0)
    orders = skewed_orders(rng, 1500, 120, lines=6)
    fitted_on, other = (rng.permutation(120).reshape(30, 4) for _ in range(2))
    window = fitted_window(as_lines(orders, 120), fitted_on, 8)
    share = np.array([np.mean([np.isin(order, pod).any() for order in orders]) for pod in other])
    predicted = 1500 * (share / (1 + (window - 1) * share)).sum()
    assert 8 <= window < 12
    assert predicted == pytest.approx(visits_at_wall(other, orders), rel=0.03)


def test_waves_draw_orders_by_their_weight():
    lines = as_lines([[order] for order in range(1000)], 1000)
    merged, each = waves(lines, np.repeat([1.0, 3.0], 500), np.ones(1000, int), 4)
    assert merged.shape[0] * 4 * each == pytest.approx(1000)
    assert np.diff(merged.indptr).max() == 4
    assert np.mean(merged.indices >= 500) == pytest.approx(0.75, abs=0.01)


@given(st.integers(0, 2**31), st.integers(1, 5))
def test_a_visit_is_relied_on_where_no_other_would_serve_a_line_in_time(seed, open_orders):
    rng = np.random.default_rng(seed)
    slots = rng.permutation(np.append(np.arange(12), rng.integers(-1, 12, 9))).reshape(7, 3)
    orders = [rng.permutation(12)[: rng.integers(1, 5)] for _ in range(25)]
    visits = truth.wall_visits(slots.tolist(), orders, open_orders)
    expected = {}
    for number, order in enumerate(orders):
        span = [t for t, (_, oldest, _, opened) in enumerate(visits) if oldest <= number < opened]
        for sku in order:
            bringing = [t for t in span if sku in slots[visits[t][0]]]
            assert bringing
            if len(bringing) == 1:
                key = bringing[0], sku
                expected[key] = expected.get(key, set(span)) & set(span)
    lines = as_lines(orders, 12)
    found = reliance(lines, slots, wall_visits(lines, slots, open_orders))
    spans = {(t, sku): set(range(a, b + 1)) for t, sku, a, b in zip(*found, strict=True)}
    assert spans == expected


def test_spare_slots_go_where_they_save_visits_and_set_numbers_stay():
    rng = np.random.default_rng(0)
    orders = skewed_orders(rng, 1600, 60)
    rarest = np.argsort(np.bincount(np.ravel(orders), minlength=60))[:10]
    start = rng.permutation(np.append(np.arange(60), np.repeat(rarest, 4))).reshape(25, 4)
    may_change = np.arange(60) != rarest[0]
    sharing = SpareSlots(as_lines(orders[:1200], 60), np.ones(1200), 8, may_change)
    slots = sharing.shared(start, budget_of(1))
    copies = np.bincount(slots.ravel(), minlength=60)
    assert (copies.min(), copies[rarest[0]]) == (1, 5)
    assert visits_at_wall(slots, orders[1200:]) < 0.9 * visits_at_wall(start, orders[1200:])


def test_a_simple_way_is_the_start_if_it_replays_better_than_the_search():
    families = np.arange(32).reshape(8, 4)
    lines = as_lines(list(families) * 20, 32)
    arguments = ObjectiveSettings(False, False), free(families.T.reshape(8, 4), 32)
    contents = Contents(lines[:1], *arguments, ReplayScore(Goal(), lines), other_starts=[families])
    slots = contents.searched(budget_of(0))
    assert (slots == families).all()


def aisle_shares(visits, floor, location):
    return np.bincount(floor.aisle[location], visits.sum(0)) / visits.sum()


@settings(max_examples=25)
@given(st.integers(0, 2**31))
def test_placing_meets_a_limit_a_little_above_the_lowest_possible(seed):
    rng, floor = np.random.default_rng(seed), block_floor(9, aisles=3)
    visits = rng.random((60, 7)) < 0.1 + 0.8 * rng.random(7) ** 2
    aisles = np.array(list(itertools.product(range(3), repeat=7)))
    members = aisles[:, None] == np.arange(3)[:, None]
    lowest = (members @ visits.sum(0))[members.sum(2).max(1) <= 3].max(1).min() / visits.sum()
    matrix = scipy.sparse.csr_array(visits)
    location = place_pods(matrix, np.ones(60), floor, None, lowest + 0.002)
    assert len(set(location)) == 7
    assert aisle_shares(visits, floor, location).max() <= lowest + 0.002


@given(st.integers(0, 2**31), st.integers(0, 12))
def test_pod_moves_relieve_aisles_first_and_then_keep_the_limit(seed, cap):
    rng, floor = np.random.default_rng(seed), block_floor(18, aisles=3)
    visits, location = rng.random((40, 14)) < rng.random(14) ** 2, rng.permutation(18)[:14]
    trades = best_trades(scipy.sparse.csr_array(visits), floor, location, cap, 0.38)
    needed = [trade for trade in trades if trade.needed]
    moved = after_trades(location, trades)
    assert trades[: len(needed)] == needed
    assert len(set(moved)) == 14
    assert sum(trade.moves for trade in trades) <= cap
    assert bool(needed) <= (aisle_shares(visits, floor, location).max() > 0.38)
    if cap >= 8 or len(trades) > len(needed):
        assert aisle_shares(visits, floor, moved).max() <= 0.38
    before, after = (truth_moves.robot_metres(visits, floor, at) for at in (location, moved))
    assert before - after == pytest.approx(sum(t.metres for t in trades))
