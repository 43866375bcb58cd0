"""Pair matrices on the device, dense or sparse, behind one lookup."""

import dataclasses
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu.checks import Matrix
from rmfs_gpu.search.arrays import take

DENSE_ENTRIES = 36_000_000  # up to 144 MB, a sparse matrix is unpacked: lookups are then faster


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class DenseTable:
    values: Any  # [rows, columns]

    def at(self, row: Array, column: Array) -> Array:
        rows, columns = self.values.shape
        if rows * columns < 2**31:
            return take(self.values.ravel(), row * columns + column)
        return take(self.values, row, column)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class SparseTable:
    """CSR with sorted columns, and one spare entry at the end so that no read is out of range."""

    starts: Any  # [rows + 1]
    columns: Any  # [entries + 1]
    values: Any  # [entries + 1]
    depth: int = dataclasses.field(metadata={"static": True})  # halvings of the longest row

    def at(self, row: Array, column: Array) -> Array:
        first, end = take(self.starts, row), take(self.starts, row + 1)
        found = first
        for level in reversed(range(self.depth)):
            probe = jnp.minimum(found + (1 << level), jnp.maximum(end - 1, first))
            found = jnp.where(take(self.columns, probe) <= column, probe, found)
        present = (first < end) & (take(self.columns, found) == column)
        return jnp.where(present, take(self.values, found), 0.0)


PairTable: TypeAlias = DenseTable | SparseTable


def as_table(matrix: Matrix, shape: tuple[int, int], scale: float) -> PairTable:
    """`matrix / scale` in float32, padded with zeros to `shape`."""
    if isinstance(matrix, np.ndarray) or shape[0] * shape[1] <= DENSE_ENTRIES:
        values = np.zeros(shape, np.float32)
        if isinstance(matrix, np.ndarray):
            np.divide(matrix, scale, out=values[: matrix.shape[0], : matrix.shape[1]])
        else:
            entries = matrix.tocoo()
            values[entries.row, entries.col] = entries.data / scale
        return DenseTable(values)
    matrix = matrix.sorted_indices()
    starts = np.pad(matrix.indptr, (0, shape[0] - matrix.shape[0]), mode="edge")
    return SparseTable(
        starts=starts.astype(np.int32),
        columns=np.append(matrix.indices, 0).astype(np.int32),
        values=np.append(matrix.data / scale, 0).astype(np.float32),
        depth=max(int(np.diff(starts).max()) - 1, 0).bit_length(),
    )
