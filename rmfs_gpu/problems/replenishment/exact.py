"""Equations 3 to 17, and 21 to 26, as an integer program."""

import numpy as np
import scipy.sparse

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.pair_matrices import as_dense
from rmfs_gpu.problems.common.milp import Formulation, Model, require_size
from rmfs_gpu.problems.replenishment.reduction import Reduced

# Estimates of the model's coefficients, by which one that is too large is refused unbuilt.
_ENTRIES_A_PRODUCT = 9  # for each pair of SKUs in a pod
_ENTRIES_A_PLACEMENT = 8  # for each SKU and free slot


def formulation(part: Reduced) -> Formulation[Ints]:
    """The integer program of a reduced instance, whose solutions are those of the whole.

    A SKU has no more partners than its pod has other free slots, which tightens 15 to 17.
    """
    model = Model(maximise=True)
    pods, width = part.free.shape
    skus = part.blank
    depth = min(part.counted, int(part.demand.max()))
    pairs = scipy.sparse.triu(scipy.sparse.coo_array(part.pairs), format="coo")
    shared = np.flatnonzero(part.free_slots > 1)
    products = depth * len(shared) * pairs.nnz
    placements = skus * part.free.sum()
    entries = _ENTRIES_A_PRODUCT * products + _ENTRIES_A_PLACEMENT * placements
    require_size(products + placements, entries)

    # Free slots of one kind in one pod are alike, so they are counted together.
    (pod, kind), size = np.unique(
        [part.free.nonzero()[0], part.kind[part.free]], axis=1, return_counts=True
    )
    fills = model.variables((len(pod), skus), upper=part.allowed[:-1, kind].T * size[:, None])
    model.add(model.rows((len(pod), 1), most=size[:, None]), fills)
    model.add(model.rows(skus, part.demand, part.demand), fills)

    earns = np.broadcast_to(part.alone, (depth, pods, skus)).copy()
    if part.beside is not None:
        beside = as_dense(part.beside).reshape(-1, pods, skus)[:depth]
        earns[: len(beside)] += beside
    has = model.variables(earns.shape, cost=earns)  # a copy in each layer
    model.at_most(has[1:], has[:-1])
    enough = model.rows((pods, skus), most=0)
    no_more = model.rows((pods, skus), least=0)
    for rows in enough, no_more:
        model.add(rows[pod], fills, -1)
        model.add(rows, has)
    # Under equation 2 a pod may hold further copies, which earn nothing.
    model.add(no_more, has[-1], 0 if part.variant.paired else width)

    # `both` is the product of two SKUs' `has`. Only a negative pair needs forcing up to it.
    first = has[:, shared][..., pairs.row]
    second = has[:, shared][..., pairs.col]
    both = model.variables(first.shape, cost=pairs.data, integer=False)
    model.at_most(both, first)
    model.at_most(both, second)
    negative = pairs.data < 0
    forced = model.rows(both[..., negative].shape, most=1)
    for variables, sign in (first, 1), (second, 1), (both, -1):
        model.add(forced, variables[..., negative], sign)
    partner_limit = model.rows(has[:, shared].shape, most=0)
    model.add(partner_limit[..., pairs.row], both)
    model.add(partner_limit[..., pairs.col], both)
    model.add(partner_limit, has[:, shared], 1 - part.free_slots[shared, None])

    cells = np.lexsort((part.kind[part.free], part.free.nonzero()[0]))

    def encode(solution: Ints) -> tuple[Ints, Floats]:
        counts = np.zeros((len(pod), skus + 1))
        slot_group = np.repeat(np.arange(len(pod)), size)
        slot_sku = part.encode(solution)[part.free][cells]
        np.add.at(counts, (slot_group, slot_sku), 1)
        return fills, counts[:, :-1]

    def decode(values: Floats) -> Ints:
        counts = values[fills].round().astype(np.int64)
        counts = np.column_stack([counts, size - counts.sum(1)])
        slots = np.full(part.free.shape, part.blank)
        slot_sku = np.repeat(np.indices(counts.shape)[1], counts.ravel())
        slots.flat[np.flatnonzero(part.free)[cells]] = slot_sku
        return part.decode(slots)

    return Formulation(model, encode, decode)
