import csv
import os
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
import truth
from cases import TINY
from hypothesis import given
from hypothesis import strategies as st

from rmfs_gpu import InputError, Replenishment, load_instance, save_instance
from rmfs_gpu._utils.files import check_writable, write_files
from rmfs_gpu.io.results.instances import load_solution, solution_bytes
from rmfs_gpu.io.stock.slots import read_stock_export, slots_csv
from rmfs_gpu.io.tables.source import Source
from rmfs_gpu.warehouse.stock import Stock

KEPT = Path(__file__).parent / "version_1"
names = st.text(st.sampled_from("a0=+-@',\";é \n"), min_size=1).filter(lambda s: s == s.strip())


@pytest.mark.parametrize("name", TINY)
def test_an_instance_and_its_solution_read_back(name, tmp_path, write):
    problem = TINY[name](0)
    space = problem.search_space()
    solution = space.decode(space.starts(np.random.default_rng(0), 1)[0].individual)
    save_instance(problem, tmp_path / "a.npz")
    again = load_instance(tmp_path / "a.npz")
    saved = load_solution(again, write("s.npz", solution_bytes(problem, solution)))
    assert again.objective(saved) == pytest.approx(truth.score(problem, solution))


@pytest.mark.parametrize("name", TINY)
def test_files_of_format_version_1_still_open(name):
    problem = load_instance(KEPT / name)
    solution = load_solution(problem, KEPT / name)
    assert problem.objective(solution) == pytest.approx(truth.optimum(problem))


def test_a_sparse_matrix_stays_sparse(tmp_path):
    correlation = scipy.sparse.csr_array([[0, 3], [3, 0]])
    save_instance(Replenishment(correlation, [[-1, -1]], [1, 1]), tmp_path / "a.npz")
    assert (load_instance(tmp_path / "a.npz").correlation != correlation).nnz == 0


def test_damaged_newer_and_pickled_files_are_refused(tmp_path, write):
    whole = (KEPT / "joint" / "instance.npz").read_bytes()
    np.savez(tmp_path / "newer.npz", format_version=99)
    np.savez(tmp_path / "pickled.npz", format_version=1, kind=np.array([{}], object))
    for path, message in [
        (write("cut.npz", whole[:-40]), "damaged"),
        (tmp_path / "newer.npz", "format version 99 is newer"),
        (tmp_path / "pickled.npz", "not an rmfs instance file"),
        (KEPT / "joint" / "solution.npz", "an rmfs solution file"),
    ]:
        with pytest.raises(ValueError, match=message):
            load_instance(path)


@given(st.lists(names, min_size=3, max_size=3, unique=True))
def test_slots_read_back_as_stock_and_never_start_a_formula(tmp_path_factory, skus):
    slots, path = np.array([[2, -1], [0, 1]]), tmp_path_factory.mktemp("stock") / "slots.csv"
    path.write_bytes(slots_csv(Stock.numbered(slots, np.array(skus, object), 1)))
    stock, _ = read_stock_export(Source(path), {}, [], False)
    assert np.append(stock.skus, "")[stock.slots].tolist() == [[skus[2], ""], skus[:2]]

    with path.open(newline="", encoding="utf-8") as file:
        assert not any(row[2].startswith(tuple("=+-@")) for row in csv.reader(file))


@pytest.mark.parametrize("given", ["plan/slots.csv", "plan/../plan/slots.csv", "link.csv"])
def test_an_input_is_not_written_over_under_another_name(given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path / "plan", {"slots.csv": b"old", "pods.csv": b"old"})
    Path("link.csv").hardlink_to("plan/slots.csv")
    check_writable(tmp_path / "plan", ["pods.csv"], [Path(given)])
    with pytest.raises(InputError, match="slots.csv is an input of this run"):
        check_writable(tmp_path / "plan", ["pods.csv", "slots.csv"], [Path(given)])


def test_a_failed_write_leaves_the_earlier_files_whole(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": b"old", "b": b"old"})
    failures = iter([None, OSError(28, "No space left on device")])

    def sync(_):
        if failure := next(failures):
            raise failure

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(OSError, match="No space"):
        write_files(tmp_path, {"a": b"new", "b": b"new"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "a": b"old",
        "b": b"old",
    }
