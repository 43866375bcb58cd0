"""The rivals' sums of move deltas agree with the product's objective."""

import numpy as np
import pytest
from stand_ins import needs_compiler

import rmfs_gpu

pytest.importorskip("numba")


def lopsided_qap():
    flow, distance = np.random.default_rng(0).integers(20, size=(2, 9, 9))
    return rmfs_gpu.PodLocation(flow[0], flow, distance[0], distance + distance.T)


PROBLEMS = {
    "replenishment": lambda: rmfs_gpu.Replenishment.generate(skus=9, pods=8, empty_share=0.7),
    "grouping": lambda: rmfs_gpu.Grouping.generate(skus=20, group_size=4),
    "pod_location": lambda: rmfs_gpu.PodLocation.generate(pods=12),
    "tabu": lopsided_qap,
    "joint": lambda: rmfs_gpu.Joint.generate(
        skus=15, pods=10, slots_per_pod=3, orders=60, aisles=3
    ),
    "sequencing": lambda: rmfs_gpu.Sequencing.generate(orders=30, skus=30, pods=12, open_orders=3),
    "scheduling": lambda: rmfs_gpu.Scheduling.generate(group="ISG3"),
}


def started(script, module, kind):
    problem = PROBLEMS[module]()
    start = rmfs_gpu.solve(problem, iterations=0).solution
    return problem, getattr(script(f"annealers.{module}"), kind)(problem, start).seed(1)


def objective(problem, chain):
    return problem.objective(chain.solution(chain.kept()))


@pytest.mark.parametrize(
    ("module", "kind"),
    [
        ("replenishment", "Swaps"),
        ("replenishment", "TabledSwaps"),
        ("grouping", "Swaps"),
        ("pod_location", "Swaps"),
        ("pod_location", "NearSwaps"),
    ],
)
def test_deltas_add_up_to_the_change_in_the_objective(script, module, kind):
    problem, chain = started(script, module, kind)
    first = objective(problem, chain)
    seen = set()
    for temperature in 1e9, 10.0, 1.0, 0.1, 0.0:
        chain.run(temperature, 500)
        seen.add(now := objective(problem, chain))
        assert first + (-1 if problem.maximise else 1) * chain.change == pytest.approx(now, 1e-5)
    assert len(seen) > 1


def test_the_tabu_search_knows_its_best_cost_with_asymmetric_flows(script):
    problem = lopsided_qap()
    chain = script("annealers.tabu").Tabu(problem, np.arange(9)).seed(1)
    chain.run(0.0, 1000)
    assert chain.change < 0
    assert problem.objective(np.arange(9)) + chain.change == pytest.approx(
        objective(problem, chain)
    )


def test_window_deltas_add_up_to_the_visits_of_a_feasible_sequence(script):
    problem, chain = started(script, "sequencing", "Windows")
    first = objective(problem, chain)
    for temperature in 1e9, 1.0, 0.3, 0.0:
        chain.run(temperature, 5000)
        # The cost may charge for bringing back the pod of a visit that is not made.
        assert objective(problem, chain) <= first + chain.change
    assert objective(problem, chain) < first / 2


@needs_compiler
@pytest.mark.parametrize(("module", "kind"), [("joint", "Moves"), ("scheduling", "Trades")])
def test_the_best_cost_of_an_annealer_in_cpp_is_that_of_a_feasible_solution(script, module, kind):
    problem, chain = started(script, module, kind)
    first = objective(problem, chain)
    for temperature in 30.0, 1.0, 0.3, 0.0:
        chain.run(temperature, 50_000)
        assert chain.score() == pytest.approx(objective(problem, chain))
    assert chain.score() < first
