"""What every batched solver promises on every problem."""

import jax
import numpy as np
import pytest
import truth
from cases import TINY, slow_if
from stand_ins import needs_compiler

import rmfs_gpu
from rmfs_gpu.problems.catalogue import PROBLEMS
from rmfs_gpu.problems.solvers import solvers_for

BATCHED = ("ga", "memetic", "alns", "annealing", "relaxation")
# Array code compiles slowly, so only these of its cases are not marked slow.
QUICK = {
    "replenishment": ("annealing",),
    "pod_location": ("memetic", "annealing", "relaxation"),
    "grouping": ("annealing",),
    "sequencing": ("annealing",),
}
pytestmark = pytest.mark.parametrize(
    ("problem", "solver"),
    [
        slow_if(
            solver not in QUICK.get(problem, ()),
            problem,
            solver,
            marks=[pytest.mark.xdist_group(problem)],
        )
        for problem in TINY
        for solver in BATCHED
        if solver in solvers_for(PROBLEMS[problem])
    ]
    + [
        pytest.param(
            problem, f"{solver} emulated", marks=[pytest.mark.xdist_group(problem), needs_compiler]
        )
        for problem in TINY
        for solver in ("memetic", "annealing", "ga", "alns")
        if solver in ("memetic", "annealing") or problem in ("grouping", "joint", "scheduling")
    ],
)


def run(instance, solver, **options):
    solver, _, device = solver.partition(" ")
    where = {"device": device} if device else {"backend": "jax"}
    longer = 400 if instance.name == "scheduling" and not device else 100
    usual = {"iterations": longer if solver == "alns" else 40, **where}
    return rmfs_gpu.solve(instance, solver, **usual | options)


def arrays(solution):
    return jax.tree.leaves(vars(solution) if hasattr(solution, "__dict__") else solution)


@pytest.mark.parametrize("seed", range(3))
def test_reaches_the_enumerated_optimum(problem, solver, seed):
    instance = TINY[problem](seed)
    result, optimum = run(instance, solver, seed=seed), truth.optimum(instance)
    assert result.objective == pytest.approx(truth.score(instance, result.solution), rel=1e-12)
    assert result.objective == pytest.approx(optimum, rel=0.1 if solver == "relaxation" else 1e-6)
    assert (result.bound - optimum) * (1 if instance.maximise else -1) >= -1e-9


def test_every_solution_on_the_way_is_feasible_and_estimated_truly(problem, solver):
    instance, seen = TINY[problem](3), []
    run(
        instance, solver, iterations=25, callback=lambda p: seen.append((p.objective, p.solution()))
    )
    assert seen
    for estimate, solution in seen:
        assert truth.score(instance, solution) == pytest.approx(estimate, rel=1e-4)


def test_the_same_seed_gives_the_same_solution(problem, solver):
    first, second = (run(TINY[problem](4), solver, iterations=12, seed=5) for _ in range(2))
    np.testing.assert_equal(arrays(first.solution), arrays(second.solution))
    assert [point[1] for point in first.history] == [point[1] for point in second.history]


@pytest.mark.parametrize("iterations", [0, 1])
def test_is_never_worse_than_a_warm_start(problem, solver, iterations):
    instance = TINY[problem](5)
    good = rmfs_gpu.solve(instance, "annealing", iterations=40)
    result = run(instance, solver, iterations=iterations, initial=good.solution, seed=1)
    assert (result.objective - good.objective) * (1 if instance.maximise else -1) >= 0
    assert result.history[0].objective == pytest.approx(good.objective, rel=1e-5)


def test_units_do_not_change_the_quality(problem, solver):
    if problem in ("scheduling", "sequencing"):
        pytest.skip("its units are given: seconds, or visits")
    plain, scaled = (run(TINY[problem](6, scale), solver).objective for scale in (1, 1000))
    assert scaled == pytest.approx(1000 * plain, rel=1e-6)


def test_the_history_improves_and_ends_on_the_objective(problem, solver):
    instance = TINY[problem](7)
    result = run(instance, solver)
    seconds, objectives = np.transpose(result.history)
    assert (np.diff(seconds) >= 0).all()
    assert (np.diff(objectives) * (1 if instance.maximise else -1) > 0).all()
    assert objectives[-1] == result.objective


def test_another_seed_budget_or_start_compiles_nothing(problem, solver):
    instance, compiled = TINY[problem](8), []
    first = run(instance, solver, iterations=2)
    if solver.startswith(("memetic", "alns", "annealing")):  # a restart compiles when first needed
        device = solver.partition(" ")[2]
        patience = ((device and instance.kernel_space()) or instance.search_space()).patience
        run(instance, solver, iterations=patience + 2)

    def listen(event, *_, **__):
        compiled.extend([event] * event.endswith("backend_compile_duration"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        run(instance, solver, seed=9, initial=first.solution)
        run(instance, solver, iterations=None, time_limit=0.2)
        assert not compiled
        jax.jit(lambda x: x + 1)(0)
        assert compiled, "the listener must be able to hear a compilation"
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
