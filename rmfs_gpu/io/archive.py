"""Named arrays in a versioned `.npz` file, with no pickle."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.versions import check_version

FORMAT_VERSION = 1
_CSR_PARTS = ("data", "indices", "indptr", "shape")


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
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            flat = {name: archive[name] for name in archive.files}
        version = int(flat.pop("format_version"))
        if version <= FORMAT_VERSION:
            stored_kind = str(flat.pop("kind"))
            problem = str(flat.pop("problem"))
            arrays = _restored(flat)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error})") from None
    except (ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path}: this is not an rmfs {kind} file, or it is damaged") from None
    check_version(path, version, FORMAT_VERSION)
    if stored_kind not in (kind, *also):
        raise InputError(f"{path}: this is an rmfs {stored_kind} file, where the {kind} is wanted")
    return problem, arrays


def _restored(flat: dict[str, Any]) -> dict[str, Any]:
    """Each sparse matrix from its parts, and each scalar as a Python value."""
    for name in [name.removesuffix(".indptr") for name in flat if name.endswith(".indptr")]:
        data, indices, indptr, shape = (flat.pop(f"{name}.{part}") for part in _CSR_PARTS)
        flat[name] = scipy.sparse.csr_array((data, indices, indptr), shape=tuple(shape))
        flat[name].check_format(full_check=True)
    return {name: value if value.ndim else value.item() for name, value in flat.items()}
