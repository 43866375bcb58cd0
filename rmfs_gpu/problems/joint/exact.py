"""Equations 1 to 13 as an integer program."""

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.sparse_rows import rows_of
from rmfs_gpu.problems.common.milp import Formulation, Model, require_size
from rmfs_gpu.problems.joint import reference
from rmfs_gpu.problems.joint.reference import JointSolution, Workload


def formulation(
    lines: Sparse, copies: Ints, width: int, workload: Workload
) -> Formulation[JointSolution]:
    """The program for `lines` [orders, skus], `copies` [skus] and pods of `width` slots.

    Pods are alike, so a location stands for its pod: the paper's product of choices vanishes.
    """
    orders, skus = lines.shape
    distance = workload.station_distance
    locations = len(distance)
    pods = int(copies.sum()) // width
    model = Model(maximise=False)
    require_size(
        locations * (orders + skus + lines.nnz), locations * (5 * lines.nnz + 5 * orders + 2 * skus)
    )
    used = model.variables(locations)
    holds = model.variables((skus, locations), upper=np.minimum(copies, width)[:, None])
    visits = model.variables((orders, locations), cost=distance)
    serves = model.variables((lines.nnz, locations), integer=False)
    model.add(model.rows((), pods, pods), used)
    model.add(model.rows((skus, 1), copies[:, None], copies[:, None]), holds)
    full = model.rows(locations, 0, 0)
    model.add(full, holds)
    model.add(full, used, -width)
    model.add(model.rows((lines.nnz, 1), 1, 1), serves)
    order, sku = lines.nonzero()
    model.at_most(serves, visits[order])
    model.at_most(serves, holds[sku])
    model.at_most(visits, used)
    if workload.sigma * workload.aisles > 1:
        _limit_aisles(model, visits, workload, most_visits=orders * pods)

    def encode(solution: JointSolution) -> tuple[Ints, Floats]:
        held = np.zeros(holds.shape)
        fetched = np.zeros(visits.shape)
        np.add.at(held, (solution.slots, solution.location[:, None]), 1)
        picked = reference.picks_matrix(solution.picks, orders, pods)
        fetched[:, solution.location] = picked.toarray()
        return np.vstack([holds, visits, used]), np.vstack([held, fetched, held.any(0)])

    def decode(values: Floats) -> JointSolution:
        location = np.flatnonzero(values[used] > 0.5)
        counts = values[holds[:, location]].round().astype(np.int64).T.ravel()
        slots = np.repeat(np.tile(np.arange(skus), pods), counts).reshape(pods, width)
        fetched = scipy.sparse.csr_array(values[visits[:, location]] > 0.5)
        return JointSolution(slots, location, rows_of(fetched))

    return Formulation(model, encode, decode)


def _limit_aisles(model: Model, visits: Ints, workload: Workload, most_visits: int) -> None:
    aisles = workload.aisles
    limits = workload.limits(most_visits)
    # The highest share that an aisle may have is `limits[total] / total`. It is stated as a ratio
    # of whole numbers, since a very small breach would pass HiGHS's tolerance.
    allowed_shares = limits[1:] / np.arange(1, most_visits + 1)
    total = 1 + int(allowed_shares.argmax())
    load = model.variables(aisles, upper=np.inf, integer=False)
    highest, lowest = model.variables(2, upper=np.inf, integer=False)
    broken = model.variables((), upper=not workload.hard_limit)
    spread = model.variables((), cost=workload.delta, upper=np.inf, integer=False)
    totals = model.rows(aisles, 0, 0)
    model.add(totals[workload.aisle], visits)
    model.add(totals, load, -1)
    model.at_most(load, highest)
    model.at_most(lowest, load)
    limit = model.rows((), most=0)  # equation 10, unless it is broken
    model.add(limit, [highest, broken], [total, -total * most_visits])
    model.add(limit, load, -limits[total])
    paid = model.rows((), most=most_visits)  # equation 13, if it is
    model.add(paid, [highest, lowest, spread, broken], [1, -1, -1, most_visits])
