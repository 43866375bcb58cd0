"""Mixed-integer linear models, built from whole arrays of variables and solved by HiGHS."""

import dataclasses
import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.search.protocol import S

_LARGEST_COST = 1e9
MOST_ENTRIES = 3_000_000  # HiGHS cannot keep to a time limit on a much larger model


def require_size(variables: float, entries: float) -> None:
    """Call with estimates, before anything is built."""
    checks.require(
        entries <= MOST_ENTRIES,
        f"the exact model would have about {variables:,.0f} variables and {entries:,.0f} "
        f"coefficients, and the limit is {MOST_ENTRIES:,} coefficients; use another solver",
    )


class Model:
    def __init__(self, maximise: bool) -> None:
        self.maximise = maximise
        self.cost = np.zeros(0)
        self.upper = np.zeros(0)
        self.integer = np.zeros(0, bool)
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._limits: list[Floats] = []

    def variables(
        self, shape: Any, cost: ArrayLike = 0, upper: ArrayLike = 1, integer: bool = True
    ) -> Ints:
        """Their numbers. Each is at least 0."""
        numbers: Ints = len(self.cost) + np.arange(np.prod(shape), dtype=np.int64).reshape(shape)
        self.cost = np.append(self.cost, np.broadcast_to(cost, numbers.shape))
        self.upper = np.append(self.upper, np.broadcast_to(upper, numbers.shape))
        self.integer = np.append(self.integer, np.full(numbers.size, integer))
        return numbers

    def rows(self, shape: Any, least: ArrayLike = -np.inf, most: ArrayLike = np.inf) -> Ints:
        """The numbers of new constraints, which `add` then fills."""
        first = sum(limits.shape[1] for limits in self._limits)
        numbers: Ints = first + np.arange(np.prod(shape), dtype=np.int64).reshape(shape)
        limits = [np.broadcast_to(limit, numbers.shape).ravel() for limit in (least, most)]
        self._limits.append(np.array(limits, np.float64))
        return numbers

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficient: ArrayLike = 1) -> None:
        """The three are broadcast together."""
        row, column, value = map(np.ravel, np.broadcast_arrays(rows, variables, coefficient))
        self._entries.append((row, column, value.astype(np.float64)))

    def at_most(self, smaller: Ints, larger: Ints, factor: ArrayLike = 1) -> None:
        """`smaller <= factor * larger`, one by one."""
        rows = self.rows(np.broadcast_shapes(smaller.shape, larger.shape), most=0)
        self.add(rows, smaller)
        self.add(rows, larger, np.negative(factor))

    def highs(self, scale: float = 1.0, relaxed: bool = False) -> Any:
        """A quiet HiGHS holding the model, with its costs divided by `scale`."""
        import highspy

        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        least, most = np.concatenate(self._limits, axis=1)
        matrix = scipy.sparse.csc_array((value, (row, column)), shape=(len(least), len(self.cost)))
        matrix.eliminate_zeros()
        lp: Any = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.sense_ = highspy.ObjSense.kMaximize if self.maximise else highspy.ObjSense.kMinimize
        lp.col_cost_ = self.cost / scale
        lp.col_lower_ = 0 * self.cost
        lp.col_upper_ = self.upper
        lp.row_lower_ = least
        lp.row_upper_ = most
        stored = lp.a_matrix_
        stored.start_ = matrix.indptr
        stored.index_ = matrix.indices
        stored.value_ = matrix.data
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        lp.integrality_ = [kinds[whole and not relaxed] for whole in self.integer.tolist()]
        solver: Any = highspy.Highs()
        for option, setting in ("output_flag", False), ("mip_rel_gap", 0.0):
            solver.setOptionValue(option, setting)
        solver.passModel(lp)
        return solver

    def scale(self) -> float:
        """HiGHS's tolerances are absolute, so the least cost should be about 1, if it can."""
        sizes = np.abs(self.cost[self.cost != 0])
        if not len(sizes):
            return 1.0
        return 2.0 ** round(math.log2(max(sizes.min(), sizes.max() / _LARGEST_COST)))

    def mps(self) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.mps")
            self.highs().writeModel(str(path))
            return path.read_bytes()


@dataclasses.dataclass(frozen=True)
class Formulation(Generic[S]):
    model: Model
    encode: Callable[[S], tuple[Ints, Any]]  # enough variables to fix a solution, and their values
    decode: Callable[[Floats], S]
