import threading

import numpy as np
import pytest
from kernel_cases import free

from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.planning.affinity import ObjectiveSettings, affinity, drifts
from rmfs_gpu.planning.contents import Contents
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.objective_choice import choose_settings
from rmfs_gpu.planning.replay_score import ReplayScore
from rmfs_gpu.planning.simple_ways import simple_plans
from rmfs_gpu.problems.storage.filling import with_copies
from rmfs_gpu.search.runtime.stages import PlanBudget
from rmfs_gpu.warehouse.correlation import as_lines
from rmfs_gpu.warehouse.shelving import Shelving


def test_drift_is_found_only_where_demand_moves():
    rng = np.random.default_rng(0)
    moving = [rng.integers(0, 30, 4) + number // 20 for number in range(2000)]
    assert drifts(as_lines(moving, 130))
    assert not drifts(as_lines(list(rng.permutation(moving)), 130))


def test_a_huge_order_gives_a_bounded_number_of_pairs():
    lines = as_lines([range(10_000), [5, 6], [5, 6]], 10_000)
    pairs = affinity(lines, ObjectiveSettings(False, False), np.ones(10_000, int))
    assert pairs.nnz <= 2 * 26 * 10_000
    assert pairs[[5]].argmax() == 6


def test_new_slot_counts_move_only_what_they_must():
    slots = np.array([[0, 0, 1], [0, 2, -1]])
    changed = with_copies(slots, np.array([2, 1, 1, 2]))
    assert changed.tolist() == [[0, 0, 1], [3, 2, 3]]


def test_the_simple_ways_keep_copies_apart():
    plans = simple_plans(np.array([1, 9, 5, 3]), np.array([1, 2, 1, 1]), (3, 2), seed=0)
    assert plans["sku_code"].tolist() == [[0, 1], [2, 3], [1, -1]]
    assert plans["sales_rank"].tolist() == [[1, 2], [3, 0], [1, -1]]
    assert sorted(plans["random"].ravel()) == [-1, 0, 1, 1, 2, 3]


@pytest.mark.parametrize("shuffled", [False, True])
def test_codes_guide_skus_with_no_orders_only_where_codes_follow_families(shuffled):
    rng = np.random.default_rng(0)
    code = rng.permutation(128) if shuffled else np.arange(128)
    orders = [code[8 * family + rng.permutation(8)[:3]] for family in rng.integers(14, size=2000)]
    lines, shelving = as_lines(orders, 128), Shelving((16, 8), np.zeros(128, int))
    budget = PlanBudget(
        np.inf, 150, False, 0, choose_backend("jax", "cpu"), False, threading.Event()
    )
    settings = choose_settings(lines, shelving, budget)
    assert settings.code_families != shuffled
    if settings.code_families:
        scope = free(rng.permutation(128).reshape(16, 8), 128)
        slots = Contents(lines, settings, scope, ReplayScore(Goal(), lines)).searched(budget)
        assert (np.ptp(slots, axis=1) == 7).all()
