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
    """The problem's name and the arrays. A folder stands for the `<kind>.npz` in it."""
    path = path / f"{kind}.npz" if path.is_dir() else path
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            flat = {name: archive[name] for name in archive.files}
        version = int(flat.pop("format_version"))
        if version <= FORMAT_VERSION:
            found = str(flat.pop("kind"))
            problem = str(flat.pop("problem"))
            arrays = _join(flat)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error})") from None
    except (ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path}: this is not an rmfs {kind} file, or it is damaged") from None
    check_version(path, version, FORMAT_VERSION)
    if found not in (kind, *also):
        raise InputError(f"{path}: this is an rmfs {found} file, where the {kind} is wanted")
    return problem, arrays


def _join(flat: dict[str, Any]) -> dict[str, Any]:
    for name in [name.removesuffix(".indptr") for name in flat if name.endswith(".indptr")]:
        data, indices, indptr, shape = (flat.pop(f"{name}.{part}") for part in _CSR_PARTS)
        flat[name] = scipy.sparse.csr_array((data, indices, indptr), shape=tuple(shape))
        flat[name].check_format(full_check=True)
    return {name: value if value.ndim else value.item() for name, value in flat.items()}
