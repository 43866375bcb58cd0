"""A second run, a full disk, and a floor in two parts."""

import errno
import os
from pathlib import Path

import pytest

import rmfs_gpu
from rmfs_gpu._utils.locks import folder_lock

SOLVE = "solve problem=grouping problem.skus=8 solver=kim"
HALL = ["E.....", ".SSSS.", "......"]


@pytest.fixture
def tables(rmfs, write):
    lines = "".join(f"{order},s{(order + k) % 24}\n" for order in range(48) for k in (0, 5))
    write("o.csv", "order_id,sku\n" + lines)
    write("s.csv", "pod,slot,sku\n" + "".join(f"p{n // 4},{n % 4},s{n}\n" for n in range(24)))


@pytest.mark.usefixtures("tables")
@pytest.mark.parametrize(
    "line",
    [
        SOLVE,
        "plan orders=o.csv",
        "sequence orders=o.csv stock=s.csv",
        "evaluate orders=o.csv stock=s.csv",
        "schedule",
    ],
)
def test_a_folder_in_use_is_refused(rmfs, line):
    with folder_lock(Path("a/b")):
        status, _, err = rmfs(line, "out=a/b")
        assert status == 2
        assert "in use by another run" in err
        assert len(list(Path("a/b").iterdir())) == 1
    assert not Path("a").exists()


@pytest.mark.usefixtures("tables")
@pytest.mark.parametrize("function", ["plan", "sequence", "evaluate"])
def test_it_is_refused_in_python_too(function):
    with folder_lock(Path("a")), pytest.raises(rmfs_gpu.InputError, match="in use"):
        getattr(rmfs_gpu, function)("o.csv", stock="s.csv", out="a")


def test_the_lock_of_a_killed_run_holds_nobody_up_and_none_is_left(rmfs, write):
    Path("out").mkdir()
    write("out/.rmfs-in-use", "")
    assert rmfs(SOLVE, "out=out")[0] == 0
    assert not list(Path("out").glob(".*"))


def test_a_full_disk_names_the_file_and_loses_no_earlier_result(rmfs, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    assert rmfs(SOLVE, "out=out")[0] == 0
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    monkeypatch.setattr(os, "fsync", full)
    status, _, err = rmfs(SOLVE, "out=out", "seed=1")
    assert (status, err.splitlines()[-1]) == (1, "rmfs: out/groups.csv: No space left on device")
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


@pytest.mark.usefixtures("tables")
@pytest.mark.parametrize(
    "line",
    [
        "plan slots_per_pod=4",
        "plan stock=s.csv placement=p.csv",
        "sequence stock=s.csv placement=p.csv",
        "solve problem=pod_location stock=s.csv",
        "solve problem=scheduling stock=s.csv placement=p.csv",
        "schedule stock=s.csv placement=p.csv",
    ],
)
def test_two_halls_are_refused_before_any_search(rmfs, write, monkeypatch, line):
    monkeypatch.setattr("rmfs_gpu.search.runtime.request.Request.run", None)
    write("f.map", "".join(f"{row}@{row}\n" for row in HALL))
    places = [f"p{pod},x{x}y1\n" for pod, x in enumerate([1, 2, 3, 8, 9, 10])]
    write("p.csv", "pod,location\n" + "".join(places))
    status, _, err = rmfs(line, "orders=o.csv", "layout=f.map")
    assert status == 2
    assert "be reached" in err or "no path joins" in err
