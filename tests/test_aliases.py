"""Programs written against release 0.1.0 still run."""

import importlib

import numpy as np
import pytest

import rmfs_gpu
from rmfs_gpu.search.protocol import SearchSpace, Start

RELEASED = """ALNS Annealing GA Grouping InputError Islands Joint JointSolution Memetic Plan
PodLocation Progress Relaxation Replenishment Result Run Schedule Scheduling Shift Timetable
co_orders jaccard load_instance plan save_instance solve solve_many solver_settings"""


def test_every_released_name_is_still_exported():
    names = RELEASED.split()
    assert len(names) == 28
    assert [getattr(rmfs_gpu, name).__name__ for name in names] == names


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("checks", "_utils.checks"),
        ("errors", "_utils.errors"),
        ("problems.stored", "problems.common.stored"),
        ("search.noise", "search.prng"),
    ],
)
def test_a_moved_module_is_the_same_under_its_old_name(old, new):
    assert importlib.import_module(f"rmfs_gpu.{old}") is importlib.import_module(f"rmfs_gpu.{new}")


def test_a_start_takes_and_gives_its_heat():
    start = Start(individual=np.zeros(2), heat=0.25)
    assert start.reheat_fraction == start.heat == 0.25
    assert start._replace(heat=1.0).reheat_fraction == 1.0


def test_a_search_spaces_warm_heat_still_counts():
    class Old(SearchSpace):
        warm_heat = 0.125
        starts = encode = decode = objective = None

    space = Old()
    assert space.warm_reheat_fraction == 0.125
    space.warm_heat = 0.75
    assert space.warm_reheat_fraction == 0.75
