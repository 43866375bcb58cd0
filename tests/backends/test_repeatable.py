"""A GPU applies a scatter's updates in any order, so no result may depend on that order."""

import inspect
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cases import slow_if, tiny_variant
from hypothesis import given
from hypothesis import strategies as st
from jax.interpreters.mlir import ir

import rmfs_gpu
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.api.self_check import small_cases
from rmfs_gpu.problems.common.pair_tables import HashTable
from rmfs_gpu.problems.solvers import solvers_for
from rmfs_gpu.search.cooling import Phase
from rmfs_gpu.search.population import PopulationSolver
from rmfs_gpu.search.runtime import islands
from rmfs_gpu.search.runtime.control import first_state
from rmfs_gpu.search.runtime.monitor import Budget
from rmfs_gpu.search.sums import sum_by_index, sum_in_fixed_point

CASES = small_cases() | {
    "grouping (large groups)": rmfs_gpu.Grouping.generate(skus=30, group_size=10),
    "replenishment (variants)": tiny_variant(0),
}


def steps():
    """The memetic algorithm uses all operators but those of ALNS, so the rest are `slow`."""
    for case, problem in CASES.items():
        for name, solver in solvers_for(type(problem)).items():
            only_anneals = case.startswith("polish")
            batched = issubclass(solver, PopulationSolver)
            if not batched or (only_anneals and name != "annealing"):
                continue
            is_fallback = problem.name in ("grouping", "joint", "scheduling")
            is_covered = name not in ("memetic", "relaxation") and not only_anneals
            yield slow_if(is_fallback or is_covered, case, name)


def order_dependent_scatters(function, *arguments):
    """The lines where `function`, lowered for CUDA, combines floats at indices that may repeat."""
    flat, tree = jax.tree.flatten(arguments)
    on_leaves = jax.jit(lambda *leaves: jax.tree.leaves(function(*tree.unflatten(leaves))))
    found = set()

    def visit(operation):
        if operation.name == "stablehlo.scatter":
            body = {inner.name for inner in operation.regions[0].blocks[0].operations}
            rounds = body & {"stablehlo.add", "stablehlo.subtract", "stablehlo.multiply"}
            of_floats = isinstance(operation.results[0].type.element_type, ir.FloatType)
            if rounds and of_floats and str(operation.attributes["unique_indices"]) != "true":
                file, line = re.search(r'"([^"]+\.py)":(\d+)', str(operation.location)).groups()
                found.add((file, int(line)))
        return ir.WalkResult.ADVANCE

    on_leaves.trace(*flat).lower(lowering_platforms=("cuda",)).compiler_ir().operation.walk(visit)
    return found


def lines_of(function):
    lines, first = inspect.getsourcelines(function)
    return {(inspect.getfile(function), first + number) for number in range(len(lines))}


def step_of(case, solver):
    """A function that scores a population and advances it once, and that function's arguments."""
    rng = np.random.default_rng(0)
    # ALNS's local search is the memetic algorithm's.
    settings = rmfs_gpu.solver_settings(solver, **{"local_search": 0} if solver == "alns" else {})
    space = settings.search_space(CASES[case].on(choose_backend("jax", "cpu")))
    settings = settings.fitted(space, Budget(iterations=9))

    def step(operators, state):
        engine = islands.TracedEngine(operators)
        phase = Phase(jnp.float32(0.5), jnp.bool(True))
        return islands._new_run(settings, engine, settings.init(engine, state), phase)

    state = first_state(rng, space, space.starts(rng, 4), settings.array_settings(4))
    return step, space.operators, state


@pytest.mark.parametrize(("case", "solver"), list(steps()))
def test_no_step_adds_floats_in_the_order_of_a_scatter(case, solver):
    found = order_dependent_scatters(*step_of(case, solver))
    # Its updates are all the same factor, so they have no order.
    assert found - lines_of(HashTable.scaled) == set()


def test_a_sum_of_floats_would_be_found_and_so_would_a_gradients():
    values, index = np.ones(4, np.float32), np.zeros(4, np.int32)
    assert order_dependent_scatters(lambda x, at: x.at[at].add(x), values, index)
    assert order_dependent_scatters(jax.grad(lambda x, at: x[at].sum()), values, index)
    assert not order_dependent_scatters(lambda x, at: sum_by_index(x, at, 2), values, index)


@given(st.integers(0, 2**31), st.sampled_from([1e-20, 1, 1e20]), st.sampled_from([1, 5, 40]))
def test_fixed_point_sums_have_no_order_and_the_precision_of_floats(seed, scale, groups):
    rng = np.random.default_rng(seed)
    values = (rng.normal(0.5, 1, (100, 3)) * scale).astype(np.float32)
    values[0, 0] *= 1e9  # which must not coarsen the other sums
    values[:, 2] = values[1, 2]  # the nearest that a sum comes to its bound
    index = rng.integers(groups + 1, size=100).astype(np.int32)  # with `groups`, a row is left out
    add = jax.jit(sum_in_fixed_point, static_argnums=2)
    sums = np.asarray(add(values, index, groups))
    order = rng.permutation(100)
    assert (sums == add(values[order], index[order], groups)).all()
    members = (index == np.arange(groups)[:, None]).astype(float)
    rounding = members.sum(1, keepdims=True) * 2.0**-23 * (members @ np.abs(values))
    assert (np.abs(sums - members @ values) <= rounding).all()


def test_fixed_point_sums_of_whole_numbers_are_exact():
    values = np.array([3, 4, -7, 0, 11, 999_999], np.float32)
    sums = sum_in_fixed_point(values, np.array([0, 0, 0, 1, 3, 3], np.int32), 4)
    assert sums.tolist() == [0, 0, 0, 1_000_010]


@pytest.fixture
def as_on_a_gpu(monkeypatch):
    """The CPU runs a GPU's branches. Returns a function that reverses each scatter's updates."""
    monkeypatch.setattr(jax.lax, "platform_dependent", lambda *given, cpu, default: default(*given))
    internals = pytest.importorskip("jax._src.ops.scatter")
    update = internals._scatter_update
    reversed_scatters = []

    def update_backwards(array, index, values, scatter, *others, **named):
        def backwards(operand, indices, updates, axes, **options):
            reversed_scatters.append(scatter)
            rows = [axis for axis in range(updates.ndim) if axis not in axes.update_window_dims]
            indices = jnp.flip(indices, tuple(range(indices.ndim - 1)))
            options["indices_are_sorted"] = False
            return scatter(operand, indices, jnp.flip(updates, rows), axes, **options)

        return update(array, index, values, backwards, *others, **named)

    def reverse():
        jax.clear_caches()
        monkeypatch.setattr(internals, "_scatter_update", update_backwards)
        return reversed_scatters

    jax.clear_caches()
    yield reverse
    jax.clear_caches()


@pytest.mark.slow
@pytest.mark.parametrize(("case", "solver"), [step.values for step in steps() if not step.marks])
def test_a_search_is_the_same_with_every_scatter_reversed(as_on_a_gpu, case, solver):
    """This also covers scatters that set, where of two values for one place either may stay."""

    def search():
        step, operators, state = step_of(case, solver)
        advance = jax.jit(step)
        for _ in range(12):
            state = advance(operators, state._replace(solver_state=None))
        return jax.device_get(jax.tree.leaves(state))

    forwards = search()
    reversed_scatters = as_on_a_gpu()
    np.testing.assert_equal(search(), forwards)
    assert reversed_scatters
