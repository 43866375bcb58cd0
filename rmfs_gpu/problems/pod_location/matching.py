"""The matching warm starts of section 4.2.4. Weights are multiplied in, and diagonals are 0."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints

_ZONES = (0.2, 0.5)  # where zones A and B end


def importance_and_burden(
    heat: Floats, flow: Floats, near: Floats, distance: Floats
) -> tuple[Floats, Floats]:
    """What each pod would cost on an average location, and an average pod on each location."""
    pod_flow = (flow.mean(0) + flow.mean(1)) / 2
    spread = (distance.mean(0) + distance.mean(1)) / 2
    importance = heat * near.mean() + pod_flow * spread.mean()
    return importance, near * heat.mean() + spread * pod_flow.mean()


def bidirectional(heat: Floats, flow: Floats, near: Floats, distance: Floats) -> Ints:
    """The pods that matter most go to the locations that cost least."""
    importance, burden = importance_and_burden(heat, flow, near, distance)
    at = np.empty(len(heat), np.int64)
    at[np.argsort(-importance, kind="stable")] = np.argsort(burden, kind="stable")[: len(heat)]
    return at


def two_stage(heat: Floats, flow: Floats, near: Floats, distance: Floats) -> Ints:
    """ABC zones by heat. In each, the hottest pod goes first, and its relatives around it."""
    at = np.empty(len(heat), np.int64)
    cuts = [round(share * len(heat)) for share in _ZONES]
    zones = (np.split(np.argsort(key, kind="stable"), cuts) for key in (-heat, near))
    for pods, places in zip(*zones, strict=True):
        if len(pods):
            kinship = flow[pods[0], pods[1:]] + flow[pods[1:], pods[0]]
            around = places[1:][np.argsort(distance[places[0], places[1:]], kind="stable")]
            at[pods[0]] = places[0]
            at[pods[1:][np.argsort(-kinship, kind="stable")]] = around[: len(pods) - 1]
    return at


def integrated(heat: Floats, flow: Floats, near: Floats, distance: Floats) -> Ints:
    """Hottest to nearest, so that loaded travel is least, with ties settled by empty travel."""
    at = np.full(len(heat), -1)
    pull = np.zeros(len(heat))
    free = np.ones(len(near), bool)
    for level, reach in zip(np.sort(heat)[::-1], np.sort(near), strict=False):
        pod = np.where((heat == level) & (at < 0), pull, -1).argmax()
        places = np.flatnonzero(free & (near == reach))
        placed = np.flatnonzero(at >= 0)
        ties = flow[pod] + flow[:, pod]
        kin = placed[ties[placed] > 0]
        at[pod] = places[(distance[np.ix_(places, at[kin])] @ ties[kin]).argmin()]
        free[at[pod]] = False
        pull += ties
    return at


WARM_STARTS = (integrated, bidirectional, two_stage)
