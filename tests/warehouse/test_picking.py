import itertools

import jax
import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st

from rmfs_gpu import co_orders, jaccard
from rmfs_gpu.problems.common import order_sets
from rmfs_gpu.problems.common.copies import distinct
from rmfs_gpu.warehouse import correlation
from rmfs_gpu.warehouse import replay as replaying
from rmfs_gpu.warehouse.correlation import as_lines
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.picking import fewest_pods, heat_and_relevance
from rmfs_gpu.warehouse.slots import share_slots
from rmfs_gpu.warehouse.stock import Stock, serial_names

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
cover = jax.jit(order_sets.greedy_cover)


def baskets(rng, count, skus):
    return [rng.integers(0, skus, rng.integers(1, 9)).tolist() for _ in range(count)]


@given(generators)
def test_correlations_follow_their_definitions(rng):
    orders = baskets(rng, 12, 7)
    having = [{n for n, order in enumerate(orders) if sku in order} for sku in range(8)]
    both, either = jaccard(orders, skus=8).toarray(), co_orders(orders, skus=8).toarray()
    for i, j in itertools.permutations(range(8), 2):
        assert either[i, j] == len(having[i] & having[j])
        assert both[i, j] == pytest.approx(either[i, j] / (len(having[i] | having[j]) or 1))
    assert not both.diagonal().any()


def test_blocks_keep_each_skus_best_partners(monkeypatch):
    orders = baskets(np.random.default_rng(0), 300, 40)
    whole = jaccard(orders).toarray()
    monkeypatch.setattr(correlation, "_BLOCK_PRODUCTS", 100)
    kept = jaccard(orders, partners=3).toarray()
    np.testing.assert_array_equal(np.sort(kept)[:, -3:], np.sort(whole)[:, -3:])
    np.testing.assert_array_equal(kept, kept.T)
    assert np.count_nonzero(kept) <= 2 * 3 * 40


@given(generators, st.sampled_from([3, 100_000]))
def test_both_replays_follow_the_greedy_rule(rng, block):
    orders, slots = baskets(rng, 40, 12), rng.integers(-1, 11, (7, 5))
    expected = [truth.greedy_pods(slots.tolist(), order) for order in orders]
    lines = as_lines(orders, 12)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(replaying, "_BLOCK_OFFERS", block)
        visits = replaying.replay(lines, slots).toarray()
    assert [np.flatnonzero(row).tolist() for row in visits] == expected
    wanted = order_sets.pack(*lines.nonzero()[::-1], 13, 2)
    fetched = cover(wanted, distinct(np.where(slots < 0, 12, slots).T, 12).T)
    np.testing.assert_array_equal(fetched, order_sets.pack(*visits.nonzero()[::-1], 7, 2))


@given(generators, st.integers(0, 60))
def test_spare_slots_follow_demand(rng, spare):
    demand = rng.integers(1, 50, 9) ** 2
    shares, capped = share_slots(demand, 9 + spare), share_slots(demand, 9 + spare, useful=8)
    assert shares.sum() == capped.sum() == 9 + spare
    assert (np.abs(shares - 1 - spare * demand / demand.sum()) < 1).all()
    assert 1 <= capped.min() <= capped.max() <= 8


def warehouse(slots, quantity, units):
    skus = serial_names(units.shape[1], 0)
    stock = Stock.numbered(slots, skus, 0)
    orders = Orders.from_lines(*units.nonzero(), units[units > 0].astype(float), skus)
    return orders, Stock(slots, skus, stock.pods, stock.slot_names, quantity)


@given(generators)
def test_each_order_gets_the_fewest_pods_that_hold_enough(rng):
    slots, quantity = rng.permutation(np.arange(18) % 6).reshape(6, 3), rng.integers(1, 4, (6, 3))
    units = rng.integers(0, 4, (3, 6))
    units[:, 0] = 1
    held = np.array(
        [np.bincount(row, count, 6) for row, count in zip(slots, quantity, strict=True)]
    )
    visits, unproven = fewest_pods(*warehouse(slots, quantity.astype(float), units), 10)
    assert unproven == 0
    for wanted, fetched in zip(units, visits.toarray(), strict=True):
        assert (fetched @ held >= wanted).all()
        enough = [c for c in truth.subsets(6) if (held[list(c)].sum(0) >= wanted).all()]
        assert fetched.sum() == len(enough[0])


def test_too_little_stock_names_the_sku():
    with pytest.raises(ValueError, match="too little stock of SKU '1': an order needs 5"):
        fewest_pods(*warehouse(np.array([[0, 1]]), np.array([[9.0, 4.0]]), np.array([[1, 5]])), 0)


def test_heat_and_relevance_count_orders():
    heat, relevance = heat_and_relevance(3 * as_lines([[0, 1], [0, 1, 2], [0]], 3))
    assert heat.tolist() == [3, 2, 1]
    assert relevance.toarray().tolist() == [[0, 2, 1], [2, 0, 1], [1, 1, 0]]
