import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from optuna.distributions import FloatDistribution

import rmfs_gpu
from rmfs_gpu.cli.manual import CONF
from rmfs_gpu.cli.tuning_space import search_space
from rmfs_gpu.io.results.configs import read_config
from rmfs_gpu.problems.solvers import solver_settings
from rmfs_gpu.sweeps.study import NAME, Space, Study

KEPT = Path(__file__).parents[1] / "io" / "version_1" / "tuning"
PODS = "problem=pod_location problem.pods=40"
TUNE = f"tune {PODS} instances=3 solver=ga solver.population=8 solver.local_search=0 iterations=25"


@pytest.mark.xdist_group("medium pod_location")
@pytest.mark.slow
def test_a_study_resumes_takes_workers_and_writes_a_config_that_solve_loads(rmfs):
    assert rmfs(f"{TUNE} trials=6")[0] == 0
    before = pl.read_csv("tuning/trials.csv")
    status, out, _ = rmfs(f"{TUNE} trials=14 workers=2")
    trials = pl.read_csv("tuning/trials.csv")
    # The workers race, so whether any trial beats the defaults differs from run to run.
    best = trials.filter(state="complete").sort("loss").row(0, named=True)
    won = best["loss"] < 0
    assert status == 0
    assert len(trials) in (14, 15)
    assert ("on the others" in out) == won
    assert trials.head(6).equals(before)
    assert trials["ga.elite"].n_unique() == len(trials)
    unseen = pl.read_csv("tuning/comparison.csv").row(0, named=True)
    assert unseen["instance"] == "pod_location-1"
    problem = rmfs_gpu.PodLocation.generate(pods=40, seed=1)
    usual = rmfs_gpu.solve(
        problem, rmfs_gpu.GA(population=8, local_search=0), iterations=25
    ).objective
    assert unseen["defaults"] == usual
    rmfs(f"solve {PODS} problem.seed=1 solver=tuning/best.yaml iterations=25")
    solved = json.loads(Path("solution/summary.json").read_text())
    assert solved["objective"] == unseen["tuned"]
    elite = best["ga.elite"] if won else rmfs_gpu.GA().elite
    assert solved["options"]["solver"]["elite"] == elite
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


@pytest.mark.parametrize("name", read_config(CONF / "tuning_ranges.yaml"))
def test_the_usual_ranges_give_valid_settings(tmp_path, name):
    drawn = []
    Study(tmp_path, {}, 0).try_one(search_space([name], {}), [lambda s: drawn.append(s) or 0])
    assert solver_settings(**drawn[0]).name == name
    assert drawn[0].keys() == {"name", *read_config(CONF / "tuning_ranges.yaml")[name]}


@pytest.mark.parametrize("text", ["null,4", "choice(null, 4)"])
def test_null_is_a_value_to_try(text):
    assert search_space(["ga"], {"population": text}).facts()["ga.population"] == [None, 4]


def test_a_study_goes_on_after_a_torn_write(tmp_path):
    space = Space({"any": {"x": FloatDistribution(0, 1)}}, {"any": {}})
    Study(tmp_path, {}, 0).try_one(space, [lambda _: 1])
    with (tmp_path / NAME).open("ab") as journal:
        journal.write(b'{"op_code":4,"wor')
    Study(tmp_path, {}, 0).try_one(space, [lambda _: 2])
    assert [trial.value for trial in Study(tmp_path, {}, 0).ended()] == [1, 2]


def test_instances_of_the_same_name_all_count(rmfs):
    for seed, folder in enumerate(["a/x", "b/x", "c/x"]):
        problem = rmfs_gpu.Grouping.generate(skus=10, seed=seed)
        rmfs_gpu.save_instance(problem, f"{folder}/instance.npz")
    rmfs("tune instance=a,b,c solver=kim solver.ordering=mean,largest trials=1 holdout=0.6")
    assert set(pl.read_csv("tuning/comparison.csv")["instance"]) == {
        "x/instance.npz",
        "c/x/instance.npz",
    }


@pytest.mark.slow
def test_a_fault_that_workers_meet_is_reported_once(rmfs):
    status, _, err = rmfs("tune problem=grouping problem.skus=10 device=tpu workers=2")
    assert status == 2
    assert err.count("\n") == 1
    assert "tpu" in err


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
        ("solver=ga solver.population=glob(*)", "solver.population=glob(*)"),
        ("solver=exact", "nothing of exact is tuned"),
        ("instances=1", "leaves none"),
        ("instance=none.npz", "no such file"),
    ],
)
def test_bad_options_exit_2(rmfs, options, message):
    status, _, err = rmfs(f"tune problem=grouping {options}")
    assert status == 2
    assert message in err
