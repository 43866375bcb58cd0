import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stand_ins import needs_compiler

from rmfs_gpu.warehouse import grid_paths


@pytest.mark.parametrize("least", [pytest.param(0, marks=needs_compiler), 10**9])
@given(st.integers(0, 2**31))
def test_paths_are_those_of_floyd_and_warshall(least, seed):
    rng = np.random.default_rng(seed)
    passable = rng.random(rng.integers(1, 7, 2)) < 0.7
    passable[0, 0] = True
    points = np.argwhere(passable)[:, ::-1].astype(float)
    apart = np.abs(points[:, None] - points).sum(2)
    expected = np.where(apart <= 1, apart, np.inf)
    for via in range(len(points)):
        expected = np.minimum(expected, expected[:, via, None] + expected[via])
    ends = rng.integers(len(points), size=len(points))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grid_paths, "_LEAST_COMPILED_CELLS", least)
        metric = grid_paths.GridPaths(passable)
        assert metric.between(points, points).tolist() == expected.tolist()
        legs = expected[np.arange(len(points)), ends]
        assert metric.mean_leg(points, points[ends]) == pytest.approx(legs.mean())
