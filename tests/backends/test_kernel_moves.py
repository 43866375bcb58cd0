"""The moves that the kernels make, against enumeration and against state counted afresh."""

import dataclasses
import functools
import itertools

import jax
import numpy as np
import pytest
from cases import TINY, symmetric
from kernel_cases import (
    CASES,
    individuals_of,
    population_of,
    ragged,
    rugged,
    score,
    wide,
    with_rounds,
)
from scipy.optimize import linear_sum_assignment
from stand_ins import EagerEmulator, backend_on, needs_compiler

import rmfs_gpu
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.problems.common.auction import settle_cycles
from rmfs_gpu.problems.common.swap_kernels import swap_arguments
from rmfs_gpu.problems.joint.selection import select_pods
from rmfs_gpu.problems.pod_location import tabu
from rmfs_gpu.problems.pod_location.kernels import tabu_search
from rmfs_gpu.problems.replenishment import kernels as pair_kernels

pytestmark = needs_compiler
EMULATED = backend_on(EagerEmulator(1))
KEY = np.uint32(7)


def improved(backend, operators, population, temperature, turn=0):
    size = len(jax.tree.leaves(population)[0])
    keys = np.arange(size, dtype=np.uint32) + np.uint32(size * turn)
    return backend.engine(operators).improve(keys, population, np.full(size, temperature, "f"))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "build",
    [
        lambda seed: ragged(2, seed=seed),
        lambda seed: ragged(2, sparse=True, seed=seed),
    ],
    ids=["dense", "sparse"],
)
def test_a_frozen_round_makes_the_best_swap_of_two_pods(build, seed):
    problem = build(seed)
    space, sign = problem.search_space(), 1 if problem.maximise else -1
    population = population_of(space, 1)
    start = space.decode(individuals_of(population)[0])
    free = getattr(problem, "stock", np.full_like(start, -1)) < 0
    best = sign * score(problem, start)
    for mine, theirs in itertools.product(*map(np.flatnonzero, free)):
        swapped = start.copy()
        swapped[[0, 1], [mine, theirs]] = start[[1, 0], [theirs, mine]]
        best = max(best, sign * score(problem, swapped))
    (after,) = individuals_of(improved(EMULATED, with_rounds(space.operators, 1), population, 0))
    assert sign * score(problem, space.decode(after)) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(
    "case",
    [
        "dense",
        "sparse",
        "polish",
        "concave polish",
        "weighted polish",
        "asymmetric",
        "rectilinear",
        "table",
        "table, one slot a SKU",
        "tabu",
        "tabu, symmetric",
    ],
)
def test_a_frozen_search_never_loses_however_long_its_state_has_been_kept(case):
    space = CASES[case]().search_space()
    population, engine = population_of(space, 4), EMULATED.engine(space.operators)
    costs = [engine.evaluate(population)]
    for rounds in 1, 2, 3, 10, 11, 60:  # the same keys, so each run carries on the one before
        after = improved(EMULATED, with_rounds(space.operators, rounds), population, 0)
        costs.append(engine.evaluate(after))
    assert (np.diff(costs, axis=0) <= 1e-5 * np.abs(costs[0])).all()
    assert (costs[-1] < costs[0]).all()


BOTH_FORMS = pytest.mark.parametrize("kernel", [True, False], ids=["kernel", "array code"])


@BOTH_FORMS
@pytest.mark.parametrize("stored", [True, False])
def test_a_frozen_tournament_ends_where_no_swap_gains(kernel, stored):
    problem = wide(stored=stored)
    space = problem.search_space()
    assert space.operators.gain_table
    backend = EMULATED if kernel else choose_backend("jax", "cpu")
    operators = dataclasses.replace(space.operators, kernel_rounds=400, swap_steps=400)
    (after,) = individuals_of(improved(backend, operators, population_of(space, 1), 0))
    slots = space.decode(after)
    reached = problem.objective(slots)
    for one, other in itertools.combinations(np.flatnonzero(problem.stock < 0)[::2], 2):
        swapped = slots.copy()
        swapped.flat[[one, other]] = slots.flat[[other, one]]
        assert problem.objective(swapped) <= reached + 1e-4


@BOTH_FORMS
@pytest.mark.parametrize("asymmetric", [True, False])
def test_tabu_search_first_descends_by_the_best_swaps_and_then_gets_further(kernel, asymmetric):
    problem = rugged(17, 18, asymmetric=asymmetric)
    travel = problem.search_space().travel
    search = functools.partial(tabu_search, EMULATED.launch) if kernel else tabu.search

    def searched(steps):
        found = jax.jit(search, static_argnums=4)(travel, KEY, start, np.int32(8), steps)
        return score(problem, np.asarray(found))

    def neighbours(at):
        for one, other in itertools.combinations(range(18), 2):
            yield np.where(at == one, other, np.where(at == other, one, at))

    start = np.arange(17, dtype=np.int32)
    path = [start]
    while True:
        best = min(neighbours(path[-1]), key=problem.objective)
        if problem.objective(best) >= problem.objective(path[-1]):
            break
        path.append(best)
    assert searched(4) == pytest.approx(score(problem, path[4]))
    assert searched(500) < score(problem, path[-1]) - 1e-3


def test_the_pods_that_share_each_pair_stay_counted_through_many_swaps():
    space = CASES["discounted"]().search_space()
    tables, start = space.operators.tables, population_of(space, 1)[0]

    def sharers(slots, rounds):
        swaps = swap_arguments(tables, KEY, slots, np.float32(3), rounds)
        written = pair_kernels.swap_slots(EMULATED.launch, tables, swaps)
        return np.asarray(written["swaps.slots"]), np.asarray(written["affinity.sharers"])

    slots, kept = sharers(start, 200)
    assert (slots != start).mean() > 0.5
    np.testing.assert_array_equal(kept, sharers(slots, 0)[1])


@pytest.mark.parametrize("case", ["capped pairs", "capped polish", "uneven polish"])
def test_hot_swaps_keep_the_rules_and_count_their_moves(case):
    problem = CASES[case]()
    space, scope, used = problem.search_space(), problem.scope, set()
    population, operators = population_of(space, 8), with_rounds(space.operators, 3)
    for turn in range(60):
        population = improved(EMULATED, operators, population, 3, turn)
        for layout in individuals_of(population):
            moves = scope.rules.moves(problem.checked(space.decode(layout)))
            counted = scope.most_moves - layout.moves_left
            # The polish follows each load, so two copies that trade homes count as moved.
            assert moves <= counted <= scope.most_moves
            assert counted == moves or case == "capped polish"
            used.add(moves)
    assert max(used) == scope.most_moves
    assert len(used) > 1, "moves are undone as well as made"


def test_the_auctions_cycles_come_near_the_best_assignment():
    worth, own = np.random.default_rng(0).random((48, 48), np.float32), np.arange(48, dtype="i")
    choices = (own[:, None] + own) % 48
    settle = jax.jit(settle_cycles)
    won = np.asarray(settle(worth, choices, worth[own[:, None], choices], np.float32(0.03)))
    assert sorted(won) == own.tolist()
    best = worth[linear_sum_assignment(worth, maximize=True)].sum()
    assert worth[own, won].sum() == pytest.approx(best, rel=0.03)
    # With so small a step the auction is cut short, and no cycle that loses may be taken.
    worth = (worth / 1000 + np.linspace(0, 1, 48) + np.eye(48) / 100).astype(np.float32)
    assert (settle(worth, choices, worth[own[:, None], choices], np.float32(1e-6)) == own).all()


def test_the_kernels_cycles_reach_the_best_assignment_of_one_free_slot_a_pod():
    pairs = symmetric(np.random.default_rng(0), 80)
    stock = np.stack([np.arange(40, 80), np.full(40, -1)], axis=1)
    problem = rmfs_gpu.Replenishment(pairs, stock, np.repeat([1, 0], 40))
    space = problem.search_space()
    cycles = jax.jit(pair_kernels.cycles, static_argnums=(0, 5))
    slots, reached = population_of(space, 1)[0], []
    for temperature in np.float32([0.02, 0.005, 0]):
        slots = cycles(EMULATED.launch, space.operators.tables, KEY, slots, temperature, 3)
        reached.append(problem.objective(space.decode(np.asarray(slots))))
    worth = pairs[40:, :40]
    assert reached[-1] >= reached[-2]
    assert reached[-1] == pytest.approx(worth[linear_sum_assignment(worth, True)].sum(), rel=0.01)


@pytest.fixture
def as_on_a_gpu(monkeypatch):
    """Calls a function, compiled with the branches that every platform but the CPU gets."""

    def call(function, *arguments):
        with monkeypatch.context() as patch:
            patch.setattr(jax.lax, "platform_dependent", lambda *x, cpu, default: default(*x))
            return jax.jit(lambda *given: function(*given))(*arguments)

    return call


@pytest.mark.slow
@pytest.mark.xdist_group("scheduling")
def test_schedules_take_the_same_steps_by_either_form_of_array_code(as_on_a_gpu):
    space = TINY["scheduling"](1, station_ready=[30, 0]).search_space()
    operators, (plan,) = space.operators, individuals_of(population_of(space, 1))

    def steps(operators):
        stepped = operators.improve(KEY, plan, np.float32(space.hot))
        return stepped, operators.evaluate(stepped)

    expected = jax.tree.leaves(jax.jit(steps)(operators))
    found = jax.tree.leaves(as_on_a_gpu(steps, operators))
    for array, wanted in zip(found, expected, strict=True):
        np.testing.assert_allclose(array, wanted, rtol=1e-5, atol=1e-4)


def test_orders_select_the_same_slots_by_either_form_of_array_code(as_on_a_gpu):
    space = CASES["penalised"](slots_per_pod=5).search_space()
    lines, (ties,) = space.operators.lines, individuals_of(population_of(space, 1))
    slots = space.decode(ties).slots.astype(np.int32)
    expected = jax.jit(select_pods)(lines, slots)
    np.testing.assert_array_equal(as_on_a_gpu(select_pods, lines, slots), expected)
