"""A checkout on a machine that has NumPy, SciPy and JAX, and none of the other packages."""

import json
import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from stand_ins import needs_compiler

from rmfs_gpu.backends.sources import kernel_names

ROOT = Path(__file__).parent.parent
KEPT = {"numpy", "scipy", "jax", "jaxlib", "ml_dtypes", "opt_einsum"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs Python with only those packages on its path."""
    packages = tmp_path_factory.mktemp("packages")
    for package in map(metadata.distribution, KEPT):
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            (packages / top).symlink_to(package.locate_file(top))
    environment = os.environ | {"PYTHONPATH": str(packages)}

    def python(*arguments):
        command = [sys.executable, "-S", *arguments]
        return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)

    return python


SOLVES = """
import sys, rmfs_gpu
print(rmfs_gpu.__version__)
replenishment = rmfs_gpu.Replenishment.generate(skus=100, pods=100, slots_per_pod=5)
result = rmfs_gpu.solve(replenishment, iterations=4, checkpoint=sys.argv[1] + "/a.npz")
print(result.stop_reason)
location = rmfs_gpu.PodLocation.generate(pods=11)
rmfs_gpu.save_instance(location, sys.argv[1] + "/b.npz")
print(rmfs_gpu.solve_many(sys.argv[1] + "/b.npz", iterations=2)[0].error)
for feature in (
    lambda: rmfs_gpu.solve(location, "exact"),
    lambda: rmfs_gpu.solve(location, "relaxation"),
    lambda: rmfs_gpu.solve(replenishment, rmfs_gpu.Memetic(partition=0.2)),
    lambda: rmfs_gpu.plan,
):
    try:
        feature()
    except (rmfs_gpu.InputError, ImportError) as error:
        print(str(error).partition(", which")[0])
"""


def test_solves_work_and_other_features_name_their_package(run, tmp_path):
    done = run("-c", SOLVES, tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [
        metadata.version("rmfs-gpu"),
        "iterations",
        "None",
        "solver=exact needs the package highspy",
        "solver=relaxation needs the package optax",
        "solver.partition needs the package highspy",
        "rmfs_gpu.plan needs the package polars",
    ]
    assert "set partition needs the package highspy" in done.stderr


def test_the_command_names_a_package_that_it_lacks(run):
    done = run("-m", "rmfs_gpu", "solve")
    assert done.returncode == 2
    assert done.stderr.startswith("rmfs: this command needs the package ")


@needs_compiler
@pytest.mark.slow
def test_the_gpu_check_covers_every_kernel_and_times_three_sides(run, tmp_path):
    options = "--device", "emulated", "--searches", "grouping", "--widths", "1", "--seconds", "0.2"
    done = run("scripts/gpu_check.py", tmp_path, *options)
    assert done.returncode == 0, done.stdout + done.stderr
    results = json.loads((tmp_path / "results.json").read_text())
    assert {name for row in results["checks"] for name in row["kernels"]} == set(kernel_names())
    assert [row["backend"] for row in results["timings"]] == ["cupy", "jax", "auto"]
    assert {row["outcome"] for row in results["checks"] + results["timings"]} == {"ok"}
    assert "| grouping | cupy | emulated |" in (tmp_path / "report.md").read_text()


STEPS = """
import os, sys, time
sys.path.insert(0, "scripts")
import gpu_check
worker = gpu_check.Worker(time.monotonic() + 600)
for step in (os.abort,), (int, "x"), (dict,):
    print(worker.run(*step)["outcome"])
gpu_check.STEP_SECONDS = 1
print(worker.run(time.sleep, 600)["outcome"])
print(gpu_check.Worker(time.monotonic()).run(dict)["outcome"])
"""


def test_a_crash_or_a_hang_costs_the_gpu_check_only_that_step(run):
    crash, error, fine, hang, late = run("-c", STEPS).stdout.splitlines()
    assert crash.startswith("failed: BrokenProcessPool")
    assert error.startswith("failed: ValueError")
    assert fine == "ok"
    assert hang == "failed: no end in 1 s"
    assert late == "skipped: out of time"
