"""The best choice of parts that uses each item as often as it must be used, by HiGHS."""

import math

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu.problems.common.milp import Model, improvements
from rmfs_gpu.search.runtime.monitor import Monitor

_PARTS_AN_ITEM = 3  # that go on to the integer program, which is far slower with more
_MOST_NODES = 200  # of its tree, if there is no time limit to end it
_LEAST_GAIN = 1e-9  # of the objective; a smaller one is rounding


def best_parts(uses: Sparse, worth: Floats, chosen: Ints, monitor: Monitor) -> Ints | None:
    """How often to take each part [parts], or None if nothing beats `chosen` in the time left.

    The linear relaxation prices the parts, and the integer program gets only the promising ones.

    Args:
        uses: [items, parts], how often each part uses each item.
        worth: [parts], to be maximised.
        chosen: [parts], a solution. Every other must use each item as often as it does.
        monitor: Has the time limit, and says when the search is interrupted.
    """
    worth = worth / (np.abs(worth[chosen > 0]).mean() or 1)  # HiGHS's tolerances are absolute
    needed = uses @ chosen
    relaxation = _model(uses, worth, needed).highs(relaxed=True)
    relaxation.setOptionValue("solver", "ipm")
    if not list(improvements(relaxation, monitor)) or not relaxation.getSolution().dual_valid:
        return None
    shortfall = np.where(chosen > 0, -np.inf, -np.array(relaxation.getSolution().col_dual))
    kept = np.argsort(shortfall, kind="stable")[: _PARTS_AN_ITEM * len(needed)]

    highs = _model(uses[:, kept], worth[kept], needed).highs()
    highs.setSolution(len(kept), np.arange(len(kept), dtype=np.int32), chosen[kept] * 1.0)
    if monitor.seconds_left == math.inf:
        highs.setOptionValue("mip_max_nodes", _MOST_NODES)
    best = None
    to_beat = worth @ chosen + _LEAST_GAIN * chosen.sum()
    for values in improvements(highs, monitor):
        taken = np.zeros_like(chosen)
        taken[kept] = np.round(values)
        if worth @ taken > to_beat and np.array_equal(uses @ taken, needed):
            best = taken
            to_beat = worth @ taken
    return best


def _model(uses: Sparse, worth: Floats, needed: Ints) -> Model:
    model = Model(maximise=True)
    taken = model.variables(len(worth), worth, upper=needed.max())
    used = model.rows(len(needed), needed, needed)
    entries = scipy.sparse.coo_array(uses)
    model.add(used[entries.row], taken[entries.col], entries.data)
    return model
