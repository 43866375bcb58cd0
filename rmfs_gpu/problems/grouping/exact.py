"""P1 as an integer program."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.common.milp import Formulation, Model, require_size


def formulation(similarity: Floats, capacities: Ints) -> Formulation[Ints]:
    """The program for `similarity` [member, centroid] and the pods' `capacities` [pods].

    Each member also needs its centroid open, which tightens the paper's constraint 3.
    """
    skus = len(similarity)
    model = Model(maximise=True)
    require_size(skus**2, 4 * skus**2)
    sizes, pods = np.unique(capacities, return_counts=True)
    joins = model.variables((skus, skus), cost=similarity)  # [member, centroid]
    takes = model.variables((skus, len(sizes)))  # [centroid, size of its pod]
    model.add(model.rows((skus, 1), 1, 1), joins)
    model.at_most(joins, joins.diagonal())
    model.add(model.rows(len(sizes), most=pods), takes)
    one_pod = model.rows((skus, 1), 0, 0)
    fits = model.rows((skus, 1), most=0)
    model.add(one_pod, takes)
    model.add(one_pod, joins.diagonal()[:, None], -1)
    model.add(fits, joins.T)
    model.add(fits, takes, -sizes)
    return Formulation(
        model,
        encode=lambda centroid: (joins, centroid[:, None] == np.arange(skus)),
        decode=lambda values: values[joins].argmax(1),
    )
