"""Pair matrices on the device, dense or sparse, behind one lookup."""

import dataclasses
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu._utils.checks import Ints, Matrix
from rmfs_gpu.search.arrays import take

_MOST_EVICTIONS = 500
_SMALLEST = 2**14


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
class HashTable:
    """A sparse matrix as a cuckoo table: three reads a lookup, however long the row.

    Within a row no two columns share a cell, so a cell need only record whose row it holds.
    """

    owners: Any  # [2 * half] the row in each cell, or -1
    values: Any  # [2 * half + 1]; the last is 0, for pairs that are absent
    salt: Any
    symmetric: bool = dataclasses.field(metadata={"static": True})  # holds one triangle

    def at(self, row: Array, column: Array) -> Array:
        return take(self.values, self._cell(row, column))

    def scaled(self, row: Array, column: Array, factor: Array) -> "HashTable":
        """With each entry multiplied by `factor` once for every time that it is named."""
        values = jnp.asarray(self.values).at[self._cell(row, column)].multiply(factor)
        return dataclasses.replace(self, values=values)

    def _cell(self, row: Array, column: Array) -> Array:
        if self.symmetric:
            row, column = jnp.minimum(row, column), jnp.maximum(row, column)
        first, second = _nests(row, column, self.salt, len(self.owners) // 2)
        elsewhere = jnp.where(take(self.owners, second) == row, second, len(self.owners))
        return jnp.where(take(self.owners, first) == row, first, elsewhere)


PairTable: TypeAlias = DenseTable | HashTable


def as_table(
    matrix: Matrix, shape: tuple[int, int], scale: float, symmetric: bool = False
) -> PairTable:
    """`matrix / scale` in float32, padded with zeros to `shape`."""
    if isinstance(matrix, np.ndarray):
        values = np.zeros(shape, np.float32)
        np.divide(matrix, scale, out=values[: matrix.shape[0], : matrix.shape[1]])
        return DenseTable(values)
    stored = matrix.tocoo()
    kept = stored.row <= stored.col if symmetric else slice(None)
    row = stored.row[kept]
    column = stored.col[kept]
    data = stored.data[kept]
    # A power of two, so that instances of like size share a compiled program.
    half = 1 << max(int(1.2 * len(row)), shape[1], _SMALLEST).bit_length()
    salt = np.uint32(0)
    while (entry := _nest_all(np.stack(_nests(row, column, salt, half)), 2 * half)) is None:
        salt += 1
        half *= 2 if salt % 4 == 3 else 1
    owners = np.append(row, -1).astype(np.int32)[entry]
    values = np.append(data / scale, 0).astype(np.float32)[np.append(entry, -1)]
    return HashTable(owners, values, salt, symmetric)


def _nests(row: Any, column: Any, salt: Any, half: int) -> tuple[Any, Any]:
    """An entry's two possible cells, from NumPy or JAX arrays alike."""
    word = np.uint32
    mixed = (row.astype(word) + salt) * word(0x9E3779B1)
    mixed = (mixed ^ (mixed >> 15)) * word(0x85EBCA6B)
    other = (mixed ^ (mixed >> 13)) * word(0xC2B2AE35)
    first = ((mixed ^ (mixed >> 16)) + column.astype(word)) & word(half - 1)
    second = ((other ^ (other >> 16)) + column.astype(word) * word(0x27D4EB2F)) & word(half - 1)
    return first.astype(np.int32), second.astype(np.int32) + half


def _nest_all(nests: Ints, cells: int) -> Ints | None:
    """The entry in each cell, or -1. All homeless entries move in at once and evict the tenants."""
    tenant = np.full(cells, -1, np.int32)
    homeless = np.arange(nests.shape[1], dtype=np.int32)
    for turn in range(_MOST_EVICTIONS):
        if not len(homeless):
            return tenant
        cell = nests[turn % 2, homeless]
        evicted = tenant[cell]
        tenant[cell] = homeless
        homeless = np.where(tenant[cell] == homeless, evicted, homeless)
        homeless = homeless[homeless >= 0]
    return None
