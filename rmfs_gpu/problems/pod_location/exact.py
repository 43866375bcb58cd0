"""Model 2 as an integer program."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.common.milp import Formulation, Model, require_size


def assignment(model: Model, heat: Floats, near: Floats) -> Ints:
    """The variables [pod, location], with their loaded travel."""
    stands = model.variables((len(heat), len(near)), cost=np.outer(heat, near))
    model.add(model.rows((len(heat), 1), 1, 1), stands)
    model.add(model.rows(len(near), most=1), stands)
    return stands


def entries(flow: Floats, locations: int) -> int:
    """About how many coefficients `formulation` has."""
    return int(np.count_nonzero(flow + flow.T) * locations**2 + 2 * len(flow) * locations)


def formulation(heat: Floats, flow: Floats, near: Floats, distance: Floats) -> Formulation[Ints]:
    """A variable for each related pair of pods on each pair of locations (Adams and Johnson).

    Its relaxation is far tighter than that of the paper's constraint 8, at about the same size.
    """
    model = Model(maximise=False)
    locations = len(near)
    require_size(entries(flow, locations) / 2, entries(flow, locations))
    stands = assignment(model, heat, near)
    first, second = np.nonzero(np.triu(flow + flow.T))
    there = flow[first, second, None, None]
    back = flow[second, first, None, None]
    both = model.variables(
        (len(first), locations, locations),
        cost=(there * distance + back * distance.T) / 2,
        upper=1 - np.eye(locations),
        integer=False,
    )
    for pod, variables in (first, both), (second, both.swapaxes(1, 2)):
        rows = model.rows((len(pod), locations), 0, 0)
        model.add(rows[..., None], variables)
        model.add(rows, stands[pod], -1)
    return Formulation(
        model,
        encode=lambda at: (stands, at[:, None] == np.arange(locations)),
        decode=lambda values: values[stands].argmax(1),
    )
