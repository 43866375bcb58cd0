"""Pair matrices on the host, dense or sparse, behind the same few functions."""

from typing import Any

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints, Matrix

_BLOCK_ROWS = 512  # of a dense matrix, partitioned at once, which caps the memory
_BLOCK_ENTRIES = 2**21  # of a sparse matrix's padded rows, for the same reason


def entries(matrix: Matrix, rows: Ints, columns: Ints) -> Floats:
    """`matrix[rows, columns]` in float64."""
    return np.asarray(matrix[rows, columns] if len(rows) else [], np.float64)


def submatrix(matrix: Matrix, rows: Ints, columns: Ints) -> Matrix:
    """[rows, columns], dense or sparse as `matrix` is."""
    if isinstance(matrix, np.ndarray):
        return matrix[np.ix_(rows, columns)]
    return matrix[rows][:, columns]


def as_dense(matrix: Matrix) -> Floats:
    """As a dense array. One that is dense already is not copied."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def transposed(matrix: Matrix) -> Matrix:
    """A view of a dense matrix, or a sparse one as CSR."""
    return matrix.T if isinstance(matrix, np.ndarray) else scipy.sparse.csr_array(matrix.T)


def without_diagonal(matrix: Matrix) -> Matrix:
    """Overwrites a dense matrix, so pass a copy."""
    if isinstance(matrix, np.ndarray):
        np.fill_diagonal(matrix, 0)
        return matrix
    return scipy.sparse.csr_array(matrix - scipy.sparse.diags_array(matrix.diagonal()))


def top_of_rows(matrix: Matrix, count: int) -> tuple[Ints, Floats]:
    """Each row's `count` largest positive entries, largest first.

    Returns their columns and their values, both [rows, count]. Rows with fewer are padded with
    column -1 and value 0.
    """
    rows = matrix.shape[0]
    columns = np.full((rows, count), -1)
    values = np.zeros((rows, count))
    if isinstance(matrix, np.ndarray):
        _top_of_dense_rows(matrix, columns, values)
    else:
        _top_of_sparse_rows(matrix, columns, values)
    order = np.argsort(-values, axis=1, kind="stable")
    columns = np.take_along_axis(columns, order, 1)
    values = np.take_along_axis(values, order, 1)
    return np.where(values > 0, columns, -1), np.maximum(values, 0)


def _top_of_dense_rows(matrix: Floats, columns: Ints, values: Floats) -> None:
    rows, width = matrix.shape
    kept = min(columns.shape[1], width)
    if kept == 0:
        return
    for first in range(0, rows, _BLOCK_ROWS):
        block = slice(first, first + _BLOCK_ROWS)
        best = np.argpartition(matrix[block], width - kept, axis=1)[:, width - kept :]
        columns[block, :kept] = best
        values[block, :kept] = np.take_along_axis(matrix[block], best, 1)


def _top_of_sparse_rows(matrix: Any, columns: Ints, values: Floats) -> None:
    """Rows of like length are padded to a rectangle, which avoids sorting every entry."""
    lengths = np.diff(matrix.indptr)
    widths = 2 ** np.ceil(np.log2(np.maximum(lengths, 1))).astype(int)
    for width in np.unique(widths[lengths > 0]):
        alike = np.flatnonzero((widths == width) & (lengths > 0))
        kept = min(columns.shape[1], width)
        for block in np.array_split(alike, 1 + len(alike) * width // _BLOCK_ENTRIES):
            inside = np.arange(width) < lengths[block, None]
            entry = np.where(inside, matrix.indptr[block, None] + np.arange(width), 0)
            data = np.where(inside, matrix.data[entry], 0)
            best = np.argpartition(-data, kept - 1, axis=1)[:, :kept]
            columns[block, :kept] = matrix.indices[np.take_along_axis(entry, best, 1)]
            values[block, :kept] = np.take_along_axis(data, best, 1)
