import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.stats import kstest

from rmfs_gpu.problems.common.auction import auction
from rmfs_gpu.problems.common.repairs import assign
from rmfs_gpu.problems.common.slot_crossover import inherit
from rmfs_gpu.search import prng
from rmfs_gpu.search.arrays import best_of, settle_claims

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
KEY = np.uint32(7)
compiled_inherit = jax.jit(inherit, static_argnums=4)


def test_noise_has_its_distributions():
    assert kstest(prng.uniform(KEY, (20_000,)), "uniform").pvalue > 0.01
    assert kstest(prng.gumbel(KEY, (20_000,)), "gumbel_r").pvalue > 0.01
    assert set(prng.below(KEY, 5, (200,)).tolist()) == set(range(5))


@given(generators)
def test_best_of_is_argmax(rng):
    score = rng.permutation(np.arange(-40, 37, dtype=np.float32)).reshape(7, 11)
    np.testing.assert_array_equal(best_of(score, 1)[1], score.argmax(1))


@given(generators)
def test_winning_claims_share_nothing(rng):
    wanted = np.stack([rng.integers(0, 9, 12), rng.integers(9, 18, 12)])
    won = np.asarray(settle_claims(KEY, wanted, 18))
    assert won.any()
    assert len(np.unique(wanted[:, won])) == 2 * won.sum()


def test_the_auction_comes_near_the_best_assignment():
    worth = np.random.default_rng(0).random((48, 48), np.float32)
    choices = np.tile(np.arange(48, dtype=np.int32), (48, 1))
    won, cycle = map(np.asarray, jax.jit(auction)(choices, worth, 0.03))
    assert sorted(won) == list(range(48))
    assert (cycle[won] == cycle).all()
    best = worth[linear_sum_assignment(worth, maximize=True)].sum()
    assert worth[range(48), won].sum() == pytest.approx(best, rel=0.03)


def test_regret_avoids_the_trap_that_greedy_falls_into():
    worth, removed = np.array([[9, 8, 0], [7, 1, 0], [0, 0, 0]], np.float32), np.arange(3) < 2
    assert assign(worth, removed, False).tolist() == [0, 1, 2]
    assert assign(worth, removed, True).tolist() == [1, 0, 2]


@given(generators)
def test_a_child_has_the_fathers_slots_and_the_right_copies(rng):
    mother = rng.integers(0, 9, (6, 4), dtype=np.int32)
    father, taken = rng.permutation(mother.ravel()).reshape(6, 4), rng.random((6, 4)) < 0.4
    child = np.asarray(compiled_inherit(KEY, mother, father, taken, 9))
    assert sorted(child.ravel()) == sorted(mother.ravel())
    assert (child == father)[taken | (mother == father)].all()


def test_a_high_power_of_one_compiled_draw_is_finite():
    key = np.uint32(7)
    power = jax.jit(lambda key: 10 * prng.uniform(key) ** 8)(key)
    np.testing.assert_allclose(power, 10 * float(prng.uniform(key)) ** 8, rtol=1e-5)
