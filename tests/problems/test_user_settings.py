"""One contract case for each problem with XLA as users have it, which conftest.py changes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from cases import TINY

PROGRAM = """
import sys, numpy as np, rmfs_gpu, truth
from cases import TINY
problem, seen = TINY[sys.argv[1]](0), []
result = rmfs_gpu.solve(
    problem, iterations=40, callback=lambda step: seen.append((step.objective, step.solution()))
)
np.testing.assert_allclose(result.objective, truth.optimum(problem), rtol=1e-6)
for estimate, solution in seen:
    np.testing.assert_allclose(estimate, truth.score(problem, solution), rtol=1e-4)
"""


@pytest.mark.parametrize("name", TINY)
def test_the_default_solver_reaches_the_optimum_and_estimates_truly(name):
    environment = {key: value for key, value in os.environ.items() if key != "XLA_FLAGS"}
    tests = Path(__file__).parents[1]
    environment["PYTHONPATH"] = os.pathsep.join([str(tests), str(tests.parent)])
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, name], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
