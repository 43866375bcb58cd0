import os
import re
from importlib.metadata import version

import pytest
from hypothesis import settings

from rmfs_gpu.search import programs

# The tests' time goes on compiling, and XLA's older code generator does that in 60% of the time.
# XLA aborts on a flag that it does not know, hence the version.
if version("jaxlib").startswith("0.10."):
    os.environ.setdefault(
        "XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false --xla_backend_optimization_level=0"
    )

programs.MOST_PROGRAMS = 600  # the tests share many, and loading them again takes time

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# These take long to compile, and a quicker case of each kind stays in the default run.
SLOW = re.compile(
    "|".join(
        [
            r"test_contract.py.*(grouping|joint|scheduling|sequencing)-(ga|alns)(?! emulated)",
            r"test_contract.py.*(joint|scheduling)-annealing(?! emulated)",
            r"test_no_operator_disturbs_the_padding\[(joint|replenishment|sequencing)",
            r"test_every_step_lowers_for_cuda.*-(ga|alns)",
            r"test_nvrtc_compiles_each_kernel.*sm_90",
            r"test_a_preempted_job_saves",
            r"test_a_fault_that_workers_meet",
            r"test_a_dead_peer_ends",
            r"test_fits_and_the_paired_objective.*(ga|alns)",
            r"test_an_improving_method_begins.*revolving",
            r"test_the_default_solver_draws_stock_down",
        ]
    )
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW.search(item.nodeid):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def rmfs(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder. Returns its status, standard output and standard error."""
    from rmfs_gpu.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *more])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
