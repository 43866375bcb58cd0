"""Pair matrices on the device, dense or sparse, behind one lookup."""

import dataclasses
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rmfs_gpu._utils.checks import Ints, Matrix
from rmfs_gpu.search.arrays import take

_MOST_EVICTIONS = 500  # rounds of them, after which another salt is tried
_SALTS_A_SIZE = 4  # the table doubles once in so many failed salts
_CELLS_AN_ENTRY = 1.2  # at least, in each half; cuckoo hashing fails in a table over half full
_SMALLEST = 2**14  # a half has more cells than this, so that small instances share a program


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class DenseTable:
    """A matrix that is stored whole."""

    values: Any  # [rows, columns]

    def at(self, row: Array, column: Array) -> Array:
        """The entries at `row` and `column`, which are broadcast together."""
        rows, columns = self.values.shape
        if rows * columns < 2**31:  # a flat index fits in int32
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
    salt: Any  # seeds the hash
    symmetric: bool = dataclasses.field(metadata={"static": True})  # holds one triangle

    def at(self, row: Array, column: Array) -> Array:
        """The entries at `row` and `column`, which are broadcast together."""
        return take(self.values, self._cell(row, column))

    def scaled(self, row: Array, column: Array, factor: Array) -> "HashTable":
        """With an entry multiplied by `factor` for every time that `row` and `column` name it."""
        values = jnp.asarray(self.values).at[self._cell(row, column)].multiply(factor)
        return dataclasses.replace(self, values=values)

    def _cell(self, row: Array, column: Array) -> Array:
        if self.symmetric:
            lower = jnp.minimum(row, column)
            column = jnp.maximum(row, column)
            row = lower
        first, second = _candidate_cells(row, column, self.salt, len(self.owners) // 2)
        elsewhere = jnp.where(take(self.owners, second) == row, second, len(self.owners))
        return jnp.where(take(self.owners, first) == row, first, elsewhere)


PairTable: TypeAlias = DenseTable | HashTable


def as_table(
    matrix: Matrix, shape: tuple[int, int], scale: float, symmetric: bool = False
) -> PairTable:
    """`matrix / scale` in float32, padded with zeros to `shape`.

    A sparse matrix becomes a `HashTable`, which stores only one triangle if it is `symmetric`.
    """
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
    half = 1 << max(int(_CELLS_AN_ENTRY * len(row)), shape[1], _SMALLEST).bit_length()
    salt = np.uint32(0)
    while True:
        candidates = np.stack(_candidate_cells(row, column, salt, half))
        entry = _insert_all(candidates, 2 * half)
        if entry is not None:
            break
        salt += 1
        if salt % _SALTS_A_SIZE == _SALTS_A_SIZE - 1:
            half *= 2
    owners = np.append(row, np.int32(-1)).astype(np.int32)[entry]
    values = np.append(data / scale, np.float32(0)).astype(np.float32)[
        np.append(entry, np.int32(-1))
    ]
    return HashTable(owners, values, salt, symmetric)


def _candidate_cells(row: Any, column: Any, salt: Any, half: int) -> tuple[Any, Any]:
    """An entry's two possible cells, from NumPy or JAX arrays alike."""
    # Large odd multipliers spread the rows' bits, and keep a row's columns in different cells.
    word = np.uint32
    mixed = (row.astype(word) + salt) * word(0x9E3779B1)
    mixed = (mixed ^ (mixed >> 15)) * word(0x85EBCA6B)
    other = (mixed ^ (mixed >> 13)) * word(0xC2B2AE35)
    first = ((mixed ^ (mixed >> 16)) + column.astype(word)) & word(half - 1)
    second = ((other ^ (other >> 16)) + column.astype(word) * word(0x27D4EB2F)) & word(half - 1)
    return first.astype(np.int32), second.astype(np.int32) + half


def _insert_all(candidates: Ints, cells: int) -> Ints | None:
    """The entry in each cell, or -1, from each entry's `candidates` [2, entries]; None on failure.

    All unplaced entries are inserted at once, and evict those that were in their cells.
    """
    entry = np.full(cells, -1, np.int32)
    unplaced = np.arange(candidates.shape[1], dtype=np.int32)
    for turn in range(_MOST_EVICTIONS):
        if not len(unplaced):
            return entry
        cell = candidates[turn % 2, unplaced]
        evicted = entry[cell]
        entry[cell] = unplaced
        unplaced = np.where(entry[cell] == unplaced, evicted, unplaced)
        unplaced = unplaced[unplaced >= 0]
    return None
