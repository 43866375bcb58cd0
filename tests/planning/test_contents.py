import threading

import numpy as np
import pytest
import scipy.sparse
import truth

from rmfs_gpu import Annealing, solve
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.planning.affinity import ObjectiveSettings, affinity, drifts
from rmfs_gpu.planning.budget import PlanBudget
from rmfs_gpu.planning.contents import plan_contents, sparing_the_polish, with_copies
from rmfs_gpu.planning.objective_choice import choose_settings
from rmfs_gpu.planning.pod_visits.model import PodVisits, word_layout
from rmfs_gpu.planning.policies import simple_plans
from rmfs_gpu.planning.spare_copies import with_spares, without_few_spares
from rmfs_gpu.warehouse.correlation import as_lines
from rmfs_gpu.warehouse.shelving import Shelving


def family_orders(rng, count, families):
    return [
        rng.choice(families[rng.integers(len(families))], 3, replace=False) for _ in range(count)
    ]


@pytest.mark.parametrize("backend", ["jax", "auto"])
@pytest.mark.parametrize("copies", [1, 2])
def test_polishing_counts_visits_truly_and_lowers_them(copies, backend):
    rng = np.random.default_rng(0)
    orders = family_orders(rng, 300, np.arange(24).reshape(6, 4))
    start = rng.permutation(np.repeat(np.arange(24), copies)).reshape(-1, 4)
    partners = np.arange(24)[:, None] // 4 * 4 + np.arange(4)
    weight = np.linspace(0.5, 1.5, word_layout(700)[0])
    problem, seen = PodVisits(as_lines(orders, 24), weight, 700, start, partners), []
    result = solve(
        problem,
        "annealing",
        iterations=20,
        backend=backend,
        callback=lambda p: seen.append(p.objective),
    )
    visits = [len(truth.greedy_pods(result.solution.tolist(), order)) for order in orders]
    assert seen[-1] == pytest.approx(visits @ weight[problem.age], rel=1e-5)
    assert result.objective == pytest.approx(seen[-1], rel=1e-5)
    assert np.mean(visits) < 1.25 < 1.8 < seen[0] / 300


def test_a_few_spare_copies_leave_for_the_polish_and_return_where_they_earn_most():
    slots = np.append(np.arange(199), 0).reshape(100, 2)
    pairs = scipy.sparse.lil_array((199, 199))
    pairs[0, 198] = pairs[198, 0] = 5
    pairs[0, 7] = pairs[7, 0] = 1
    fewer = without_few_spares(slots, pairs.tocsr())
    assert (fewer[0].tolist(), fewer[-1].tolist()) == ([-1, 1], [198, 0])
    fewer[3, 0] = -1
    filled = with_spares(fewer, np.bincount(slots.ravel()), pairs.tocsr())
    assert (filled[0].tolist(), filled[3].tolist()) == ([6, 1], [0, 7])
    many = np.arange(200).reshape(100, 2) % 190
    assert (without_few_spares(many, pairs.tocsr()) == many).all()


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
        slots = plan_contents(lines, settings, shelving, Annealing(), budget, len(orders))
        assert (np.ptp(slots, axis=1) == 7).all()


@pytest.mark.parametrize(("orders", "kept"), [(70_000, True), (79_000, False), (90_000, True)])
def test_code_families_give_way_only_where_they_would_cost_the_polish(orders, kept):
    shelving = Shelving((1000, 8), np.zeros(8000, int))  # can be polished up to 80,000 orders
    settings = sparing_the_polish(
        ObjectiveSettings(False, False, code_families=True), shelving, orders
    )
    assert settings.code_families == kept
