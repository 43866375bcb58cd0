"""Orders and shelves as the structs of `state.hpp`, for the loops that are compiled with it."""

import ctypes
from collections.abc import Mapping
from importlib import resources
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.native import packaged_function
from rmfs_gpu.warehouse.slots import holdings

# The fields of a struct in their order: whole numbers, arrays, or None for a null pointer.
Fields: TypeAlias = Mapping[str, Any]


def loop_on_state(package: str, stem: str, function: str, more: str = "") -> Any:
    """That function of a package's `stem`.cpp, which takes one struct. None with no compiler.

    `more` is C++ that goes between `state.hpp` and that file.
    """
    header = resources.files(__package__).joinpath("state.hpp").read_text(encoding="utf-8")
    if (loop := packaged_function(package, stem, function, header + more)) is not None:
        loop.argtypes = [ctypes.c_void_p]
        loop.restype = ctypes.c_longlong
    return loop


def run_on(loop: Any, *parts: Fields) -> int:
    """Calls it with a struct of these fields. It may write to arrays that are int64 or float64."""
    fields = [
        np.ascontiguousarray(value, None if value.dtype == np.float64 else np.int64)
        if isinstance(value, np.ndarray)
        else int(value or 0)
        for part in parts
        for value in part.values()
    ]
    words = [value if isinstance(value, int) else value.ctypes.data for value in fields]
    struct = np.array(words, np.int64)
    return int(loop(struct.ctypes.data))


def orders_struct(starts: Ints, skus: Ints, units: Floats | None = None) -> Fields:
    """`Orders`, from the arrays of a CSR matrix. By default each line is for one unit."""
    count = len(starts) - 1
    return {
        "count": count,
        "start": starts,
        "sku": skus,
        "order": np.repeat(np.arange(count), np.diff(starts)),
        "lacks": np.ones(len(skus), np.int64) if units is None else units.astype(np.int64),
        "next_line": np.zeros(len(skus), np.int64),
        "left": np.zeros(count, np.int64),
    }


def shelves_struct(
    slots: Ints, skus: int, quantity: Floats | None = None, common: Ints | None = None
) -> Fields:
    """`Shelves`, from the arguments of the Python class. `common` SKUs are followed by mix."""
    filled = slots >= 0
    holders = scipy.sparse.csr_array(holdings(slots, skus).T)
    starts, ends, pods = holders.indptr[:-1], holders.indptr[1:].astype(np.int64), holders.indices
    if quantity is not None:  # each SKU's list has room for the pods that may yet be refilled
        stocked = scipy.sparse.csr_array(holdings(np.where(quantity > 0, slots, -1), skus).T)
        counts = np.diff(stocked.indptr)
        ends = (starts + counts).astype(np.int64)
        pods[np.repeat(starts - stocked.indptr[:-1], counts) + np.arange(stocked.nnz)] = (
            stocked.indices
        )
    common = np.zeros(0, np.int64) if common is None else common
    common_bit = np.zeros(skus + 1, np.int64)  # the last is for an empty slot
    common_bit[common] = 1 << np.arange(len(common))
    pod_mix = np.bitwise_or.reduce(common_bit[slots], axis=1)
    first_with_mix = np.full(1 << len(common), -1)
    present, first = np.unique(pod_mix, return_index=True)
    first_with_mix[present] = first
    return {
        "pods": len(slots),
        "skus": skus,
        "mixes": len(first_with_mix),
        "pod_start": np.append(0, filled.sum(1).cumsum()),
        "slot_sku": slots[filled],
        "units": None if quantity is None else quantity[filled].astype(np.int64),
        "holder_start": starts,
        "holder_end": ends,
        "holders": pods,
        "away": np.zeros(len(slots), np.int64),
        "common_bit": common_bit,
        "pod_mix": pod_mix,
        "first_with_mix": first_with_mix,
    }
