"""One huge value, which forbids a pair, must not spoil the search of the rest."""

import numpy as np
import pytest
from cases import public_data

from rmfs_gpu import PodLocation, load_instance, solve

NUG30_OPTIMUM = 6124


@pytest.mark.parametrize("seed", range(3))
def test_a_huge_distance_leaves_nug30_within_a_hundredth_of_its_optimum(seed):
    read = load_instance(public_data("qaplib/nug30.qap"))
    flow, distance = read.distance, np.array(read.relevance, float)  # the file has the floor first
    distance[0, 29] = distance[29, 0] = 999_999
    problem = PodLocation(read.heat, flow, read.station_distance, distance, read.weights)
    found = solve(problem, iterations=100, seed=seed).objective
    assert NUG30_OPTIMUM <= found < 1.01 * NUG30_OPTIMUM
