"""Pod location, prepared for the batched solvers."""

import dataclasses

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.outliers import tamed
from rmfs_gpu.problems.common.padding import Padded, grown, padded_size
from rmfs_gpu.problems.pod_location.axes import Axes, find_axes
from rmfs_gpu.problems.pod_location.blocks import block_exchanges
from rmfs_gpu.problems.pod_location.matching import WARM_STARTS
from rmfs_gpu.problems.pod_location.mirrors import mirrors
from rmfs_gpu.problems.pod_location.objective import Links, Travel
from rmfs_gpu.problems.pod_location.operators import PodLocationOperators
from rmfs_gpu.problems.pod_location.tabu import is_rugged
from rmfs_gpu.search.protocol import SearchSpace, Start

_STEPS = 64  # in one call of `improve`, which first builds its table of costs
_NEIGHBOURS = 256  # of each location, with which its pod may swap
_FEWEST_LINKED = 128  # pods, above which unrelated pairs are skipped
_NEAR_BIAS = 2.0  # the k-th of n neighbours has rank (k / n) ** this, as a share of all locations

# Temperatures, where a typical pod's cost varies by 1 over the floor.
_HOT = 0.6
_COLD = 0.25  # over the root of the locations, since a step to a neighbour changes that much less

# Calls of `improve`, which grow with the pairs of pods.
_LEAST_PATIENCE = 4
_PAIRS_A_CALL = 25  # in an annealing run
_CHILD_PAIRS_A_CALL = 200  # in a generation, whose children start half solved

# For an instance of blocks, which wants many short generations.
_BLOCK_HOT = 0.72
_BLOCK_COLD = 0.2  # of the usual, which the blocks set and not what is within them
_BLOCK_CHILD_REHEAT = 0.65  # so that a child's blocks stay whole
_BLOCK_PODS_A_CALL = 67  # in a generation
_BLOCK_PER_CORE = 16

# For a rugged instance.
_TABU_STEPS_A_LOCATION = 10  # in one call of `improve`
_MOST_TABU_STEPS = 128  # likewise, of the array code, each of which is several launches
_TABU_PATIENCE = 20  # calls in a run, over which the kicks grow smaller
_TABU_GENERATION = 2  # calls; crossover does more for a child than further kicks
_TABU_CHILD_REHEAT = 0.5  # so that a kick moves under a tenth of a child's pods
_TABU_PER_CORE = 8  # individuals; fewer are soon all alike

_LOCATIONS_A_CORE = 400  # over all the individuals that share a CPU core
_MOST_PER_CORE = 8  # individuals, however small
_MOST_ON_ONE_CORE = 800  # locations of a rectilinear floor; a larger individual gets two cores
_BYTES_A_COST = 16  # of working memory, for each entry of the table


class PodLocationSpace(SearchSpace[Ints]):
    """The search, with weights multiplied in and diagonals of 0.

    Args:
        heat: [pods].
        flow: [pods, pods].
        near: [locations], the distance to a station.
        distance: [locations, locations].
    """

    def __init__(self, heat: Floats, flow: Floats, near: Floats, distance: Floats) -> None:
        self._arrays = heat, flow, near, distance
        pods = len(heat)
        locations = len(near)
        flows = [(flow + flow.T) / 2]
        distances = [(distance + distance.T) / 2]
        if (flow != flows[0]).any() and (distance != distances[0]).any():
            flows.append(flow - flows[0])
            distances.append(distance - distances[0])
        # About what a pod's cost varies by over the floor, for a typical pod.
        usual_distance = tamed(distance)
        usual_heat = tamed(heat)
        near_spread = tamed(near).std()
        pull = tamed(np.sqrt((flow**2).sum(1))) * usual_distance.std()
        spread = pull + np.abs(usual_heat - usual_heat.mean()) * near_spread
        mass = pull + usual_heat * near_spread
        self._scale = float(spread.mean() or usual_heat.mean() * near_spread or 1.0)
        self._length = float(usual_distance.max() or 1.0)
        self.hot = _HOT
        self.cold = _COLD / np.sqrt(locations)
        links = None
        axes = None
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
        self._rugged = axes is None and is_rugged(flow, usual_distance)
        self._exchanges = None
        if axes is None and not self._rugged:
            self._exchanges = block_exchanges(flows[0], distances[0])
        self.operators = self._operators(self.travel)
        self.patience = _LEAST_PATIENCE + pods**2 // _PAIRS_A_CALL
        self.generation = (_LEAST_PATIENCE + pods**2 // _CHILD_PAIRS_A_CALL) / self.patience
        least_per_core = 1 if axes and locations < _MOST_ON_ONE_CORE else 0.5
        self.per_core = min(_LOCATIONS_A_CORE // locations, _MOST_PER_CORE) or least_per_core
        self.footprint = _BYTES_A_COST * len(flows) * pods * locations
        if self._exchanges is not None:
            self.hot = _BLOCK_HOT
            self.cold *= _BLOCK_COLD
            self.child_reheat = _BLOCK_CHILD_REHEAT
            self.generation = pods / _BLOCK_PODS_A_CALL / self.patience
            self.per_core = _BLOCK_PER_CORE
        if self._rugged:
            self.patience = _TABU_PATIENCE
            self.generation = _TABU_GENERATION / _TABU_PATIENCE
            self.child_reheat = _TABU_CHILD_REHEAT
            self.per_core = _TABU_PER_CORE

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

        operators = self._operators(wider)
        return Padded(self, operators, grow, lambda at: at[:real_pods])

    def _operators(self, travel: Travel) -> PodLocationOperators:
        if not self._rugged:
            exchanges = self._exchanges
            if exchanges is not None:  # padding trades with itself
                padding = np.arange(exchanges.shape[1], travel.pods, dtype=np.int32)
                exchanges = np.hstack([exchanges, np.tile(padding, (len(exchanges), 1))])
            return PodLocationOperators(travel, _STEPS, _STEPS, False, exchanges)
        kernel_steps = _TABU_STEPS_A_LOCATION * len(travel.near)
        return PodLocationOperators(travel, min(kernel_steps, _MOST_TABU_STEPS), kernel_steps, True)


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
