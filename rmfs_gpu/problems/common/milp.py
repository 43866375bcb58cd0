"""Mixed-integer linear models, built from whole arrays of variables and solved by HiGHS."""

import dataclasses
import math
import tempfile
import time
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Generic

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.deadline import GRACE_SECONDS, seconds_left
from rmfs_gpu._utils.packages import require_package
from rmfs_gpu.search.protocol import S

_LARGEST_COST = 1e9  # roughly, after scaling; it caps how far a tiny cost scales up the others
MOST_ENTRIES = 3_000_000  # HiGHS cannot keep to a time limit on a much larger model
_POLL_SECONDS = 0.05  # the longest that a signal or a new solution waits to be noticed
_LEAST_SECONDS = 1e-3  # HiGHS's time limit if no time is left


def require_size(variables: float, entries: float) -> None:
    """Raises `InputError` if a model with so many variables and coefficients is too large.

    Call it with estimates, before anything is built.
    """
    checks.require(
        entries <= MOST_ENTRIES,
        f"the exact model would have about {variables:,.0f} variables and {entries:,.0f} "
        f"coefficients, and the limit is {MOST_ENTRIES:,} coefficients; use another solver",
    )


class Model:
    """A mixed-integer program whose variables and constraints are arrays of indices."""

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
        """Adds variables that are each at least 0, and returns their indices.

        Args:
            shape: Of the indices. `cost` and `upper` are broadcast to it.
            cost: Each one's coefficient in the objective.
            upper: Each one's upper bound.
            integer: Whether they must be whole numbers.
        """
        numbers: Ints = len(self.cost) + np.arange(np.prod(shape), dtype=np.int64).reshape(shape)
        self.cost = np.append(self.cost, np.broadcast_to(cost, numbers.shape))
        self.upper = np.append(self.upper, np.broadcast_to(upper, numbers.shape))
        self.integer = np.append(self.integer, np.full(numbers.size, integer))
        return numbers

    def rows(self, shape: Any, least: ArrayLike = -np.inf, most: ArrayLike = np.inf) -> Ints:
        """Adds constraints `least <= row <= most` of that `shape`, and returns their indices.

        They are empty until `add` fills them.
        """
        first = sum(limits.shape[1] for limits in self._limits)
        numbers: Ints = first + np.arange(np.prod(shape), dtype=np.int64).reshape(shape)
        limits = [np.broadcast_to(limit, numbers.shape).ravel() for limit in (least, most)]
        self._limits.append(np.array(limits, np.float64))
        return numbers

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficient: ArrayLike = 1) -> None:
        """Adds `coefficient * variable` to each row. The three are broadcast together."""
        row, column, value = map(np.ravel, np.broadcast_arrays(rows, variables, coefficient))
        self._entries.append((row, column, value.astype(np.float64)))

    def at_most(self, smaller: Ints, larger: Ints, factor: ArrayLike = 1) -> None:
        """Requires `smaller <= factor * larger` of the variables, element by element."""
        rows = self.rows(np.broadcast_shapes(smaller.shape, larger.shape), most=0)
        self.add(rows, smaller)
        self.add(rows, larger, np.negative(factor))

    def highs(self, scale: float = 1.0, relaxed: bool = False) -> Any:
        """A quiet HiGHS with the model's costs over `scale`, and no integers if `relaxed`."""
        require_package("highspy", "an integer program")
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
        lp_matrix = lp.a_matrix_
        lp_matrix.start_ = matrix.indptr
        lp_matrix.index_ = matrix.indices
        lp_matrix.value_ = matrix.data
        kinds = highspy.HighsVarType
        lp.integrality_ = [
            kinds.kInteger if integer and not relaxed else kinds.kContinuous
            for integer in self.integer.tolist()
        ]
        solver: Any = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("mip_rel_gap", 0.0)
        solver.passModel(lp)
        return solver

    def scale(self) -> float:
        """HiGHS's tolerances are absolute, so the least cost should be about 1, if it can."""
        sizes = np.abs(self.cost[self.cost != 0])
        if not len(sizes):
            return 1.0
        unit = max(sizes.min(), sizes.max() / _LARGEST_COST)
        return 2.0 ** round(math.log2(unit))

    def mps(self) -> bytes:
        """The model as an MPS file."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.mps")
            self.highs().writeModel(str(path))
            return path.read_bytes()


def run_in_time(highs: Any, seconds: float = math.inf, least: float = GRACE_SECONDS) -> None:
    """Runs `highs` for at most `seconds`, and stops it at the deadline or on Ctrl-C.

    It may always have the `least` seconds, so that a small program is solved whatever the clock.
    """
    began = time.perf_counter()
    for _ in running(highs, min(seconds, max(seconds_left(), least))):
        if seconds_left() < 0 and time.perf_counter() - began > least:
            highs.cancelSolve()


def running(highs: Any, seconds: float) -> Generator[None, None, None]:
    """Yields many times a second while `highs` runs, for at most `seconds`.

    It runs in a thread, so that signals are still handled. Closing this stops it.
    """
    # A linear program's clock runs on from its last run. No integer program is run twice.
    highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, _LEAST_SECONDS))
    if not highs.HandleUserInterrupt:
        highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(highs.run)
        try:
            while not run.done():
                wait([run], _POLL_SECONDS)
                yield
        finally:
            if not run.done():
                highs.cancelSolve()
    run.result()


@dataclasses.dataclass(frozen=True)
class Formulation(Generic[S]):
    """An instance's model, and the conversions between its variables and solutions."""

    model: Model
    encode: Callable[[S], tuple[Ints, Any]]  # enough variables to fix a solution, and their values
    decode: Callable[[Floats], S]  # from the values of all variables
