"""Pod location, prepared for the batched solvers."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.problems.common.padding import Padded, grown, padded_size
from rmfs_gpu.problems.pod_location.axes import Axes, find_axes
from rmfs_gpu.problems.pod_location.matching import WARM_STARTS
from rmfs_gpu.problems.pod_location.mirrors import mirrors
from rmfs_gpu.problems.pod_location.objective import Links, Travel
from rmfs_gpu.problems.pod_location.operators import PodLocationOperators
from rmfs_gpu.search.protocol import SearchSpace, Start

_STEPS = 64
_NEIGHBOURS = 256
_FEWEST_LINKED = 128  # pods, above which unrelated pairs are skipped
_NEAR_BIAS = 2.0  # the k-th of n neighbours has rank (k / n) ** this, as a share of all locations


class PodLocationSpace(SearchSpace[Ints]):
    def __init__(self, heat: Floats, flow: Floats, near: Floats, distance: Floats) -> None:
        """Weights are multiplied in, and diagonals are 0."""
        self._arrays = heat, flow, near, distance
        pods = len(heat)
        locations = len(near)
        flows = [(flow + flow.T) / 2]
        distances = [(distance + distance.T) / 2]
        if (flow != flows[0]).any() and (distance != distances[0]).any():
            flows.append(flow - flows[0])
            distances.append(distance - distances[0])
        # About what a pod's cost varies by over the floor, for a typical pod.
        pull = np.sqrt((flow**2).sum(1)) * distance.std()
        spread = pull + np.abs(heat - heat.mean()) * near.std()
        mass = pull + heat * near.std()
        self._scale = float(spread.mean() or heat.mean() * near.std() or 1.0)
        self._length = float(distance.max() or 1.0)
        self.hot = 0.6
        self.cold = 0.25 / np.sqrt(locations)
        links = axes = None
        if len(flows) == 1 and pods > _FEWEST_LINKED:
            links = _links(flows[0] * (self._length / self._scale))
        if len(flows) == 1 and (axes := find_axes(distances[0], near)):
            basis = (axes.basis / self._length).astype(np.float32)
            axes = Axes(basis, axes.near.astype(np.float32), axes.column)
        self.travel = Travel(
            heat=np.append(heat / self._scale, 0).astype(np.float32),
            mass=np.append(mass / (mass.mean() or 1), 0).astype(np.float32),
            near=near.astype(np.float32),
            flow=np.pad(
                np.array(flows) * (self._length / self._scale), ((0, 0), (0, 1), (0, 1))
            ).astype(np.float32),
            distance=(np.array(distances) / self._length).astype(np.float32),
            neighbours=_neighbours(distances[0]),
            mirrors=mirrors(distance, near),
            real_pods=np.int32(pods),
            real_locations=np.int32(locations),
            links=links,
            axes=axes,
        )
        self.operators = PodLocationOperators(self.travel, _STEPS)
        self.patience = 4 + pods**2 // 25
        self.generation = (4 + pods**2 // 200) / self.patience
        self.per_core = min(400 // locations, 8) or (1 if axes and locations < 800 else 0.5)
        self.footprint = 16 * len(flows) * pods * locations

    def starts(self, rng: np.random.Generator, count: int) -> list[Start]:
        pods = len(self._arrays[0])
        locations = len(self._arrays[2])
        made = [matching(*self._arrays) for matching in WARM_STARTS[:count]]
        made += [rng.permutation(locations)[:pods] for _ in range(count - len(made))]
        return [Start(self.encode(at), 1.0) for at in made]

    def encode(self, solution: Ints) -> Ints:
        return solution.astype(np.int32)

    def decode(self, individual: Ints) -> Ints:
        return individual.astype(np.int64)

    def objective(self, cost: float) -> float:
        return cost * self._scale

    def padded(self) -> SearchSpace[Ints]:
        travel = self.travel
        real_pods = self.travel.pods
        real = len(self.travel.near)
        pods = padded_size(real_pods)
        locations = padded_size(real)
        terms = len(travel.flow)
        alone = np.arange(real, locations, dtype=np.int32)
        wider = dataclasses.replace(
            travel,
            heat=grown(travel.heat, (pods + 1,)),
            mass=grown(travel.mass, (pods + 1,)),
            near=grown(travel.near, (locations,)),
            flow=grown(travel.flow, (terms, pods + 1, pods + 1)),
            distance=grown(travel.distance, (terms, locations, locations)),
            neighbours=np.vstack([travel.neighbours, np.tile(alone[:, None], _NEIGHBOURS)]),
            mirrors=np.hstack([travel.mirrors, np.tile(alone, (len(travel.mirrors), 1))]),
            links=None,  # their shapes differ between instances of one size
            axes=None,
        )

        def grow(at: Ints) -> Ints:
            free = np.setdiff1d(np.arange(locations, dtype=np.int32), at)
            return np.append(at, free[::-1][: pods - real_pods])

        operators = PodLocationOperators(wider, _STEPS)
        return Padded(self, operators, grow, lambda at: at[:real_pods])


def _links(flow: Floats) -> Links:
    first, second = np.nonzero(np.triu(flow))
    shape = (padded_size(len(first)),)  # so that instances of one size mostly share a program
    parts = first.astype(np.int32), second.astype(np.int32), flow[first, second].astype(np.float32)
    return Links(*(grown(part, shape) for part in parts))


def _neighbours(distance: Floats) -> Ints:
    """Each row's picks are offset, so that between them the rows reach every rank."""
    count = len(distance)
    ranked = np.argsort(distance - np.eye(count) * (distance.max() + 1), axis=1)[:, 1:]
    offset = np.random.default_rng(0).random((count, _NEIGHBOURS))
    rank = ((np.arange(_NEIGHBOURS) + offset) / _NEIGHBOURS) ** _NEAR_BIAS * (count - 1)
    return np.take_along_axis(ranked, rank.astype(np.int64), 1).astype(np.int32)
