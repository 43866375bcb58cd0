"""An annealer in C++, which keeps its own state and its best solution."""

import ctypes
from pathlib import Path

import numpy as np

from annealers.chain import Chain
from rmfs_gpu._utils.native import load_library

_COMMON = Path(__file__).with_name("native.hpp")


class NativeChain(Chain):
    """`name`.cpp has a struct `Annealer`, which reads the `arrays` in turn."""

    def __init__(self, name, *arrays):
        source = _COMMON.with_name(f"{name}.cpp").read_text()
        source = source.replace('#include "native.hpp"', _COMMON.read_text())
        self._library = library = load_library(f"annealer_{name}", source)
        pointer, real, whole = ctypes.c_void_p, ctypes.c_double, ctypes.c_int64
        for function, returned, taken in (
            (library.create, pointer, [pointer]),
            (library.run, real, [pointer, pointer, real, whole]),
            (library.best_cost, real, [pointer]),
            (library.best_size, whole, [pointer]),
            (library.copy_best, None, [pointer, pointer]),
            (library.destroy, None, [pointer]),
        ):
            function.restype, function.argtypes = returned, taken
        given = np.concatenate([np.append(np.size(one), one) for one in arrays]).astype(float)
        self._annealer = library.create(given.ctypes.data)

    def __del__(self):
        self._library.destroy(self._annealer)

    def run(self, temperature, count):
        self.change += self._library.run(self._annealer, self.rng.ctypes.data, temperature, count)

    def score(self):
        return self._library.best_cost(self._annealer)

    def kept(self):
        best = np.empty(self._library.best_size(self._annealer), np.int32)
        self._library.copy_best(self._annealer, best.ctypes.data)
        return best.astype(np.int64)
