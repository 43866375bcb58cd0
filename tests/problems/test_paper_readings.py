"""The closer readings of the papers: their generators' options, and their methods' rules."""

import itertools

import numpy as np
import pytest
import scipy.sparse
import truth

from rmfs_gpu import Joint, PodLocation, Replenishment, solve, solver_settings
from rmfs_gpu._utils.nested import flattened
from rmfs_gpu.cli.config import compose
from rmfs_gpu.problems.joint.published.two_stage_2 import balanced_places, relevant_contents
from rmfs_gpu.problems.joint.reference import Workload
from rmfs_gpu.problems.pod_location.published.benders import Benders
from rmfs_gpu.sweeps.folders import fingerprint
from rmfs_gpu.warehouse.picking import heat_and_relevance


@pytest.mark.parametrize(
    ("problem", "solver", "released"),
    [("replenishment", "gch", "cf1df0dd05"), ("pod_location", "benders", "6ef21fb411")],
)
def test_options_left_unset_keep_the_names_of_run_folders(problem, solver, released):
    options = flattened(compose("solve", {"problem": problem, "solver": solver}))
    settings = {key: value for key, value in options if key.startswith(("problem.", "solver."))}
    assert fingerprint(settings) == released


@pytest.mark.parametrize("named", [False, True])
def test_the_defaults_draw_the_released_instances(named):
    li = Replenishment.generate(skus=20, pods=9, **({"correlations": "uniform"} if named else {}))
    assert li.correlation.sum() == pytest.approx(200.93942)
    assert (li.stock[0].tolist(), li.demand @ np.arange(20)) == ([-1, 6, 15, 2, -1], 120)
    zhai = PodLocation.generate(pods=11, **({"probabilities": "certain"} if named else {}))
    assert zhai.heat.tolist() == [37, 73, 66, 44, 59, 80, 32, 23, 92, 63, 106]
    assert zhai.relevance.sum() == 1858


@pytest.mark.parametrize(("kind", "variance"), [("uniform", 1 / 12), ("mean_of_two", 1 / 24)])
def test_correlations_have_the_moments_of_their_kind(kind, variance):
    correlation = Replenishment.generate(skus=200, correlations=kind).correlation
    pairs = correlation[np.triu_indices(200, 1)]
    assert (pairs.mean(), pairs.var()) == pytest.approx((0.5, variance), rel=0.03)
    assert not correlation.diagonal().any()


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (Replenishment, {"correlations": "normal"}, "choose from uniform, mean_of_two"),
        (PodLocation, {"probabilities": "normal"}, "choose from certain, uniform"),
        (PodLocation, {"mean_heat": 0}, "mean_heat"),
        (PodLocation, {"pods": 1, "mean_relevance": 1}, "no generated order fetches two pods"),
    ],
)
def test_a_bad_generator_option_is_named(kind, options, message):
    with pytest.raises(ValueError, match=message):
        kind.generate(**options)


@pytest.mark.parametrize("seed", range(5))
def test_gch_gives_the_partners_pod_one_copy_and_other_pods_the_rest(seed):
    stock = [[1, -1, -1, -1], [2, -1, -1, -1], [2, -1, -1, -1]]
    problem = Replenishment([[0, 9, 1], [9, 0, 0], [1, 0, 0]], stock, [3, 0, 0])
    result = solve(problem, "gch", seed=seed)
    assert (result.solution == 0).sum(1).tolist() == [1, 1, 1]
    assert result.objective == 9 + 1 + 1


def test_gch_is_near_lis_table_6():
    problems = (Replenishment.generate(correlations="mean_of_two", seed=seed) for seed in range(3))
    found = [solve(problem, "gch").objective for problem in problems]
    assert np.mean(found) == pytest.approx(1229.7, rel=0.02)


def test_heat_and_relevance_are_expectations_over_the_orders_that_occur():
    visits = np.array([[1, 1, 0], [1, 1, 1], [0, 2, 1]])
    probability = np.array([0.5, 0.25, 0.9])
    expected = np.zeros((3, 3))
    for occurs in itertools.product([False, True], repeat=3):
        fetched = (visits[list(occurs)] > 0) * 1
        expected += np.where(occurs, probability, 1 - probability).prod() * fetched.T @ fetched
    heat, shared = heat_and_relevance(scipy.sparse.csr_array(visits), probability)
    relevance = shared.toarray()
    np.testing.assert_allclose(np.diag(heat) + relevance, expected)


def test_uniform_probabilities_halve_the_heat():
    certain, uncertain = (PodLocation.generate(probabilities=p) for p in ("certain", "uniform"))
    assert (uncertain.heat < certain.heat).all()
    assert uncertain.heat.sum() / certain.heat.sum() == pytest.approx(0.5, abs=0.03)


def test_heat_and_relevance_get_the_means_asked_for():
    problem = PodLocation.generate(pods=50, mean_heat=24.3, mean_relevance=1.2)
    assert problem.heat.mean() == pytest.approx(24.3)
    assert problem.relevance[np.triu_indices(50, 1)].mean() == pytest.approx(1.2)


def test_benders_fixes_a_pod_and_finds_the_best_placement_that_remains(monkeypatch):
    allowed = []
    fix = Benders._fix

    def watched(self, master, stands, pool):
        fix(self, master, stands, pool)
        allowed.append(master.upper[stands] > 0)

    monkeypatch.setattr(Benders, "_fix", watched)
    rng = np.random.default_rng(3)
    problem = PodLocation(rng.random(4), rng.random((4, 4)), rng.random(5), rng.random((5, 5)))
    result = solve(problem, solver_settings("benders", patience=1, fixings=2), iterations=200)
    assert [(one.sum(1) == 1).sum() for one in allowed] == [1, 2]
    placements = map(np.array, itertools.permutations(range(5), 4))
    remaining = [at for at in placements if allowed[-1][range(4), at].all()]
    assert result.objective == pytest.approx(min(truth.score(problem, at) for at in remaining))


@pytest.mark.parametrize("solver", ["iga", "two_stage", "two_stage_2"])
@pytest.mark.slow
def test_with_no_aisle_limit_no_placement_of_the_pods_is_shorter(solver):
    orders = [[0]] * 5 + [[1]] * 3 + [[2]] * 2 + [[3]]
    distance = np.array([7, 2, 1, 9, 3])
    problem = Joint(orders, [1, 1, 1, 1], 1, distance, [1, 0, 0, 1, 0], sigma=0)
    least = min(np.dot([5, 3, 2, 1], near) for near in itertools.permutations(distance, 4))
    assert solve(problem, solver, iterations=2).objective == least


def test_two_stage_2_puts_skus_that_are_ordered_together_in_one_pod():
    family = np.arange(6) % 2
    relevance = scipy.sparse.csr_array((family[:, None] == family) - np.eye(6))
    slots = relevant_contents(relevance, np.array([2, 1, 2, 1, 2, 1]), 3)
    assert sorted(np.sort(slots).tolist()) == [[0, 2, 4], [0, 2, 4], [1, 3, 5]]


def test_two_stage_2_leaves_the_nearest_aisle_when_it_is_full():
    fetched = scipy.sparse.csr_array(np.eye(3)[[0, 0, 0, 1, 1, 2]])
    workload = Workload(np.array([1.0, 2, 3, 4]), np.array([0, 0, 1, 1]), 0.7, 0.25, False)
    # Six visits in two aisles allow four in one.
    assert balanced_places(fetched, workload).tolist() == [0, 2, 1]
