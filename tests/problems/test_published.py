"""The papers' own methods, and the variants of Li's section VI."""

import numpy as np
import pytest
import truth
from cases import TINY, slow_if, tiny_variant

from rmfs_gpu import Joint, PodLocation, Replenishment, Scheduling, solve, solver_settings
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.replenishment.published.filling import Filling

PUBLISHED = [
    (problem, kind.name)
    for problem in PROBLEMS
    for kind in PROBLEMS[problem].dedicated_solvers()
    if kind.name not in ("relaxation", "kim_reoptimise")
]
MIDDLING = {  # too large for a method's own start to be the best
    "replenishment": lambda: Replenishment.generate(skus=20, pods=9, empty_share=0.6),
    "pod_location": lambda: PodLocation.generate(pods=11),
    "scheduling": lambda: Scheduling.generate(group="ISG3"),
}
WARM_STARTED = ("li_alns", "vns", "vns_sa", "avns", "zhai_memetic", "ipga", "benders", "revolving")


@pytest.mark.parametrize(("problem", "solver"), PUBLISHED)
def test_a_method_is_feasible_repeatable_and_within_the_bound(problem, solver):
    instance, sign, seen = TINY[problem](1), 1 if TINY[problem](1).maximise else -1, []
    optimum = truth.optimum(instance)
    result = solve(instance, solver, iterations=30, callback=lambda p: seen.append(p.objective))
    assert result.objective == pytest.approx(truth.score(instance, result.solution))
    assert seen[-1] == pytest.approx(result.objective, rel=1e-5)
    assert sign * result.objective <= sign * optimum + 1e-9 <= sign * result.bound + 2e-9
    assert solve(instance, solver, iterations=30).objective == result.objective


@pytest.mark.parametrize(
    ("problem", "solver"),
    [slow_if("revolving" in p[1], *p) for p in PUBLISHED if p[1] in WARM_STARTED],
)
def test_an_improving_method_begins_from_a_warm_start(problem, solver):
    """`solve` falls back on `initial` in any case, so this looks at the method's own first step."""
    instance = MIDDLING[problem]()
    good = solve(instance, "annealing", iterations=60, backend="jax")

    def first_objective(**options):
        seen = []
        last = 4 if solver == "benders" else 0  # it reports its warm starts one by one
        solve(instance, solver, iterations=last, callback=seen.append, **options)
        return seen[-1].objective

    assert first_objective(initial=good.solution) == pytest.approx(good.objective, rel=1e-6)
    assert first_objective() != pytest.approx(good.objective, rel=1e-6)


def test_lis_methods_rank_as_in_the_paper():
    problem = Replenishment.generate(skus=60, pods=60)
    ranked = ["ds", "rnd", "gch", "vns", "li_alns"]
    found = [solve(problem, name, iterations=1500).objective for name in ranked]
    assert found == sorted(found)


def test_regret_repair_avoids_the_trap_that_max_correlation_falls_into():
    correlation = np.zeros((4, 4))
    correlation[2:, :2] = [[9, 8], [7, 1]]
    problem = Replenishment(correlation + correlation.T, [[0, -1], [1, -1]], [0, 0, 1, 1])
    filling, slots, cells = Filling(problem.reduced()), np.array([[0], [1]]), np.arange(2)
    assert filling.repaired(slots, cells, cells, by_regret=False).tolist() == [[0], [1]]
    assert filling.repaired(slots, cells, cells, by_regret=True).tolist() == [[1], [0]]


def test_class_based_storage_keeps_the_classes_apart():
    problem = Replenishment(np.zeros((3, 3)), [[0, 0, -1, -1], [1, 1, -1, -1]], [2, 0, 2])
    assert solve(problem, "cbs").solution.tolist() == [[0, 0, 0, 0], [1, 1, 2, 2]]


@pytest.mark.xdist_group("variant")
@pytest.mark.parametrize(("seed", "paired"), [(0, True), (1, False), (2, True)])
@pytest.mark.parametrize(
    "solver", ["memetic", *(slow_if(True, name) for name in ("ga", "alns", "li_alns"))]
)
def test_fits_and_the_paired_objective_reach_the_enumerated_optimum(solver, seed, paired):
    problem, seen = tiny_variant(seed, paired=paired), []
    iterations = 40 if solver == "memetic" else 300
    result = solve(
        problem, solver, iterations=iterations, callback=lambda p: seen.append(p.objective)
    )
    assert truth.score(problem, result.solution) == pytest.approx(truth.optimum(problem))
    assert seen[-1] == pytest.approx(result.objective, rel=1e-5)


def test_a_sku_that_fits_too_few_slots_is_named():
    with pytest.raises(ValueError, match="too few empty slots fit SKU 1"):
        Replenishment(np.zeros((2, 2)), [[-1, -1, -1]], [1, 2], fits=[[1, 1, 1], [1, 0, 0]])


@pytest.mark.parametrize("solver", ["zhai_memetic", "ipga"])
def test_zhais_searches_improve_on_their_warm_starts(solver):
    result = solve(PodLocation.generate(pods=30), solver, iterations=300)
    assert result.objective < result.history[0].objective


def test_benders_proves_an_optimum_only_while_no_variable_is_fixed():
    rng = np.random.default_rng(3)
    problem = PodLocation(rng.random(4), rng.random((4, 4)), rng.random(4), rng.random((4, 4)))
    optimum = truth.optimum(problem)
    proven = solve(problem, solver_settings("benders", fixings=0), iterations=100)
    assert (proven.stop_reason, proven.bound) == ("optimal", pytest.approx(optimum))
    fixed = solve(problem, solver_settings("benders", patience=1, fixed_share=0.3), iterations=100)
    assert fixed.stop_reason == "finished"
    assert fixed.bound < optimum


@pytest.mark.slow
def test_the_iga_places_pods_aisle_by_aisle_and_improves():
    problem = Joint.generate(skus=20, pods=6, slots_per_pod=4, orders=100, aisles=3, locations=12)
    result = solve(problem, "iga", iterations=30)
    assert np.bincount(problem.aisle[result.solution.location]).tolist() == [2, 2, 2]
    assert result.objective < result.history[0].objective


def test_an_unknown_setting_lists_the_known_ones():
    with pytest.raises(ValueError, match="unknown setting of kim 'order'; choose from ordering"):
        solver_settings("kim", order="mean")
