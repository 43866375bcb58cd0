"""The best choice of parts that uses each item as often as it must be used, by HiGHS."""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.problems.common.milp import Model, run_in_time
from rmfs_gpu.search.runtime.monitor import Monitor

_TIME_SHARE = 0.5  # of what is left, so that the results can still be repaired
_LONGEST = 10.0  # seconds, since other processes wait
_DECIDED_SHARE = 0.02  # of the parts that are taken by a fraction, which a step takes whole
_MOST_STEPS = 40  # later ones lose more than a local search would on what is left
_MOST_PIVOTS = 20_000  # in one step, which bounds its time repeatably
_WHOLE = 1e-6  # HiGHS's tolerance


def good_packings(uses: Sparse, worth: Floats, needed: Ints, monitor: Monitor) -> list[Ints]:
    """Choices [parts] of how often to take each, which may leave a few items over.

    The integer program is too hard for a few seconds. So its linear relaxation is solved, and
    then again and again with more of its favourite parts taken. Each solution is rounded.

    Args:
        uses: [items, parts], how often each part uses each item.
        worth: [parts], to be maximised.
        needed: [items], how often each must be used. Some choice of parts must do that.
        monitor: Has the time limit, and says when the search is interrupted.
    """
    deadline = math.inf  # so that a search with no time limit can be repeated
    if monitor.seconds_left < math.inf:
        deadline = time.perf_counter() + min(_TIME_SHARE * monitor.seconds_left, _LONGEST)
    by_part = scipy.sparse.csc_array(uses)
    entries = by_part.tocoo()
    model = Model(maximise=True)
    taken = model.variables(len(worth), worth, upper=needed.max())
    used = model.rows(len(needed), needed, needed)
    model.add(used[entries.row], taken[entries.col], entries.data)
    highs = model.highs(float(np.abs(worth).mean()) or 1.0, relaxed=True)
    packings = []
    for values in _dive(highs, int(needed.max()), deadline):
        packings.append(_rounded(values, by_part, needed))
        if monitor.interrupted.is_set():
            break
    return packings


def _dive(highs: Any, most: int, deadline: float) -> Iterator[Floats]:
    """The relaxation's solutions [parts], until one is whole, or there is none, or time is up."""
    highs.setOptionValue("simplex_iteration_limit", _MOST_PIVOTS)
    highs.setOptionValue("solver", "ipm")  # several times quicker from nothing
    for _ in range(_MOST_STEPS):
        seconds = deadline - time.perf_counter()
        if seconds <= 0:
            return
        run_in_time(highs, seconds)
        if highs.modelStatusToString(highs.getModelStatus()) != "Optimal":
            return
        values = np.array(highs.getSolution().col_value)
        yield values
        whole = np.floor(values + _WHOLE)
        undecided = np.count_nonzero(values - whole > _WHOLE)
        if not undecided:
            return
        count = math.ceil(_DECIDED_SHARE * undecided)
        favourites = np.argsort(whole - values, kind="stable")[:count].astype(np.int32)
        highs.changeColsBounds(count, favourites, whole[favourites] + 1, np.full(count, most * 1.0))
        highs.setOptionValue("solver", "simplex")  # it goes on from the last basis


def _rounded(values: Floats, uses: Any, needed: Ints) -> Ints:
    """Rounded down, and then up where the items last, the largest fractions first."""
    taken: Ints = np.floor(values + _WHOLE).astype(np.int64)
    left = needed - uses @ taken
    fraction = values - taken
    for part in np.argsort(-fraction, kind="stable")[: np.count_nonzero(fraction > _WHOLE)]:
        column = slice(*uses.indptr[part : part + 2])
        items = uses.indices[column]
        if (left[items] >= uses.data[column]).all():
            left[items] -= uses.data[column]
            taken[part] += 1
    return taken
