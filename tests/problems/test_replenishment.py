import jax
import numpy as np
import pytest
import scipy.sparse
import truth
from cases import symmetric
from hypothesis import given
from hypothesis import strategies as st
from kernel_cases import free

from rmfs_gpu import Replenishment, solve
from rmfs_gpu.problems.common.pair_tables import as_table
from rmfs_gpu.problems.replenishment.objective import Tables
from rmfs_gpu.problems.storage.model import Storage
from rmfs_gpu.problems.storage.reference import Pairs

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def random_case(rng, sparse=False):
    """A problem of up to six empty slots, and a solution to it."""
    full = rng.integers(-1, 5, (3, 3))
    stock = np.where((rng.permutation(9).reshape(3, 3) < 6), -1, np.maximum(full, 0))
    solution = np.where(stock < 0, full, stock)
    correlation = symmetric(rng, 5, -0.5) * (symmetric(rng, 5) > 0.3) + np.diag(rng.random(5))
    demand = np.bincount(full[(stock < 0) & (full >= 0)], minlength=5)
    matrix = scipy.sparse.coo_matrix(correlation) if sparse else correlation
    return Replenishment(matrix, stock, demand), solution


def test_presence_counts_and_a_stored_copy_counts_again():
    problem = Replenishment([[0, 2, 5], [2, 0, 7], [5, 7, 0]], [[0, -1, -1, -1]], [1, 2, 0])
    assert problem.objective([[0, 0, 1, 1]]) == 2 + 2


@given(generators, st.booleans())
def test_the_reference_and_the_bound_agree_with_enumeration(rng, sparse):
    problem, solution = random_case(rng, sparse)
    assert problem.objective(solution) == pytest.approx(truth.score(problem, solution))
    assert problem.bound() >= truth.optimum(problem) - 1e-9


@given(generators)
def test_the_presence_matrix_converts_both_ways(rng):
    problem, solution = random_case(rng)
    matrix = problem.to_matrix(solution)
    for pod, (old, new) in enumerate(zip(problem.stock, solution, strict=True)):
        assert set(np.flatnonzero(matrix.toarray()[:, pod])) == set(new[old < 0]) - {-1}
    again = problem.from_matrix(matrix.toarray())
    assert truth.score(problem, again) == pytest.approx(truth.score(problem, solution))


@pytest.mark.parametrize("sparse", [False, True])
def test_each_swap_gains_what_rescoring_finds(sparse):
    rng = np.random.default_rng(1)
    correlation = symmetric(rng, 5, -0.5) + np.diag(rng.random(5))
    matrix = scipy.sparse.csr_array(correlation) if sparse else correlation
    problem = Replenishment(matrix, [[0, -1, -1, -1, -1], [-1] * 5], [2, 3, 1, 1, 1])
    space = problem.search_space()
    gains = jax.jit(Tables.swap_gains)
    for start in space.starts(rng, 12):
        slots, before = start.individual, truth.score(problem, space.decode(start.individual))
        gain = gains(space.operators.tables, np.array([[0], [1]]), slots[:, :, None])
        for mine, theirs in np.ndindex(4, 5):
            swapped = slots.copy()
            swapped[0, mine], swapped[1, theirs] = slots[1, theirs], slots[0, mine]
            if slots[0, mine] != slots[1, theirs]:
                change = truth.score(problem, space.decode(swapped)) - before
                found = space.objective(-float(gain[mine, theirs, 0]))
                assert found == pytest.approx(change, abs=1e-4)


@pytest.mark.parametrize("density", [0, 0.02, 0.9])
def test_a_hash_table_returns_every_entry(density):
    matrix = scipy.sparse.random_array((300, 200), density=density, rng=0, format="csr")
    table = jax.device_put(as_table(matrix, (301, 201), scale=2))
    found = table.at(*np.indices((301, 201), np.int32))
    np.testing.assert_allclose(found, np.pad(matrix.toarray(), (0, 1)) / 2, rtol=1e-6)


def test_sparse_families_are_recovered():
    family = np.random.default_rng(0).permutation(240) // 6
    correlation = scipy.sparse.csr_array((family[:, None] == family) - np.eye(240))
    problem = Replenishment(correlation, np.full((40, 6), -1), np.ones(240, int))
    start = np.arange(240).reshape(40, 6)
    result = solve(problem, "annealing", iterations=100, initial=start)
    assert (np.ptp(family[result.solution], axis=1) == 0).all()
    assert (result.objective, result.stop_reason) == (40 * 15, "optimal")


@pytest.mark.parametrize("solver", ["annealing", "alns"])
def test_discounting_repeats_spreads_the_copies(solver):
    affinity = scipy.sparse.csr_array([[0, 3, 2, 0], [3, 0, 0, 2], [2, 0, 0, 3], [0, 2, 3, 0.0]])
    problem = Storage(Pairs(affinity, repeat=0.3), free(np.arange(8).reshape(4, 2) % 4, 4))
    assert problem.objective([[0, 1], [0, 1], [2, 3], [2, 3]]) == pytest.approx(2 * 3 * 1.3)
    estimates = []
    result = solve(problem, solver, iterations=60, callback=lambda p: estimates.append(p.objective))
    assert sorted(map(sorted, result.solution.tolist())) == [[0, 1], [0, 2], [1, 3], [2, 3]]
    assert estimates[-1] == pytest.approx(10, rel=1e-5)


@pytest.mark.parametrize(
    ("stock", "demand", "best"),
    [([[0, 1]], [0, 0], 0), ([[-1, -1, -1]], [1, 1], 4), ([[-1], [-1]], [1, 1], 0)],
)
def test_instances_with_nothing_to_choose(stock, demand, best):
    problem = Replenishment([[0, 4], [4, 0]], stock, demand)
    assert truth.score(problem, solve(problem, iterations=2).solution) == best


def test_the_generator_follows_the_paper():
    problem = Replenishment.generate(skus=300, pods=900, slots_per_pod=5, seed=3)
    assert (problem.stock < 0).sum() == problem.demand.sum() == 1000
    assert set(problem.stock.ravel()) | set(np.flatnonzero(problem.demand)) == set(range(-1, 300))
    assert problem.correlation.mean() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"correlation": [[0, np.nan], [1, 0]]}, r"correlation\[0, 1\] is NaN"),
        ({"correlation": scipy.sparse.csr_array([[0, 1], [np.inf, 0]])}, r"\[1, 0\] is inf"),
        ({"correlation": [[0, 1], [2, 0]]}, "must be symmetric"),
        ({"correlation": [[0, 1]]}, "must be square"),
        ({"stock": [-1, -1]}, r"stock must have shape \[pods, slots\]"),
        ({"stock": [[2, -1, -1]]}, "stock holds SKU 2"),
        ({"demand": [1]}, "demand has length 1"),
        ({"demand": [0.5, 1]}, "whole number"),
        ({"demand": [2, 1]}, "too few slots: demand needs 3, but only 2 are empty"),
    ],
)
def test_bad_input_is_named(change, message):
    good = {"correlation": [[0, 1], [1, 0]], "stock": [[-1, -1]], "demand": [1, 1]}
    with pytest.raises(ValueError, match=message):
        Replenishment(**good | change)


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ([[1, 0]], "must keep its stored SKU 0"),
        ([[0, -1]], "SKU 1 fills 0 slots"),
        ([[0]], "shape"),
    ],
)
def test_an_infeasible_solution_is_named(solution, message):
    with pytest.raises(ValueError, match=message):
        Replenishment(np.zeros((2, 2)), [[0, -1]], [0, 1]).objective(solution)
