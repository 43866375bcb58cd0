"""The rows of a CSR matrix, such as the orders of `lines` [orders, skus]."""

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Ints, Sparse


def entry_rows(matrix: Sparse) -> Ints:
    """[entries] the row of each, as `matrix.indices` has its column."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def rows_of(matrix: Sparse) -> list[Ints]:
    """The columns of the entries in each row."""
    return np.split(matrix.indices.astype(np.int64), matrix.indptr[1:-1])


def as_ones(matrix: Sparse) -> Sparse:
    """With a 1 for each entry. It shares the indices."""
    parts = (np.ones(matrix.nnz, np.float32), matrix.indices, matrix.indptr)
    return scipy.sparse.csr_array(parts, shape=matrix.shape)
