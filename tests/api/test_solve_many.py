import json
import math
import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
import truth
from cases import TINY, slow_if
from hypothesis import given, settings
from hypothesis import strategies as st

import rmfs_gpu
from rmfs_gpu import InputError, save_instance, solve_many
from rmfs_gpu.search.runtime import batch

SIZED = {
    "replenishment": lambda n: rmfs_gpu.Replenishment.generate(
        skus=17 + n, pods=9 + n % 7, slots_per_pod=4, empty_share=0.8, seed=n
    ),
    "grouping": lambda n: rmfs_gpu.Grouping.generate(skus=17 + n, group_size=4, seed=n),
    "pod_location": lambda n: rmfs_gpu.PodLocation.generate(pods=17 + n, seed=n),
    "joint": lambda n: rmfs_gpu.Joint.generate(
        skus=20 + n, pods=16, slots_per_pod=4, orders=70 + 3 * n, seed=n
    ),
    "sequencing": lambda n: rmfs_gpu.Sequencing.generate(
        orders=20 + n, skus=20, pods=10, slots_per_pod=3, open_orders=2 + n % 3, stations=2, seed=n
    ),
}
small = SIZED["pod_location"]


@pytest.mark.parametrize("name", SIZED)
@settings(max_examples=8)
@given(n=st.integers(0, 8))
def test_padding_changes_no_objective(name, n):
    problem = SIZED[name](n)
    space = problem.search_space().padded()
    for start, _ in space.starts(np.random.default_rng(n), 3):
        cost = float(evaluate(space.operators, start))
        assert space.objective(cost) == pytest.approx(truth.score(problem, space.decode(start)))


@jax.jit
def evaluate(operators, individual):
    return operators.evaluate(individual)


@pytest.mark.parametrize("name", [slow_if(name != "scheduling", name) for name in SIZED])
def test_no_operator_disturbs_the_padding(name, monkeypatch):
    problems, report = [SIZED[name](n) for n in (2, 3)], batch.SearchControl.report
    checked = []

    def check_everyone(control, cost, best, states):
        (state,) = states()
        for row, estimate in enumerate(state.cost):
            one = control.space.decode(jax.tree.map(lambda x, k=row: x[k], state.population))
            exact = truth.score(control.job.problem, one)
            checked.append(control.space.objective(estimate) == pytest.approx(exact, rel=1e-4))
        return report(control, cost, best, states)

    monkeypatch.setattr(batch.SearchControl, "report", check_everyone)
    solvers = (
        rmfs_gpu.Memetic(population=2, generation_length=3, mutation=1),
        rmfs_gpu.ALNS(population=2, local_search=0),
    )
    runs = solve_many(problems, solvers, iterations=25)
    assert [run.error for run in runs] == [None] * 4
    for run in runs[::2]:  # or crossover and mutation would not have been checked
        assert run.result.statistics["generations"] == math.ceil(run.result.iterations / 3)
    assert len(checked) > 20
    assert all(checked)


@pytest.mark.xdist_group("together")
class TestTogether:
    def test_sizes_seeds_and_numeric_settings_share_one_program(self, monkeypatch):
        solvers = [rmfs_gpu.GA(population=8, elite=share, local_search=0) for share in (0.1, 0.5)]
        fetch, programs = batch._programs, []
        monkeypatch.setattr(
            batch, "_programs", lambda *shape: programs.append(fetch(*shape)) or fetch(*shape)
        )
        runs = solve_many([small(0), small(5)], solvers, seeds=[0, 1], iterations=60)
        assert len(set(programs)) == 1
        assert [(run.solver.elite, run.seed) for run in runs[:3]] == [(0.1, 0), (0.1, 1), (0.5, 0)]
        assert len({run.result.objective for run in runs}) > 4
        for run in runs:
            assert run.result.objective == pytest.approx(
                truth.score(run.instance, run.result.solution)
            )
        (alone,) = solve_many(small(5), solvers[1], seeds=1, iterations=60)
        np.testing.assert_array_equal(alone.result.solution, runs[-1].result.solution)

    def test_a_bad_instance_is_reported_and_the_others_finish(self, tmp_path, write):
        save_instance(TINY["grouping"](0), tmp_path / "a.npz")
        write("b.npz", "not an archive")
        save_instance(TINY["joint"](0), tmp_path / "c.npz")
        good, broken, unsuited = solve_many(tmp_path, "kim")
        assert good.result.objective == truth.score(TINY["grouping"](0), good.result.solution)
        assert (broken.instance.name, broken.result) == ("b.npz", None)
        assert "damaged" in str(broken.error)
        assert "does not suit" in str(unsuited.error)
        assert len(solve_many(tmp_path / "[ab].npz", "kim")) == 2
        with pytest.raises(InputError, match="no such file"):
            solve_many(tmp_path / "*.dat")

    def test_the_command_writes_a_folder_for_each_and_skips_them_later(self, rmfs, write):
        for n in 0, 5:
            save_instance(small(n), f"in/{n}.npz")
        write("in/bad.npz", "")
        line = "batch instance=in solver=ga solver.population=8 seed=0,1,2,3 iterations=60"
        status, out, err = rmfs(line)
        assert status == 2
        assert ("8 finished now, 0 before, 4 failed" in out) == 1
        assert ("damaged" in err) == 1
        (folder,) = Path("sweep").glob("5-ga-seed1-*")
        (alone,) = solve_many(small(5), rmfs_gpu.GA(population=8), seeds=1, iterations=60)
        assert (
            json.loads((folder / "summary.json").read_text())["objective"] == alone.result.objective
        )
        assert "0 finished now, 8 before, 4 failed" in rmfs(line)[1]
        assert "whole batch" in rmfs("batch time_limit=1,2")[2]


def test_solves_are_spread_over_the_devices():
    script = """if True:
        import rmfs_gpu as r
        problem = r.PodLocation.generate(pods=9)
        runs = r.solve_many(problem, "annealing", seeds=range(3), iterations=5)
        print({run.result.device for run in runs})
    """
    environment = os.environ | {"JAX_PLATFORMS": "cpu", "JAX_NUM_CPU_DEVICES": "2"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.startswith("{'2 x cpu'}")
