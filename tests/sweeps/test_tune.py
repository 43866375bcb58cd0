import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from optuna.distributions import FloatDistribution

import rmfs_gpu
from rmfs_gpu.sweeps.study import Space, Study

KEPT = Path(__file__).parents[1] / "io" / "version_1" / "tuning"
PODS = "problem=pod_location problem.pods=40"
TUNE = f"tune {PODS} instances=3 solver=ga solver.population=8 iterations=25"


@pytest.mark.xdist_group("medium pod_location")
def test_a_study_resumes_takes_workers_and_writes_a_config_that_solve_loads(rmfs):
    assert rmfs(f"{TUNE} trials=6")[0] == 0
    before = pl.read_csv("tuning/trials.csv")
    status, out, _ = rmfs(f"{TUNE} trials=14 workers=2")
    trials = pl.read_csv("tuning/trials.csv")
    assert (status, len(trials) in (14, 15), "on the others" in out) == (0, True, True)
    assert trials.head(6).equals(before)
    assert trials["ga.elite"].n_unique() == len(trials)
    unseen = pl.read_csv("tuning/comparison.csv").row(0, named=True)
    assert unseen["instance"] == "pod_location-1"
    problem = rmfs_gpu.PodLocation.generate(pods=40, seed=1)
    usual = rmfs_gpu.solve(problem, rmfs_gpu.GA(population=8), iterations=25).objective
    assert unseen["defaults"] == usual
    rmfs(f"solve {PODS} problem.seed=1 solver=tuning/best.yaml iterations=25")
    solved = json.loads(Path("solution/summary.json").read_text())
    assert solved["objective"] == unseen["tuned"]
    assert (
        solved["options"]["solver"]["elite"] == trials.sort("loss", nulls_last=True)["ga.elite"][0]
    )
    assert unseen["loss"] == pytest.approx(unseen["tuned"] / usual - 1)
    assert "seeds was 2, and is 3 now" in rmfs(f"{TUNE} seeds=3")[2]


def test_a_known_optimum_is_found_and_poor_trials_end_early(tmp_path):
    study, calls = Study(tmp_path, {}, seed=0), []
    space = Space({"any": {"x": FloatDistribution(0, 1)}}, {"any": {}})
    for _ in range(40):
        study.try_one(space, [lambda s: calls.append(s) or (s["x"] - 0.3) ** 2] * 6)
    assert study.best().params["any.x"] == pytest.approx(0.3, abs=0.03)
    assert study.pruned() > 5
    assert len(calls) <= 40 * 6 - study.pruned()


def test_a_study_of_format_version_1_still_opens(rmfs):
    shutil.copytree(KEPT, "tuning")
    line = (
        "tune problem=grouping problem.skus=12 solver=kim solver.ordering=mean,largest instances=2"
    )
    assert rmfs(f"{line} seeds=1 trials=1")[1].startswith("2 trials")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("solver=ga solver.elite=interval(0,2)", "solver.elite must be between 0 and 1"),
        ("solver=ga solver.heat=1,2", "unknown setting of ga 'heat'"),
        ("solver=exact", "nothing of exact is tuned"),
        ("instances=1", "leaves none"),
        ("instance=none.npz", "no such file"),
    ],
)
def test_bad_options_exit_2(rmfs, options, message):
    status, _, err = rmfs(f"tune problem=grouping {options}")
    assert (status, message in err) == (2, True)
