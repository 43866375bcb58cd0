import math

import numpy as np
import pytest
import truth
from cases import symmetric, tiny_grouping
from hypothesis import given
from hypothesis import strategies as st

from rmfs_gpu import Grouping, solve, solve_many, solver_settings
from rmfs_gpu.problems.grouping.published import kim

pytestmark = pytest.mark.xdist_group("grouping")
FIRST = np.array([[0, 10, 20, 5], [10, 0, 10, 5], [20, 10, 0, 5], [5, 5, 5, 0]])
ALTERED = np.array([[0, 10, 20, 5], [10, 0, 25, 5], [20, 25, 0, 5], [5, 5, 5, 0]])
SECOND = np.array([[0, 60, 20, 50], [60, 0, 65, 40], [20, 65, 0, 30], [50, 40, 30, 0]])


@pytest.mark.parametrize("solver", ["kim", "exact", "annealing"])
@pytest.mark.parametrize(("similarity", "best"), [(FIRST, 25), (ALTERED, 30), (SECOND, 115)])
def test_the_papers_worked_examples(similarity, best, solver):
    assert solve(Grouping(similarity, 2), solver, iterations=20).objective == best


def test_the_construction_of_example_2_takes_the_sku_that_ranks_the_centroid_first():
    assert kim.construct(SECOND * 1.0, np.arange(4), np.array([2, 2])).tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("solver", ["exact", "annealing"])
def test_groups_of_two_are_a_maximum_weight_matching(solver):
    similarity = symmetric(np.random.default_rng(0), 13)
    best = [0.0]
    for subset in range(1, 2**13):  # the best matching within each subset
        low, *others = (k for k in range(13) if subset >> k & 1)
        rest = subset ^ 1 << low
        best.append(max([best[rest], *(best[rest ^ 1 << k] + similarity[low, k] for k in others)]))
    assert solve(Grouping(similarity, 2), solver, iterations=100).objective == pytest.approx(
        best[-1]
    )


def ranked_partners(similarity):
    """[skus, skus - 1] each one's similarities to the others, ascending."""
    skus = len(similarity)
    return np.sort(similarity[~np.eye(skus, dtype=bool)].reshape(skus, -1), axis=1)


@given(st.integers(0, 2**32 - 1), st.integers(2, 7), st.integers(2, 4))
def test_the_appendix_bounds_hold_in_their_corrected_form(seed, skus, size):
    problem = Grouping.generate(skus=skus, group_size=size, seed=seed)
    optimum, found = truth.optimum(problem), solve(problem, "kim").objective
    worst_partners = np.sort(ranked_partners(problem.similarity)[:, 0])
    lower = worst_partners[: skus - math.ceil(skus / size)].sum()  # over the members
    assert lower <= found <= optimum <= problem.bound()


def test_lemma_2_as_printed_can_pass_the_optimum():
    star = np.zeros((4, 4))
    star[0, 1:] = star[1:, 0] = 1
    groups = size = 2
    printed = np.sort(ranked_partners(star)[:, :groups], axis=0)[::-1][: size - 1].sum()
    assert printed == 2 > truth.optimum(Grouping(star, size)) == 1


@pytest.mark.parametrize("solver", ["kim", "ga", "memetic", "alns"])
def test_unequal_room_is_respected(solver):
    problem = tiny_grouping(0, room=[1, 2, 3, 1, 1, 1, 1])
    result = solve(problem, solver, iterations=300)
    assert truth.score(problem, result.solution) == pytest.approx(result.objective)
    assert solver == "kim" or result.objective == pytest.approx(truth.optimum(problem))


@pytest.mark.slow
@pytest.mark.parametrize("room", [None, [10, 9, 7, 4]])
def test_large_groups_reach_the_optimum_that_highs_proves(room):
    problem = Grouping(symmetric(np.random.default_rng(1), 27, low=-0.2), 10, room)
    proven, seen = solve(problem, "exact", time_limit=120), []
    assert proven.stop_reason == "optimal"
    result = solve(
        problem, "annealing", iterations=400, callback=lambda p: seen.append(p.solution())
    )
    assert max(truth.score(problem, one) for one in seen[::20]) <= proven.objective + 1e-9
    assert result.objective == pytest.approx(proven.objective)
    if room is None:
        (padded,) = solve_many(problem, "annealing", iterations=400)
        assert truth.score(problem, padded.result.solution) == pytest.approx(proven.objective)


def test_the_three_orderings_start_from_different_centroids():
    similarity = np.array([[0, 1, 1, 1], [1, 0, 5, 5], [1, 5, 0, 0], [1, 5, 0, 0.0]])
    similarity[0, 2] = similarity[2, 0] = 5.5
    problem = Grouping(similarity, 4, demand=[1, 2, 3, 4])
    settings = (solver_settings("kim", ordering=o) for o in ("demand", "mean", "largest"))
    assert [solve(problem, kind, iterations=0).solution[0] for kind in settings] == [3, 1, 0]


def test_reoptimisation_recovers_most_of_a_fresh_solve():
    problem = Grouping.generate(skus=42, changed=True)
    old = solve(Grouping(problem.previous_similarity, 5), "kim").solution
    result = solve(problem, "kim_reoptimise", initial=old)
    assert truth.score(problem, result.solution) == result.objective > 1.1 * problem.objective(old)
    assert result.objective > 0.95 * solve(problem, "kim").objective
    with pytest.raises(ValueError, match="needs previous_similarity"):
        solve(Grouping(FIRST, 2), "kim_reoptimise")


def test_a_split_sku_shares_its_similarity_by_orders():
    split = Grouping(FIRST, 2, demand=[50, 40, 30, 20]).split({0: 10})
    assert split.demand.tolist() == [40, 40, 30, 20, 10]
    assert split.similarity[[0, 4]].tolist() == [[0, 8, 16, 4, 0], [0, 2, 4, 1, 0]]


@pytest.mark.parametrize(
    ("solution", "message"),
    [([1, 2, 2, 3], "SKU 1 is a centroid, but"), ([0, 0, 0, 3], "has 3 SKUs, and room for 2")],
)
def test_an_infeasible_solution_is_named(solution, message):
    with pytest.raises(ValueError, match=message):
        Grouping(FIRST, 2).objective(solution)


@pytest.mark.parametrize("seed", range(3))
def test_generated_counts_are_drawn_above_what_each_earlier_sku_forces(seed):
    rng = np.random.default_rng(seed)
    demand = -np.sort(-rng.integers(100, 300, 60, endpoint=True))
    counts = np.zeros((60, 60), int)
    for sku in range(59):
        forced = counts[:sku, sku, None] + counts[:sku, sku + 1 :] - demand[:sku, None]
        counts[sku, sku + 1 :] = rng.integers(forced.max(0, initial=0), demand[sku + 1 :] + 1)
    assert (Grouping.generate(skus=60, seed=seed).similarity == counts + counts.T).all()
