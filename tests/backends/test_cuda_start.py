"""CUDA's start, in new processes, with stand-ins for JAX's plugin and for NVIDIA's driver."""

import json
import os
import subprocess
import sys

import jax
import numpy as np
import pytest

from rmfs_gpu.backends import cards, platforms

pytestmark = pytest.mark.skipif(cards.has_driver(), reason="this machine has a real driver")

# Like JAX's own, it checks its libraries unless other platforms are named, and then registers.
PLUGIN = """
import os, pathlib
import jax
from jax._src import hardware_utils, xla_bridge

def fail(message):
    pathlib.Path("opened").write_text(os.environ.get("XLA_PYTHON_CLIENT_PREALLOCATE", ""))
    raise RuntimeError(message)

def initialize():
    hardware_utils.has_visible_nvidia_gpu = lambda: True
    if os.environ["FAILS"] == "libraries" and "cuda" in (jax.config.jax_platforms or "cuda"):
        fail("Unable to load cuPTI. Is it installed?")
    if os.environ["FAILS"] == "client":
        client = lambda: fail("CUDA_ERROR_DEVICE_UNAVAILABLE:\\nbusy")
        xla_bridge.register_backend_factory("cuda", client, priority=500, fail_quietly=False)
"""
SOLVE = "solve problem=pod_location problem.pods=6 solver=annealing iterations=1 progress=false"
V100 = "Tesla V100-SXM2-32GB, 580.65.06, 7.0"


def put_nvidia_smi(folder, listing):
    """Like an old driver's, it refuses a field that the `listing` lacks."""
    refusal = "" if listing.count(",") > 1 else 'case "$1" in *compute_cap*) exit 2;; esac\n'
    (folder / "nvidia-smi").write_text(f"#!/bin/sh\n{refusal}echo '{listing}'\n")
    (folder / "nvidia-smi").chmod(0o755)


def put_extra(folder, name):
    info = folder / f"jax_{name}_plugin-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: jax-{name}-plugin\nVersion: 1\n")


@pytest.fixture
def node(tmp_path):
    """Runs Python on a node with the extra cuda13 and, if it has a driver, a V100."""
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins" / "stand_in_cuda.py").write_text(PLUGIN)
    put_extra(tmp_path, "cuda13")

    def run(*arguments, fails="client", driver=True, **more):
        if driver:
            put_nvidia_smi(tmp_path, V100)
            (tmp_path / "libcuda.so.1").unlink(missing_ok=True)
            (tmp_path / "libcuda.so.1").symlink_to(np.random.mtrand.__file__)  # any library does
        unset = "JAX_PLATFORMS", "CUDA_VISIBLE_DEVICES", "XLA_PYTHON_CLIENT_PREALLOCATE"
        environment = {name: value for name, value in os.environ.items() if name not in unset}
        for name in "PATH", "PYTHONPATH", "LD_LIBRARY_PATH":
            environment[name] = os.pathsep.join([str(tmp_path), os.environ.get(name, "")])
        environment |= {"FAILS": fails} | more
        command = [sys.executable, *arguments]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert "Traceback" not in done.stderr
        return done.returncode, done.stdout, done.stderr

    return run


def rmfs_line(line):
    return "-m", "rmfs_gpu", *line.split()


@pytest.mark.parametrize(
    ("fails", "driver", "cause"),
    [
        ("libraries", False, "no NVIDIA driver is installed"),
        ("libraries", True, "Unable to load cuPTI. Is it installed?"),
        (
            "client",
            True,
            "Unable to initialize backend 'cuda': CUDA_ERROR_DEVICE_UNAVAILABLE: busy",
        ),
        ("nothing", True, "JAX's CUDA plugin is not installed"),
    ],
)
def test_a_run_that_falls_back_to_the_cpu_says_what_failed(node, tmp_path, fails, driver, cause):
    status, _, err = node(*rmfs_line(f"{SOLVE} out=a"), fails=fails, driver=driver)
    reason = f"CUDA did not start ({cause})"
    assert status == 0
    assert err.count("\n") == 1
    assert err.startswith(f"notice: {reason}")
    assert reason in json.loads((tmp_path / "a" / "summary.json").read_text())["backend_reason"]


@pytest.mark.parametrize("named", [{}, {"JAX_PLATFORMS": "cuda,cpu"}])
def test_asking_for_the_gpu_is_refused_with_the_cause_and_the_extra(node, tmp_path, named):
    status, _, err = node(*rmfs_line("solve problem=pod_location device=gpu"), **named)
    assert (status, err.count("\n")) == (2, 1)
    assert "device=gpu, but CUDA did not start" in err
    assert "CUDA_ERROR_DEVICE_UNAVAILABLE" in err
    assert 'needs pip install ".[cuda12]"' in err
    assert (tmp_path / "opened").read_text() == "false", "JAX would reserve most of the memory"


@pytest.mark.parametrize(("driver", "status"), [(True, 1), (False, 0)])
def test_the_doctor_fails_a_node_whose_driver_cuda_cannot_use(node, driver, status):
    program = """
from rmfs_gpu.cli import doctor, main
doctor.check_backend = lambda backend: {}  # tested elsewhere, and slow
raise SystemExit(main.main(["doctor"]))
"""
    found, out, _ = node("-c", program, fails="libraries", driver=driver)
    assert found == status
    assert "CUDA did not start" in out
    assert ('compute capability 7.0, driver 580) needs pip install ".[cuda12]"' in out) == driver


@pytest.mark.parametrize(
    "line",
    [
        f"{SOLVE} device=cpu",
        f"{SOLVE} device=cpu -m seed=1",
        "batch problem=pod_location problem.pods=6 solver=annealing iterations=1 device=cpu",
        "solve problem=pod_location problem.pods=6 iterations=1 device=emulated",
        "plan orders=orders.csv iterations=1 device=cpu",
        *(
            pytest.param(f"{line} iterations=1 device=cpu", marks=pytest.mark.slow)
            for line in (
                "tune problem=pod_location problem.pods=6 trials=1 workers=2",
                "sequence orders=orders.csv stock=stock.csv",
                "evaluate orders=orders.csv stock=stock.csv open_orders=2 sequencing=true",
                "schedule",
            )
        ),
    ],
)
def test_a_command_on_the_cpu_never_opens_the_gpu(node, tmp_path, line):
    lines = [f"o{n // 2},s{5 * n % 12}\n" for n in range(80)]
    (tmp_path / "orders.csv").write_text("".join(["order_id,sku\n", *lines]))
    slots = [f"p{n // 3},{n % 3},s{n}\n" for n in range(12)]
    (tmp_path / "stock.csv").write_text("".join(["pod,slot,sku\n", *slots]))
    status, _, err = node(*rmfs_line(line))
    assert status == 0, err
    assert "CUDA did not" not in err, err
    assert not (tmp_path / "opened").exists(), err


def test_python_leaves_jaxs_platforms_to_the_program_and_warns_only_if_a_gpu_was_wanted(node):
    program = """
import warnings, jax, pytest, rmfs_gpu
problem = rmfs_gpu.PodLocation.generate(pods=6)
solve = lambda device: rmfs_gpu.solve(problem, "annealing", iterations=1, device=device)
solve("cpu")
assert not jax.config.jax_platforms
with pytest.raises(rmfs_gpu.InputError, match="CUDA_ERROR_DEVICE_UNAVAILABLE"):
    solve("gpu")
with pytest.warns(RuntimeWarning, match="CUDA_ERROR_DEVICE_UNAVAILABLE"):
    solve("auto")
"""
    assert node("-c", program) == (0, "", "")


def test_a_gpu_that_opens_but_runs_no_program_is_not_used(monkeypatch):
    def too_old(*_):
        raise jax.errors.JaxRuntimeError("ptxas fatal: Value 'sm_70' is not defined")

    monkeypatch.setattr(platforms, "local_devices", lambda _: jax.devices("cpu"))
    assert platforms.open_cuda.__wrapped__() == (jax.devices("cpu"), None)
    monkeypatch.setattr(jax, "jit", lambda _: too_old)
    try:
        assert platforms.open_cuda.__wrapped__() == (
            [],
            "ptxas fatal: Value 'sm_70' is not defined",
        )
    finally:
        jax.config.update("jax_default_device", None)


@pytest.mark.parametrize(
    ("listing", "installed", "advice"),
    [
        (V100, [], 'needs pip install ".[cuda12]"'),
        ("Tesla P100-PCIE-16GB, 535.54.03, 6.0", ["cuda13"], "since cuda13 does not run on it"),
        ("Tesla T4, 580.65.06, 7.5", [], 'needs pip install ".[cuda13]"'),
        ("NVIDIA B200, 580.65.06, 10.0", [], 'needs pip install ".[cuda13]"'),
        ("NVIDIA A100, 550.54.14, 8.0", [], 'needs pip install ".[cuda12]"'),
        (f"NVIDIA A100, 580.65.06, 8.0\n{V100}", [], 'needs pip install ".[cuda12]"'),
        ("NVIDIA A100, 580.65.06, 8.0", ["cuda12"], "suits the installed extra"),
        ("NVIDIA A100, 580.65.06, 8.0", ["cuda12", "cuda13"], "cuda13 and cuda12 clash"),
        ("NVIDIA A100, 470.82.01", [], "no extra runs on NVIDIA A100 (driver 470)"),
        ("Tesla K80, 525.60.13, 3.7", [], "no extra runs on Tesla K80"),
        ("No devices were found", [], '".[cuda12]" suits older ones'),
    ],
)
def test_the_advice_follows_the_card_and_driver(tmp_path, monkeypatch, listing, installed, advice):
    put_nvidia_smi(tmp_path, listing)
    for name in installed:
        put_extra(tmp_path, name)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "path", [str(tmp_path)])
    assert advice in cards.install_advice(cards.list_cards())
