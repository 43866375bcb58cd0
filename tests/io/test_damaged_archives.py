"""Archives whose members are whole, but hold what no release writes."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import rmfs_gpu
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.results.archive import archive_bytes, read_archive
from rmfs_gpu.io.results.checkpoints import CheckpointFile
from rmfs_gpu.io.results.instances import load_solution
from rmfs_gpu.io.tables.compression import read_unpacked

KEPT = Path(__file__).parent / "version_1"
CHECKPOINT = KEPT / "checkpoints" / "ga.npz"


def npy(array):
    np.save(raw := io.BytesIO(), array)
    return raw.getvalue()


def header(text):
    return b"\x93NUMPY\x01\x00" + len(text).to_bytes(2, "little") + text.encode()


def instance_with(changed):
    with (
        zipfile.ZipFile(KEPT / "joint" / "instance.npz") as valid,
        zipfile.ZipFile(raw := io.BytesIO(), "w") as archive,
    ):
        for name in valid.namelist():
            archive.writestr(name, changed.get(name.removesuffix(".npy"), valid.read(name)))
    return raw.getvalue()


@pytest.mark.parametrize(
    "changed",
    [
        {"aisle": header(f"{{'descr': '<i8', 'fortran_order': False, 'shape': ({2**40},)}}")},
        {"aisle": header(f"{{'descr': '<i8', 'fortran_order': False, 'shape': ({2**70}, 0)}}")},
        {"aisle": header("{'descr': (), 'fortran_order': False, 'shape': ()}")},
        {"aisle": header("{'descr': '<i8', 'shape': (")},
        {"aisle": b"no array"},
        {"kind": npy("a")[:-4] + b"\xff" * 4},
        {"format_version": npy(np.inf)},
        {"orders.indptr": npy([0, 9**9, 0, 0, 0])},
        {"orders.indices": npy([np.nan] * 8)},
        {"orders.data": npy(["a"] * 8)},
        {"orders.shape": npy([4, 2**62])},
    ],
)
def test_a_damaged_member_is_refused(write, changed):
    with pytest.raises(InputError, match="a.npz: this is not an rmfs instance file, or it is dam"):
        rmfs_gpu.load_instance(write("a.npz", instance_with(changed)))


@pytest.mark.parametrize("dtype", ["f2", ">f8"])
def test_a_matrix_may_be_of_a_type_that_scipy_lacks(write, dtype):
    valid = read_archive(KEPT / "joint", "instance")[1]["orders"]
    path = write("a.npz", instance_with({"orders.data": npy(valid.data.astype(dtype))}))
    assert (read_archive(path, "instance")[1]["orders"].tocoo() != valid).nnz == 0


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"orders": 1}, "orders must have shape"),
        ({"visits_per_station": [1e308, 1e308]}, "must be a whole number"),
        ({"orders_per_station": [99]}, "orders_per_station implies 99"),
    ],
)
def test_a_sequence_must_split_into_its_stations(write, changed, message):
    name, arrays = read_archive(KEPT / "sequencing", "solution")
    path = write("s.npz", archive_bytes("solution", name, arrays | changed))
    with pytest.raises(InputError, match=message):
        load_solution(rmfs_gpu.load_instance(KEPT / "sequencing"), path)


def test_a_zip_whose_member_starts_before_the_file_is_refused(write):
    with zipfile.ZipFile(raw := io.BytesIO(), "w") as archive:
        archive.writestr("o.csv", "order,sku\n1,a\n")
    with pytest.raises(InputError, match="zip file or workbook is damaged"):
        read_unpacked(write("o.zip", raw.getvalue().replace(b"order,sku", b"")))


def checkpoint_file(path):
    _, arrays = read_archive(CHECKPOINT, "checkpoint")
    instance, settings = (json.loads(arrays[part]) for part in ("instance", "settings"))
    problem = rmfs_gpu.load_instance(KEPT / "pod_location")
    return CheckpointFile(path, 60, problem, instance, settings)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("clock", lambda text: text.replace("cooling", "other"), "its clock has no cooling"),
        ("clock", lambda text: text.replace('"iteration": 3', '"iteration": 999'), "iteration"),
        ("clock", lambda text: text.replace('"patience": 4', '"patience": 0'), "patience"),
        ("clock", lambda text: text.replace("[[", "[[], ["), "history"),
        ("state/cost", lambda cost: cost[:, :0], "cost"),
        ("state/best_cost", lambda cost: cost * np.inf, "best_cost"),
        ("state/key", lambda _: 1, "key"),
    ],
)
def test_a_damaged_checkpoint_names_the_part(write, name, change, cause):
    problem, arrays = read_archive(CHECKPOINT, "checkpoint")
    arrays[name] = change(arrays[name])
    with pytest.raises(InputError, match=f"c.npz: this checkpoint is damaged: {cause}"):
        checkpoint_file(write("c.npz", archive_bytes("checkpoint", problem, arrays))).load({})


def test_a_changed_state_never_reaches_the_kernels(tmp_path):
    file = checkpoint_file(tmp_path / "c.npz")
    snapshot = checkpoint_file(CHECKPOINT).load({})
    file.save(snapshot, {}, np.arange(5))
    assert file.load({}).clock == snapshot.clock
    problem, arrays = read_archive(file.path, "checkpoint")
    arrays["state/population"][0, 0, 0] = 10**6
    file.path.write_bytes(archive_bytes("checkpoint", problem, arrays))
    with pytest.raises(InputError, match="was changed after it was saved"):
        file.load({})
