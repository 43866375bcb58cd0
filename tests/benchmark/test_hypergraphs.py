"""The partitioner is judged by true pod visits, on pods that are not over-full."""

import numpy as np
import pytest
from scipy import sparse

BASKETS = [[0, 1, 2], [0, 1], [2, 5], [3, 4], [3, 4], [5]]
LINES = sparse.csr_array([[int(sku in basket) for sku in range(6)] for basket in BASKETS])
EQUAL = np.ones(len(BASKETS), int)


def test_visits_are_the_distinct_pods_of_an_order(script):
    visits = script("hypergraphs").visits(LINES, np.array([0, 0, 1, 1, 2, 2]))
    assert visits.tolist() == [2, 1, 2, 2, 2, 1]


def test_an_over_full_pod_gives_up_the_sku_that_costs_least(script):
    mended = script("hypergraphs").within_width(LINES, EQUAL, np.array([0, 0, 0, 1, 1, 2]), 3, 2)
    assert mended.tolist() == [0, 0, 2, 1, 1, 2]


def test_recency_halves_a_weight_in_each_half_life(script):
    weights = script("partitioner").order_weights
    assert weights(5, 0.25).tolist() == [6, 12, 25, 50, 100]
    assert weights(3, np.inf).tolist() == [1, 1, 1]


def test_the_rival_finds_the_best_pods_or_is_stopped(script):
    pytest.importorskip("mtkahypar")
    rival = script("hypergraphs")
    pod, facts = rival.partitioned(LINES, EQUAL, 2, 0.05, 60, seed=1)
    assert (rival.visits(LINES, pod).sum(), np.bincount(pod).max()) == (7, 2)
    assert facts["cpu"] > 0.04
    assert rival.partitioned(LINES, EQUAL, 2, 100, 0, seed=1) is None
