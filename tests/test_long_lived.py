"""A process that solves for weeks, or forks."""

import subprocess
import sys

import pytest
from stand_ins import needs_compiler

from rmfs_gpu._utils.native import CompilerError, load_library

MANY_SIZES = """
import gc, jax, rmfs_gpu
from jax.extend.backend import get_backend
from rmfs_gpu.search import programs
programs.MOST_PROGRAMS = 6
traces = []
own = jax.jit(lambda x: traces.append(x) or x + 1)
def solved(pods):
    problem = rmfs_gpu.PodLocation.generate(pods=pods)
    return rmfs_gpu.solve(problem, "annealing", iterations=2).objective
first = solved(5)
for pods in range(6, 12):
    own(1.0)
    solved(pods)
    gc.collect()
    print(len(get_backend("cpu").live_executables()))
assert len(traces) == 1, "the user's program was dropped"
assert solved(5) == first
"""
FORKED = """
import multiprocessing, rmfs_gpu
def one(solver):
    problem = rmfs_gpu.Grouping.generate(skus=8, group_size=4)
    return rmfs_gpu.solve(problem, solver, iterations=1).solver
one("annealing")
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(one, ["kim"]))
    pool.apply(one, ["annealing"])
"""


def run(script):
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=200
    )


def test_old_programs_are_freed_and_the_users_own_are_kept():
    done = run(MANY_SIZES)
    assert done.returncode == 0, done.stderr
    alive = list(map(int, done.stdout.split()))
    assert max(alive[3:]) <= max(alive[:3])


def test_a_forked_child_runs_a_sequential_method_and_refuses_the_others():
    done = run(FORKED)
    assert done.stdout == "kim\n"
    assert 'get_context("spawn")' in done.stderr.splitlines()[-1]


@needs_compiler
def test_a_compiler_that_cannot_link_is_not_asked_again(tmp_path, monkeypatch):
    compiler = tmp_path / "cxx"
    compiler.write_text(
        '#!/bin/sh\ncase "$*" in *" -E "*) exec g++ "$@";; esac\necho >> "$0.calls"\nexit 1\n'
    )
    compiler.chmod(0o755)
    monkeypatch.setenv("CXX", str(compiler))
    calls = []
    for _ in range(2):
        with pytest.raises(CompilerError, match="could not be built"):
            load_library("unlinked", "// never built")
        calls.append((tmp_path / "cxx.calls").read_text())
    assert calls[0] == calls[1]
