"""Named arrays in a versioned `.npz` file, with no pickle."""

import io
import math
import operator
import sys
import tokenize
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Sparse
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu.io.results.versions import check_version
from rmfs_gpu.io.tables.compression import ZIP_ERRORS

FORMAT_VERSION = 1
_CSR_PARTS = ("data", "indices", "indptr", "shape")
_LONGEST_AXIS = 2**31  # indices have 32 bits


def archive_bytes(kind: str, problem: str, arrays: Mapping[str, Any]) -> bytes:
    """The content of an `.npz` file.

    Args:
        kind: What it holds, such as "instance" or "checkpoint".
        problem: The name of the problem that it belongs to.
        arrays: Arrays, CSR matrices or scalars, by name. None is left out.
    """
    flat: dict[str, Any] = {"format_version": FORMAT_VERSION, "kind": kind, "problem": problem}
    for name, value in arrays.items():
        if scipy.sparse.issparse(value):
            flat |= {f"{name}.{part}": getattr(value, part) for part in _CSR_PARTS}
        elif value is not None:
            flat[name] = value
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **flat)
    return buffer.getvalue()


def read_archive(path: Path, kind: str, *also: str) -> tuple[str, dict[str, Any]]:
    """The problem's name and the arrays of a file of this `kind`, or of a kind in `also`.

    A folder stands for the `<kind>.npz` in it.
    """
    path = path / f"{kind}.npz" if path.is_dir() else path
    try:
        with path.open("rb") as file:
            flat = _arrays(path, file)
        version = operator.index(flat.pop("format_version"))
        if version <= FORMAT_VERSION:
            stored_kind = str(flat.pop("kind"))
            problem = str(flat.pop("problem"))
            arrays = _restored(flat)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error})") from None
    except InputError:
        raise
    except (TypeError, KeyError, *ZIP_ERRORS):
        raise InputError(f"{path}: this is not an rmfs {kind} file, or it is damaged") from None
    check_version(path, version, FORMAT_VERSION)
    if stored_kind not in (kind, *also):
        raise InputError(f"{path}: this is an rmfs {stored_kind} file, where the {kind} is wanted")
    return problem, arrays


def _arrays(path: Path, file: IO[bytes]) -> dict[str, Any]:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        require_memory(sum(member.file_size for member in members), f"{path}, once unpacked,")
        return {one.filename.removesuffix(".npy"): _array(archive, one) for one in members}


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Any:
    """Its header is checked first, since NumPy allocates whatever that declares."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("NumPy packs in no other way")
    with archive.open(member) as stream:
        shape, dtype = _header(stream)
        if dtype.kind not in "biufU" or not dtype.itemsize:
            raise ValueError("neither real numbers nor text")
        fills_member = math.prod(shape) * dtype.itemsize == member.file_size - stream.tell()
        if not fills_member or not all(0 <= length < _LONGEST_AXIS for length in shape):
            raise ValueError("the shape is not that of the data")
        stream.seek(0)
        array = np.lib.format.read_array(stream, allow_pickle=False)
    array = array.astype(dtype.newbyteorder("="), copy=False)  # SciPy and JAX take no other order
    if dtype.kind == "U" and array.ravel().view(np.uint32).max(initial=0) > sys.maxunicode:
        raise ValueError("the text is not Unicode")
    return array


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    read = (
        npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
    )
    try:
        shape, _, dtype = read(stream)
    except (SyntaxError, tokenize.TokenError, IndexError) as error:  # it is parsed as Python
        raise ValueError("the header is no dictionary of a shape and a type") from error
    return shape, dtype


def _restored(flat: dict[str, Any]) -> dict[str, Any]:
    """Each sparse matrix from its parts, and each scalar as a Python value."""
    for name in [name.removesuffix(".indptr") for name in flat if name.endswith(".indptr")]:
        flat[name] = _sparse(*(flat.pop(f"{name}.{part}") for part in _CSR_PARTS))
    return {name: value if value.ndim else value.item() for name, value in flat.items()}


def _sparse(data: Any, indices: Any, indptr: Any, shape: Any) -> Sparse:
    if any(part.dtype.kind not in "iu" or part.ndim != 1 for part in (indices, indptr, shape)):
        raise ValueError("indices must be lists of integers")
    # SciPy does not check the rows of a matrix that claims to have no entries.
    if len(shape) != 2 or shape.max() >= _LONGEST_AXIS or (indptr[1:] < indptr[:-1]).any():
        raise ValueError("no such matrix")
    if data.dtype.kind not in "biuf":
        raise ValueError("entries must be numbers")
    if data.dtype == np.float16:  # which SciPy accepts at first, and then cannot compute in
        data = data.astype(np.float32)
    matrix = scipy.sparse.csr_array((data, indices, indptr), shape=tuple(shape.tolist()))
    matrix.check_format(full_check=True)
    return matrix
