"""Driving distances on a grid with obstacles."""

import ctypes
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from rmfs_gpu._utils.checks import Bools, Floats, Ints, Sparse
from rmfs_gpu._utils.native import packaged_function
from rmfs_gpu._utils.once import made_once

_BLOCK_DISTANCES = 4_000_000  # sources times cells in one call of Dijkstra
_LEAST_SAMPLED_SOURCES = 32  # for the mean leg on a grid: fewer are noisier, and more are slower
_LEAST_COMPILED_CELLS = 2000  # a smaller grid is not worth a compiler's time


class GridPaths:
    """Shortest paths over the open cells [y, x] of a grid, a metre a step, with no diagonals."""

    def __init__(self, passable: Bools) -> None:
        node = np.where(passable, passable.cumsum().reshape(passable.shape) - 1, -1)
        self.passable = passable
        self._node = node  # [y, x] each open cell's number in the graph, or -1
        tails = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()])
        heads = np.concatenate([node[:, 1:].ravel(), node[1:].ravel()])
        edge = (tails >= 0) & (heads >= 0)
        ends = np.stack([tails[edge], heads[edge]]).astype(np.int32)
        index = (ends.ravel(), ends[::-1].ravel())
        count = int(passable.sum())
        self._graph: Sparse = scipy.sparse.csr_array((np.ones(ends.size), index), (count, count))

    def between(self, sources: Floats, targets: Floats) -> Floats:
        count = 1 + len(sources) * self._graph.shape[0] // _BLOCK_DISTANCES
        blocks = [block for block in np.array_split(self._nodes(sources), count) if len(block)]
        wanted = self._nodes(targets)
        return np.concatenate([self._lengths(block, wanted) for block in blocks])

    def to_nearest(self, sources: Floats, targets: Floats) -> Floats:
        reach: Floats = dijkstra(self._graph, indices=self._nodes(targets), min_only=True)
        return reach[self._nodes(sources)]

    def mean_leg(self, sources: Floats, targets: Floats) -> float:
        """On a large grid, from the legs of a sample of the sources, since each takes a search."""
        starts = self._nodes(sources)
        ends = self._nodes(targets)
        chosen = np.random.default_rng(0).permutation(np.unique(starts))
        sample_size = max(_BLOCK_DISTANCES // self._graph.shape[0], _LEAST_SAMPLED_SOURCES)
        chosen = np.sort(chosen[:sample_size])
        sampled = np.isin(starts, chosen)
        wanted, column = np.unique(ends[sampled], return_inverse=True)
        paths = self._lengths(chosen, wanted)
        return float(paths[np.searchsorted(chosen, starts[sampled]), column].mean())

    def is_open(self, points: Floats) -> Bools:
        """[points] whether each (x, y) is an open cell of the grid."""
        inside = ((points % 1 == 0) & (points >= 0) & (points < self._node.shape[::-1])).all(1)
        passable: Bools = inside & (self._nodes(points * inside[:, None]) >= 0)
        return passable

    def _lengths(self, sources: Ints, targets: Ints) -> Floats:
        """[sources, targets] between cells by their numbers; infinite where there is no path."""
        graph = self._graph
        cells = graph.shape[0]
        if cells < _LEAST_COMPILED_CELLS or (search := _compiled_search()) is None:
            lengths: Floats = dijkstra(graph, indices=sources)[:, targets]
            return lengths
        edges = graph.indptr.astype(np.int32), graph.indices.astype(np.int32)
        ends = len(sources), sources.astype(np.int32), len(targets), targets.astype(np.int32)
        steps, queue = np.empty((2, cells), np.int32)
        lengths = np.empty((len(sources), len(targets)))
        search(cells, *edges, *ends, steps, queue, lengths)
        return np.where(lengths < 0, np.inf, lengths)

    def _nodes(self, points: Floats) -> Ints:
        x, y = points.astype(np.int64).T
        nodes: Ints = self._node[y, x]
        return nodes


@made_once
def _compiled_search() -> Any:
    """None without a C++ compiler."""
    function = packaged_function(__package__, "grid_paths", "path_lengths")
    if function is None:
        return None
    size = ctypes.c_longlong
    ints = np.ctypeslib.ndpointer(np.int32, flags="C")
    floats = np.ctypeslib.ndpointer(np.float64, flags="C")
    function.argtypes = [size, ints, ints, size, ints, size, ints, ints, ints, floats]
    function.restype = None
    return function
