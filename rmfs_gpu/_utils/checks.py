"""Checks on users' numbers and arrays. Each failure names the argument and the cause."""

import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from rmfs_gpu._utils.errors import InputError

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = scipy.sparse.csr_array
Matrix: TypeAlias = Floats | Sparse

_BLOCK = 512  # rows checked at once, so that no second copy of a large matrix is made


def require(holds: object, message: str) -> None:
    if not holds:
        raise InputError(message)


def whole_number(name: str, value: object, least: int) -> None:
    valid = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    require(
        valid and int(value) >= least,  # type: ignore[call-overload]
        f"{name} must be a whole number of at least {least}, not {value!r}",
    )


def number(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> None:
    valid = isinstance(value, numbers.Real) and not isinstance(value, bool)
    size = float(value) if valid and abs(value) < 1e308 else math.nan  # type: ignore[arg-type]
    require(math.isfinite(size), f"{name} must be a finite number, not {value!r}")
    limits = f"at least {least:g}" if most == math.inf else f"between {least:g} and {most:g}"
    require(least <= size <= most, f"{name} must be {limits}, not {value!r}")


def positive(name: str, value: Any) -> None:
    number(name, value)
    require(value > 0, f"{name} must be above 0, not {value!r}")


def flag(name: str, value: object) -> None:
    require(isinstance(value, bool | np.bool_), f"{name} must be true or false, not {value!r}")


def one_of(name: str, value: object, choices: Collection[str]) -> None:
    known = isinstance(value, str) and value in choices
    require(known, f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def floats(name: str, value: object, axes: tuple[str, ...], least: float = -math.inf) -> Floats:
    """A finite array. float32 stays as it is, since a large matrix would double in size."""
    array = _numeric(name, value, axes)
    if array.dtype not in (np.float32, np.float64):
        array = array.astype(np.float64)
    for first in range(0, len(array), _BLOCK):
        block = array[first : first + _BLOCK]
        wrong = ~np.isfinite(block) | (block < least)
        if wrong.any():
            where = np.argwhere(wrong)[0]
            where[0] += first
            raise _bad_entry(name, where.tolist(), array[tuple(where)], least)
    return array


def integers(name: str, value: object, axes: tuple[str, ...], least: int) -> Ints:
    array = floats(name, _numeric(name, value, axes).astype(np.float64), axes, least)
    wrong = (array != np.round(array)) | (array >= 2**31)
    if wrong.any():
        where = np.argwhere(wrong)[0]
        raise InputError(
            f"{name}{where.tolist()} is {array[tuple(where)]:g}; "
            "it must be a whole number below 2^31"
        )
    return array.astype(np.int64)


def pair_matrix(name: str, value: Any, axis: str, least: float = -math.inf) -> Matrix:
    """A square, finite matrix: a NumPy array, or canonical CSR for any SciPy sparse input."""
    if not scipy.sparse.issparse(value):
        matrix: Matrix = floats(name, value, (axis, axis), least)
    else:
        real = value.ndim == 2 and value.dtype.kind in "biuf"
        require(real, f"{name} must be a real matrix of shape [{axis}, {axis}]")
        matrix = scipy.sparse.csr_array(value, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        wrong = np.flatnonzero(~np.isfinite(matrix.data) | (matrix.data < least))
        if len(wrong):
            row = int(np.searchsorted(matrix.indptr, wrong[0], side="right")) - 1
            where = [row, int(matrix.indices[wrong[0]])]
            raise _bad_entry(name, where, matrix.data[wrong[0]], least)
    rows, columns = matrix.shape
    require(rows == columns, f"{name} must be square, [{axis}, {axis}], not {list(matrix.shape)}")
    require(rows > 0, f"{name} is empty: there are no {axis}")
    return matrix


def symmetric(name: str, matrix: Matrix) -> None:
    """Allows the rounding that computing both halves apart leaves."""
    tolerance = 1e-6 * max(matrix.max(), -matrix.min())
    step = _BLOCK if isinstance(matrix, np.ndarray) else matrix.shape[0]
    for top in range(0, matrix.shape[0], step):
        for left in range(top, matrix.shape[0], step):
            rows = slice(top, top + step)
            columns = slice(left, left + step)
            difference: Any = abs(matrix[rows, columns] - matrix[columns, rows].T)
            if difference.max() > tolerance:
                row, column = divmod(int(difference.argmax()), difference.shape[1])
                i = top + row
                j = left + column
                raise InputError(
                    f"{name} must be symmetric, but [{i}, {j}] is {matrix[i, j]:g} "
                    f"and [{j}, {i}] is {matrix[j, i]:g}"
                )


def same_length(name: str, length: int, other: str, expected: int) -> None:
    require(length == expected, f"{name} has length {length}, but {other} implies {expected}")


def _numeric(name: str, value: object, axes: tuple[str, ...]) -> NDArray[Any]:
    shape = f"[{', '.join(axes)}]"
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must have shape {shape}, but its rows differ in length") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {reprlib.repr(value)}")
    require(array.ndim == len(axes), f"{name} must have shape {shape}, not {list(array.shape)}")
    return array


def _bad_entry(name: str, where: list[int], value: float, least: float) -> InputError:
    rule = f"at least {least:g}" if math.isfinite(value) else "finite"
    shown = "NaN" if math.isnan(value) else f"{value:g}"
    return InputError(f"{name}{where} is {shown}; it must be {rule}")
