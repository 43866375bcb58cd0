import jax
import numpy as np
import pytest
import truth
from cases import tiny_joint
from hypothesis import given, settings
from hypothesis import strategies as st

from rmfs_gpu import Joint, JointSolution, solve
from rmfs_gpu.problems.joint import moves
from rmfs_gpu.problems.joint.selection import select_pods

pytestmark = pytest.mark.xdist_group("joint")
CROWDED = {
    "orders": [[0], [1], [2], [3]],
    "slots_per_sku": [1, 1, 1, 1],
    "slots_per_pod": 2,
    "station_distance": [1, 1, 9, 9],
    "aisle": [0, 0, 1, 1],
}


def picks_from(problem, slots):
    space = problem.search_space()
    cell = jax.jit(select_pods)(space.operators.lines, np.array(slots, np.int32))
    pods = np.split(
        np.asarray(cell) // problem.slots_per_pod, space.operators.lines.order_start[1:-1]
    )
    return [sorted(set(chosen.tolist())) for chosen in pods]


def test_the_penalty_is_the_published_one_and_sigma_0_switches_it_off():
    near = JointSolution(np.array([[0, 1], [2, 3]]), np.array([0, 1]), [[0], [0], [1], [1]])
    assert Joint(**CROWDED).objective(near) == 4 + 0.25 * 4
    assert Joint(**CROWDED, sigma=0).objective(near) == 4
    with pytest.raises(ValueError, match="hard aisle limit is not met: aisle 0 has 4 of 4"):
        Joint(**CROWDED, hard_limit=True).objective(near)


@pytest.mark.parametrize(("hard", "cost", "loads"), [(False, 5, [4, 0]), (True, 20, [2, 2])])
def test_a_result_reports_its_aisles(hard, cost, loads):
    result = solve(Joint(**CROWDED, hard_limit=hard), "annealing", iterations=20)
    assert (result.objective, result.details["aisle_loads"]) == (cost, loads)
    assert result.details["aisle_limit_holds"] is hard


def test_a_hard_limit_that_cannot_be_met_is_an_error():
    with pytest.raises(ValueError, match="cannot be met: sigma=1 needs visits in 4 aisles"):
        Joint(**CROWDED | {"aisle": [0, 1, 2, 3]}, sigma=1, hard_limit=True)
    lopsided = Joint(**CROWDED | {"orders": [[0], [0], [0], [0]]}, hard_limit=True)
    with pytest.raises(ValueError, match="hard aisle limit is not met"):
        solve(lopsided, "annealing", iterations=3)


@settings(max_examples=10)
@given(st.integers(0, 2**32 - 1))
def test_no_solution_beats_the_bound(seed):
    problem = tiny_joint(seed, sigma=0)
    assert 0 < problem.bound() <= truth.optimum(problem) + 1e-9


def test_selection_deletes_a_needless_pod_and_swaps_for_a_nearer_one():
    slots = [[0, 1, 2, 3], [0, 1, 4, 6], [2, 3, 5, 6], [4, 7, 8, 8], [5, 7, 8, 6]]
    problem = Joint([range(6), [7, 8, 4]], np.bincount(np.ravel(slots)), 4, range(5), [0] * 5)
    assert truth.greedy_pods(slots, range(6)) == [0, 1, 2]
    assert picks_from(problem, slots) == [[1, 2], [3]]
    slots = [[2, 8, 8], [5, 8, 8], [0, 1, 2], [0, 1, 3], [4, 2, 3]]
    problem = Joint([[0, 1, 2, 3]], np.bincount(np.ravel(slots)), 3, range(5), [0] * 5)
    assert truth.greedy_pods(slots, range(4)) == [2, 3]
    assert picks_from(problem, slots) == [[0, 3]]


def test_decentralised_placement_visits_the_aisles_in_turn():
    problem = Joint([[0]], [6], 1, [1, 2, 3, 4, 5, 6], [0, 0, 0, 1, 2, 1])
    assert problem.search_space().operators.aisles.in_turns.tolist() == [0, 3, 4, 1, 5, 2]


@pytest.mark.slow
def test_the_array_code_searches_few_crowded_pods_better_than_the_iga():
    problem = Joint.generate(skus=20, pods=6, slots_per_pod=4, orders=400, aisles=3, locations=12)
    assert problem.search_space().operators.reselect_above is not None
    result = solve(problem, iterations=100, backend="jax")
    assert result.objective == pytest.approx(truth.score(problem, result.solution))
    assert result.objective <= solve(problem, "iga", iterations=30).objective


def test_each_move_gains_what_rescoring_finds():
    problem = Joint.generate(skus=14, pods=8, slots_per_pod=4, orders=120, batch=3, sigma=0)
    space, rng = problem.search_space(), np.random.default_rng(0)
    lines, ties = jax.device_put(space.operators.lines), space.starts(rng, 1)[0].individual
    price = space.operators.aisles.near[ties.location]
    propose, apply, tried = jax.jit(moves.propose), jax.jit(moves.apply), set()
    for _ in range(400):
        line, pod, kind = (rng.integers(top, size=1) for top in (len(ties.cell), 8, 3))
        move, gain = propose(lines, np.uint32(1), ties.cell, price, line, pod, kind)
        if np.isfinite(gain[0]):
            moved = ties._replace(cell=np.asarray(apply(lines, ties.cell, move, np.array([True]))))
            before, after = (truth.score(problem, space.decode(t)) for t in (ties, moved))
            assert space.objective(float(gain[0])) == pytest.approx(before - after, abs=1e-3)
            ties = moved
            tried.add(kind[0])
    assert tried == {moves.LINE, moves.VISIT, moves.SLOT}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"orders": [[0], []]}, "order 1 is empty"),
        ({"orders": [[4]]}, "orders name SKU 4"),
        ({"slots_per_sku": [2, 1, 1, 0]}, "SKU 3 is ordered, but has no slot"),
        ({"slots_per_sku": [2, 1, 1, 1]}, "no multiple of 2"),
        ({"slots_per_sku": [4, 4, 1, 1]}, "too few locations: 5 pods"),
        ({"aisle": [0, 1]}, "aisle has length 2"),
        ({"sigma": 1.5}, "sigma must be between 0 and 1"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        Joint(**CROWDED | change)


def test_picks_that_miss_a_line_are_named():
    solution = JointSolution(np.array([[0, 1], [2, 3]]), np.array([0, 1]), [[0], [0], [0], [1]])
    with pytest.raises(ValueError, match="order 2 holds its SKU 2"):
        Joint(**CROWDED).objective(solution)
