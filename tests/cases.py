"""Instances for the tests. Those of one function share their shapes, and so their compilation."""

from pathlib import Path

import numpy as np
import pytest

from rmfs_gpu import Grouping, Joint, PodLocation, Replenishment, Scheduling, Sequencing

_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def public_data(name):
    if not (_DATA / name).exists():
        pytest.skip("the public data is not beside the checkout")
    return _DATA / name


def symmetric(rng, size, low=0.0):
    upper = np.triu(rng.uniform(low, 1, (size, size)), 1)
    return upper + upper.T


def tiny_replenishment(seed, scale=1):
    """Stored SKUs, a second copy, a spare slot, and correlations of both signs."""
    correlation = symmetric(np.random.default_rng(seed), 7, low=-0.3) * scale
    stock = [[0, -1, -1], [-1, 5, -1], [-1, -1, -1], [6, 6, 1]]
    return Replenishment(correlation=correlation, stock=stock, demand=[1, 2, 1, 1, 0, 1, 0])


def tiny_grouping(seed, scale=1, **settings):
    """Asymmetric, with a diagonal and both signs, and no multiple of the group size."""
    similarity = np.random.default_rng(seed).uniform(-0.3, 1, (7, 7)) * (1 - 0.7 * np.eye(7))
    return Grouping(similarity=similarity * scale, group_size=3, **settings)


def tiny_variant(seed, fits=True, paired=True):
    """Section VI of Li's paper. The SKUs with even numbers do not fit the top slots."""
    correlation = symmetric(np.random.default_rng(seed), 5, low=-0.3)
    allowed = (np.arange(5)[:, None] % 2 == 1) | (np.arange(4) > 0)
    stock = [[-1, -1, 4, 4], [-1, -1, -1, -1], [3, 0, 0, -1]]
    return Replenishment(correlation, stock, [2, 2, 1, 1, 0], allowed if fits else None, paired)


def tiny_pod_location(seed, scale=1):
    """Asymmetric in flow and distance, with a spare location."""
    rng = np.random.default_rng(seed)
    return PodLocation(
        heat=rng.random(5) * scale,
        relevance=rng.random((5, 5)) * scale,
        station_distance=rng.random(6) * 9,
        distance=rng.random((6, 6)) * 9,
        weights=(0.7, 0.3),
    )


def tiny_joint(seed, scale=1, **settings):
    rng = np.random.default_rng(seed)
    return Joint(
        orders=[rng.choice(4, size, replace=False) for size in (2, 3, 1, 2)],
        slots_per_sku=rng.permutation([2, 2, 1, 1]),
        slots_per_pod=2,
        station_distance=rng.uniform(2, 6, 4) * scale,
        aisle=[0, 0, 1, 1],
        **{"sigma": 0.7, "delta": 0.25 * scale} | settings,
    )


def tiny_scheduling(seed, scale=1, robots=2, **settings):
    """Tight stock, few robots, and travel that is asymmetric and has short cuts."""
    rng = np.random.default_rng(seed)
    return Scheduling(
        demand=[[2, 0, 0], [1, 0, 1], [0, 3, 0]],
        stock=[[2, 2, 0], [2, 1, 1], [1, 3, 1]],
        sku_size=rng.permutation([1, 2, 3]),
        pod_to_station=rng.uniform(1, 25, (3, 2)) * scale,
        station_to_station=rng.uniform(1, 9, (2, 2)),
        robot_to_pod=rng.uniform(0, 20, (robots, 3)),
        handling_time=3.5,
        **settings,
    )


def tiny_sequencing(seed, scale=1, stations=1, open_orders=2, **settings):
    """Most SKUs are in two pods, and a slot is empty. There is nothing to scale."""
    rng = np.random.default_rng(seed)
    stock = rng.permutation([*range(6), *range(3), -1]).reshape(5, 2)
    orders = [rng.choice(6, size, replace=False) for size in rng.permutation([1, 2, 2, 3, 3])]
    return Sequencing(orders, stock, open_orders, stations, **settings)


TINY = {
    "replenishment": tiny_replenishment,
    "grouping": tiny_grouping,
    "pod_location": tiny_pod_location,
    "joint": tiny_joint,
    "scheduling": tiny_scheduling,
    "sequencing": tiny_sequencing,
}


def slow_if(is_slow, *values, marks=()):
    """A test's parameters, which only `-m slow` runs if `is_slow`."""
    return pytest.param(*values, marks=[*marks, *[pytest.mark.slow] * bool(is_slow)])
