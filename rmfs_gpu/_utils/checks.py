"""Checks on users' numbers and arrays.

Each failure is an `InputError` that gives the argument's `name` and the cause.
"""

import contextlib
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

_BLOCK_ROWS = 512  # checked at once, so that no second copy of a large matrix is made
_SYMMETRY_TOLERANCE = 1e-6  # relative to the largest entry


def require(holds: object, message: str) -> None:
    """Raises `InputError(message)` unless `holds` is true."""
    if not holds:
        raise InputError(message)


def whole_number(name: str, value: object, least: int) -> None:
    """Requires an integer of at least `least`. A bool is refused, and so is a float such as 2.0."""
    valid = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    require(
        valid and int(value) >= least,  # type: ignore[call-overload]
        f"{name} must be a whole number of at least {least}, not {value!r}",
    )


def number(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> None:
    """Requires a finite real number from `least` to `most`, both included. A bool is refused."""
    real = math.nan
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):  # an integer can be too large for a float
            real = float(value)
    require(math.isfinite(real), f"{name} must be a finite number, not {value!r}")
    limits = f"at least {least:g}" if most == math.inf else f"between {least:g} and {most:g}"
    require(least <= real <= most, f"{name} must be {limits}, not {value!r}")


def positive(name: str, value: Any) -> None:
    """Requires a finite real number above 0."""
    number(name, value)
    require(value > 0, f"{name} must be above 0, not {value!r}")


def flag(name: str, value: object) -> None:
    """Requires a bool, Python's or NumPy's. 0 and 1 are refused."""
    require(isinstance(value, bool | np.bool_), f"{name} must be true or false, not {value!r}")


def one_of(name: str, value: object, choices: Collection[str]) -> None:
    """Requires a string among `choices`, which the error lists."""
    known = isinstance(value, str) and value in choices
    require(known, f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def floats(name: str, value: object, axes: tuple[str, ...], least: float = -math.inf) -> Floats:
    """`value` as an array of finite floats, which may share its memory.

    float32 stays as it is, since a large matrix would double in size. All else becomes float64.

    Args:
        name: The argument's name, for an error.
        value: An array or nested lists of real numbers.
        axes: A name for each dimension, such as ("pods", "slots"). Lengths are not checked.
        least: The smallest entry allowed.
    """
    array = _numeric(name, value, axes)
    if array.dtype not in (np.float32, np.float64):
        array = array.astype(np.float64)
    for first in range(0, len(array), _BLOCK_ROWS):
        block = array[first : first + _BLOCK_ROWS]
        wrong = ~np.isfinite(block) | (block < least)
        if wrong.any():
            where = np.argwhere(wrong)[0]
            where[0] += first
            raise _bad_entry(name, where.tolist(), array[tuple(where)], least)
    return array


def integers(name: str, value: object, axes: tuple[str, ...], least: int) -> Ints:
    """`value` as an int64 array, of whole numbers from `least` to below 2^31.

    The arguments are those of `floats`. A float such as 2.0 is accepted.
    """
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
    """A square, finite matrix: a NumPy array, or canonical CSR for any SciPy sparse input.

    Args:
        name: The argument's name, for an error.
        value: A matrix [axis, axis], dense or sparse, with at least one row.
        axis: What the rows and the columns stand for, such as "skus".
        least: The smallest entry allowed. Of a sparse matrix, only stored entries are checked.
    """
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
    """Requires a square `matrix` to equal its transpose, but for rounding."""
    tolerance = _SYMMETRY_TOLERANCE * max(matrix.max(), -matrix.min())
    step = _BLOCK_ROWS if isinstance(matrix, np.ndarray) else matrix.shape[0]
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
    """Requires the `length` of the argument `name` to be the `expected` that `other` implies."""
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
